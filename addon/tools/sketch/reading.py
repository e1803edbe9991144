"""The drawing that Sketch to 3D works on: which strokes, seen from where."""

from typing import Any

import numpy as np

from ....solvers.core.arrays import Arrays, Floats
from ....solvers.core.errors import InputError
from ...scene.strokes import STROKE_TYPES, annotation_polylines, object_polylines

_MOST_POINTS = 500_000


def selected_stroke_objects(context: Any) -> list[Any]:
    return [obj for obj in context.view_layer.objects.selected if obj.type in STROKE_TYPES]


def visible_stroke_objects(context: Any) -> list[Any]:
    return [obj for obj in context.view_layer.objects if obj.type in STROKE_TYPES and obj.visible_get()]


def camera_rotation(context: Any, camera: Any) -> Floats:
    """Columns that point right, up and at the viewer."""
    if camera is None or camera.type != "CAMERA":
        raise InputError("The scene has no camera: press Set Up Sketch, or add an orthographic one.")
    if camera.data.type != "ORTHO":
        raise InputError(
            f"{camera.name} is a perspective camera, and snapping needs an orthographic one: set its type to "
            "Orthographic, or press Set Up Sketch."
        )
    context.view_layer.update()
    matrix = np.array(camera.matrix_world, float)[:3, :3]
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix) < 3:
        raise InputError(f"{camera.name} has a zero or NaN transform: reset its rotation and scale.")
    return nearest_rotation(matrix)


def view_rotation(context: Any) -> Floats:
    """The same for the 3D View. One that was orbited into perspective goes back to the scene's orthographic camera."""
    view, camera = context.space_data.region_3d, context.space_data.camera or context.scene.camera
    if view.view_perspective == "ORTHO":
        return nearest_rotation(np.array(view.view_rotation.to_matrix(), float))
    if view.view_perspective == "PERSP" and not (camera and camera.type == "CAMERA" and camera.data.type == "ORTHO"):
        raise InputError(
            "The view is in perspective, and snapping needs an orthographic one: press Set Up Sketch, or Numpad 5."
        )
    rotation = camera_rotation(context, camera)
    view.view_perspective = "CAMERA"
    return rotation


def nearest_rotation(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    rotation = left @ right
    return rotation * [np.sign(np.linalg.det(rotation)), 1, 1]


def read_drawing(context: Any, objects: list[Any], rotation: Floats) -> Arrays:
    """The strokes of `objects` and the annotations, with the scene's marks, as the solver's jobs take them."""
    lines = [line for obj in objects for line in object_polylines(context, obj)] + annotation_polylines(context.scene)
    if not lines:
        raise InputError(
            "There are no strokes to snap to: draw some, or select the curves or Grease Pencil of the sketch."
        )
    if (count := sum(map(len, lines))) > _MOST_POINTS:
        raise InputError(
            f"The strokes have {count:,} points and the limit is {_MOST_POINTS:,}: select fewer, or simplify them."
        )
    marks = [(*mark.location, mark.is_silhouette) for mark in context.scene.meshwright_sketch.marks]
    return {
        "points": np.concatenate(lines),
        "sizes": np.array([len(line) for line in lines]),
        "rotation": rotation,
        "marks": np.array(marks, float).reshape(-1, 4),
    }
