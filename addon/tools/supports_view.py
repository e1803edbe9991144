"""The viewport's picture of the supports, point loads and handles of the tool that the sidebar shows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import bmesh
import bpy
import numpy as np

from ...solvers.core.arrays import Floats
from ..jobs import toolbox
from ..scene.mesh_arrays import read_values, transform
from ..viewport import markers
from ..viewport.drawing import draw_in_front, new_layer
from ..viewport.until_changed import until_changed
from .elastic import handles

_HELD = (0.1, 0.75, 0.55, 1.0)
_LOADED = (0.98, 0.35, 0.25, 1.0)
_PULLED = (0.95, 0.8, 0.15, 1.0)
_MOST = 1500  # markers of one kind: more would hide the mesh
_CROWD = 40  # of more markers, each is drawn smaller
_HALF = 0.5  # the weight from which a vertex is a support
_ANY = 1e-6  # a load counts from any weight


class Marks(NamedTuple):
    points: Floats  # in the world
    shape: Floats
    colour: tuple[float, ...]
    pulled_to: Floats | None = None  # where their handle is


def marks(context: Any) -> list[Marks]:
    """What there is to draw on the object in focus."""
    obj = handles.mesh_in_focus(context)
    tool = toolbox.chosen(context.scene).name
    settings = getattr(context.scene.meshwright, tool, None)
    if obj is None or obj.type != "MESH" or not obj.vertex_groups or settings is None:
        return []

    def members(group: str, least: float = _HALF) -> Floats:
        return transform(np.array(obj.matrix_world), _members(obj, group, least))

    def named(setting: str, least: float = _HALF) -> Floats:
        return members(getattr(settings, setting, ""), least)

    pins = markers.SQUARE if tool in ("fair", "elastic_deform", "planarize") else markers.TRESTLE
    load = getattr(settings, "point_load", 0)
    found = [
        Marks(named("pin_group"), markers.SQUARE if getattr(settings, "fixed_supports", False) else pins, _HELD),
        Marks(named("fixed_group"), markers.SQUARE, _HELD),
        Marks(named("roller_group"), markers.DISC, _HELD),
    ]
    if load:
        found.append(Marks(named("load_group", _ANY), np.sign(load) * markers.ARROW_DOWN, _LOADED))
    if tool == "elastic_deform":
        found += [
            Marks(members(handle.group), markers.DISC, _PULLED, np.array(handle.empty.matrix_world.translation))
            for handle in handles.handles_of(obj)
        ]
    return [each for each in found if len(each.points)]


@until_changed
def _members(obj: Any, group: str, least: float) -> Floats:
    """The local points of a vertex group's members with at least that weight."""
    if group not in obj.vertex_groups:
        return np.zeros((0, 3))
    index = obj.vertex_groups[group].index
    if obj.mode == "EDIT":
        edit_mesh = bmesh.from_edit_mesh(obj.data)
        layer = edit_mesh.verts.layers.deform.active
        held = [vertex.co for vertex in edit_mesh.verts if layer and vertex[layer].get(index, 0) >= least]
        points = np.array(held).reshape(-1, 3)
    else:
        vertices = obj.data.vertices
        inside = [any(each.group == index and each.weight >= least for each in vertex.groups) for vertex in vertices]
        shown = obj.active_shape_key.data if obj.active_shape_key else vertices
        points = read_values(shown, "co", np.float32, 3)[np.array(inside, bool)]
    return points[:: 1 + len(points) // _MOST]


def _draw() -> None:
    context = bpy.context
    space = context.space_data
    tabs = [region.active_panel_category for region in context.area.regions if region.type == "UI"]
    # In the modes of brushes, reading the weights after each dab would make the strokes lag.
    at_work = space.show_region_ui and toolbox.TAB in tabs and context.mode in ("OBJECT", "EDIT_MESH")
    obj = handles.mesh_in_focus(context) if at_work and space.overlay.show_overlays else None
    if obj is None or not obj.visible_get(viewport=space):
        return
    layers = []
    for each in marks(context):
        radius = 8 if len(each.points) <= _CROWD else 3
        layers.append(markers.marker_layer(context, each.points, each.shape, radius, each.colour))
        if each.pulled_to is not None:
            ends = np.array([each.points.mean(axis=0), each.pulled_to])
            layers.append(new_layer(2, ends, [each.colour] * 2, 2.0))
    draw_in_front(context, layers)


def register() -> list[Callable[[], Any]]:
    """Add the handler; return the step that takes it out again."""
    handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")
    return [lambda: bpy.types.SpaceView3D.draw_handler_remove(handle, "WINDOW")]
