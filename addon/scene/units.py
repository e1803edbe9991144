"""The scene's unit of length."""

from typing import Any

import bpy


def metres_per_unit(scene: Any) -> float:
    """With units switched off, Blender ignores the unit scale and takes a unit for a metre."""
    return 1.0 if scene.unit_settings.system == "NONE" else scene.unit_settings.scale_length


def length_text(scene: Any, length: float) -> str:
    """A length in scene units as Blender would show it."""
    system = scene.unit_settings.system
    if system == "NONE":
        return f"{length:.3g}"
    return bpy.utils.units.to_string(system, "LENGTH", length * metres_per_unit(scene), precision=3)
