"""The report of the tool that made the active object, where it does not stand under that tool's button."""

from typing import Any

import bpy

from ..addon.jobs import toolbox
from ..addon.scene import reports
from .common import SidebarPanel
from .outcome import draw_report


class MESHWRIGHT_PT_report(SidebarPanel, bpy.types.Panel):
    bl_label = "Report"
    bl_order = 100
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        report = reports.load(context.active_object)
        shown = toolbox.chosen(context.scene)
        return report is not None and report["tool"] not in (shown.name, *shown.others)

    def draw(self, context: Any) -> None:
        if report := reports.load(context.active_object):
            self.layout.label(text=f"From {report['tool'].replace('_', ' ').title()}")
            draw_report(self.layout, context, context.active_object, report)
