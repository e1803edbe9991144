"""The Examples and Help panel."""

from typing import Any

import bpy

from ..addon.examples import scenes as examples
from ..addon.jobs import toolbox
from .common import SidebarPanel
from .paragraphs import draw_paragraph


class MESHWRIGHT_PT_examples(SidebarPanel, bpy.types.Panel):
    bl_label = "Examples and Help"
    bl_order = 200

    def draw(self, context: Any) -> None:
        row = self.layout.row(align=True)
        row.operator_menu_enum("meshwright.add_example", "tool")
        row.operator("meshwright.open_manual", text="", icon="HELP").page = toolbox.chosen(context.scene).page
        if examples.shown_in(context.scene):
            draw_paragraph(self.layout, context, "Your own scene is in the list at the top right.", "INFO")
