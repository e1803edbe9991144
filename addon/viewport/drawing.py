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


def new_layer(corner_count: int, positions: Floats, colours: Any, line_width: float = 0.0) -> Layer:
    """Points, lines or triangles, by `corner_count`, with a colour per corner."""
    if corner_count == 1:
        shader = versions.point_shader(gpu)
    else:
        shader = gpu.shader.from_builtin("POLYLINE_FLAT_COLOR" if corner_count == 2 else "FLAT_COLOR")
    content = {"pos": np.ascontiguousarray(positions, np.float32), "color": np.ascontiguousarray(colours, np.float32)}
    batch = batch_for_shader(shader, _PRIMITIVES[corner_count], content)
    return Layer(shader, batch, line_width if corner_count == 2 else 0.0)


def draw_layers(context: Any, layers: Sequence[Layer], point_size: float, lift: float = _DEPTH_SHIFT) -> None:
    """In the active object's coordinates, each layer nearer to the eye than the last by `lift`."""
    view = context.region_data
    pixel = context.preferences.system.ui_scale
    projection = gpu.matrix.get_projection_matrix()
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.depth_mask_set(True)
    gpu.state.blend_set("ALPHA")
    gpu.state.point_size_set(point_size * pixel)
    with gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
        gpu.matrix.multiply_matrix(context.active_object.matrix_world)
        for shader, batch, line_width in layers:
            shift = projection[2][3] if view.is_perspective else projection[2][2] * view.view_distance
            projection[2][3] += lift * shift * (0.25 if context.mode == "EDIT_MESH" else 1)
            gpu.matrix.load_projection_matrix(projection)
            shader.bind()
            if line_width:
                shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
                shader.uniform_float("lineWidth", line_width * pixel)
            batch.draw(shader)
    gpu.state.blend_set("NONE")
    gpu.state.depth_mask_set(False)
    gpu.state.depth_test_set("NONE")


def redraw_viewports(_owner: Any = None, _context: Any = None) -> None:
    """Also fit to be a property's update callback."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
