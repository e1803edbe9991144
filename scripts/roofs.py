"""Generated roofs and shells for the demo, the manual, the benchmarks and the tests. Sizes are in metres."""

from collections.abc import Callable
from typing import Any

import numpy as np

Mesh = tuple[Any, list[list[int]]]
Height = Callable[[Any, Any], Any]


def vault(u: Any, v: Any) -> Any:
    """A lopsided, twisted dome over the square from -1 to 1."""
    return 0.55 * np.cos(1.2 * u) * np.cos(1.05 * v) + 0.06 * u * v + 0.04 * np.sin(2 * u)


def saddle(u: Any, v: Any) -> Any:
    return 0.45 * u * v + 0.08 * u * u


def flat(u: Any, v: Any) -> Any:
    return 0 * u


def grid(count: int, height: Height = vault, size: float = 10.0) -> Mesh:
    """`count` by `count` quads over a square of twice `size`."""
    u, v = (part.ravel() for part in np.meshgrid(*[np.linspace(-1, 1, count + 1)] * 2, indexing="ij"))
    first = (np.arange(count)[:, None] * (count + 1) + np.arange(count)).reshape(-1, 1)
    return size * np.column_stack([u, v, height(u, v)]), (first + np.array([0, count + 1, count + 2, 1])).tolist()


def honeycomb(rings: int, height: Height = vault, size: float = 10.0) -> Mesh:
    steps = range(-2 * rings, 2 * rings + 1)
    centres = np.array([a + b * np.exp(1j * np.pi / 3) for a in steps for b in steps])
    corners = centres[np.abs(centres) < rings + 0.01, None] + np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3) / 3**0.5
    _, firsts, faces = np.unique(corners.ravel().round(6), return_index=True, return_inverse=True)
    plan = corners.ravel()[firsts] / (rings + 0.6)
    return size * np.column_stack([plan.real, plan.imag, height(plan.real, plan.imag)]), faces.reshape(-1, 6).tolist()


def tube(around: int, along: int, height: float = 1.0) -> Mesh:
    """An open cylinder of radius 1 about the Z axis."""
    angles, z = np.meshgrid(np.arange(around) * 2 * np.pi / around, np.linspace(-0.5, 0.5, along + 1), indexing="ij")
    here = np.arange(angles.size).reshape(angles.shape)
    beside = np.roll(here, -1, axis=0)
    quads = np.stack([here[:, :-1], beside[:, :-1], beside[:, 1:], here[:, 1:]], axis=-1).reshape(-1, 4)
    return np.column_stack([np.cos(angles).ravel(), np.sin(angles).ravel(), height * z.ravel()]), quads.tolist()


def hall(count: int = 48) -> Mesh:
    """A freeform roof of triangles, 44 by 26 metres, with a large and a small hump and a valley between."""
    points, quads = grid(count, flat, 1.0)
    u, v = points[:, 0], points[:, 1]
    x, y = u * np.sqrt(1 - 0.35 * v * v), v * np.sqrt(1 - 0.35 * u * u)
    height = (1 - 0.8 * y * y) * (5.5 + 1.6 * np.cos(4.2 * (x + 0.55)) - 1.5 * x) - 3.0 * x * x
    triangles = [triangle for a, b, c, d in quads for triangle in ([a, b, c], [a, c, d])]
    return np.column_stack([22 * x, 13 * y + 2.5 * np.sin(2 * x), height]), triangles


def add_object(name: str, mesh: Mesh, **groups: Any) -> Any:
    """Put a mesh in the scene as the active object, with vertex groups of the given indices. Pairs are edges."""
    import bpy

    points, faces = mesh
    data = bpy.data.meshes.new(name)
    data.from_pydata(np.asarray(points).tolist(), [f for f in faces if len(f) == 2], [f for f in faces if len(f) > 2])
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    for group, vertices in groups.items():
        obj.vertex_groups.new(name=group).add([int(vertex) for vertex in vertices], 1.0, "REPLACE")
    bpy.context.view_layer.update()
    for other in bpy.context.selected_objects:
        other.select_set(False)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def mesh_of(obj: Any) -> Mesh:
    """An object's mesh in world space."""
    obj.update_from_editmode()
    local, matrix = np.array([vertex.co for vertex in obj.data.vertices], float), np.array(obj.matrix_world, float)
    return local @ matrix[:3, :3].T + matrix[:3, 3], [list(face.vertices) for face in obj.data.polygons]


def values_of(obj: Any, attribute: str) -> Any:
    data = obj.data.attributes[attribute].data
    return np.array([item.vector if hasattr(item, "vector") else item.value for item in data])
