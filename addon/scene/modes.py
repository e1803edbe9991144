"""Leaving the user's mode for a tool that needs Object Mode, and going back."""

from typing import Any

import bpy

_NAMES = {"OBJECT": "Object", "EDIT": "Edit", "SCULPT": "Sculpt"}


def name_of(mode: str) -> str:
    return f"{_NAMES.get(mode) or mode.replace('_', ' ').title()} Mode"


def switch(context: Any, mode: str) -> None:
    """Put the active object into `mode`, unless it is hidden or has no such mode."""
    obj = context.view_layer.objects.active
    if obj is None or obj.mode == mode:
        return
    possible = mode == "OBJECT" or (obj.visible_get() and not obj.library and (obj.type == "MESH" or mode == "EDIT"))
    if possible:
        with context.temp_override(active_object=obj, object=obj):
            bpy.ops.object.mode_set(mode=mode)
