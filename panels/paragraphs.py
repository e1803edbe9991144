"""Text of several lines, which Blender's layouts do not have."""

from typing import Any

import blf

_MARGIN_PIXELS = 84  # the tabs, a subpanel's padding and an icon


def draw_paragraph(layout: Any, context: Any, text: str, icon: str) -> None:
    """Text broken into lines that fit the sidebar."""
    scale = context.preferences.system.ui_scale or 1
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(_lines(text, context.region.width - _MARGIN_PIXELS * scale)):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def _lines(text: str, pixels: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and blf.dimensions(0, f"{lines[-1]} {word}")[0] <= pixels:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
