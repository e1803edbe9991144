"""Blender's meshes to arrays in world space, and back."""

from typing import Any

import bpy
import numpy as np

from ...solvers.core.arrays import Floats, Ints
from ...solvers.core.errors import InputError

MAX_FACES = 20_000_000


def read_triangles(context: Any, obj: Any) -> tuple[Floats, Ints]:
    """`points` (n, 3) in world space and `triangles` (m, 3) of an object with its modifiers applied."""
    mesh = obj.evaluated_get(context.evaluated_depsgraph_get()).data
    points = read_points(obj, mesh)
    triangles = read_values(mesh.loop_triangles, "vertices", np.int32, 3)
    return points, triangles


def read_points(obj: Any, mesh: Any, need_faces: bool = True) -> Floats:
    """The world-space vertices of `mesh`, which belongs to `obj`, once it is known to be fit for solving."""
    if not need_faces and not len(mesh.edges):
        raise InputError(f"{obj.name} has no edges: connect its vertices, or select another mesh.")
    if need_faces and not len(mesh.polygons):
        raise InputError(f"{obj.name} has no faces: fill it with faces, or select another mesh.")
    if len(mesh.polygons) > MAX_FACES:
        raise InputError(
            f"{obj.name} has {len(mesh.polygons):,} faces and the limit is {MAX_FACES:,}: decimate or split it first."
        )
    local = read_values(mesh.attributes["position"].data, "vector", np.float32, 3)
    matrix = world_matrix(obj)
    if len(broken := np.flatnonzero(~np.isfinite(local).all(axis=1))):
        raise InputError(
            f"{obj.name} has NaN or infinite coordinates at {len(broken):,} of its vertices, first at vertex "
            f"{broken[0]}: move or delete them."
        )
    if not np.isfinite(matrix).all():
        raise InputError(f"{obj.name} has a NaN or infinite transform: reset its location, rotation and scale.")
    return transform(matrix, local)


def read_values(collection: Any, name: str, dtype: type, width: int = 1) -> Any:
    """One property of every element of a Blender collection."""
    values = _read_directly(collection, name)
    if values is None:
        values = _read(collection, name, dtype, width)
    values = values.astype(dtype, copy=False)
    return values.reshape(-1, width) if width > 1 else values


def _read(collection: Any, name: str, dtype: type, width: int) -> Any:
    values: Any = np.empty(len(collection) * width, dtype)
    collection.foreach_get(name, values)
    return values


def _read_directly(collection: Any, name: str) -> Any:
    """A mesh's indices from the arrays that hold them, which is a hundred times quicker; None for other properties."""
    mesh = collection.id_data
    if not isinstance(mesh, bpy.types.Mesh) or mesh.is_editmode or not len(collection):
        return None
    match type(collection[0]).__name__, name:
        case "MeshLoop", "vertex_index":
            return _read(mesh.attributes[".corner_vert"].data, "value", np.int32, 1)
        case "MeshLoop", "edge_index":
            return _read(mesh.attributes[".corner_edge"].data, "value", np.int32, 1)
        case "MeshEdge", "vertices":
            return _read(mesh.attributes[".edge_verts"].data, "value", np.int32, 2)
        case "MeshLoopTriangle", "loops":
            return _read(collection, name, np.uint32, 3)
        case "MeshLoopTriangle", "vertices":
            return _read_directly(mesh.loops, "vertex_index")[_read_directly(collection, "loops")]
        case "MeshLoopTriangle", "polygon_index":
            return _read(mesh.loop_triangle_polygons, "value", np.int32, 1)
    return None


def world_matrix(obj: Any) -> Floats:
    """The evaluated one: the object's own is stale in a scene that was not shown since the file was opened."""
    return np.array(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).matrix_world, dtype=np.float64)


def transform(matrix: Floats, points: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def new_mesh(name: str, points: Floats, corners: Ints, face_sizes: Ints) -> Any:
    """A mesh whose faces take `face_sizes` vertex indices each from `corners`."""
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(points))
    mesh.vertices.foreach_set("co", np.asarray(points, np.float32).ravel())
    mesh.loops.add(len(corners))
    mesh.loops.foreach_set("vertex_index", np.asarray(corners, np.int32))
    mesh.polygons.add(len(face_sizes))
    mesh.polygons.foreach_set("loop_start", (np.cumsum(face_sizes) - face_sizes).astype(np.int32))
    mesh.update(calc_edges=True)
    mesh.shade_flat()
    return mesh
