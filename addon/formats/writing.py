"""The scene into a file. The file is read back and compared with the scene, and each difference is named."""

import contextlib
from collections import Counter
from pathlib import Path
from typing import Any

import bpy

from ..scene.units import metres_per_unit
from . import bare_objects, blend, fbx, gltf, obj, ply, scene_inventory, stl, usd
from .chatter import quiet
from .inventory import Inventory, listed, losses
from .kinds import FileConvention, format_of
from .pictures import drop_unnamed_pictures, gather_pictures, is_missing, picture_path, pictures_of
from .placing import Frame, under_parent
from .reading import require_support
from .source import Source
from .staging import check_room
from .text import Damaged

_ONE_MESH = ("ply", "stl")


def write_scene(
    path: Path, destination: Path, convention: FileConvention, source: Source | None, warnings: list[str]
) -> None:
    """Write the scene to `path` and the files beside it, which will be moved to the folder `destination`.

    `source` is the file that the scene came from. The scene is changed. Raises OSError unless the file is whole.
    """
    kind = format_of(path, writing=True)
    require_support(kind)
    with quiet(), contextlib.chdir(Path.cwd()):  # The USDZ exporter changes the working folder.
        try:
            try:
                _leave_out_other_scenes(path, source, warnings)
                if kind == "blend":
                    blend.write(path, destination)
                else:
                    _export_and_compare(path, convention, source, warnings)
            finally:
                check_room(path.parent)  # A full disk is the better thing to be told of.
        except RuntimeError as error:
            raise OSError(str(error).strip().splitlines()[-1]) from None
        except Damaged as damage:
            raise OSError(f"what Blender wrote {damage}") from None


def _export_and_compare(path: Path, convention: FileConvention, source: Source | None, warnings: list[str]) -> None:
    kind = format_of(path)
    hidden = {each for each in bpy.context.scene.objects if not each.visible_get()}
    # Only these come back hidden. A .blend hides its helpers, and other formats would show them.
    keeps_hidden = source is not None and source.kind == kind
    objects = [each for each in bpy.context.scene.objects if keeps_hidden or each not in hidden]
    _name_left_out(path, set() if keeps_hidden else hidden, source, warnings)
    expected = _expected(objects, kind, source)
    names = Counter(source.own_name(each.name) if source else each.name for each in objects if each.type == "MESH")
    written = _export(path, objects, hidden, Frame.of(convention, bpy.context.scene), source, warnings)
    if written is None:
        return
    # These exporters drop no face by choice, so a file with fewer was cut off where it still looks whole.
    if kind in ("obj", "usd") and written.triangles < expected.triangles:
        raise Damaged(f"has {written.triangles:,} of {expected.triangles:,} triangles")
    if expected.has_polygons and not written.has_polygons and kind in ("stl", "gltf"):
        warnings.append("STL and glTF hold only triangles, so the faces were split: OBJ, PLY, FBX and USD keep them.")
    for loss in losses(expected, written):
        remedy = f": use {loss.kept_by.replace(' and ', ' or ')}" if loss.kept_by else ""
        warnings.append(f"{path.name} lacks {loss.what}{remedy}.")
    if kind in _ONE_MESH and names.total() > 1:
        warnings.append(
            f"{path.name} holds one mesh, so the {names.total():,} objects were joined and lost their names."
        )
    elif kind not in _ONE_MESH and (changed := names - written.objects):
        warnings.append(
            f"The names {listed(changed)} are spelt otherwise in {path.name}, as the format or Blender demands."
        )


def _expected(objects: list[Any], kind: str, source: Source | None) -> Inventory:
    """What the scene has now, and what it had from the file if a tool has lost that."""
    expected = scene_inventory.of_objects(objects)
    changed = [each for each in objects if each.type == "MESH" and not _shows_own_faces(each)]
    expected.triangles -= sum(len(each.data.loops) - 2 * len(each.data.polygons) for each in changed)
    expected.attributes &= source.read.attributes if source else set()  # A tool's own findings are in its report.
    if source:
        expected.attributes |= source.read.attributes if len(objects) == len(bpy.context.scene.objects) else set()
        expected.shape_keys |= source.read.shape_keys
        expected.clips = expected.clips | {name: None for name in source.read.clips if name not in expected.clips}
        expected.extras |= source.format_extras if source.kind == kind else set()
    return expected


def _shows_own_faces(each: Any) -> bool:
    return all(modifier.type == "ARMATURE" for modifier in each.modifiers) and each.instance_type == "NONE"


def _export(
    path: Path, objects: list[Any], hidden: set[Any], frame: Frame, source: Source | None, warnings: list[str]
) -> Inventory | None:
    """The inventory of the file that was written."""
    kind = format_of(path)
    if kind == "stl":
        path.write_bytes(stl.stl_bytes(bare_objects.triangles_of(objects, frame)))
        return stl.read_stl(path.read_bytes(), []).inventory()
    if kind == "ply":
        return _export_ply(path, objects, frame, source)
    unit = metres_per_unit(bpy.context.scene)
    if kind in ("gltf", "usd") and unit != 1:  # These exporters take a unit for a metre.
        objects = [*objects, under_parent(bpy.context.scene.objects, "Units", scale=unit)]
    _select(objects)
    if kind == "obj":
        return obj.write(path, objects, frame, source, warnings)
    if kind == "gltf":
        return gltf.write(path, objects, source)
    if kind == "fbx":
        return fbx.write(path, objects, hidden, source)
    return usd.write(path, objects, source)


def _export_ply(path: Path, objects: list[Any], frame: Frame, source: Source | None) -> Inventory:
    gather_pictures(path)
    groups = source.read.attributes if source else set()
    mesh = bare_objects.mesh_of(objects, frame, sorted(groups), path.parent)
    mesh.has_face_uvs = source is not None and source.has_face_uvs
    path.write_bytes(ply.ply_bytes(mesh))
    drop_unnamed_pictures(path, mesh.pictures)
    written = ply.read_ply(path.read_bytes()).inventory()
    written.materials = set(bpy.data.materials.keys()) if source and source.kind == "ply" else set()
    return written


def _select(objects: list[Any]) -> None:
    chosen = set(objects)
    for each in bpy.context.view_layer.objects[:]:
        each.hide_select = False
        if each in chosen and each.hide_get():
            each.hide_set(False)
        each.select_set(each in chosen)


def _leave_out_other_scenes(path: Path, source: Source | None, warnings: list[str]) -> None:
    """Only glTF gets back the scenes of a glTF file, which would else lie on top of each other."""
    if source is None or source.scenes is None or format_of(path) == "gltf":
        return
    scenes = source.scenes
    others = [
        each
        for each in bpy.context.scene.objects
        if scenes.default not in scenes.members.get(each.name, [scenes.default])
    ]
    for each in others:
        each.hide_set(True)
    fate = "hidden in" if format_of(path) == "blend" else "left out of"
    warnings.append(
        f"{source.path.name} has {len(scenes.names)} scenes, and all but one are {fate} {path.name}: use glTF."
    )


def _name_left_out(path: Path, hidden: set[Any], source: Source | None, warnings: list[str]) -> None:
    if names := [each.name for each in hidden if each.data and not (each.library or (source and source.scenes))]:
        warnings.append(f"{path.name} lacks the hidden objects {listed(names)}: show them, or use .blend.")
    if source is None or source.kind != "blend":
        return
    if others := [scene.name for scene in bpy.data.scenes if scene != bpy.context.scene and scene.objects]:
        warnings.append(f"{path.name} lacks the other scenes, {listed(others)}: use .blend.")
    images = {image for material in bpy.data.materials if material.users for image in pictures_of(material)}
    if missing := {picture_path(image).name for image in images if is_missing(image)}:
        warnings.append(f"The textures {listed(missing)} of {source.path.name} were not found: mend their paths.")
