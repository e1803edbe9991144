"""The Size Beams panel."""

from typing import Any

import bpy

from ..operators.size_beams import MESHWRIGHT_OT_size_beams
from ..solvers.sizing.messages import SizeBeamsRequest
from .architecture import draw_loads
from .common import SidebarPanel, ToolPanel, draw_group, draw_pins, draw_run_button
from .paragraphs import draw_paragraph


def _draw_attribute(layout: Any, context: Any, settings: Any, name: str) -> None:
    if (obj := context.active_object) and obj.type == "MESH":
        layout.prop_search(settings, name, obj.data, "attributes")
    else:
        layout.prop(settings, name)


class MESHWRIGHT_PT_size_beams(ToolPanel, bpy.types.Panel):
    bl_label = "Size Beams"
    tool = "size_beams"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.size_beams
        column = self.settings_layout()
        for name, instead in (("catalogue", settings.catalogue_file), ("group_count", settings.group_attribute)):
            row = column.row()
            row.active = not instead
            row.prop(settings, name)
        draw_pins(column, context, "size_beams")
        column.prop(settings, "build_geometry")
        draw_paragraph(self.layout, context, "For early design. This is not a code check.", "INFO")
        draw_run_button(self.layout, context, MESHWRIGHT_OT_size_beams, SizeBeamsRequest.job_name, "MOD_WIREFRAME")


class MESHWRIGHT_PT_size_beams_loads(SidebarPanel, bpy.types.Panel):
    bl_label = "Loads and Limits"
    bl_parent_id = "MESHWRIGHT_PT_size_beams"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.size_beams
        column = self.settings_layout()
        draw_loads(column, context, settings, ("panel_load", "snow_load", "wind_load"))
        column.separator()
        for name in ("safety_factor", "buckling_factor", "max_deflection"):
            column.prop(settings, name)


class MESHWRIGHT_PT_size_beams_supports(SidebarPanel, bpy.types.Panel):
    bl_label = "Supports and Hinges"
    bl_parent_id = "MESHWRIGHT_PT_size_beams"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.size_beams
        column = self.settings_layout()
        column.prop(settings, "fixed_supports")
        for name in ("fixed_group", "roller_group"):
            draw_group(column, context, settings, name)
        column.separator()
        draw_group(column, context, settings, "hinge_group")
        _draw_attribute(column, context, settings, "hinge_attribute")


class MESHWRIGHT_PT_size_beams_options(SidebarPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MESHWRIGHT_PT_size_beams"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.size_beams
        column = self.settings_layout()
        column.prop(settings, "catalogue_file")
        _draw_attribute(column, context, settings, "group_attribute")
        column.row().prop(settings, "objective", expand=True)
        column.prop(settings, "evaluations")
