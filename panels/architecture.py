"""What the architecture panels share."""

from typing import Any

from .common import draw_group


def draw_object(layout: Any, context: Any, settings: Any, name: str) -> None:
    layout.prop_search(settings, name, context.scene, "objects")


def draw_supports(layout: Any, context: Any, tool: str) -> None:
    """The tool's pinned group, with the button that fills it in Edit Mode."""
    draw_group(layout, context, getattr(context.scene.meshwright, tool), "pin_group")
    if context.mode == "EDIT_MESH":
        row = layout.split(factor=0.4)
        row.separator()
        row.operator("meshwright.assign_supports").tool = tool


def draw_loads(layout: Any, context: Any, settings: Any) -> None:
    column = layout.column(align=True)
    column.prop(settings, "beam_load")
    column.prop(settings, "panel_load")
    draw_group(layout, context, settings, "load_group")
    row = layout.row()
    row.active = bool(settings.load_group)
    row.prop(settings, "point_load")
