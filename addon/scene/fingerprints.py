"""Telling whether an object is still as it was when a tool measured it."""

import hashlib
from typing import Any

import bmesh
import numpy as np

from ...solvers.core.arrays import Floats
from .mesh_arrays import read_values

_SAME = 1e-4  # of the matrix's largest entry: more than float32 changes on the way through a parent or a file


def take(obj: Any, matrix: Floats, upright: bool) -> dict[str, Any]:
    """Plain values to store. With `upright`, tilting the object counts as a change, as it does under gravity."""
    linear = matrix[:3, :3]
    stretch = linear.T @ linear  # what is left of the matrix without its rotation
    return {"mesh": _digest(obj), "stretch": stretch.tolist(), "up": linear[2].tolist() if upright else None}


def change_since(fingerprint: dict[str, Any], obj: Any, matrix: Floats) -> str | None:
    """What was done to the object since: "edited", "scaled" or "tilted". None if nothing."""
    now = take(obj, matrix, upright=fingerprint["up"] is not None)
    if now["mesh"] != fingerprint["mesh"]:
        return "edited"
    if _differ(now["stretch"], fingerprint["stretch"]):
        return "scaled"
    if now["up"] and _differ(now["up"], fingerprint["up"]):
        return "tilted"
    return None


def _differ(first: Any, second: Any) -> bool:
    return bool(np.abs(np.subtract(first, second)).max() > _SAME * np.abs(second).max())


def _digest(obj: Any) -> str:
    """Of the vertices as Edit Mode shows them, and of the numbers of edges and faces, which no mode reorders."""
    data = obj.data
    if obj.type == "MESH" and obj.mode == "EDIT":
        edit_mesh = bmesh.from_edit_mesh(data)
        points = np.array([vertex.co for vertex in edit_mesh.verts], np.float32)
        counts = [len(edit_mesh.edges), len(edit_mesh.faces)]
    elif obj.type == "MESH":
        points = read_values(obj.active_shape_key.data if obj.active_shape_key else data.vertices, "co", np.float32, 3)
        counts = [len(data.edges), len(data.polygons)]
    else:
        splines = getattr(data, "splines", ())
        points = np.array([point.co for spline in splines for point in spline.points], np.float32)
        counts = [len(splines)]
    return hashlib.sha256(points.tobytes() + repr(counts).encode()).hexdigest()[:24]
