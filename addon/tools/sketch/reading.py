"""The drawing that Sketch to 3D works on: which strokes, seen from where."""

from typing import Any, NamedTuple

import numpy as np

from ....solvers.core.arrays import Floats
from ....solvers.core.errors import InputError
from ....solvers.sketch.messages import DrawnLines, Mark
from ...scene.mesh_arrays import world_matrix
from ...scene.strokes import STROKE_TYPES, annotation_polylines, object_polylines
from . import cameras

_MOST_POINTS = 500_000
# Steps between the coordinates that Blender can store, as shares of the drawing.
_COARSE = 5e-4  # as much as the noise of the cleanest strokes
_TOO_COARSE = 0.01  # as much as that of the shakiest


class Reading(NamedTuple):
    drawn: DrawnLines
    warnings: list[str]


def selected_stroke_objects(context: Any) -> list[Any]:
    return [obj for obj in context.view_layer.objects.selected if obj.type in STROKE_TYPES]


def visible_stroke_objects(context: Any) -> list[Any]:
    return [obj for obj in context.view_layer.objects if obj.type in STROKE_TYPES and obj.visible_get()]


def camera_rotation(camera: Any) -> Floats:
    """Columns that point right, up and at the viewer."""
    if camera is None or camera.type != "CAMERA":
        raise InputError("The scene has no camera: press Set Up Sketch, or add an orthographic one.")
    if camera.data.type != "ORTHO":
        raise InputError(
            f"{camera.name} is a perspective camera, and snapping needs an orthographic one: set its type to "
            "Orthographic, or press Set Up Sketch."
        )
    matrix = world_matrix(camera)[:3, :3]
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix) < 3:
        raise InputError(f"{camera.name} has a zero or NaN transform: reset its rotation and scale.")
    return nearest_rotation(matrix)


def view_rotation(context: Any) -> Floats:
    """The same for the 3D View. One that was orbited into perspective goes back to the sketch's camera."""
    view = context.space_data.region_3d
    camera = cameras.viewing_camera(context)
    if view.view_perspective == "ORTHO":
        return nearest_rotation(np.array(view.view_rotation.to_matrix(), float))
    if view.view_perspective == "PERSP" and not cameras.is_orthographic(camera):
        raise InputError(
            "The view is in perspective, and snapping needs an orthographic one: press Set Up Sketch, or Numpad 5."
        )
    rotation = camera_rotation(camera)
    cameras.look_through(context, camera)
    return rotation


def nearest_rotation(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    rotation = left @ right
    return rotation * [np.sign(np.linalg.det(rotation)), 1, 1]


def read_drawing(context: Any, objects: list[Any], rotation: Floats) -> Reading:
    """The strokes of `objects` and the annotations, with the scene's marks, as the solver's jobs take them."""
    lines = []
    reach = 0.0  # the largest coordinate that the strokes are stored with, or that a primitive on them will be
    for obj in objects:
        own_lines = object_polylines(context, obj)
        if own_lines:
            from_origin = np.concatenate(own_lines) - world_matrix(obj)[:3, 3]
            reach = max(reach, np.abs(from_origin).max())
        lines += own_lines
    lines += annotation_polylines(context.scene)
    if not lines:
        raise InputError(
            "There are no strokes to snap to: draw some, or select the curves or Grease Pencil of the sketch."
        )
    if (count := sum(map(len, lines))) > _MOST_POINTS:
        raise InputError(
            f"The strokes have {count:,} points and the limit is {_MOST_POINTS:,}: select fewer, or simplify them."
        )
    points = np.concatenate(lines)
    warnings = _check_precision(max(reach, np.abs(points).max()), size=np.ptp(points, axis=0).max())
    marks = [Mark(np.array(mark.location, float), mark.is_silhouette) for mark in context.scene.meshwright_sketch.marks]
    return Reading(DrawnLines(lines, rotation, marks), warnings)


def _check_precision(reach: float, size: float) -> list[str]:
    """Warn of, or refuse, a drawing of this `size` whose coordinates are as large as `reach`."""
    resolution = float(np.spacing(np.float32(reach)))
    if resolution <= _COARSE * size:
        return []
    message = (
        f"The drawing is so far from the origin that Blender stores its points and its primitives only to "
        f"{resolution:.2g} units, which is too coarse a precision: draw or import it near the origin of the scene and "
        "of its object."
    )
    if resolution > _TOO_COARSE * size:
        raise InputError(message)
    return [message]
