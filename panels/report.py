"""The report of the tool that made the active object."""

from typing import Any

import bpy

from ..addon.scene import reports
from .common import SidebarPanel, draw_paragraph


class MESHWRIGHT_PT_report(SidebarPanel, bpy.types.Panel):
    bl_label = "Report"
    bl_order = 100

    @classmethod
    def poll(cls, context: Any) -> bool:
        return reports.load(context.active_object) is not None

    def draw(self, context: Any) -> None:
        report = reports.load(context.active_object)
        assert report is not None
        stale = reports.staleness(context.active_object, drawing=True)
        if stale:
            draw_paragraph(self.layout, context, stale, "ERROR")
        column = self.layout.column(align=True)
        column.active = not stale
        for label, text in [("Tool", report["tool"].replace("_", " ").title()), *reports.rows(report)]:
            row = column.split(factor=0.55)
            left = row.row()
            left.alignment = "RIGHT"
            left.label(text=label)
            row.label(text=text)
        for icon, key in (("ERROR", "warnings"), ("INFO", "notes")):
            for text in report[key]:
                draw_paragraph(self.layout, context, text, icon)
