"""Everything that differs between the versions of Blender that Meshwright runs on, 4.2 to 5.3."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...solvers.core.arrays import Mask


def _with_pins(mesh: Any, index: int) -> Any:
    """Up to Blender 4.5 the first look at a UV map's pins adds their attribute, which may move the map in memory."""
    next(iter(mesh.uv_layers[index].pin), None)
    return mesh.uv_layers[index]


def read_uv_pins(mesh: Any, index: int) -> Mask:
    """Which corners of a UV map are pinned, outside Edit Mode."""
    layer = _with_pins(mesh, index)
    pins = np.zeros(len(layer.uv), bool)
    if len(layer.pin):  # Later versions store the flags only once one is set.
        layer.pin.foreach_get("value", pins)
    return pins


def write_uv_pins(mesh: Any, index: int, pins: Mask) -> None:
    """Set a UV map's pins outside Edit Mode. Setting `pin_uv` through `layer.data` corrupts memory in 4.5."""
    layer = _with_pins(mesh, index)
    if hasattr(layer, "pin_ensure"):
        layer.pin_ensure()
    layer.pin.foreach_set("value", np.asarray(pins, bool))


def point_shader(gpu: Any) -> Any:
    """A shader for points of their own colours. From 4.5 the general one ignores the point size."""
    return gpu.shader.from_builtin("POINT_FLAT_COLOR" if bpy.app.version >= (4, 5) else "FLAT_COLOR")


def call(operator: Any, **options: Any) -> None:
    """Call one of Blender's operators with those of the options that this version has."""
    known = operator.get_rna_type().properties
    operator(**{name: value for name, value in options.items() if name in known})


def usd_import_options(path: Path) -> dict[str, Any]:
    """Before 4.4 the importer ignores the stage's unit."""
    return {"scale": _usd_frame(path)[1]} if bpy.app.version < (4, 4) else {}


def usd_export_options(like: Path | None, copy_textures: bool) -> dict[str, Any]:
    """The up axis of the stage `like` and, from 4.4, its unit. Earlier versions write metres."""
    up, metres = _usd_frame(like) if like else ("Z", 1.0)
    unit = {} if metres == 1 else {"convert_scene_units": "CUSTOM", "meters_per_unit": metres}
    if "export_textures_mode" in bpy.ops.wm.usd_export.get_rna_type().properties:
        return unit | {"convert_orientation": up == "Y", "export_textures_mode": "NEW" if copy_textures else "KEEP"}
    return unit | {"convert_orientation": up == "Y", "export_textures": copy_textures}


def _usd_frame(path: Path) -> tuple[str, float]:
    """A stage's up axis and its unit in metres."""
    if hasattr(bpy.utils, "expose_bundled_modules"):
        bpy.utils.expose_bundled_modules()
    try:
        from pxr import Usd, UsdGeom
    except ImportError:  # the bpy package before 4.4
        return "Z", 1.0
    try:
        stage = Usd.Stage.Open(str(path.absolute()), Usd.Stage.LoadNone)
    except RuntimeError:  # a package whose extension is not in lower case
        return "Z", 1.0
    return UsdGeom.GetStageUpAxis(stage), UsdGeom.GetStageMetersPerUnit(stage)
