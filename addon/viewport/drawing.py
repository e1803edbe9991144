"""Drawing coloured points, lines and faces over the active object in the viewport."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ...solvers.core.arrays import Floats
from ..scene import versions

_DEPTH_SHIFT = 2e-3  # of the distance from the eye: enough to win against the object's own surface
_PRIMITIVES = {1: "POINTS", 2: "LINES", 3: "TRIS"}  # by the number of corners


class Layer(NamedTuple):
    shader: Any
    batch: Any
    line_width: float  # zero for what is not a line
    of_points: bool


def new_layer(corner_count: int, positions: Floats, colours: Any, line_width: float = 0.0) -> Layer:
    """Points, lines or triangles, by `corner_count`, with a colour per corner."""
    if corner_count == 1:
        shader = versions.point_shader(gpu)
    else:
        shader = gpu.shader.from_builtin("POLYLINE_FLAT_COLOR" if corner_count == 2 else "FLAT_COLOR")
    content = {"pos": np.ascontiguousarray(positions, np.float32), "color": np.ascontiguousarray(colours, np.float32)}
    batch = batch_for_shader(shader, _PRIMITIVES[corner_count], content)
    return Layer(shader, batch, line_width if corner_count == 2 else 0.0, of_points=corner_count == 1)


def draw_layers(context: Any, layers: Sequence[Layer], point_size: float = 1, lift: float = _DEPTH_SHIFT) -> None:
    """In the active object's coordinates, each layer nearer to the eye than the last by `lift`."""
    view = context.region_data
    projection = gpu.matrix.get_projection_matrix()
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.depth_mask_set(True)
    gpu.state.blend_set("ALPHA")
    with gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
        gpu.matrix.multiply_matrix(context.active_object.matrix_world)
        for layer in layers:
            shift = projection[2][3] if view.is_perspective else projection[2][2] * view.view_distance
            projection[2][3] += lift * shift * (0.25 if context.mode == "EDIT_MESH" else 1)
            gpu.matrix.load_projection_matrix(projection)
            draw_layer(layer, context.preferences.system.ui_scale, point_size)
    gpu.state.blend_set("NONE")
    gpu.state.depth_mask_set(False)
    gpu.state.depth_test_set("NONE")


def draw_in_front(context: Any, layers: Sequence[Layer]) -> None:
    """In the world's coordinates, and hidden by nothing."""
    gpu.state.depth_test_set("NONE")
    for layer in layers:
        draw_layer(layer, context.preferences.system.ui_scale)


def draw_layer(layer: Layer, ui_scale: float, point_size: float = 1) -> None:
    layer.shader.bind()
    if layer.line_width:
        layer.shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        layer.shader.uniform_float("lineWidth", layer.line_width * ui_scale)
    if layer.of_points:
        versions.set_point_size(gpu, layer.shader, point_size * ui_scale)
    layer.batch.draw(layer.shader)


def redraw_viewports(_owner: Any = None, _context: Any = None) -> None:
    """Also fit to be a property's update callback."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
