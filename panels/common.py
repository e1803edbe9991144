"""What the panels share."""

from typing import Any

from ..addon.jobs import toolbox
from ..addon.jobs.client import solver
from .outcome import draw_outcome
from .paragraphs import draw_paragraph


class SidebarPanel:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = toolbox.TAB
    layout: Any

    def settings_layout(self) -> Any:
        """A column in the style of Blender's property editors, greyed out while the solver works."""
        column = self.layout.column()
        column.use_property_split = True
        column.use_property_decorate = False
        column.enabled = solver.job is None or solver.job.brief
        return column


class ToolPanel(SidebarPanel):
    """The panel of one of the toolbox's tools, which is shown while that is the chosen one."""

    bl_order = 10
    tool: str

    @classmethod
    def poll(cls, context: Any) -> bool:
        return toolbox.chosen(context.scene).name == cls.tool


def draw_run_button(layout: Any, context: Any, operator: Any, job_name: str, icon: str) -> Any:
    """The tool's button, and under it the progress bar, the reason why it is greyed out, or the last outcome.

    Returns a place for further buttons right under it, or None while the job runs.
    """
    buttons = layout.column(align=True)
    row = buttons.row(align=True)
    row.scale_y = 1.4
    if solver.job and solver.job.job_name == job_name:
        # Blender goes on drawing what is under a resting mouse. A greyed button would stay grey, and a bar would stay.
        row.operator("meshwright.cancel", icon="CANCEL")
        layout.label(text="Esc cancels too")
        layout.progress(factor=solver.fraction, text=solver.stage)
        return None
    row.operator(operator.bl_idname, icon=icon)
    if reason := operator.obstacle(context):
        draw_paragraph(layout, context, reason, "INFO")
    else:
        draw_outcome(layout, context, operator)
    return buttons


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
