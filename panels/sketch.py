"""The Sketch to 3D panel."""

from typing import Any

import bpy

from ..addon.scene import reports
from ..addon.tools.sketch import reading as sketch_input
from ..addon.tools.sketch import store as sketch_store
from ..addon.tools.sketch.objects import REPORTING_TOOL
from ..addon.tools.sketch.snapping import BUTTONS
from ..operators.sketch_drag import MESHWRIGHT_OT_drag_primitive
from ..solvers.sketch.relations import RELATIONS
from .common import SidebarPanel, ToolPanel
from .outcome import draw_report
from .paragraphs import draw_paragraph


class MESHWRIGHT_PT_sketch(ToolPanel, bpy.types.Panel):
    bl_label = "Sketch to 3D"
    tool = "sketch"

    def draw(self, context: Any) -> None:
        layout = self.layout
        row = layout.row(align=True)
        row.operator("meshwright.setup_sketch", icon="GREASEPENCIL")
        row.operator("meshwright.setup_sketch", text="", icon="IMAGE_REFERENCE").browse = True
        row = layout.row(align=True)
        row.operator("meshwright.mark_stroke", icon="STROKE")
        if context.scene.meshwright_sketch.marks:
            row.operator("meshwright.clear_stroke_marks", text="", icon="X")
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        grid.scale_y = 1.3
        for kind, button in BUTTONS.items():
            grid.operator("meshwright.drag_primitive", text=button.label, icon=button.icon).kind = kind
        if sketch_store.is_primitive(context.active_object):
            layout.operator("meshwright.drag_primitive", text="Snap Again", icon="SNAP_ON").replace = True
            report = reports.load(context.active_object)
            if report and report["tool"] == REPORTING_TOOL:
                draw_report(layout, context, context.active_object, report)
        if reason := MESHWRIGHT_OT_drag_primitive.obstacle(context):
            draw_paragraph(layout, context, reason, "INFO")
        elif not (context.annotation_data or sketch_input.visible_stroke_objects(context)):
            draw_paragraph(layout, context, "Set up a sketch and draw, or import an SVG.", "INFO")


class MESHWRIGHT_UL_sketch_relations(bpy.types.UIList):
    def draw_item(
        self, context: Any, layout: Any, sketch: Any, item: Any, icon: int, owner: Any, name: str, index: int
    ) -> None:
        column = layout.column(align=True)
        row = column.row(align=True)
        switch = row.operator(
            "meshwright.enable_relation",
            text="",
            icon="CHECKBOX_HLT" if item.enabled else "CHECKBOX_DEHLT",
            emboss=False,
        )
        switch.index = index
        switch.enable = not item.enabled
        # The sidebar is too narrow for the kind and the names side by side.
        kind = row.row()
        kind.active = item.enabled
        kind.label(text=RELATIONS[item.kind].label)
        names = column.row()
        names.active = item.enabled
        names.scale_y = 0.8
        names.label(text=" · ".join(dict.fromkeys(obj.name for obj in sketch_store.members(item))), icon="BLANK1")

    def filter_items(self, context: Any, sketch: Any, name: str) -> tuple[list[int], list[int]]:
        """Hide the relations of deleted primitives, and search the others by kind and by the primitives' names."""

        def is_shown(item: Any) -> bool:
            if not sketch_store.is_alive(context.scene, item):
                return False
            words = [RELATIONS[item.kind].label, *(obj.name for obj in sketch_store.members(item))]
            return self.filter_name.lower() in " ".join(words).lower()

        return [self.bitflag_filter_item * is_shown(item) for item in sketch.relations], []

    def draw_filter(self, context: Any, layout: Any) -> None:
        layout.prop(self, "filter_name", text="", icon="VIEWZOOM")


class MESHWRIGHT_PT_sketch_relations(SidebarPanel, bpy.types.Panel):
    bl_label = "Relations"
    bl_parent_id = "MESHWRIGHT_PT_sketch"

    def draw(self, context: Any) -> None:
        sketch = context.scene.meshwright_sketch
        layout = self.layout
        active = sketch.relations[sketch.active_index] if 0 <= sketch.active_index < len(sketch.relations) else None
        active = active if active and sketch_store.is_alive(context.scene, active) else None
        layout.template_list("MESHWRIGHT_UL_sketch_relations", "", sketch, "relations", sketch, "active_index", rows=4)
        row = layout.row(align=True)
        row.operator_menu_enum("meshwright.add_relation", "kind", text="Add", icon="ADD")
        removal = row.row(align=True)
        removal.enabled = active is not None
        removal.operator("meshwright.remove_relation", text="", icon="REMOVE")
        row.separator()
        row.operator("meshwright.solve_sketch", icon="FILE_REFRESH")
        if active:
            column = layout.column(align=True)
            for obj, feature in zip(sketch_store.members(active), sketch_store.feature_names(active), strict=True):
                column.label(text=f"{obj.name}: {feature.title()}", icon="OBJECT_DATA")


class MESHWRIGHT_PT_sketch_options(SidebarPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MESHWRIGHT_PT_sketch"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings = context.scene.meshwright.snap_primitive
        column = self.settings_layout()
        column.prop(settings, "segments")
        column.prop(settings, "use_relations")
        row = column.row()
        row.active = settings.use_relations
        row.prop(settings, "relation_angle")
        column.prop(settings, "use_upright")
        column.prop(settings, "use_oblique")
