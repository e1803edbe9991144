"""The Analyze panel."""

from typing import Any

import bpy

from ..operators.analyze import MESHWRIGHT_OT_analyze
from ..solvers.architecture.analyze.messages import AnalyzeRequest
from .architecture import draw_loads, draw_object
from .common import SidebarPanel, ToolPanel, draw_pins, draw_run_button


class MESHWRIGHT_PT_analyze(ToolPanel, bpy.types.Panel):
    bl_label = "Analyze"
    tool = "analyze"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.analyze
        column = self.settings_layout()
        column.prop(settings, "tolerance")
        column.prop(settings, "max_gap")
        draw_object(column, context, settings, "reference")
        draw_run_button(self.layout, context, MESHWRIGHT_OT_analyze, AnalyzeRequest.job_name, "VIEWZOOM")


class MESHWRIGHT_PT_analyze_forces(SidebarPanel, bpy.types.Panel):
    bl_label = "Beam Forces"
    bl_parent_id = "MESHWRIGHT_PT_analyze"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_header(self, context: Any) -> None:
        self.layout.prop(context.scene.meshwright.analyze, "use_forces", text="")

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.analyze
        column = self.settings_layout()
        column.active = settings.use_forces
        draw_pins(column, context, "analyze")
        draw_loads(column, context, settings)
