"""What a mesh holds beside its shape, read before a remeshing and put on the new mesh after it.

Blender's Data Transfer covers neither shape keys, materials nor general attributes, and blends UVs across seams. So
the solver process says where each new element lies on the old mesh, and all kinds of data are read off there.
"""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import bpy
import numpy as np

from ....solvers.core.arrays import Floats
from ....solvers.remesh.messages import CornerLayer, DataToCarry, Located
from ...scene.mesh_arrays import read_values
from ...scene.rest_shape import armature_modifiers
from .marks import TROUBLE


class _Type(NamedTuple):
    field: str  # the property that holds an element's value
    dtype: type
    width: int
    blends: bool


_TYPES = {
    "FLOAT": _Type("value", np.float32, 1, blends=True),
    "FLOAT2": _Type("vector", np.float32, 2, blends=True),
    "FLOAT_VECTOR": _Type("vector", np.float32, 3, blends=True),
    "FLOAT_COLOR": _Type("color", np.float32, 4, blends=True),
    "BYTE_COLOR": _Type("color", np.float32, 4, blends=True),
    "QUATERNION": _Type("value", np.float32, 4, blends=False),
    "FLOAT4X4": _Type("value", np.float32, 16, blends=False),
    "INT": _Type("value", np.int32, 1, blends=False),
    "INT8": _Type("value", np.int32, 1, blends=False),
    "INT32_2D": _Type("value", np.int32, 2, blends=False),
    "BOOLEAN": _Type("value", bool, 1, blends=False),
}
_KEPT_INTERNAL = (".sculpt_face_set", ".sculpt_mask", ".uv_seam")
_NOT_DATA = ("position", "custom_normal", TROUBLE)
_KEY_SETTINGS = ("slider_min", "slider_max", "slider_min", "value", "mute", "interpolation", "vertex_group")


class _Attribute(NamedTuple):
    name: str
    domain: str
    data_type: str
    values: Any  # (elements, width)


class CarriedData:
    """Plain copies only, since undo during the solve would invalidate any of Blender's data."""

    def __init__(self, obj: Any, in_shape: Callable[[int], Any]) -> None:
        mesh = in_shape(0)
        self.warnings: list[str] = []
        self._triangles = read_values(mesh.loop_triangles, "vertices", np.int32, 3)
        self._loops = read_values(mesh.loop_triangles, "loops", np.int32, 3)
        self._faces = read_values(mesh.loop_triangles, "polygon_index", np.int32)
        self._attributes = list(filter(None, map(self._read_attribute, mesh.attributes)))
        holding = [a.values.any(axis=1) for a in self._attributes if a.domain == "EDGE"]
        self._data_edges = np.flatnonzero(np.any(holding, axis=0)) if holding else np.zeros(0, int)
        self._edge_ends = read_values(mesh.edges, "vertices", np.int32, 2)[self._data_edges]
        self._materials = [material and material.original.session_uid for material in mesh.materials]
        self._active_uv = mesh.uv_layers.active and mesh.uv_layers.active.name
        self._render_uv = next((layer.name for layer in mesh.uv_layers if layer.active_render), None)
        self._colours = mesh.color_attributes.active_color_name, mesh.color_attributes.default_color_name
        self._weights = [{g.group: g.weight for g in v.groups} for v in mesh.vertices] if obj.vertex_groups else []
        self._shifts = self._read_shape_keys(obj, in_shape)

    def to_carry(self) -> DataToCarry:
        layers = {}
        for attribute in self._attributes:
            if attribute.domain == "CORNER" and _TYPES[attribute.data_type].blends:
                values = attribute.values[self._loops].astype(np.float32)
                layers[attribute.name] = CornerLayer(values, is_uv=attribute.data_type == "FLOAT2")
        return DataToCarry(layers, self._edge_ends)

    def holds(self, name: str) -> bool:
        """Whether there is such an attribute with any value but zero."""
        return any(attribute.name == name and attribute.values.any() for attribute in self._attributes)

    def apply(self, source: Any, result: Any, located: Located, without: Collection[str] = ()) -> None:
        """`without` names attributes to leave out."""
        mesh = result.data
        mesh.shade_smooth()  # Flat faces are an attribute like any other.
        self._apply_materials(source, result)
        self._apply_groups(source, result, located)
        for attribute in (each for each in self._attributes if each.name not in without):
            kind = _TYPES[attribute.data_type]
            values = located.layers.get(attribute.name)
            values = self._carry(attribute, mesh, located) if values is None else values
            if attribute.name == ".uv_seam":
                mesh.edges.foreach_set("use_seam", values.ravel())
                continue
            layer = mesh.attributes.get(attribute.name) or mesh.attributes.new(
                attribute.name, attribute.data_type, attribute.domain
            )
            layer.data.foreach_set(kind.field, np.ascontiguousarray(values, kind.dtype).ravel())
        for layer in mesh.uv_layers:
            if layer.name == self._active_uv:
                mesh.uv_layers.active = layer
            if layer.name == self._render_uv:
                layer.active_render = True
        if mesh.color_attributes:
            mesh.color_attributes.active_color_name, mesh.color_attributes.default_color_name = self._colours
        self._apply_shape_keys(source, result, located)
        if source.type == "MESH":  # Anything else was taken as it is shown.
            _bind_like(source, result)
        mesh.update()

    def _read_attribute(self, attribute: Any) -> _Attribute | None:
        if attribute.name in _NOT_DATA or (attribute.name.startswith(".") and attribute.name not in _KEPT_INTERNAL):
            return None
        if attribute.data_type not in _TYPES:
            self.warnings.append(f'The attribute "{attribute.name}" is of a type that cannot be carried over.')
            return None
        kind = _TYPES[attribute.data_type]
        values = read_values(attribute.data, kind.field, kind.dtype, kind.width).reshape(-1, kind.width)
        return _Attribute(attribute.name, attribute.domain, attribute.data_type, values)

    def _read_shape_keys(self, obj: Any, in_shape: Callable[[int], Any]) -> dict[str, Floats]:
        keys = obj.data.shape_keys if obj.type == "MESH" else None
        shifts = {}
        basis = read_values(in_shape(0).vertices, "co", np.float32, 3)
        for number, key in enumerate(keys.key_blocks if keys else ()):
            if len(shape := read_values(in_shape(number).vertices, "co", np.float32, 3)) == len(basis):
                shifts[key.name] = shape - basis
            else:
                self.warnings.append(f'The shape key "{key.name}" was left out: modifiers give it other vertices.')
        return shifts

    def _at_vertices(self, values: Any, located: Located, blend: bool = True) -> Any:
        corners = self._triangles[located.vertex_triangles]
        weights = located.vertex_weights
        if blend:
            return np.einsum("vc,vcx->vx", weights, values[corners])
        return values[corners[np.arange(len(corners)), weights.argmax(axis=1)]]

    def _carry(self, attribute: _Attribute, mesh: Any, located: Located) -> Any:
        values = attribute.values
        triangles = located.face_triangles
        if attribute.domain == "POINT":
            return self._at_vertices(values, located, blend=_TYPES[attribute.data_type].blends)
        if attribute.domain == "FACE":
            return values[self._faces[triangles]]
        if attribute.domain == "CORNER":
            quads = read_values(mesh.loops, "vertex_index", np.int32)
            nearest = located.vertex_weights.argmax(axis=1)[quads]
            return values[self._loops[located.vertex_triangles[quads], nearest]]
        result = np.zeros((len(mesh.edges), values.shape[1]), values.dtype)
        matches = located.side_edges
        if matches is not None:
            edges = read_values(mesh.loops, "edge_index", np.int32)
            result[edges[matches >= 0]] = values[self._data_edges[matches[matches >= 0]]]
        return result

    def _apply_materials(self, source: Any, result: Any) -> None:
        by_id = {material.session_uid: material for material in bpy.data.materials}
        for identity in self._materials:
            result.data.materials.append(by_id.get(identity))
        for old, new in zip(source.material_slots, result.material_slots, strict=False):
            if old.link == "OBJECT":
                new.link = "OBJECT"
                new.material = old.material

    def _apply_groups(self, source: Any, result: Any, located: Located) -> None:
        groups = [result.vertex_groups.new(name=group.name) for group in source.vertex_groups]
        if not groups:
            return
        for old, new in zip(source.vertex_groups, groups, strict=True):
            new.lock_weight = old.lock_weight
        if not self._weights:
            return
        corners = self._triangles[located.vertex_triangles].tolist()
        for vertex, shares in enumerate(located.vertex_weights.tolist()):
            blended: dict[int, float] = {}
            for corner, share in zip(corners[vertex], shares, strict=True):
                for number, weight in self._weights[corner].items():
                    blended[number] = blended.get(number, 0) + share * weight
            for number, weight in blended.items():
                if weight > 0 and number < len(groups):
                    groups[number].add([vertex], weight, "REPLACE")
        result.vertex_groups.active_index = source.vertex_groups.active_index

    def _apply_shape_keys(self, source: Any, result: Any, located: Located) -> None:
        if not self._shifts or not (old := source.data.shape_keys):
            return
        basis = read_values(result.data.vertices, "co", np.float32, 3)
        for name, shift in self._shifts.items():
            shape = basis + self._at_vertices(shift, located)
            result.shape_key_add(name=name, from_mix=False).data.foreach_set("co", shape.astype(np.float32).ravel())
        new = result.data.shape_keys
        new.use_relative = old.use_relative
        new.eval_time = old.eval_time
        for key in new.key_blocks:
            if original := old.key_blocks.get(key.name):
                key.relative_key = new.key_blocks.get(original.relative_key.name) or new.reference_key
                for setting in _KEY_SETTINGS:  # The two slider limits clamp each other, so one is set twice.
                    setattr(key, setting, getattr(original, setting))
        if old.animation_data:
            animation = new.animation_data_create()
            animation.action = old.animation_data.action
            if getattr(old.animation_data, "action_slot", None):
                animation.action_slot = old.animation_data.action_slot
            for driver in old.animation_data.drivers:
                animation.drivers.from_existing(src_driver=driver)


def _bind_like(source: Any, result: Any) -> None:
    """Armature modifiers, and the kinds of parent that are more than a transform."""
    for old in armature_modifiers(source):
        new = result.modifiers.new(old.name, "ARMATURE")
        for prop in old.bl_rna.properties:
            if not prop.is_readonly and prop.identifier != "name":
                setattr(new, prop.identifier, getattr(old, prop.identifier))
    if source.parent and source.parent_type != "OBJECT":
        for name in (
            "parent",
            "parent_type",
            "parent_bone",
            "parent_vertices",
            "matrix_parent_inverse",
            "matrix_basis",
        ):
            setattr(result, name, getattr(source, name))
