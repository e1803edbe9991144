"""The selected faces of a mesh in Edit Mode as the source of a remeshing."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import bmesh
import numpy as np

from ....solvers.core.arrays import Ints, Mask, pair_keys
from ....solvers.core.errors import InputError
from ....solvers.mesh.polygons import Polygons
from ....solvers.remesh.controls import RemeshSettings, Skin
from ....solvers.remesh.messages import CornerLayer, DataToCarry, Source
from ...scene.editable import current_mesh
from ...scene.mesh_arrays import read_points, read_values, world_matrix
from ...scene.results import FLATTENED
from .reading import guided_source, read_density, skin_of, solver_matrix

_CORNER_KINDS = ("uv", "color", "float_color", "float_vector", "float")  # the layers of a BMesh that blend
_EDGE_KINDS = ("float", "int", "bool", "float_vector", "float_color", "color")


@dataclass(frozen=True)
class Selection:
    """Plain copies only, since undo during the solve would invalidate any of Blender's data."""

    source: Source
    identity: int  # the object's session_uid
    vertices: Ints  # the mesh's number for each vertex of the source
    faces: Ints  # and for the face of each triangle
    shared_edges: Ints  # (edges, 2) of the source's vertices: where the rest of the mesh meets it
    data: DataToCarry
    digest: bytes

    def is_current(self, obj: Any) -> bool:
        if obj.mode != "EDIT":
            return False
        with current_mesh(obj) as mesh:
            return _digest(mesh) == self.digest


def with_selected_faces(context: Any) -> list[Any]:
    """The meshes in Edit Mode that have a selection, with the active one last."""
    editing = [obj for obj in context.objects_in_mode_unique_data if obj.data.total_face_sel]
    if not editing:
        raise InputError("No faces are selected: select those to remesh, or switch to Object Mode for the whole mesh.")
    return sorted(editing, key=lambda obj: obj == context.active_object)


def read_selection(context: Any, obj: Any, operator: Any, settings: RemeshSettings) -> Selection:
    """`operator` has `FlowSettings`. Modifiers are left aside, since the mesh itself is changed."""
    if np.linalg.cond(world_matrix(obj)[:3, :3]) > FLATTENED:
        raise InputError(f"{obj.name} is scaled flat, so its faces cannot be remeshed in place: apply its scale.")
    matrix, unit = solver_matrix(obj, symmetric=False)
    with current_mesh(obj) as mesh:
        read_points(obj, mesh)  # for its checks
        selected = read_values(mesh.polygons, "select", bool)
        whole = skin_of(mesh, matrix, operator.features)
        faces = read_values(mesh.loop_triangles, "polygon_index", np.int32)
        chosen = selected[faces]
        loops = read_values(mesh.loop_triangles, "loops", np.int32, 3)[chosen]
        density = read_density(obj, mesh, operator.density_group)
        shared = _shared_edges(mesh, selected)
        digest = _digest(mesh)
    vertices = np.unique(whole.triangles[chosen])
    marked = None if whole.marked is None else whole.marked[chosen]
    own = Skin(whole.points[vertices], np.searchsorted(vertices, whole.triangles[chosen]), marked)
    density = None if density is None else density[vertices]
    source = guided_source(context, obj, operator, replace(settings, unit=unit), matrix, own, density)
    source = replace(source, guidance=replace(source.guidance, singularities=None))  # They are those of the whole.
    edit_mesh = bmesh.from_edit_mesh(obj.data)
    data = DataToCarry(_corner_layers(edit_mesh, loops), np.searchsorted(vertices, _edges_with_data(edit_mesh)))
    return Selection(source, obj.session_uid, vertices, faces[chosen], np.searchsorted(vertices, shared), data, digest)


def corner_layers(edit_mesh: Any) -> dict[str, tuple[str, Any]]:
    """By name: the kind and the layer."""
    layers = edit_mesh.loops.layers
    return {name: (kind, layer) for kind in _CORNER_KINDS for name, layer in getattr(layers, kind).items()}


def _corner_layers(edit_mesh: Any, triangle_loops: Ints) -> dict[str, CornerLayer]:
    loops = [loop for face in edit_mesh.faces if face.select for loop in face.loops]
    places = np.searchsorted(np.unique(triangle_loops), triangle_loops)
    found = {}
    for name, (kind, layer) in corner_layers(edit_mesh).items():
        values = np.array([loop[layer].uv if kind == "uv" else loop[layer] for loop in loops], np.float32)
        found[name] = CornerLayer(values.reshape(len(loops), -1)[places], is_uv=kind == "uv")
    return found


def _edges_with_data(edit_mesh: Any) -> Ints:
    """(edges, 2): those of the selected faces that are marked in any way."""
    kinds = [getattr(edit_mesh.edges.layers, kind, {}) for kind in _EDGE_KINDS]  # Blender 4.2 has no "bool".
    layers = [layer for kind in kinds for layer in kind.values()]
    edit_mesh.verts.index_update()
    edges = dict.fromkeys(edge for face in edit_mesh.faces if face.select for edge in face.edges)
    marked = [edge for edge in edges if edge.seam or not edge.smooth or any(np.any(edge[each]) for each in layers)]
    return np.array([[vertex.index for vertex in edge.verts] for edge in marked], int).reshape(-1, 2)


def _shared_edges(mesh: Any, selected: Mask) -> Ints:
    """The edges of selected faces that an unselected one has too, if only in place, as along an imported UV seam."""
    points = read_values(mesh.vertices, "co", np.float32, 3)
    corners = read_values(mesh.loops, "vertex_index", np.int32)
    polygons = Polygons(corners, read_values(mesh.polygons, "loop_total", np.int32), len(points))
    ends = np.sort(np.column_stack([polygons.corners, polygons.heads]), axis=1)
    places = np.sort(np.unique(points, axis=0, return_inverse=True)[1].ravel()[ends], axis=1)
    keys = pair_keys(places[:, 0], places[:, 1], len(points))
    inside = selected[polygons.corner_faces]
    return np.unique(ends[inside & np.isin(keys, keys[~inside]) & (places[:, 0] != places[:, 1])], axis=0)


def _digest(mesh: Any) -> bytes:
    arrays = (
        read_values(mesh.vertices, "co", np.float32, 3),
        read_values(mesh.loops, "vertex_index", np.int32),
        read_values(mesh.polygons, "loop_total", np.int32),
    )
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
