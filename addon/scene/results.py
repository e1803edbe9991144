"""Putting a result into the scene in its source's place."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...solvers.core.arrays import Floats, Ints
from . import origins
from .mesh_arrays import new_mesh, transform, world_matrix
from .shown_surfaces import family

FLATTENED = 1e7  # A transform with a greater condition number cannot be undone in float32.


def add_result(
    context: Any, source: Any, suffix: str, matrix: Floats, points: Floats, corners: Ints, face_sizes: Ints
) -> Any:
    """Add a mesh object beside `source`, make it the selection, and hide `source`.

    `points` are in world space as it was when `source` had the world matrix `matrix`, so the result follows a source
    that was moved during the solve.
    """
    result = new_result(source, suffix, matrix, points, corners, face_sizes)
    replace_in_view(context, source, result)
    return result


def new_result(source: Any, suffix: str, matrix: Floats, points: Floats, corners: Ints, face_sizes: Ints) -> Any:
    """The object of `add_result`, not yet in the scene."""
    name = f"{source.name} {suffix}"
    flattened = np.linalg.cond(matrix[:3, :3]) > FLATTENED
    local = points - matrix[:3, 3] if flattened else transform(np.linalg.inv(matrix), points)
    result = bpy.data.objects.new(name, new_mesh(name, local, corners, face_sizes))
    result.show_wire = source.show_wire
    result.show_all_edges = source.show_all_edges
    if flattened:
        result.location = matrix[:3, 3]
    else:
        _place_like(result, source)
    return result


def replace_in_view(context: Any, source: Any, result: Any) -> None:
    """Link the new object `result` beside `source`, make it the selection, and hide `source`."""
    replace_all_in_view(context, {source: result})


def replace_all_in_view(context: Any, results: dict[Any, Any]) -> None:
    """The same for the result of each source; the last becomes active. The scene is evaluated once for them all."""
    for source, result in results.items():
        for collection in _editable_collections(context, source):
            collection.objects.link(result)
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    context.view_layer.update()
    for obj in context.view_layer.objects.selected[:]:
        obj.select_set(False)
    space = context.space_data
    for source, result in results.items():
        if space and space.type == "VIEW_3D" and space.local_view:
            result.local_view_set(space, True)
        result.select_set(True)
        context.view_layer.objects.active = result
        origins.link(source, result)
        for member in family(context, source):
            origins.set_aside(member, source)


def swap_in_view(context: Any, shown: Any, hidden: Any) -> None:
    """In Object Mode: show a source in its result's stead, or the reverse, and make it active. Renders stay."""
    space = context.space_data
    for member in family(context, hidden):
        member.hide_set(False)
        if space and space.type == "VIEW_3D" and space.local_view:
            member.local_view_set(space, True)
    hidden.select_set(True)
    context.view_layer.objects.active = hidden
    for member in family(context, shown):
        member.select_set(False)
        member.hide_set(True)
    context.view_layer.update()


def _place_like(result: Any, source: Any) -> None:
    world = Matrix(world_matrix(source).tolist())
    if source.parent is None or source.parent_type != "OBJECT":
        result.matrix_world = world
        return
    # Under a scaled parent the world matrix may be sheared, which only the parent relation can express.
    result.parent = source.parent
    result.matrix_basis = source.matrix_basis
    parent_world = Matrix(world_matrix(source.parent).tolist())
    result.matrix_parent_inverse = parent_world.inverted_safe() @ world @ source.matrix_basis.inverted_safe()


def _editable_collections(context: Any, source: Any) -> list[Any]:
    scene_collection = context.scene.collection
    in_scene = {scene_collection, *scene_collection.children_recursive}
    own = [each for each in source.users_collection if each in in_scene and not (each.library or each.override_library)]
    return own or [scene_collection]
