"""The Form Find panel."""

from typing import Any

import bpy

from ..addon.tools.building import live
from ..operators.form_find import MESHWRIGHT_OT_form_find
from ..solvers.architecture.form_find.messages import FormFindRequest
from .architecture import draw_loads, draw_object
from .common import SidebarPanel, ToolPanel, draw_group, draw_output, draw_pins, draw_run_button
from .paragraphs import draw_paragraph


class MESHWRIGHT_PT_form_find(ToolPanel, bpy.types.Panel):
    bl_label = "Form Find"
    tool = "form_find"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.form_find
        column = self.settings_layout()
        column.prop(settings, "preset")
        column.prop(settings, "boundary")
        draw_pins(column, context, "form_find")
        if live.session:
            self.layout.operator("meshwright.live", text="Stop Live", icon="PAUSE", depress=True)
            draw_paragraph(self.layout, context, "Move vertices, and the rest follow.", "INFO")
            return
        buttons = draw_run_button(
            self.layout, context, MESHWRIGHT_OT_form_find, FormFindRequest.job_name, "SPHERECURVE"
        )
        if buttons is None:
            return
        buttons.operator(
            "meshwright.live", text="Live" if context.mode == "EDIT_MESH" else "Live (Edit Mode)", icon="PLAY"
        )
        if live.failure and context.mode == "EDIT_MESH":
            draw_paragraph(self.layout, context, live.failure, "ERROR")


class FormFindSubPanel(SidebarPanel):
    bl_parent_id = "MESHWRIGHT_PT_form_find"
    bl_options = {"DEFAULT_CLOSED"}


class MESHWRIGHT_PT_form_find_geometry(FormFindSubPanel, bpy.types.Panel):
    bl_label = "Panels and Lines"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.form_find
        layout = self.settings_layout()
        for heading, names in (
            ("Panels", ("use_planar", "use_circular", "use_conical")),
            ("Beams", ("use_torsion_free",)),
            ("Net", ("use_orthogonal", "use_asymptotic", "use_geodesic", "use_s_net")),
        ):
            column = layout.column(heading=heading, align=True)
            for name in names:
                column.prop(settings, name)


class MESHWRIGHT_PT_form_find_sizes(FormFindSubPanel, bpy.types.Panel):
    bl_label = "Sizes and Curvature"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.form_find
        layout = self.settings_layout()
        for switch, details in (
            ("lengths", {"EQUAL": ["edge_length"], "BOUNDED": ["min_length", "max_length"]}.get(settings.lengths, [])),
            ("curvature", ["mean_curvature"] * (settings.curvature == "CONSTANT")),
            ("use_area", ["min_area", "max_area"] * settings.use_area),
            ("use_volume", ["volume"] * settings.use_volume),
        ):
            layout.prop(settings, switch)
            column = layout.column(align=True)
            for name in details:
                column.prop(settings, name)


class MESHWRIGHT_PT_form_find_statics(FormFindSubPanel, bpy.types.Panel):
    bl_label = "Statics"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.form_find
        layout = self.settings_layout()
        layout.prop(settings, "equilibrium")
        column = layout.column()
        column.active = settings.equilibrium != "NONE"
        if settings.equilibrium == "PRESTRESS":
            draw_loads(column, context, settings, spread=("prestress", "cable_sag"))
            return
        column.prop(settings, "rise")
        draw_loads(column, context, settings)


class MESHWRIGHT_PT_form_find_gliding(FormFindSubPanel, bpy.types.Panel):
    bl_label = "Gliding"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.form_find
        layout = self.settings_layout()
        draw_object(layout, context, settings, "reference")
        layout.prop(settings, "use_surface")
        layout.separator()
        draw_group(layout, context, settings, "glide_group")
        draw_object(layout, context, settings, "glide_object")


class MESHWRIGHT_PT_form_find_options(FormFindSubPanel, bpy.types.Panel):
    bl_label = "Options"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.form_find
        layout = self.settings_layout()
        layout.prop(settings, "tolerance")
        draw_output(layout, context, settings)
