"""Files into the scene, through Blender's own importers."""

import tempfile
from pathlib import Path
from typing import Any

import addon_utils
import bpy
import numpy as np

from ...solvers.core.errors import InputError
from ..scene.mesh_arrays import new_mesh
from . import gltf, obj, off, ply, stl, usd
from .chatter import quiet
from .kinds import BARE, FileConvention, format_of
from .text import Damaged

AXES = {"Z": {"forward_axis": "Y", "up_axis": "Z"}, "Y": {"forward_axis": "NEGATIVE_Z", "up_axis": "Y"}}
_ADD_ONS = {"gltf": "io_scene_gltf2", "fbx": "io_scene_fbx"}
_FBX_START = b"Kaydara FBX Binary"
_FBX_END = bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b")
_BLEND_STARTS = (b"BLENDER", b"\x28\xb5\x2f\xfd", b"\x1f\x8b")  # plain, Zstandard and gzip


def open_file(path: Path, convention: FileConvention, warnings: list[str]) -> None:
    """Replace all that Blender holds by the file, in Object Mode. A .blend's own scripts do not run."""
    if format_of(path) == "blend":
        _import(path, convention, warnings, append=False)
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        return
    start_empty()
    add_file(path, convention, warnings)
    if format_of(path) in BARE:
        bpy.context.scene.unit_settings.scale_length = convention.metres_per_unit


def start_empty() -> None:
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True, load_ui=False)


def add_file(path: Path, convention: FileConvention, warnings: list[str]) -> list[Any]:
    """Add the file's objects to the scene, and return them."""
    before = set(bpy.data.objects)
    _import(path, convention, warnings, append=True)
    added = [found for found in bpy.data.objects if found not in before]
    if not added:
        raise _unreadable(path, "holds no object that Blender can read")
    bpy.context.view_layer.update()
    return added


def require_support(kind: str) -> None:
    if kind == "usd" and not bpy.app.build_options.usd:
        raise InputError("This Blender was built without USD: use another format, or a build from blender.org.")
    if kind in _ADD_ONS:
        _, is_loaded = addon_utils.check(_ADD_ONS[kind])
        if not is_loaded:
            addon_utils.enable(_ADD_ONS[kind])


def _import(path: Path, convention: FileConvention, warnings: list[str], append: bool) -> None:
    kind = format_of(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist or is not a file: check the path.")
    require_support(kind)
    try:
        if not path.stat().st_size:
            raise Damaged("is empty")
        with tempfile.TemporaryDirectory() as scratch, quiet():
            if kind in BARE:
                _import_bare(path, kind, convention, Path(scratch), warnings)
            elif kind == "gltf":
                gltf.import_gltf(path, Path(scratch))
            elif kind == "blend":
                _import_blend(path, append)
            elif kind == "fbx":
                _import_fbx(path)
            else:
                usd.import_usd(path, Path(scratch))
    except Damaged as damage:
        raise _unreadable(path, str(damage)) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror or error}): check the file.") from None
    except RuntimeError as error:
        lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location")]
        cause = lines[-1].rpartition(": ")[2].strip().removesuffix(", see console for detail")
        raise _unreadable(path, f"was refused by Blender ({cause})") from None


def _unreadable(path: Path, what: str) -> InputError:
    return InputError(f"{path} {what}: check that it is a whole {path.suffix.lower()} file, or export it again.")


def _import_bare(path: Path, kind: str, convention: FileConvention, scratch: Path, warnings: list[str]) -> None:
    data = path.read_bytes()
    copy = scratch / f"{path.stem}.{kind}"  # The name becomes that of an unnamed object.
    if kind == "off":
        made = bpy.data.objects.new(path.stem, new_mesh(path.stem, *off.read_off(data)))
        made.data.validate()
        made.rotation_euler.x = np.pi / 2 if convention.up == "Y" else 0
        bpy.context.scene.collection.objects.link(made)
    elif kind == "obj":
        copy.write_bytes(obj.plain_copy(path, data, scratch, warnings))
        bpy.ops.wm.obj_import(filepath=str(copy), import_vertex_groups=True, **AXES[convention.up])
    else:
        copy.write_bytes(ply.plain_ply(data) if kind == "ply" else stl.plain_stl(data))
        getattr(bpy.ops.wm, f"{kind}_import")(filepath=str(copy), **AXES[convention.up])


def _import_fbx(path: Path) -> None:
    data = path.read_bytes()
    if data.startswith(_FBX_START):
        if _FBX_END not in data[-256:] and b"Takes" not in data[-4096:]:  # the footer, or the last of the sections
            raise Damaged("stops before its end")
        bpy.ops.import_scene.fbx(filepath=str(path.absolute()))
    elif b"FBXHeaderExtension" not in data:
        raise Damaged("is not FBX")
    elif "fbx_import" in dir(bpy.ops.wm):
        bpy.ops.wm.fbx_import(filepath=str(path.absolute()))
    else:
        raise InputError(f"{path} is text FBX, which Blender reads from 4.5: update it, or save the file as binary.")


def _import_blend(path: Path, append: bool) -> None:
    with path.open("rb") as file:
        if not file.read(7).startswith(_BLEND_STARTS):
            raise Damaged("is not a Blender file")
    if not append:
        bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), use_scripts=False)
        return
    with bpy.data.libraries.load(str(path.absolute())) as (offered, taken):
        taken.objects = offered.objects
    for appended in filter(None, taken.objects):
        bpy.context.scene.collection.objects.link(appended)
