"""The scene into a file, through Blender's own exporters."""

import contextlib
import os
import shutil
from pathlib import Path
from typing import Any

import bpy

from ..scene import versions
from .chatter import quiet
from .kinds import FileConvention, format_of
from .reading import AXES, require_support

_OBJ_STEP = 1e-6  # Blender writes six decimals.
_COARSE = 1e-4  # the share of a model's size from which that rounding is worth a warning
_PICTURE_EXTENSIONS = {"JPEG": ".jpg", "TARGA": ".tga", "OPEN_EXR": ".exr"}


def write_scene(
    path: Path, destination: Path, convention: FileConvention, like: Path | None, warnings: list[str]
) -> None:
    """Write the visible objects, or all of a .blend, to `path` and the files beside it.

    They will be moved to the folder `destination`. `like` is the file that the scene came from. The scene is changed.
    """
    kind = format_of(path, writing=True)
    require_support(kind)
    shown = [obj for obj in bpy.context.view_layer.objects if obj.visible_get()]
    warnings += _losses(kind, [obj for obj in shown if obj.type == "MESH"])
    with quiet(), contextlib.chdir(Path.cwd()):  # The USDZ exporter changes the working folder.
        try:
            if kind == "blend":
                _save_blend(path, destination)
            else:
                _export(kind, path, shown, convention, like)
        except RuntimeError as error:
            raise OSError(str(error).strip().splitlines()[-1]) from None
    if not path.is_file():
        raise OSError("Blender wrote nothing")


def _losses(kind: str, meshes: list[Any]) -> list[str]:
    found = []
    if kind in ("stl", "gltf") and any(len(obj.data.loops) > 3 * len(obj.data.polygons) for obj in meshes):
        found.append("STL and glTF hold only triangles, so the faces were split: OBJ, PLY, FBX and USD keep them.")
    if kind in ("obj", "ply", "stl") and any(obj.data.shape_keys for obj in meshes):
        found.append("OBJ, PLY and STL hold one shape, so the shape keys are lost: .blend, glTF and FBX keep them.")
    if kind == "obj" and any(0 < max(obj.dimensions) < _OBJ_STEP / _COARSE for obj in meshes):
        found.append("OBJ is written with six decimals, which is coarse for a model this small: use PLY.")
    return found


def _save_blend(path: Path, destination: Path) -> None:
    """Saved in its final folder first, because that is where its relative paths must start."""
    passing = destination.absolute() / f"{path.parents[1].name}.blend"
    try:
        bpy.ops.wm.save_as_mainfile(filepath=str(passing), copy=True, relative_remap=True)
        os.replace(passing, path)
    finally:
        passing.unlink(missing_ok=True)


def _export(kind: str, path: Path, shown: list[Any], convention: FileConvention, like: Path | None) -> None:
    scene, name = bpy.context.scene, str(path)
    same_kind = like if like and format_of(like) == kind else None
    if kind in ("gltf", "usd"):
        shown = _in_metres(shown)
    for obj in bpy.context.view_layer.objects:
        obj.hide_select = False
        obj.select_set(obj in shown)
    meshes = [obj.data for obj in shown if obj.type == "MESH"]
    bare = {"filepath": name, "export_selected_objects": True, **AXES[convention.up]}
    if kind == "obj":
        _gather_pictures(path)
        bpy.ops.wm.obj_export(
            **bare,
            export_materials=any(any(mesh.materials) for mesh in meshes),
            export_normals=any(mesh.normals_domain != "FACE" for mesh in meshes),
            export_colors=any(len(mesh.color_attributes) for mesh in meshes),
            export_vertex_groups=bool(same_kind) and any(obj.vertex_groups for obj in shown),
            path_mode="RELATIVE",
        )
    elif kind in ("ply", "stl"):
        getattr(bpy.ops.wm, f"{kind}_export")(**bare)
    elif kind == "gltf":
        form = "GLB" if path.suffix == ".glb" else "GLTF_SEPARATE"
        # Applying modifiers would drop the shape keys.
        apply = not any(mesh.shape_keys for mesh in meshes)
        bpy.ops.export_scene.gltf(
            filepath=name, export_format=form, export_texture_dir=_picture_folder(path).name, use_selection=True,
            use_active_scene=True, export_apply=apply, export_extras=True, export_cameras=True, export_lights=True,
        )  # fmt: skip
    elif kind == "fbx":
        _gather_pictures(path)
        bpy.ops.export_scene.fbx(
            filepath=name, use_selection=True, path_mode="COPY", embed_textures=True, add_leaf_bones=False,
            use_custom_props=True, use_mesh_modifiers=not any(mesh.shape_keys for mesh in meshes),
            bake_anim=bool(bpy.data.actions), bake_anim_use_all_actions=False, bake_anim_use_nla_strips=False,
        )  # fmt: skip
        shutil.rmtree(_picture_folder(path), ignore_errors=True)
    else:
        scene.unit_settings.scale_length = 1.0
        for obj in shown if not same_kind else ():  # Blender names an imported object after its shape.
            if obj.data and obj.data.users == 1 and not obj.data.library:
                obj.data.name = obj.name
        if not (packs := path.suffix == ".usdz"):  # Blender's own folder, "textures", would be shared by all outputs.
            _gather_pictures(path)
        versions.call(
            bpy.ops.wm.usd_export, filepath=name, selected_objects_only=True, root_prim_path="", allow_unicode=True,
            convert_world_material=False, export_animation=bool(bpy.data.actions),
            evaluation_mode="VIEWPORT", **versions.usd_export_options(same_kind, copy_textures=packs),
        )  # fmt: skip


def _in_metres(shown: list[Any]) -> list[Any]:
    """These exporters take a unit for a metre, so a scene with another unit gets a scaled parent."""
    units = bpy.context.scene.unit_settings
    if units.system == "NONE" or units.scale_length == 1:
        return shown
    root = bpy.data.objects.new("Units", None)
    root.scale = (units.scale_length,) * 3
    for obj in bpy.context.scene.objects:
        if obj.parent is None and not obj.library:
            obj.parent = root
            obj.matrix_parent_inverse.identity()
    bpy.context.scene.collection.objects.link(root)
    bpy.context.view_layer.update()
    return [*shown, root]


def _picture_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}_textures")


def _gather_pictures(path: Path) -> None:
    """Put the textures beside the output, also packed and generated ones, and point the materials there."""
    for image in (image for image in bpy.data.images if image.users and not image.library):
        source = Path(bpy.path.abspath(image.filepath))
        stored = image.source == "FILE" and (image.packed_file or source.is_file())
        if not stored and image.source != "GENERATED":
            continue
        extension = _PICTURE_EXTENSIONS.get(image.file_format, f".{image.file_format.lower()}")
        extension = (source.suffix or extension) if stored else ".png"
        copy = _picture_folder(path) / (bpy.path.clean_name(image.name.removesuffix(extension)) + extension)
        while copy.exists():
            copy = copy.with_stem(copy.stem + "_")
        copy.parent.mkdir(exist_ok=True)
        if stored:
            copy.write_bytes(image.packed_file.data if image.packed_file else source.read_bytes())
        image.filepath_raw = str(copy)
        if not stored:
            image.file_format = "PNG"
            image.save()
        elif image.packed_file:
            image.unpack(method="REMOVE")
