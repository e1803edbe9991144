"""Everything that differs between the versions of Blender that Meshwright runs on, 4.2 to 5.3."""

import functools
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


def set_point_size(gpu: Any, shader: Any, pixels: float) -> None:
    """For the bound `point_shader`, which from 4.5 takes the size from a uniform."""
    gpu.state.point_size_set(pixels)
    if bpy.app.version >= (4, 5):
        shader.uniform_float("size", pixels)


def path_options(*options: str) -> set[str]:
    """A path property's options. From 4.5 it must declare that it takes `//`, which earlier versions would refuse."""
    return {*options, "PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set(options)


def call(operator: Any, **options: Any) -> None:
    """Call one of Blender's operators with those of the options that this version has."""
    known = operator.get_rna_type().properties
    operator(**{name: value for name, value in options.items() if name in known})


@functools.cache
def usd_modules() -> Any:
    """USD's own Python package, or None: the bpy package has it from 4.4."""
    if hasattr(bpy.utils, "expose_bundled_modules"):
        bpy.utils.expose_bundled_modules()
    try:
        import pxr.Sdf
        import pxr.Usd
        import pxr.UsdGeom
        import pxr.UsdUtils
    except ImportError:
        return None
    return pxr


def usd_import_options(metres_per_unit: float) -> dict[str, Any]:
    """Before 4.4 the importer ignores the stage's unit."""
    return {"scale": metres_per_unit} if bpy.app.version < (4, 4) else {}


def usd_export_options(up: str, metres_per_unit: float, copy_textures: bool) -> dict[str, Any]:
    """The unit counts from 4.4. Earlier versions write metres."""
    options: dict[str, Any] = {"convert_orientation": up == "Y"}
    if metres_per_unit != 1:
        options |= {"convert_scene_units": "CUSTOM", "meters_per_unit": metres_per_unit}
    if "export_textures_mode" in bpy.ops.wm.usd_export.get_rna_type().properties:
        options["export_textures_mode"] = "NEW" if copy_textures else "KEEP"
    else:
        options["export_textures"] = copy_textures
    return options


def has_option(operator: Any, name: str) -> bool:
    return name in operator.get_rna_type().properties
