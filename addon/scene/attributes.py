"""Named attributes as arrays, in Object Mode and Edit Mode."""

from typing import Any, NamedTuple

import bmesh
import numpy as np

from ...solvers.core.arrays import Floats, Mask
from .mesh_arrays import read_values


class _Storage(NamedTuple):
    field: str  # the property that holds an element's value
    dtype: type
    width: int = 1
    bmesh_layer: str = ""  # the kind of layer in Edit Mode, for the types that are written


_STORAGE = {  # by Blender's data type
    "FLOAT": _Storage("value", np.float32, bmesh_layer="float"),
    "INT": _Storage("value", np.int32, bmesh_layer="int"),
    "INT8": _Storage("value", np.int32),
    "BOOLEAN": _Storage("value", bool),
    "FLOAT_VECTOR": _Storage("vector", np.float32, width=3, bmesh_layer="float_vector"),
}
_BMESH_ELEMENTS = {"POINT": "verts", "EDGE": "edges", "FACE": "faces"}


def read_attribute(mesh: Any, name: str, domain: str) -> Floats | None:
    """The numbers or vectors of a `current_mesh` on "POINT", "EDGE" or "FACE", or None if it has no such attribute."""
    attribute = mesh.attributes.get(name)
    if attribute is None or attribute.domain != domain or attribute.data_type not in _STORAGE:
        return None
    storage = _STORAGE[attribute.data_type]
    return read_values(attribute.data, storage.field, storage.dtype, storage.width)


def write_attribute(obj: Any, name: str, domain: str, values: Floats) -> None:
    """Store floats, integers or vectors (n, 3) on "POINT", "EDGE" or "FACE", in place of any attribute of that name."""
    data_type = _data_type(values)
    storage = _STORAGE[data_type]
    attributes = obj.data.attributes
    old = attributes.get(name)
    if old and (old.domain, old.data_type) != (domain, data_type):
        attributes.remove(old)
    if obj.mode == "EDIT":
        edit_mesh = bmesh.from_edit_mesh(obj.data)
        elements = getattr(edit_mesh, _BMESH_ELEMENTS[domain])
        layers = getattr(elements.layers, storage.bmesh_layer)
        layer = layers.get(name) or layers.new(name)
        for element, value in zip(elements, values.astype(storage.dtype).tolist(), strict=True):
            element[layer] = value
        bmesh.update_edit_mesh(obj.data, loop_triangles=False, destructive=False)
    else:
        attribute = attributes.get(name) or attributes.new(name, data_type, domain)
        attribute.data.foreach_set(storage.field, np.ascontiguousarray(values, storage.dtype).ravel())
        obj.data.update()


def _data_type(values: Floats) -> str:
    if values.ndim == 2:
        return "FLOAT_VECTOR"
    return "FLOAT" if values.dtype.kind == "f" else "INT"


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
