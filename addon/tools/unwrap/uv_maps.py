"""Reading and adding UV maps, and packing islands with Blender's packer. A UV is a complex number."""

from typing import Any

import bpy
import numpy as np

from ....solvers.core.arrays import Complexes, Floats, Ints, Mask
from ....solvers.core.errors import InputError
from ....solvers.unwrap.messages import Outlines, UvMap
from ...scene import versions
from ...scene.mesh_arrays import new_mesh, read_values

_MAX_MAPS = 8  # Blender's limit


def read_active_map(obj: Any, mesh: Any) -> UvMap | None:
    """`mesh` is the `current_mesh` of `obj`."""
    if obj.data.uv_layers.active is None:
        return None
    index = mesh.uv_layers.find(obj.data.uv_layers.active.name)
    pins = versions.read_uv_pins(mesh, index)
    return UvMap(read_values(mesh.uv_layers[index].uv, "vector", np.float32, 2), pins)


def check_room(obj: Any) -> None:
    if len(obj.data.uv_layers) >= _MAX_MAPS:
        raise InputError(f"{obj.name} has {_MAX_MAPS} UV maps, which is all that Blender allows: delete one.")


def add_map(mesh: Any, name: str, uv: Floats, pins: Mask | None) -> None:
    """Add a UV map outside Edit Mode, and make it the active one."""
    index = len(mesh.uv_layers)
    mesh.uv_layers.new(name=name, do_init=False).uv.foreach_set("vector", np.asarray(uv, np.float32).ravel())
    if pins is not None and pins.any():
        versions.write_uv_pins(mesh, index, pins)
    mesh.uv_layers.active_index = index


def pack(uv: Complexes, outlines: Outlines, margin: float) -> Complexes:
    """Move, turn and scale alike all islands that are not pinned, so that they fill the unit square.

    Blender packs a stand-in with a face for each island's convex outline. That is many times faster than packing the
    mesh, and leaves the user's selection and settings alone.
    """
    locked = outlines.pinned
    sizes = outlines.sizes
    islands = outlines.vertex_islands
    if locked.all():
        return uv
    starts = np.cumsum(sizes) - sizes

    def centred(corners: Complexes) -> tuple[Complexes, Complexes]:
        centres = np.add.reduceat(corners, starts) / sizes
        return corners - np.repeat(centres, sizes), centres

    before, centres = centred(uv[outlines.vertices])
    pins = np.repeat(locked, sizes)
    unpacked = np.where(pins, uv[outlines.vertices], before + (0.5 + 0.5j))
    after, places = centred(_run_packer(unpacked, sizes, pins, margin))
    factors = np.add.reduceat(after * before.conj(), starts) / np.add.reduceat(np.abs(before) ** 2, starts)
    return np.where(locked[islands], uv, (uv - centres[islands]) * factors[islands] + places[islands])


def _run_packer(corners: Complexes, sizes: Ints, pins: Mask, margin: float) -> Complexes:
    points = np.column_stack([corners.real, corners.imag, np.zeros(len(corners))])
    mesh = new_mesh("Meshwright outlines", points, np.arange(len(corners)), sizes)
    obj = bpy.data.objects.new(mesh.name, mesh)
    scene = bpy.data.scenes.new(mesh.name)
    try:
        add_map(mesh, "UV", points[:, :2], pins)
        scene.collection.objects.link(obj)
        scene.tool_settings.use_uv_select_sync = True
        layer = scene.view_layers[0]
        layer.update()
        layer.objects.active = obj
        with bpy.context.temp_override(scene=scene, view_layer=layer, active_object=obj, object=obj, edit_object=None):
            bpy.ops.object.mode_set(mode="EDIT")
            try:
                with bpy.context.temp_override(scene=scene, view_layer=layer, active_object=obj, edit_object=obj):
                    bpy.ops.mesh.select_all(action="SELECT")
                    # By exact shape, twenty islands take the packer ten seconds, for a few percent of the texture.
                    bpy.ops.uv.pack_islands(margin=margin, shape_method="AABB", pin=True, pin_method="LOCKED")
            finally:
                bpy.ops.object.mode_set(mode="OBJECT")
        return read_values(mesh.uv_layers[0].uv, "vector", np.float32, 2).astype(float) @ (1, 1j)
    finally:
        bpy.data.batch_remove([obj, scene, mesh])
