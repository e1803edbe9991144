"""The top of the tab: the jobs, and the tools of the chosen one."""

from typing import Any

import bpy

from ..addon.examples import scenes as examples
from ..addon.jobs import toolbox
from .common import SidebarPanel
from .paragraphs import draw_paragraph


class MESHWRIGHT_PT_toolbox(SidebarPanel, bpy.types.Panel):
    bl_label = "Tools"
    bl_order = 0

    def draw(self, context: Any) -> None:
        scene = context.scene
        chosen = toolbox.chosen(scene)
        row = self.layout.row(align=True)
        row.scale_y = 1.2
        row.prop(scene, "meshwright_group", expand=True)
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for tool in toolbox.group_of(chosen).tools:
            grid.prop_enum(scene, "meshwright_tool", tool.name)
        example = examples.shown_in(scene)
        if example and example.hint:
            draw_paragraph(self.layout, context, example.hint, "INFO")
