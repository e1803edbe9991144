"""Standing the first primitive up.

A can is drawn upright and from a little above, whatever the camera's tilt. To have it upright in the world and on its
strokes too, the whole sketch is turned with it: camera, strokes, picture and marks. Through the camera, nothing moves.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mathutils import Matrix

from ....solvers.core.arrays import Floats
from ....solvers.sketch.primitive import Primitive
from ...scene.mesh_arrays import transform, world_matrix
from ...scene.strokes import annotation_polylines
from . import cameras, reading
from .objects import pose

_ASKEW = np.radians(12)  # in the picture: an axis that leans further was drawn leaning
_STEEP = np.radians(65)  # toward the viewer: an axis that leans further points at them


def stand_up(context: Any, primitive: Primitive, strokes: Sequence[Any]) -> Primitive:
    """The primitive, upright if it was drawn so for the camera of Set Up Sketch, with the sketch turned to match."""
    scene = context.scene
    camera = cameras.own_camera(scene)
    if camera is None or primitive.kind in ("SPHERE", "BENT_GENERALIZED_CYLINDER") or annotation_polylines(scene):
        return primitive
    rotation = reading.camera_rotation(camera)
    if not np.allclose(rotation, primitive.view[:3, :3] / primitive.scale, atol=1e-4):
        return primitive
    sketch = scene.meshwright_sketch
    objects = {camera, *strokes, *(obj for obj in (sketch.page, sketch.reference) if obj)}
    if any(obj.library or obj.constraints or (obj.parent and obj.parent not in objects) for obj in objects):
        return primitive
    matrix = pose(primitive)
    axes = matrix[:3, :3].T if primitive.kind == "BOX" else matrix[:3, 2:3].T
    axis = max([*axes, *-axes], key=lambda axis: axis @ rotation[:, 1])
    right, up, toward = axis @ rotation
    if abs(np.arctan2(right, up)) > _ASKEW or abs(toward) > np.sin(_STEEP):
        return primitive

    turn = _turn_up(axis, matrix[:3, 3])
    for obj, placed in [(obj, world_matrix(obj)) for obj in objects if not obj.parent]:
        obj.matrix_world = Matrix((turn @ placed).tolist())
    for mark in sketch.marks:
        mark.location = transform(turn, np.array(mark.location, float))
    return replace(primitive, view=turn @ primitive.view)


def _turn_up(axis: Floats, pivot: Floats) -> Floats:
    """The least turn (4, 4) about `pivot` that takes `axis` to +Z: two reflections, in double precision."""
    up = np.array([0, 0, 1.0])
    halfway = axis + up if axis[2] > -0.999999 else np.array([1.0, 0, 0])
    turn = np.eye(4)
    for normal in (halfway / np.linalg.norm(halfway), up):
        turn[:3, :3] -= 2 * np.outer(normal, normal @ turn[:3, :3])
    turn[:3, 3] = pivot - turn[:3, :3] @ pivot
    return turn
