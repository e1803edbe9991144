"""Markers that face the eye and keep their size on the screen.

They are triangles, because the size of points is set differently among Blender's versions and graphics APIs.
"""

from typing import Any

import numpy as np

from ...solvers.core.arrays import Floats
from .drawing import Layer, new_layer

_TURNS = np.linspace(0, 2 * np.pi, 17)
_RIM = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
# Each shape is triangles (n, 3, 2), to the right and up, in units of the marker's radius.
DISC = np.stack([np.zeros((16, 2)), _RIM[:-1], _RIM[1:]], axis=1)
SQUARE = 0.8 * np.array([[(-1, -1), (1, -1), (1, 1)], [(-1, -1), (1, 1), (-1, 1)]])
TRESTLE = np.array([[(0, 0), (-1, -1.7), (1, -1.7)]])  # with its tip on the point
ARROW_DOWN = np.array(
    [[(0, 0), (0.8, 1.4), (-0.8, 1.4)], [(-0.2, 1), (0.2, 1), (0.2, 4)], [(-0.2, 1), (0.2, 4), (-0.2, 4)]]
)


def marker_layer(context: Any, points: Floats, shape: Floats, radius: Any, colour: Any) -> Layer:
    """Markers at world `points`. The radius, in pixels, and the colour are one for all or one for each."""
    view = context.region_data
    to_screen = np.array(view.perspective_matrix)
    depths = points @ to_screen[3, :3] + to_screen[3, 3]  # 1 in a parallel view
    pixel = 2 * context.preferences.system.ui_scale / (view.window_matrix[1][1] * context.region.height)
    right_and_up = np.array(view.view_matrix.inverted().to_3x3().normalized()).T[:2]
    offsets = shape.reshape(-1, 2) @ right_and_up
    corners = points[:, None] + (radius * pixel * depths)[:, None, None] * offsets
    colours = np.repeat(np.broadcast_to(colour, (len(points), 4)), len(offsets), axis=0)
    return new_layer(3, corners.reshape(-1, 3), colours)


def on_screen(region: Any, points: Floats) -> Floats:
    """The pixels (n, 2) of world `points` in a 3D View's region; infinite behind the eye."""
    clipped = np.column_stack([points, np.ones(len(points))]) @ np.array(region.data.perspective_matrix).T
    ahead = clipped[:, 3:] > 0
    pixels = (clipped[:, :2] / np.where(ahead, clipped[:, 3:], 1) + 1) / 2 * (region.width, region.height)
    return np.where(ahead, pixels, np.inf)
