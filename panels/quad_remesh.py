"""The Quad Remesh panel."""

from typing import Any

import bpy

from ..addon.tools.remesh import field_view, guides
from ..operators.quad_remesh import MESHWRIGHT_OT_quad_remesh
from ..operators.remesh_steering import MESHWRIGHT_OT_paint_density
from ..operators.singularities import MESHWRIGHT_OT_preview_field
from .common import SidebarPanel, ToolPanel, draw_group, draw_quad_size, draw_run_button


class MESHWRIGHT_PT_quad_remesh(ToolPanel, bpy.types.Panel):
    bl_label = "Quad Remesh"
    tool = "quad_remesh"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.quad_remesh
        column = self.settings_layout()
        draw_quad_size(column, settings)
        editing = context.mode == "EDIT_MESH"
        row = column.row(align=True)
        row.active = not (editing or settings.keep_border)
        row.prop(settings, "symmetry")
        row = column.row()
        row.active = not (settings.symmetry or settings.write_map)
        row.prop(settings, "auto_symmetry")
        column.prop(settings, "sharp_mode")
        if settings.sharp_mode == "ANGLE":
            column.prop(settings, "sharp_angle", text="Angle")
        column.prop(settings, "keep_border")
        if editing:
            column.label(text="Remeshes the selected faces", icon="FACESEL")
        self._draw_steering(context, settings)
        buttons = draw_run_button(self.layout, context, MESHWRIGHT_OT_quad_remesh, "remesh.quad_remesh", "MOD_REMESH")
        if buttons is None:
            return
        row = buttons.row(align=True)
        for text, factor in (("Half", 0.5), ("Same", 1), ("Double", 2)):
            row.operator(MESHWRIGHT_OT_quad_remesh.bl_idname, text=text).resize = factor

    def _draw_steering(self, context: Any, settings: Any) -> None:
        guided = settings.annotations != "IGNORE"
        column = self.layout.column(align=True)
        row = column.row(align=True)
        row.operator("meshwright.draw_guide", depress=guided and guides.is_drawing(context))
        row.operator("meshwright.paint_density", depress=MESHWRIGHT_OT_paint_density.is_painting(context))
        if guided:
            row = column.row(align=True)
            for meaning in ("FLOW", "LOOP"):
                row.prop_enum(settings, "annotations", meaning)
            row.operator("meshwright.clear_guides", text="", icon="X")


class _SubPanel(SidebarPanel):
    bl_parent_id = "MESHWRIGHT_PT_quad_remesh"
    bl_options = {"DEFAULT_CLOSED"}


class MESHWRIGHT_PT_quad_remesh_parts(_SubPanel, bpy.types.Panel):
    bl_label = "Loose Parts"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.quad_remesh
        column = self.settings_layout()
        column.prop(settings, "unite_parts")
        column.prop(settings, "drop_specks")
        row = column.row()
        row.active = settings.drop_specks
        row.prop(settings, "speck_size")


class MESHWRIGHT_PT_quad_remesh_flow(_SubPanel, bpy.types.Panel):
    bl_label = "Edge Flow"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.quad_remesh
        column = self.settings_layout()
        column.prop(settings, "loop_closing")
        column.prop(settings, "seed")
        column.separator()
        column.column(align=True).prop(settings, "features")
        column.prop(settings, "follow_borders", text="Borders")
        column.separator()
        column.prop(settings, "flow_guides", icon="OUTLINER_OB_CURVE")
        column.prop(settings, "loop_guides", icon="OUTLINER_OB_CURVE")
        column.prop(settings, "annotations")


class MESHWRIGHT_PT_quad_remesh_singularities(_SubPanel, bpy.types.Panel):
    bl_label = "Singularities"

    def draw(self, context: Any) -> None:
        layout = self.layout
        buttons = draw_run_button(layout, context, MESHWRIGHT_OT_preview_field, "remesh.preview_field", "HIDE_OFF")
        if buttons and field_view.is_shown(context.active_object):
            buttons.operator("meshwright.hide_field", icon="X")
            layout.label(text="Drag a dot to move it, or:")
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for action in ("MOVE", "REMOVE", "MERGE", "CONNECT"):
            grid.operator("meshwright.pick_singularity", text=action.title()).action = action
        split = layout.split(factor=0.45)
        split.label(text="Add Valence")
        row = split.row(align=True)
        for valence in (2, 3, 5, 6):
            add = row.operator("meshwright.pick_singularity", text=str(valence))
            add.action = "ADD"
            add.valence = valence
        layout.operator("meshwright.reset_singularities", icon="LOOP_BACK")


class MESHWRIGHT_PT_quad_remesh_layout(_SubPanel, bpy.types.Panel):
    bl_label = "Cage and Patches"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.quad_remesh
        column = self.settings_layout()
        row = column.row()
        row.active = context.mode != "EDIT_MESH"
        row.prop(settings, "subdivision")
        patches = column.column(heading="Patches as")
        patches.prop(settings, "patch_face_sets")
        patches.prop(settings, "patch_seams")


class MESHWRIGHT_PT_quad_remesh_options(_SubPanel, bpy.types.Panel):
    bl_label = "Density and Data"

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.quad_remesh
        column = self.settings_layout()
        column.prop(settings, "adaptivity")
        draw_group(column, context, settings, "density_group")
        column.separator()
        column.prop(settings, "use_transfer")
        column.prop(settings, "crease_weights")
        column.prop(settings, "write_map")
