"""The Export Fabrication panel."""

from typing import Any

import bpy

from ..operators.export_fabrication import MESHWRIGHT_OT_export_fabrication
from ..solvers.architecture.fabrication.messages import ExportRequest
from .common import SidebarPanel, draw_run_button


class MESHWRIGHT_PT_export_fabrication(SidebarPanel, bpy.types.Panel):
    bl_label = "Export Fabrication"
    bl_order = 30
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.export_fabrication
        column = self.settings_layout()
        column.prop(settings, "joint_gap")
        column.prop(settings, "type_tolerance")
        operator = MESHWRIGHT_OT_export_fabrication
        draw_run_button(self.layout, context, operator, ExportRequest.job_name, "EXPORT")
