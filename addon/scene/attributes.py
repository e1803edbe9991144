"""Named attributes as arrays, in Object Mode and Edit Mode."""

from typing import Any

import bmesh
import numpy as np

from ...solvers.core.arrays import Floats, Mask
from .mesh_arrays import read_values

# By Blender's data type: the property that holds an element's value, its type and width, and the kind of BMesh layer.
_TYPES: dict[str, tuple[str, type, int, str]] = {
    "FLOAT": ("value", np.float32, 1, "float"),
    "INT": ("value", np.int32, 1, "int"),
    "INT8": ("value", np.int32, 1, ""),
    "BOOLEAN": ("value", bool, 1, ""),
    "FLOAT_VECTOR": ("vector", np.float32, 3, "float_vector"),
}
_BMESH_ELEMENTS = {"POINT": "verts", "EDGE": "edges", "FACE": "faces"}


def read_attribute(mesh: Any, name: str, domain: str) -> Floats | None:
    """The numbers or vectors of a `current_mesh` on "POINT", "EDGE" or "FACE", or None if it has no such attribute."""
    attribute = mesh.attributes.get(name)
    if attribute is None or attribute.domain != domain or attribute.data_type not in _TYPES:
        return None
    return read_values(attribute.data, *_TYPES[attribute.data_type][:3])


def write_attribute(obj: Any, name: str, domain: str, values: Floats) -> None:
    """Store floats, integers or vectors (n, 3) on "POINT", "EDGE" or "FACE", in place of any attribute of that name."""
    data_type = "FLOAT_VECTOR" if values.ndim == 2 else "FLOAT" if values.dtype.kind == "f" else "INT"
    field, dtype, _, layer_kind = _TYPES[data_type]
    attributes = obj.data.attributes
    if (old := attributes.get(name)) and (old.domain, old.data_type) != (domain, data_type):
        attributes.remove(old)
    if obj.mode == "EDIT":
        edit_mesh = bmesh.from_edit_mesh(obj.data)
        elements = getattr(edit_mesh, _BMESH_ELEMENTS[domain])
        layers = getattr(elements.layers, layer_kind)
        layer = layers.get(name) or layers.new(name)
        for element, value in zip(elements, values.astype(dtype).tolist(), strict=True):
            element[layer] = value
        bmesh.update_edit_mesh(obj.data, loop_triangles=False, destructive=False)
    else:
        attribute = attributes.get(name) or attributes.new(name, data_type, domain)
        attribute.data.foreach_set(field, np.ascontiguousarray(values, dtype).ravel())
        obj.data.update()


def remove_attribute(obj: Any, name: str) -> None:
    if attribute := obj.data.attributes.get(name):
        obj.data.attributes.remove(attribute)


def select_faces(obj: Any, chosen: Mask) -> None:
    """Make these faces, with their edges and vertices, the mesh's selection."""
    mesh = obj.data
    if obj.mode == "EDIT":
        edit_mesh = bmesh.from_edit_mesh(mesh)
        for element in (*edit_mesh.faces, *edit_mesh.edges, *edit_mesh.verts):
            element.select = False
        for face, wanted in zip(edit_mesh.faces, chosen, strict=True):
            if wanted:
                face.select_set(True)
        edit_mesh.select_history.clear()
        bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)
        return
    corners = np.repeat(chosen, read_values(mesh.polygons, "loop_total", np.int32))
    for elements, index in ((mesh.vertices, "vertex_index"), (mesh.edges, "edge_index")):
        selected = np.zeros(len(elements), bool)
        selected[read_values(mesh.loops, index, np.int32)[corners]] = True
        elements.foreach_set("select", selected)
    mesh.polygons.foreach_set("select", np.asarray(chosen, bool))
