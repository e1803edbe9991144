"""Joining the vertices that glTF splits wherever a normal or a UV differs between faces."""

from typing import Any

import bmesh
import numpy as np

from ...solvers.core.arrays import Floats, Ints
from ..scene.attributes import read_attribute
from ..scene.mesh_arrays import read_values
from .bare_mesh import first_alike
from .colours import read_colours
from .scene_inventory import own_attributes

_CORNER = "meshwright_corner"
_WEIGHT_DIGITS = 4  # Copies of one vertex may have their weights summed in another order.


def weld(mesh: Any, is_weighted: bool) -> None:
    """Vertices join only if nothing can part them: lips that touch at rest stay two. Faces and shading are kept."""
    targets = _targets(mesh, is_weighted)
    moved = np.flatnonzero(targets != np.arange(len(targets)))
    if not len(moved):
        return
    normals = read_values(mesh.corner_normals, "vector", np.float32, 3) if mesh.has_custom_normals else None
    work = bmesh.new()
    work.from_mesh(mesh)
    vertices = work.verts[:]
    # Welding makes faces anew and in another order, so the normals travel on the corners.
    layer = work.loops.layers.int.new(_CORNER)
    if normals is not None:
        for number, corner in enumerate(corner for face in work.faces for corner in face.loops):
            corner[layer] = number
    pairs = zip(moved.tolist(), targets[moved].tolist(), strict=True)
    bmesh.ops.weld_verts(work, targetmap={vertices[vertex]: vertices[target] for vertex, target in pairs})
    work.to_mesh(mesh)
    work.free()
    earlier_corners = read_values(mesh.attributes[_CORNER].data, "value", np.int32) if len(mesh.loops) else None
    if _CORNER in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[_CORNER])
    if normals is not None and earlier_corners is not None:
        mesh.normals_split_custom_set(normals[earlier_corners])


def _targets(mesh: Any, is_weighted: bool) -> Ints:
    """The vertex that each becomes."""
    count = len(mesh.vertices)
    edges = read_values(mesh.edges, "vertices", np.int32, 2)
    face_counts = np.bincount(read_values(mesh.loops, "edge_index", np.int32), minlength=len(edges))
    open_vertices = np.unique(edges[face_counts < 2])
    targets = np.arange(count, dtype=np.int64)
    if not len(open_vertices):
        return targets
    traits = np.column_stack([values[open_vertices] for values in _traits(mesh)])
    if is_weighted:
        traits = np.column_stack([traits, _kinds_of_weights(mesh, open_vertices)])
    targets[open_vertices] = open_vertices[first_alike(traits)]
    if len(mesh.loops) == 3 * len(mesh.polygons) > 0:
        _spare_faces(targets, read_values(mesh.loops, "vertex_index", np.int32).reshape(-1, 3))
    return targets


def _traits(mesh: Any) -> list[Floats]:
    keys = mesh.shape_keys.key_blocks if mesh.shape_keys else ()
    traits = [read_values(points, "co", np.float32, 3) for points in (mesh.vertices, *(key.data for key in keys))]
    traits += [read_colours(attribute) for attribute in mesh.color_attributes if attribute.domain == "POINT"]
    values = [read_attribute(mesh, name, "POINT") for name in own_attributes(mesh)]
    return traits + [each for each in values if each is not None]


def _kinds_of_weights(mesh: Any, vertices: Ints) -> list[int]:
    kinds: dict[frozenset[tuple[int, float]], int] = {}
    found = []
    for vertex in vertices.tolist():
        weights = frozenset((each.group, round(each.weight, _WEIGHT_DIGITS)) for each in mesh.vertices[vertex].groups)
        found.append(kinds.setdefault(weights, len(kinds)))
    return found


def _spare_faces(targets: Ints, triangles: Ints) -> None:
    """The back of a two-sided sheet would become its front again, and be deleted. Its vertices stay apart."""
    welded = np.sort(targets[triangles], axis=1)
    is_double = first_alike(welded) != np.arange(len(welded))
    backs = np.unique(triangles[is_double])
    if len(backs):
        targets[np.isin(targets, backs)] = np.flatnonzero(np.isin(targets, backs))
        targets[backs] = backs
