"""The buckling mode in the viewport: the edges as they would move, drawn while the overlay shows the mode."""

from typing import Any

import bpy
import numpy as np

from ....solvers.core.arrays import Floats
from ...scene.attributes import read_attribute
from ...scene.mesh_arrays import read_values
from ...viewport.drawing import draw_layers, new_layer
from ..building import overlay, quantities, stored

ATTRIBUTE = "buckling_mode"
_REACH = 0.06  # of the object's size: the largest displacement that is drawn
_COLOUR = (0.98, 0.55, 0.05, 1.0)
_LINE_WIDTH = 2.0
_LIFT = 0.5  # of the distance from the eye: half of a mode lies under the surface, and is to be seen too

stored.KINDS[ATTRIBUTE] = stored.Kind("POINT", "buckling mode", vector=True, under_gravity=True)
quantities.offer(quantities.Quantity(ATTRIBUTE, "Buckling Mode", "The shape in which the whole would buckle"))

_handlers: list[Any] = []


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    while _handlers:
        bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")


def buckled_edges(obj: Any) -> Floats | None:
    """Both ends of each edge, in the object's own space: (edges, 2, 3)."""
    mesh = obj.data
    mode = read_attribute(mesh, ATTRIBUTE, "POINT")
    if mode is None or mode.ndim != 2:
        return None
    points = read_values(mesh.vertices, "co", np.float32, 3)
    edges = read_values(mesh.edges, "vertices", np.int32, 2)
    in_world = points[edges.ravel()] @ np.array(obj.matrix_world, float)[:3, :3].T
    return (points + _REACH * np.linalg.norm(np.ptp(in_world, axis=0)) * mode)[edges]


def _draw() -> None:
    context = bpy.context
    obj = context.active_object
    if not context.window_manager.meshwright_show_overlay or not context.space_data.overlay.show_overlays:
        return
    quantity = overlay.shown(context)
    if quantity is None or quantity.attribute != ATTRIBUTE or obj.mode != "OBJECT":
        return
    if not obj.visible_get(viewport=context.space_data) or overlay.staleness(obj, quantity):
        return
    if (edges := buckled_edges(obj)) is not None:
        ends = edges.reshape(-1, 3)
        draw_layers(context, [new_layer(2, ends, np.tile(_COLOUR, (len(ends), 1)), _LINE_WIDTH)], 1, _LIFT)
