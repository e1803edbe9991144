"""The inventory of objects in the scene."""

import re
from collections.abc import Collection
from typing import Any

import bpy
import numpy as np

from ..scene.mesh_arrays import read_values
from . import clips
from .inventory import Inventory
from .pictures import is_missing, pictures_of

_BLENDERS_OWN = re.compile(
    r"position|material_index|custom_normal|uv_seam|(sharp|crease|bevel_weight)_(vert|edge|face)|(\.|skel:).*"
)


def of_objects(objects: Collection[Any]) -> Inventory:
    """The faces are those of the meshes themselves, without modifiers."""
    found = Inventory()
    materials = set()
    bones = set()
    for obj in objects:
        found.cameras += obj.type == "CAMERA"
        found.lights += obj.type == "LIGHT"
        if obj.type == "ARMATURE":
            bones.update(obj.data.bones.keys())
        if obj.type == "MESH":
            _add_mesh(found, obj.data)
            found.attributes.update(name for name in obj.vertex_groups.keys() if name != "default")  # noqa: SIM118
            materials |= _used_materials(obj)
    found.has_rig = bool(bones)
    found.attributes -= bones
    found.materials = {material.name for material in materials}
    found.pictures = len({image for each in materials for image in pictures_of(each) if not is_missing(image)})
    seconds_per_frame = bpy.context.scene.render.fps_base / bpy.context.scene.render.fps
    found.clips = {clip.name: (clip.end - clip.start) * seconds_per_frame for clip in clips.of_objects(objects)}
    return found


def is_blenders_own(attribute_name: str) -> bool:
    return bool(_BLENDERS_OWN.fullmatch(attribute_name))


def own_attributes(mesh: Any) -> list[str]:
    """The names of those that are neither Blender's own, nor UV maps or colours."""
    others = {*mesh.uv_layers.keys(), *mesh.color_attributes.keys()}
    return [name for name in mesh.attributes.keys() if name not in others and not is_blenders_own(name)]  # noqa: SIM118


def _add_mesh(found: Inventory, mesh: Any) -> None:
    found.add_faces(len(mesh.polygons), len(mesh.loops))
    in_faces = np.zeros(len(mesh.edges), bool)
    in_faces[read_values(mesh.loops, "edge_index", np.int32)] = True
    found.has_bare_edges |= not in_faces.all()
    found.uv_maps = max(found.uv_maps, len(mesh.uv_layers))
    found.colour_sets = max(found.colour_sets, len(mesh.color_attributes))
    found.attributes.update(own_attributes(mesh))
    if mesh.shape_keys:
        found.shape_keys.update(mesh.shape_keys.key_blocks.keys()[1:])


def _used_materials(obj: Any) -> set[Any]:
    slots = obj.material_slots
    if not slots:
        return set()
    numbers = read_values(obj.data.polygons, "material_index", np.int32).clip(0, len(slots) - 1)
    return {slots[number].material for number in np.unique(numbers).tolist()} - {None}
