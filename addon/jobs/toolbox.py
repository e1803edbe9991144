"""The tools by the job that they do, and which of them the sidebar shows."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import bpy

from ..viewport.drawing import redraw_viewports

TAB = "Meshwright"


class Tool(NamedTuple):
    name: str  # that of its main operator
    label: str
    icon: str
    description: str
    number: int  # as scenes store it
    others: tuple[str, ...] = ()  # the other operators whose reports its panel shows

    @property
    def page(self) -> str:
        """Its page of the manual."""
        return self.name.removeprefix("export_").replace("_", "-")


class Group(NamedTuple):
    label: str
    description: str
    tools: tuple[Tool, ...]


GROUPS = (
    Group(
        "Retopo",
        "Clean quads and UV maps for a sculpt or a scan",
        (
            Tool("quad_remesh", "Quad Remesh", "MOD_REMESH", "Rebuild a mesh in clean quads", 0, ("preview_field",)),
            Tool("unwrap", "Unwrap", "UV", "Make a UV map of least stretch", 1),
        ),
    ),
    Group(
        "Shape",
        "Smooth a shape, bend it, or build it from a drawing",
        (
            Tool("fair", "Fair", "MOD_SMOOTH", "Smooth a surface without shrinking it", 2),
            Tool("elastic_deform", "Elastic Deform", "MOD_SOFT", "Let a solid sag or bend", 3, ("elastic_bake",)),
            Tool("sketch", "Sketch to 3D", "GREASEPENCIL", "Snap primitives to a drawing", 4, ("snap_primitive",)),
        ),
    ),
    Group(
        "Building",
        "From a freeform roof to its panels, beams and cutting files",
        (
            Tool("form_find", "Form Find", "SPHERECURVE", "Find the shape of a shell or a net", 5),
            Tool("panelize", "Panelize", "MESH_GRID", "Cover a surface with flat panels", 6),
            Tool("planarize", "Planarize", "FACESEL", "Make your own faces flat", 7),
            Tool("analyze", "Analyze", "VIEWZOOM", "Measure warp, deviation and forces", 8),
            Tool("size_beams", "Size Beams", "MOD_WIREFRAME", "Choose sections for the edges as beams", 9),
            Tool("export_fabrication", "Export", "EXPORT", "Write schedules and cutting files", 10),
        ),
    ),
)
TOOLS = {tool.name: tool for group in GROUPS for tool in group.tools}


def chosen(scene: Any) -> Tool:
    return TOOLS.get(scene.meshwright_tool, GROUPS[0].tools[0])


def group_of(tool: Tool) -> Group:
    return next(group for group in GROUPS if tool in group.tools)


def choose(scene: Any, operator_name: str) -> None:
    """Have the sidebar show the tool that this operator belongs to."""
    for tool in TOOLS.values():
        if operator_name in (tool.name, *tool.others) and scene.meshwright_tool != tool.name:
            scene.meshwright_tool = tool.name


def open_sidebar(area: Any) -> None:
    """Show Meshwright's tab in a 3D View."""
    area.spaces[0].show_region_ui = True
    address = area.as_pointer()
    delays = iter([0.1, 0.2, 0.5, 1.0, 2.0])

    def turn_to_tab() -> float | None:
        """A sidebar knows its tabs only once it has been drawn."""
        areas = [each for window in bpy.context.window_manager.windows for each in window.screen.areas]
        regions = [region for each in areas if each.as_pointer() == address for region in each.regions]
        try:
            sidebar = next(region for region in regions if region.type == "UI")
            sidebar.active_panel_category = TAB
        except (AttributeError, StopIteration, TypeError):
            return next(delays, None)
        sidebar.tag_redraw()
        return None

    if not bpy.app.background:
        bpy.app.timers.register(turn_to_tab)


def _get_group(scene: Any) -> int:
    return GROUPS.index(group_of(chosen(scene)))


def _set_group(scene: Any, index: int) -> None:
    if index != _get_group(scene):
        scene.meshwright_tool = GROUPS[index].tools[0].name


def register() -> list[Callable[[], Any]]:
    """Add the choices to scenes; return the steps that take them out again."""
    scene = bpy.types.Scene
    scene.meshwright_tool = bpy.props.EnumProperty(
        name="Tool",
        items=[(tool.name, tool.label, tool.description, tool.number) for tool in TOOLS.values()],
        options=set(),
        update=redraw_viewports,
    )
    scene.meshwright_group = bpy.props.EnumProperty(
        name="Job",
        items=[(group.label.upper(), group.label, group.description) for group in GROUPS],
        options=set(),
        get=_get_group,
        set=_set_group,
    )
    return [functools.partial(delattr, scene, name) for name in ("meshwright_tool", "meshwright_group")]
