"""What the architecture panels share."""

from typing import Any

from .common import draw_group


def draw_object(layout: Any, context: Any, settings: Any, name: str) -> None:
    layout.prop_search(settings, name, context.scene, "objects")


def draw_loads(layout: Any, context: Any, settings: Any, spread: tuple[str, ...] = ("beam_load", "panel_load")) -> None:
    column = layout.column(align=True)
    for name in spread:
        column.prop(settings, name)
    draw_group(layout, context, settings, "load_group")
    row = layout.row()
    row.active = bool(settings.load_group)
    row.prop(settings, "point_load")
