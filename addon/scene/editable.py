"""Reading an object's own mesh, without modifiers, the same way in Object Mode and Edit Mode.

The coordinates are those that Edit Mode would show: the active shape key's, if there is one.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import bmesh
import bpy
import numpy as np

from ...solvers.core.arrays import Floats, Mask
from ...solvers.core.errors import InputError
from ...solvers.mesh.mesh_input import MeshInput
from .mesh_arrays import read_points, read_values, world_matrix


@contextlib.contextmanager
def current_mesh(obj: Any) -> Iterator[Any]:
    """A mesh to read from and not to keep: the object's, or a passing copy where that one is out of date."""
    if obj.mode != "EDIT" and not obj.active_shape_key:
        yield obj.data
        return
    mesh = bpy.data.meshes.new("Meshwright scratch")
    try:
        if obj.mode == "EDIT":
            copy = bmesh.from_edit_mesh(obj.data).copy()
        else:
            copy = bmesh.new()
            copy.from_mesh(obj.data, use_shape_key=True, shape_key_index=obj.active_shape_key_index)
        copy.to_mesh(mesh)
        copy.free()
        yield mesh
    finally:
        bpy.data.meshes.remove(mesh)


def read_input(obj: Any, mesh: Any, need_faces: bool = True) -> MeshInput:
    """`mesh` is the `current_mesh` of `obj`, or its evaluated one."""
    return MeshInput(
        name=obj.name,
        points=read_points(obj, mesh, need_faces),
        corners=read_values(mesh.loops, "vertex_index", np.int32).astype(np.int64),
        face_sizes=read_values(mesh.polygons, "loop_total", np.int32).astype(np.int64),
        edges=read_values(mesh.edges, "vertices", np.int32, 2).astype(np.int64),
        matrix=world_matrix(obj),
        selected=read_selection(obj, mesh),
    )


def read_selection(obj: Any, mesh: Any, elements: str = "vertices") -> Mask:
    """Which "vertices", "edges" or "polygons" a tool works on: the selected in Edit Mode, else all."""
    collection = getattr(mesh, elements)
    return read_values(collection, "select", bool) if obj.mode == "EDIT" else np.ones(len(collection), bool)


def read_group(obj: Any, mesh: Any, name: str) -> Floats:
    """Each vertex's weight in the vertex group `name`; all zero if the name is empty."""
    weights = np.zeros(len(mesh.vertices))
    if not name:
        return weights
    if name not in obj.vertex_groups:
        raise InputError(f'{obj.name} has no vertex group "{name}": make it, or choose another.')
    group = obj.vertex_groups[name].index
    for vertex in mesh.vertices:  # Blender has no bulk access to weights.
        for member in vertex.groups:
            if member.group == group:
                weights[vertex.index] = member.weight
    return weights
