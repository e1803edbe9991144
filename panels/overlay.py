"""The switch and the choice of the viewport overlay."""

from typing import Any

import bpy

from ..addon.tools.building import overlay, quantities
from .common import SidebarPanel
from .paragraphs import draw_paragraph


class MESHWRIGHT_PT_overlay(SidebarPanel, bpy.types.Panel):
    bl_label = "Overlay"
    bl_order = 90

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(quantities.available(context.active_object))

    def draw_header(self, context: Any) -> None:
        self.layout.prop(context.window_manager, "meshwright_show_overlay", text="")

    def draw(self, context: Any) -> None:
        column = self.settings_layout()
        column.enabled = True
        column.active = context.window_manager.meshwright_show_overlay
        column.prop(context.window_manager, "meshwright_overlay")
        quantity = overlay.shown(context)
        if quantity and (stale := overlay.staleness(context.active_object, quantity)):
            draw_paragraph(self.layout, context, stale, "ERROR")
