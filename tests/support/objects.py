"""Putting arrays into a Blender scene and taking them out again, apart from the product's own code."""

from typing import Any

import bpy
import numpy as np


def link(name: str, data: Any) -> Any:
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def activate(obj: Any, select_only: bool = True) -> None:
    bpy.context.view_layer.update()
    for other in bpy.context.view_layer.objects if select_only else ():
        other.select_set(False)
    obj.hide_set(False)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj


def add_object(mesh: tuple[Any, Any], name: str = "Shape", select_only: bool = True, **groups: Any) -> Any:
    """Make points and faces the active object; a face of two is an edge. Vertex groups are indices or masks."""
    points, faces = np.asarray(mesh[0]).tolist(), [list(map(int, face)) for face in mesh[1]]
    data = bpy.data.meshes.new(name)
    data.from_pydata(points, [face for face in faces if len(face) == 2], [face for face in faces if len(face) > 2])
    obj = link(name, data)
    for group, vertices in groups.items():
        obj.vertex_groups.new(name=group).add(np.arange(len(points))[vertices].tolist(), 1.0, "REPLACE")
    activate(obj, select_only)
    return obj


def add_curve(line: Any, name: str = "Guide") -> Any:
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    spline = curve.splines.new("POLY")
    spline.points.add(len(line) - 1)
    spline.points.foreach_set("co", np.column_stack([line, np.ones(len(line))]).ravel())
    return link(name, curve)


def _read(mesh: Any, matrix: Any) -> tuple[Any, list[list[int]]]:
    local, matrix = np.array([vertex.co for vertex in mesh.vertices], float), np.array(matrix, float)
    return local @ matrix[:3, :3].T + matrix[:3, 3], [list(face.vertices) for face in mesh.polygons]


def mesh_of(obj: Any) -> tuple[Any, list[list[int]]]:
    """An object's own mesh in world space, without its shape keys and modifiers."""
    obj.update_from_editmode()
    return _read(obj.data, obj.matrix_world)


def shown_mesh(obj: Any, world: bool = True) -> tuple[Any, list[list[int]]]:
    """The mesh that the viewport shows."""
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return _read(shown.to_mesh(), shown.matrix_world if world else np.eye(4))


def values_of(obj: Any, attribute: str) -> Any:
    data = obj.data.attributes[attribute].data
    return np.array([item.vector if hasattr(item, "vector") else item.value for item in data])
