"""Everything that differs between the versions of Blender that Meshwright runs on, 4.2 to 5.3."""

from typing import Any

import bpy
import numpy as np

from ..solvers.core.arrays import Mask


def read_uv_pins(layer: Any) -> Mask:
    """Which corners of a UV map are pinned, outside Edit Mode."""
    pins = np.zeros(len(layer.uv), bool)
    if len(layer.pin):  # Later versions store the flags only once one is set.
        layer.pin.foreach_get("value", pins)
    return pins


def write_uv_pins(layer: Any, pins: Mask) -> None:
    """Set a UV map's pins outside Edit Mode. Setting `pin_uv` through `layer.data` corrupts memory in 4.5."""
    if hasattr(layer, "pin_ensure"):
        layer.pin_ensure()
    layer.pin.foreach_set("value", np.asarray(pins, bool))


def point_shader(gpu: Any) -> Any:
    """A shader for points of their own colours. From 4.5 the general one ignores the point size."""
    return gpu.shader.from_builtin("POINT_FLAT_COLOR" if bpy.app.version >= (4, 5) else "FLAT_COLOR")
