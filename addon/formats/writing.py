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
from .pictures import gather_pictures, picture_folder
from .reading import AXES, require_support

_OBJ_STEP = 1e-6  # Blender writes six decimals.
_COARSE = 1e-4  # the share of a model's size from which that rounding is worth a warning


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
    same_kind = like if like and format_of(like) == kind else None
    if kind in ("gltf", "usd"):
        shown = _in_metres(shown)
    for obj in bpy.context.view_layer.objects:
        obj.hide_select = False
        obj.select_set(obj in shown)
    meshes = [obj.data for obj in shown if obj.type == "MESH"]
    if kind == "obj":
        with_groups = bool(same_kind) and any(obj.vertex_groups for obj in shown)
        _export_obj(path, meshes, convention, with_groups)
    elif kind in ("ply", "stl"):
        export = getattr(bpy.ops.wm, f"{kind}_export")
        export(filepath=str(path), export_selected_objects=True, **AXES[convention.up])
    elif kind == "gltf":
        _export_gltf(path, meshes)
    elif kind == "fbx":
        _export_fbx(path, meshes)
    else:
        _export_usd(path, shown, same_kind)


def _export_obj(path: Path, meshes: list[Any], convention: FileConvention, with_groups: bool) -> None:
    gather_pictures(path)
    bpy.ops.wm.obj_export(
        filepath=str(path),
        export_selected_objects=True,
        export_materials=any(any(mesh.materials) for mesh in meshes),
        export_normals=any(mesh.normals_domain != "FACE" for mesh in meshes),
        export_colors=any(len(mesh.color_attributes) for mesh in meshes),
        export_vertex_groups=with_groups,
        path_mode="RELATIVE",
        **AXES[convention.up],
    )


def _export_gltf(path: Path, meshes: list[Any]) -> None:
    bpy.ops.export_scene.gltf(
        filepath=str(path),
        export_format="GLB" if path.suffix == ".glb" else "GLTF_SEPARATE",
        export_texture_dir=picture_folder(path).name,
        use_selection=True,
        use_active_scene=True,
        export_apply=not any(mesh.shape_keys for mesh in meshes),  # Applying modifiers would drop the shape keys.
        export_extras=True,
        export_cameras=True,
        export_lights=True,
    )


def _export_fbx(path: Path, meshes: list[Any]) -> None:
    gather_pictures(path)
    bpy.ops.export_scene.fbx(
        filepath=str(path),
        use_selection=True,
        path_mode="COPY",
        embed_textures=True,
        add_leaf_bones=False,
        use_custom_props=True,
        use_mesh_modifiers=not any(mesh.shape_keys for mesh in meshes),
        bake_anim=bool(bpy.data.actions),
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=False,
    )
    shutil.rmtree(picture_folder(path), ignore_errors=True)


def _export_usd(path: Path, shown: list[Any], source_stage: Path | None) -> None:
    bpy.context.scene.unit_settings.scale_length = 1.0
    if not source_stage:
        for obj in shown:  # Blender names an imported object after its shape.
            if obj.data and obj.data.users == 1 and not obj.data.library:
                obj.data.name = obj.name
    is_package = path.suffix == ".usdz"
    if not is_package:  # Blender's own folder, "textures", would be shared by all outputs.
        gather_pictures(path)
    versions.call(
        bpy.ops.wm.usd_export,
        filepath=str(path),
        selected_objects_only=True,
        root_prim_path="",
        allow_unicode=True,
        convert_world_material=False,
        export_animation=bool(bpy.data.actions),
        evaluation_mode="VIEWPORT",
        **versions.usd_export_options(source_stage, copy_textures=is_package),
    )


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
