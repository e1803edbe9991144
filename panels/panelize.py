"""The Panelize panel."""

from typing import Any

import bpy

from ..operators.panelize import MESHWRIGHT_OT_panelize
from ..solvers.architecture.panelize.messages import PanelizeRequest
from .common import SidebarPanel, ToolPanel, draw_quad_size, draw_run_button


class MESHWRIGHT_PT_panelize(ToolPanel, bpy.types.Panel):
    bl_label = "Panelize"
    tool = "panelize"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.panelize
        column = self.settings_layout()
        column.prop(settings, "shape")
        draw_quad_size(column, settings)
        column.prop(settings, "tolerance")
        column.prop(settings, "max_deviation")
        draw_run_button(self.layout, context, MESHWRIGHT_OT_panelize, PanelizeRequest.job_name, "MESH_GRID")


class MESHWRIGHT_PT_panelize_joints(SidebarPanel, bpy.types.Panel):
    bl_label = "Joints"
    bl_parent_id = "MESHWRIGHT_PT_panelize"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.panelize
        column = self.settings_layout()
        column.prop(settings, "layout_mode")
        column.prop(settings, "use_creases")
        column.prop(settings, "guides")
        column.prop(settings, "floors")
        column.prop(settings, "floor_spacing")


class MESHWRIGHT_PT_panelize_options(SidebarPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MESHWRIGHT_PT_panelize"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.panelize
        column = self.settings_layout()
        column.prop(settings, "max_length")
        column.prop(settings, "max_width")
        column.prop(settings, "type_tolerance")
        column.prop(settings, "max_gap")
        column.prop(settings, "boundary")
