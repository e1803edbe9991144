"""What the panels share."""

import textwrap
from typing import Any

from ..addon.jobs.client import solver

_CHARACTER_PIXELS = 6.2  # a generous mean for Blender's interface font at scale 1
_MARGIN_PIXELS = 70  # the tabs, the panel's padding and an icon


class SidebarPanel:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Meshwright"
    layout: Any

    def settings_layout(self) -> Any:
        """A column in the style of Blender's property editors, greyed out while the solver works."""
        column = self.layout.column()
        column.use_property_split = True
        column.use_property_decorate = False
        column.enabled = solver.job is None or solver.job.brief
        return column


def draw_run_button(layout: Any, context: Any, operator: Any, job_name: str, icon: str) -> None:
    """The tool's button with the reason why it is greyed out, or the progress bar while its job runs."""
    row = layout.row()
    row.scale_y = 1.4
    if solver.job and solver.job.job_name == job_name:
        row.progress(factor=solver.fraction, text=solver.stage)
        layout.label(text="Press Esc to cancel")
        return
    row.operator(operator.bl_idname, icon=icon)
    if reason := operator.obstacle(context):
        draw_paragraph(layout, context, reason, "INFO")


def draw_output(layout: Any, context: Any, settings: Any) -> None:
    """The choice of `OutputSettings`, which has no effect in Edit Mode."""
    row = layout.row()
    row.active = context.mode != "EDIT_MESH"
    row.prop(settings, "output")


def draw_quad_size(layout: Any, settings: Any) -> None:
    layout.row().prop(settings, "size_mode", expand=True)
    layout.prop(settings, "target_quads" if settings.size_mode == "COUNT" else "edge_length")


def draw_group(layout: Any, context: Any, settings: Any, name: str, obj: Any = None) -> None:
    """A setting that names a vertex group of `obj`, or of the active object."""
    if (obj := obj or context.active_object) and obj.type == "MESH":
        layout.prop_search(settings, name, obj, "vertex_groups")
    else:
        layout.prop(settings, name, icon="GROUP_VERTEX")


def draw_pins(layout: Any, context: Any, tool: str, obj: Any = None) -> None:
    """The tool's pinned group, with the button that fills it in Edit Mode."""
    draw_group(layout, context, getattr(context.scene.meshwright, tool), "pin_group", obj)
    if context.mode == "EDIT_MESH":
        row = layout.split(factor=0.4)
        row.separator()
        row.operator("meshwright.assign_supports").tool = tool


def draw_paragraph(layout: Any, context: Any, text: str, icon: str) -> None:
    """Text broken into lines that fit the sidebar."""
    pixels = context.region.width / (context.preferences.system.ui_scale or 1) - _MARGIN_PIXELS
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(12, int(pixels / _CHARACTER_PIXELS)))):
        column.label(text=line, icon="BLANK1" if number else icon)
