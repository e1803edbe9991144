"""One skin over the overlapping parts of a mesh, by Blender's own boolean or voxel remesh."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import bmesh
import bpy
import numpy as np

from ....solvers.core.errors import InputError
from ...scene.mesh_arrays import read_values

_MOST_FOR_BOOLEAN = 150_000  # triangles: with more, the exact boolean holds up Blender for minutes
_VOXELS = 300  # along the diagonal
_NO_VOLUME = 1e-6  # of the cubed diagonal
_WELD = 1e-6  # of the diagonal


class United(NamedTuple):
    mesh: Any
    note: str


@contextlib.contextmanager
def united(context: Any, name: str, mesh: Any) -> Iterator[United]:
    """The skin of `mesh`, which is not changed. The boolean keeps every edge, but needs closed parts."""
    points = read_values(mesh.vertices, "co", np.float32, 3)
    diagonal = float(np.linalg.norm(np.ptp(points, axis=0)))
    solid = _closed_copy(mesh, _WELD * diagonal)
    stand_in = bpy.data.objects.new("Meshwright skin", solid)
    try:
        context.scene.collection.objects.link(stand_in)
        skin = None
        note = "The parts were united by an exact boolean"
        if len(solid.loop_triangles) <= _MOST_FOR_BOOLEAN:
            skin = _with_modifier(
                context, stand_in, "BOOLEAN", operation="UNION", operand_type="COLLECTION", use_self=True
            )
        if skin is None or not _is_closed(skin):
            skin = _with_modifier(context, stand_in, "REMESH", mode="VOXEL", voxel_size=diagonal / _VOXELS)
            note = f"The parts were united by voxels of 1/{_VOXELS} of the mesh's size, which rounds off finer detail"
        if not _is_closed(skin) or _volume(skin) < _NO_VOLUME * diagonal**3:
            raise InputError(f"{name} encloses nothing to unite: give its parts thickness, or switch off Unite Parts.")
        yield United(skin, note)
    finally:
        bpy.data.objects.remove(stand_in)
        bpy.data.meshes.remove(solid)


def _closed_copy(mesh: Any, weld: float) -> Any:
    """A copy with open seams welded, holes filled, and all faces turned outward."""
    solid = bmesh.new()
    solid.from_mesh(mesh)
    if not _is_closed(mesh):
        bmesh.ops.remove_doubles(solid, verts=[vertex for vertex in solid.verts if vertex.is_boundary], dist=weld)
        bmesh.ops.holes_fill(solid, edges=[edge for edge in solid.edges if edge.is_boundary])
    bmesh.ops.recalc_face_normals(solid, faces=solid.faces)
    copy = bpy.data.meshes.new("Meshwright skin")
    solid.to_mesh(copy)
    solid.free()
    return copy


def _with_modifier(context: Any, obj: Any, kind: str, **settings: Any) -> Any:
    obj.modifiers.clear()
    modifier = obj.modifiers.new(kind, kind)
    for name, value in settings.items():
        setattr(modifier, name, value)
    return obj.evaluated_get(context.evaluated_depsgraph_get()).data


def _volume(mesh: Any) -> float:
    points = read_values(mesh.vertices, "co", np.float32, 3).astype(float)
    corners = (points - points.mean(axis=0))[read_values(mesh.loop_triangles, "vertices", np.int32, 3)]
    return abs(float(np.linalg.det(corners).sum())) / 6


def _is_closed(mesh: Any) -> bool:
    faces_at_edges = np.bincount(read_values(mesh.loops, "edge_index", np.int32))
    return len(faces_at_edges) > 0 and not (faces_at_edges % 2).any()
