"""Everything that differs between the versions of Blender that Meshwright runs on, 4.2 to 5.3."""

from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...solvers.core.arrays import Mask


class _UsdConvention(NamedTuple):
    up: str = "Z"
    metres_per_unit: float = 1.0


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


def path_options(*options: str) -> set[str]:
    """A path property's options. From 4.5 it must declare that it takes `//`, which earlier versions would refuse."""
    return {*options, "PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set(options)


def call(operator: Any, **options: Any) -> None:
    """Call one of Blender's operators with those of the options that this version has."""
    known = operator.get_rna_type().properties
    operator(**{name: value for name, value in options.items() if name in known})


def usd_import_options(path: Path) -> dict[str, Any]:
    """Before 4.4 the importer ignores the stage's unit."""
    return {"scale": _usd_convention(path).metres_per_unit} if bpy.app.version < (4, 4) else {}


def usd_export_options(like: Path | None, copy_textures: bool) -> dict[str, Any]:
    """The up axis of the stage `like` and, from 4.4, its unit. Earlier versions write metres."""
    convention = _usd_convention(like) if like else _UsdConvention()
    options: dict[str, Any] = {"convert_orientation": convention.up == "Y"}
    if convention.metres_per_unit != 1:
        options |= {"convert_scene_units": "CUSTOM", "meters_per_unit": convention.metres_per_unit}
    if "export_textures_mode" in bpy.ops.wm.usd_export.get_rna_type().properties:
        options["export_textures_mode"] = "NEW" if copy_textures else "KEEP"
    else:
        options["export_textures"] = copy_textures
    return options


def _usd_convention(path: Path) -> _UsdConvention:
    if hasattr(bpy.utils, "expose_bundled_modules"):
        bpy.utils.expose_bundled_modules()
    try:
        from pxr import Usd, UsdGeom
    except ImportError:  # the bpy package before 4.4
        return _UsdConvention()
    try:
        stage = Usd.Stage.Open(str(path.absolute()), Usd.Stage.LoadNone)
    except RuntimeError:  # a package whose extension is not in lower case
        return _UsdConvention()
    return _UsdConvention(UsdGeom.GetStageUpAxis(stage), UsdGeom.GetStageMetersPerUnit(stage))
