"""The modifier and the crease weights that a cage was fitted for."""

import contextlib
from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix
from mathutils.kdtree import KDTree

from ....solvers.core.arrays import Floats
from ....solvers.remesh.messages import Cage, Detail
from ...scene.attributes import write_attribute
from ...scene.mesh_arrays import read_values, transform
from ...scene.results import FLATTENED

CREASE_WEIGHTS = ("crease_edge", "crease_vert")


def add_subdivision(context: Any, obj: Any, cage: Cage, matrix: Floats) -> None:
    """`obj` is the bare cage, which `add_result` made with `matrix`."""
    mesh = obj.data
    if cage.sharp.any():
        weights = np.zeros(len(mesh.edges))
        weights[read_values(mesh.loops, "edge_index", np.int32)[cage.sharp]] = 1
        write_attribute(obj, "crease_edge", "EDGE", weights)
    if cage.pointed.any():
        write_attribute(obj, "crease_vert", "POINT", cage.pointed * 1.0)
    if cage.detail is None:
        modifier = obj.modifiers.new("Subdivision", "SUBSURF")
        modifier.levels = cage.levels
        modifier.render_levels = cage.levels
        return
    modifier = obj.modifiers.new("Multires", "MULTIRES")
    with context.temp_override(object=obj, active_object=obj):
        for _ in range(cage.levels):
            bpy.ops.object.multires_subdivide(modifier=modifier.name, mode="CATMULL_CLARK")
    flattened = np.linalg.cond(matrix[:3, :3]) > FLATTENED
    to_local = np.array(Matrix.Translation(-matrix[:3, 3])) if flattened else np.linalg.inv(matrix)
    detail = Detail(transform(to_local, cage.detail.places), cage.detail.offsets @ to_local[:3, :3].T)
    with _unsimplified(context.scene):
        _reshape(context, obj, modifier, detail)


@contextlib.contextmanager
def _unsimplified(scene: Any) -> Iterator[None]:
    """The scene's Simplify would lower the level that is read and written."""
    simplified = scene.render.use_simplify
    if simplified:
        scene.render.use_simplify = False
    try:
        yield
    finally:
        if simplified:
            scene.render.use_simplify = True


def _reshape(context: Any, obj: Any, modifier: Any, detail: Detail) -> None:
    """Blender numbers the subdivided vertices its own way, so each takes the offset of the one in its place."""
    tree = KDTree(len(detail.places))
    for index, place in enumerate(detail.places.tolist()):
        tree.insert(place, index)
    tree.balance()
    mesh = bpy.data.meshes.new_from_object(obj.evaluated_get(context.evaluated_depsgraph_get()))
    shape = bpy.data.objects.new("Meshwright detail", mesh)
    try:
        points = read_values(mesh.vertices, "co", np.float32, 3)
        offsets = detail.offsets[[tree.find(point)[1] for point in points.tolist()]]
        mesh.vertices.foreach_set("co", (points + offsets).astype(np.float32).ravel())
        context.scene.collection.objects.link(shape)
        context.view_layer.update()
        with context.temp_override(object=obj, active_object=obj, selected_editable_objects=[obj, shape]):
            bpy.ops.object.multires_reshape(modifier=modifier.name)
    finally:
        bpy.data.objects.remove(shape)
        bpy.data.meshes.remove(mesh)
