"""The Export Fabrication panel."""

from typing import Any

import bpy

from ..operators.export_fabrication import MESHWRIGHT_OT_export_fabrication
from ..solvers.architecture.fabrication.messages import ExportRequest
from .common import SidebarPanel, ToolPanel, draw_run_button


class MESHWRIGHT_PT_export_fabrication(ToolPanel, bpy.types.Panel):
    bl_label = "Export Fabrication"
    tool = "export_fabrication"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.export_fabrication
        column = self.settings_layout()
        for name in ("joint_gap", "thickness", "type_tolerance", "cut_by_type", "decimal_comma"):
            column.prop(settings, name)
        operator = MESHWRIGHT_OT_export_fabrication
        draw_run_button(self.layout, context, operator, ExportRequest.job_name, "EXPORT")


class MESHWRIGHT_PT_export_fabrication_sheets(SidebarPanel, bpy.types.Panel):
    bl_label = "Stock Sheets"
    bl_parent_id = "MESHWRIGHT_PT_export_fabrication"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.export_fabrication
        column = self.settings_layout()
        column.prop(settings, "sheet_length", text="Length mm")
        column.prop(settings, "sheet_width", text="Width mm")
        for name in ("kerf", "grain"):
            column.prop(settings, name)
