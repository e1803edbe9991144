"""The rough primitive of a drag: where it starts, how the wheel changes it, and its outline.

`rotation` is the view's, with columns that point right, up and at the viewer.
"""

import math

import numpy as np
from mathutils import Euler, Matrix

from ....solvers.core.arrays import Floats
from ....solvers.sketch.messages import DrawnLines, Placement
from ....solvers.sketch.primitive import Primitive
from ....solvers.sketch.shapes import SHAPES
from .objects import local_mesh, pose
from .reading import nearest_rotation

_GROWTH = 1.15  # for each notch
_TURN = math.radians(15)  # for each notch
_FIRST_SIZE = (0.35, 0.35, 0.35)  # as shares of the drawing
_FIRST_SIZES = {"BOX": (0.35, 0.35, 0.3), "BENT_GENERALIZED_CYLINDER": (0.15, 0.15, 0.5)}


def around(primitive: Primitive) -> Placement:
    matrix = pose(primitive)
    points, _ = local_mesh(primitive, 16)
    return Placement(primitive.kind, matrix[:3, 3], nearest_rotation(matrix[:3, :3]).T, np.ptp(points, axis=0))


def first(kind: str, drawn: DrawnLines) -> Placement:
    """In the middle of the drawing, upright, and turned as far as things are usually drawn."""
    rotation = drawn.rotation
    seen = np.concatenate(drawn.lines) @ rotation
    axes = np.eye(3)
    if not 0.1 < abs(rotation[2, 2]) < 0.9:  # The view is level or looks straight down: the tilt is in the drawing.
        axes = (rotation @ np.array(Euler((math.radians(-70), 0, 0)).to_matrix())).T
    if kind == "BOX" and np.abs(axes[:2] @ rotation[:, 0]).max() > 0.98:
        axes = axes @ np.array(Matrix.Rotation(math.radians(35), 3, axes[2]))
    centre = rotation @ (seen.min(axis=0) + seen.max(axis=0)) / 2
    extents = np.ptp(seen[:, :2], axis=0).max() * np.array(_FIRST_SIZES.get(kind, _FIRST_SIZE))
    return Placement(kind, centre, axes, extents)


def turned(placement: Placement, pivot: Floats, notches: int) -> Placement:
    return placement._replace(axes=placement.axes @ np.array(Matrix.Rotation(notches * _TURN, 3, pivot)).T)


def grown(placement: Placement, notches: int, lengthwise: bool) -> Placement:
    growing = np.array([0, 0, 1] if lengthwise and placement.kind != "SPHERE" else [1, 1, 1])
    return placement._replace(extents=placement.extents * _GROWTH ** (notches * growing))


def outline(placement: Placement, rotation: Floats) -> Floats:
    """Segments (n, 2, 3) of the world, at the depth of the placement's centre."""
    shape = SHAPES[placement.kind]
    x = shape.rough(placement.centre @ rotation, placement.axes @ rotation, placement.extents)
    curves = shape.outline(shape.variants(x)[0], shape.fine, 0.0)
    toward = rotation[:, 2]
    return shape.segments(curves, curves.shown) @ rotation[:, :2].T + toward * (placement.centre @ toward)
