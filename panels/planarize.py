"""The Planarize panel."""

from typing import Any

import bpy

from ..operators.planarize import MESHWRIGHT_OT_planarize
from ..solvers.architecture.planarize.messages import PlanarizeRequest
from .architecture import draw_object
from .common import SidebarPanel, ToolPanel, draw_output, draw_pins, draw_run_button


class MESHWRIGHT_PT_planarize(ToolPanel, bpy.types.Panel):
    bl_label = "Planarize"
    tool = "planarize"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.planarize
        column = self.settings_layout()
        column.prop(settings, "tolerance")
        column.prop(settings, "max_deviation")
        column.prop(settings, "boundary")
        draw_run_button(self.layout, context, MESHWRIGHT_OT_planarize, PlanarizeRequest.job_name, "FACESEL")


class MESHWRIGHT_PT_planarize_options(SidebarPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MESHWRIGHT_PT_planarize"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.planarize
        column = self.settings_layout()
        column.prop(settings, "max_gap")
        draw_pins(column, context, "planarize")
        draw_object(column, context, settings, "reference")
        draw_output(column, context, settings)
