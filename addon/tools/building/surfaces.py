"""The surface that an object stands for, rather than the one that its preview resolution shows."""

import contextlib
from collections.abc import Iterator
from typing import Any

import bpy

from ...scene.rest_shape import evaluated_meshes

_SAMPLES = 160  # across a NURBS patch: several to a panel
_FINEST = 64  # the greatest resolution of Blender's own fields


@contextlib.contextmanager
def exact_surface(context: Any, obj: Any) -> Iterator[Any]:
    """The object's mesh with its modifiers. A NURBS surface is sampled finely, on a stand-in, as it may be linked."""
    if obj.type != "SURFACE":
        with evaluated_meshes(context, obj, at_rest=False) as in_shape:
            yield in_shape(0)
        return
    stand_in = obj.copy()
    patches = obj.data.copy()
    try:
        stand_in.data = patches
        for patch in patches.splines:
            patch.resolution_u = max(patch.resolution_u, min(_SAMPLES // max(patch.point_count_u, 1), _FINEST))
            patch.resolution_v = max(patch.resolution_v, min(_SAMPLES // max(patch.point_count_v, 1), _FINEST))
        context.scene.collection.objects.link(stand_in)
        with evaluated_meshes(context, stand_in, at_rest=False) as in_shape:
            yield in_shape(0)
    finally:
        bpy.data.objects.remove(stand_in)
        bpy.data.curves.remove(patches)
