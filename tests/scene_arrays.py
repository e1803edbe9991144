"""Putting arrays into a Blender scene, and taking them out again."""

import bpy
import numpy as np


def activate(obj):
    bpy.context.collection.objects.link(obj)
    for other in bpy.context.selected_objects:
        other.select_set(False)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def add_mesh(points, faces, **groups):
    """An active object, with a vertex group for each array of weights."""
    mesh = bpy.data.meshes.new("Thing")
    mesh.from_pydata(np.asarray(points).tolist(), [], [list(map(int, face)) for face in faces])
    obj = activate(bpy.data.objects.new("Thing", mesh))
    for name, weights in groups.items():
        group = obj.vertex_groups.new(name=name)
        for vertex in np.flatnonzero(weights):
            group.add([int(vertex)], float(weights[vertex]), "REPLACE")
    return obj


def edit(obj, selected):
    """Enter Edit Mode with these vertices selected."""
    mesh = obj.data
    mesh.vertices.foreach_set("select", selected)
    for element in (*mesh.edges, *mesh.polygons):
        element.select = all(selected[vertex] for vertex in element.vertices)
    bpy.ops.object.mode_set(mode="EDIT")


def shown_points(obj=None):
    """The world-space vertices that the viewport shows."""
    obj = (obj or bpy.context.active_object).evaluated_get(bpy.context.evaluated_depsgraph_get())
    matrix = np.array(obj.matrix_world)
    return np.array([vertex.co for vertex in obj.to_mesh().vertices]) @ matrix[:3, :3].T + matrix[:3, 3]


def census():
    """Enough of the file to show that a refusal changed nothing."""
    meshes = [(mesh.name, len(mesh.uv_layers), [v.co[:] for v in mesh.vertices]) for mesh in bpy.data.meshes]
    return meshes, bpy.data.objects.keys(), bpy.data.scenes.keys(), bpy.context.scene.frame_current
