"""An object's mesh with its modifiers applied, but neither posed nor changed by shape keys."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import bpy

from ...solvers.core.errors import InputError


def armature_modifiers(obj: Any) -> list[Any]:
    return [modifier for modifier in obj.modifiers if modifier.type == "ARMATURE"]


@contextlib.contextmanager
def evaluated_meshes(context: Any, obj: Any, at_rest: bool) -> Iterator[Callable[[int], Any]]:
    """A function from a shape key's number to the mesh in that shape, valid until the next call.

    Unless `at_rest`, it gives the mesh as it is shown.
    """
    if obj.type != "MESH":
        with _converted(context, obj) as mesh:
            yield lambda _: mesh
        return
    if not at_rest or not (obj.data.shape_keys or armature_modifiers(obj) or obj.parent_type == "ARMATURE"):
        yield lambda _: obj.evaluated_get(context.evaluated_depsgraph_get()).data
        return
    # The work is done on a stand-in, since the object may be linked and its mesh shared.
    stand_in = obj.copy()
    mesh = obj.data.copy()
    try:
        stand_in.data = mesh
        stand_in.show_only_shape_key = True
        stand_in.hide_viewport = False
        if stand_in.parent_type == "ARMATURE":
            stand_in.parent_type = "OBJECT"
        for modifier in armature_modifiers(stand_in):
            stand_in.modifiers.remove(modifier)
        for key in mesh.shape_keys.key_blocks if mesh.shape_keys else ():
            key.mute = False
            key.vertex_group = ""
        context.scene.collection.objects.link(stand_in)

        def in_shape(number: int) -> Any:
            stand_in.active_shape_key_index = number
            stand_in.update_tag(refresh={"DATA"})
            return stand_in.evaluated_get(context.evaluated_depsgraph_get()).data

        yield in_shape
    finally:
        bpy.data.objects.remove(stand_in)
        bpy.data.meshes.remove(mesh)


@contextlib.contextmanager
def _converted(context: Any, obj: Any) -> Iterator[Any]:
    """The mesh that a text, curve, surface or metaball object shows."""
    shown = obj.evaluated_get(context.evaluated_depsgraph_get())
    try:
        mesh = shown.to_mesh()
        if mesh is None or not len(mesh.polygons):
            raise InputError(f"{obj.name} shows no surface: give it a fill, a bevel or an extrusion.")
        yield mesh
    finally:
        shown.to_mesh_clear()
