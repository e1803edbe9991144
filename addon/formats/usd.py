"""USD through Blender's importer and exporter. In between, a shape and its transform are one object."""

import shutil
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import bpy
from mathutils import Matrix

from ..scene import versions
from . import clips, usd_stage
from .inventory import Inventory
from .pictures import gather_pictures
from .source import Source, Stage


def read(source: Source, scratch: Path) -> None:
    path = source.path
    if path.suffix.lower() == ".usdz" and path.suffix != ".usdz":  # USD knows a package by that spelling alone.
        path = Path(shutil.copy(path, scratch / "package.usdz"))
    if stage := usd_stage.open_stage(path):
        usd_stage.describe(stage, source)
    source.stage = about = source.stage or Stage()
    before = set(bpy.data.objects)
    if about.frames_per_second and not before:
        render = bpy.context.scene.render
        render.fps = max(1, round(about.frames_per_second))
        render.fps_base = render.fps / about.frames_per_second
    versions.call(
        bpy.ops.wm.usd_import,
        filepath=str(path.absolute()),
        support_scene_instancing=False,
        merge_parent_xform=False,
        import_visible_only=not about.invisible,
        set_frame_range=not before,
        **versions.usd_import_options(about.metres_per_unit),
    )
    added = sorted(set(bpy.data.objects) - before, key=lambda obj: obj.name)
    hidden = [obj for obj in added if about.invisible & set(_paths_down_to(obj))]
    for obj in hidden:
        obj.hide_set(True)
    _merge_into_parents(added, about)
    for obj in set(bpy.data.objects) - before:
        if _prim_name(obj.name) != obj.name:
            source.names[obj.name] = _prim_name(obj.name)


def _prim_name(name: str) -> str:
    return name.partition(".")[0]  # What follows a point, Blender has added.


def _paths_down_to(obj: Any) -> list[str]:
    above = _paths_down_to(obj.parent) if obj.parent else [""]
    return [*above, f"{above[-1]}/{_prim_name(obj.name)}"]


def _merge_into_parents(objects: list[Any], about: Stage) -> None:
    """A transform with one shape in it is one object. Blender would give that the shape's name, and lose the other."""
    siblings = Counter(obj.parent for obj in objects)
    merged = {}
    for child in objects:
        parent = child.parent
        is_alone = child.data and parent and parent.type == "EMPTY" and siblings[parent] == 1 and not siblings[child]
        if is_alone and not parent.constraints and not child.constraints:  # Those are their animation.
            child.matrix_basis = parent.matrix_basis @ child.matrix_basis
            child.parent = parent.parent
            for key in set(parent.keys()) - set(child.keys()):
                child[key] = parent[key]
            merged[child] = parent
    names = {child: _prim_name(parent.name) for child, parent in merged.items()}
    bpy.data.batch_remove(merged.values())
    for child, name in names.items():
        shape = _prim_name(child.name)
        child.name = name
        about.shapes[child.name] = shape


def write(path: Path, objects: list[Any], source: Source | None) -> Inventory | None:
    """None if what was written cannot be told."""
    if path.suffix != ".usdz" or source is None or source.stage is None or not versions.usd_modules():
        return _write(path, objects, source)
    with tempfile.TemporaryDirectory() as folder:  # A package cannot be changed once Blender has written it.
        layer = Path(folder, f"{path.stem}.usdc")
        _write(layer, objects, source)
        usd_stage.pack(layer, path)
    return usd_stage.inventory(usd_stage.open_stage(path))


def _write(path: Path, objects: list[Any], source: Source | None) -> Inventory | None:
    scene = bpy.context.scene
    scene.unit_settings.scale_length = 1.0
    about = source.stage if source else None
    is_package = path.suffix == ".usdz"
    keeps_paths = about is not None and versions.has_option(bpy.ops.wm.usd_export, "merge_parent_xform")
    if about and keeps_paths:
        objects = [*objects, *_unmerge(objects, about)]
    elif not about:
        for obj in objects:  # Blender names an imported object after its shape.
            if obj.data and obj.data.users == 1 and not obj.data.library:
                obj.data.name = obj.name
    if not is_package:  # Blender's own folder, "textures", would be shared by all outputs.
        gather_pictures(path)
    takes = clips.of_objects(objects)
    if takes and takes[0].name:
        clips.stop(objects)
        clips.play(takes[0])
        clips.show_whole(scene, takes[0])
    elif takes:
        takes[0].cover(scene.frame_start, scene.frame_end)
        clips.show_whole(scene, takes[0])
    convention = about or Stage()
    versions.call(
        bpy.ops.wm.usd_export,
        filepath=str(path),
        selected_objects_only=True,
        root_prim_path="",
        allow_unicode=True,
        convert_world_material=False,
        export_animation=bool(takes),
        evaluation_mode="VIEWPORT",
        merge_parent_xform=keeps_paths,
        **versions.usd_export_options(convention.up, convention.metres_per_unit, copy_textures=is_package),
    )
    stage = usd_stage.open_stage(path)
    if stage is None:
        return None
    if about:
        numbered = [obj.name for obj in objects if _prim_name(obj.name) != obj.name]
        usd_stage.restore(stage, about, {name.replace(".", "_"): _prim_name(name) for name in numbered})
    return usd_stage.inventory(stage)


def _unmerge(objects: list[Any], about: Stage) -> list[Any]:
    """Give the objects that stood for two prims their transforms again, and return those."""
    transforms = []
    for obj in objects:
        name = obj.name
        if name not in about.shapes:
            continue
        obj.name = about.shapes[name]
        transform = bpy.data.objects.new(name, None)
        transform.parent = obj.parent
        transform.matrix_parent_inverse = obj.matrix_parent_inverse
        transform.matrix_basis = obj.matrix_basis
        obj.parent = transform
        obj.matrix_parent_inverse.identity()
        obj.matrix_basis = Matrix()
        bpy.context.scene.collection.objects.link(transform)
        transforms.append(transform)
    bpy.context.view_layer.update()
    for transform in transforms:
        transform.select_set(True)
    return transforms
