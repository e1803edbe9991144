"""Telling what the user has done to a result since a tool made it."""

import enum
import hashlib
from collections.abc import Container, Iterable
from typing import Any

import numpy as np

from . import fingerprints
from .attributes import read_attribute
from .mesh_arrays import read_values
from .weights import read_groups

# Marks that tools obey. Selection, smooth shading and what Analyze measures are nobody's work, and count for nothing.
_MARKS = {
    "sharp_edge": "EDGE",
    "crease_edge": "EDGE",
    "crease_vert": "POINT",
    ".sculpt_mask": "POINT",
    ".sculpt_face_set": "FACE",
}


class Edits(enum.Enum):
    NONE = enum.auto()
    DRESSED = enum.auto()  # It got UV maps, colours, materials, modifiers or animation, which must not be lost.
    EDITED = enum.auto()  # Its shape, weights or marks changed, so it is the user's own mesh now.


def as_made(obj: Any, upright: bool) -> dict[str, Any]:
    """Plain values to store. Outside Edit Mode. With `upright`, tilting the object counts as an edit."""
    return {
        "shape": fingerprints.take(obj, np.array(obj.matrix_world, float), upright),
        "marks": _digest(_marks(obj)),
        "groups": group_digests(obj),
        "dress": _digest(_dress(obj)),
    }


def since(made: dict[str, Any], obj: Any, free_groups: Container[str] = ()) -> Edits:
    """Outside Edit Mode. The weights of the `free_groups` may have changed."""
    reshaped = fingerprints.change_since(made["shape"], obj, np.array(obj.matrix_world, float))
    if reshaped or made["marks"] != _digest(_marks(obj)):
        return Edits.EDITED
    if any(name not in free_groups for name in changed_groups(made, obj)):
        return Edits.EDITED
    sculptable = any(modifier.type == "MULTIRES" for modifier in obj.modifiers)  # Python cannot read its levels.
    return Edits.DRESSED if sculptable or made["dress"] != _digest(_dress(obj)) else Edits.NONE


def changed_groups(made: dict[str, Any], obj: Any) -> list[str]:
    """The vertex groups that are new, or have other weights."""
    return [name for name, digest in group_digests(obj).items() if made["groups"].get(name) != digest]


def group_digests(obj: Any) -> dict[str, str]:
    groups = read_groups(obj) if obj.type == "MESH" else {}
    return {name: _digest([np.array(members)]) for name, members in groups.items()}


def _digest(parts: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:24]


def _marks(obj: Any) -> Iterable[Any]:
    if obj.type != "MESH":
        return
    mesh = obj.data
    yield read_values(mesh.loops, "vertex_index", np.int32)
    yield read_values(mesh.edges, "use_seam", bool)
    for name, domain in _MARKS.items():
        values = read_attribute(mesh, name, domain)
        # Entering a mode may add or drop an attribute that has one value throughout.
        if values is not None and (values != values[:1]).any():
            yield values


def _dress(obj: Any) -> Iterable[Any]:
    yield [modifier.type for modifier in obj.modifiers]
    yield [constraint.type for constraint in obj.constraints]
    yield [slot.name for slot in obj.material_slots]
    yield bool(obj.animation_data and obj.animation_data.action)
    if obj.type != "MESH":
        return
    mesh = obj.data
    yield read_values(mesh.polygons, "material_index", np.int32)
    for layer in mesh.uv_layers:
        yield read_values(layer.uv, "vector", np.float32, 2)
    for colours in mesh.color_attributes:
        yield read_values(colours.data, "color", np.float32, 4)
    for key in mesh.shape_keys.key_blocks if mesh.shape_keys else ():
        yield read_values(key.data, "co", np.float32, 3)
