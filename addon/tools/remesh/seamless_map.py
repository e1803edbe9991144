"""The integer-grid map and the cross field, written to the mesh that was remeshed."""

from typing import Any

import numpy as np

from ....solvers.core.arrays import Floats
from ....solvers.remesh.messages import OwnFaces, SeamlessMap
from ...scene.attributes import write_attribute
from ...scene.mesh_arrays import read_values, transform

UV_NAME = "Meshwright Grid"
FIELD_NAME = "meshwright_field"


def own_faces(obj: Any, matrix: Floats) -> OwnFaces | None:
    """The object's own faces, without modifiers, if it has any."""
    if obj.type != "MESH" or not len(obj.data.polygons):
        return None
    return OwnFaces(
        points=transform(matrix, read_values(obj.data.vertices, "co", np.float32, 3)),
        corners=read_values(obj.data.loops, "vertex_index", np.int32),
        face_sizes=read_values(obj.data.polygons, "loop_total", np.int32),
    )


def write_map(obj: Any, matrix: Floats, made: SeamlessMap | None) -> str | None:
    """Add the UV map, its seams and the field; or say why not. Other users of the mesh keep it as it was."""
    if obj.type != "MESH":
        return f"{obj.name} is not a mesh, so the map was not written: convert it first."
    if obj.library or obj.data.library or obj.data.override_library:
        return f"{obj.name} is linked from another file, so the map was not written: make it local first."
    if made is None or len(made.uvs) != len(obj.data.loops):
        return f"{obj.name} got no map, since it has no faces of its own, was edited, or took the fallback."
    if UV_NAME not in obj.data.uv_layers and len(obj.data.uv_layers) >= 8:
        return f"{obj.name} has eight UV maps, so the map was not written: remove one."
    if obj.data.users - obj.data.use_fake_user > 1:
        obj.data = obj.data.copy()
    mesh = obj.data
    uvs = made.uvs
    layer = mesh.uv_layers.get(UV_NAME) or mesh.uv_layers.new(name=UV_NAME, do_init=False)
    layer.uv.foreach_set("vector", uvs.astype(np.float32).ravel())
    mesh.uv_layers.active = layer
    # An edge is a seam if its faces disagree about where its middle is.
    edge_of = read_values(mesh.loops, "edge_index", np.int32)
    seen = np.zeros((len(mesh.edges), 2))
    seen[edge_of] = middles = made.middles
    seams = read_values(mesh.edges, "use_seam", bool)
    seams[edge_of[np.abs(seen[edge_of] - middles).max(axis=1) > 1e-6]] = True
    mesh.edges.foreach_set("use_seam", seams)
    directions = made.directions @ np.linalg.pinv(matrix[:3, :3]).T
    write_attribute(obj, FIELD_NAME, "FACE", directions / np.linalg.norm(directions, axis=1, keepdims=True).clip(1e-30))
    return None
