"""Handles: vertex groups that follow empties, listed in a custom property of the mesh's object.

The property has a `format_version` and a list of `handles`, each with its `empty`, its `group`, and the `rest` matrix
of the empty, row by row and in the object's space, at which it does not pull.
"""

from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ....solvers.core.arrays import Floats, Mask
from ....solvers.core.errors import InputError
from ...scene.editable import read_group
from ...scene.mesh_arrays import world_matrix

FORMAT_VERSION = 1
_KEY = "meshwright_handles"
_MEMBER = 0.5  # the least weight at which a vertex is pinned, or follows a handle


class Handle(NamedTuple):
    empty: Any
    group: str
    rest: Floats


def handles_of(obj: Any) -> list[Handle]:
    """The object's handles, without those whose empty was deleted."""
    entries = obj[_KEY].get("handles", []) if _KEY in obj else []
    return [
        Handle(entry["empty"], entry["group"], np.reshape(entry["rest"], (4, 4)))
        for entry in entries
        if entry.get("empty") and entry["empty"].users_collection
    ]


def members(obj: Any, mesh: Any, group: str) -> Mask:
    """The vertices that a pin group or a handle's group holds. `mesh` is the `current_mesh` of `obj`."""
    return read_group(obj, mesh, group) >= _MEMBER


def check_version(obj: Any) -> None:
    if _KEY in obj and obj[_KEY].get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"The handles of {obj.name} were made by a newer Meshwright: update the add-on.")


def store(obj: Any, handles: list[Handle]) -> None:
    if handles:
        entries = [{"empty": empty, "group": group, "rest": rest.ravel().tolist()} for empty, group, rest in handles]
        obj[_KEY] = {"format_version": FORMAT_VERSION, "handles": entries}
    elif _KEY in obj:
        del obj[_KEY]


def add(context: Any, obj: Any, group: str, local: Floats) -> Any:
    """Add an empty, as a child of the object, amid the vertices at `local` that `group` holds."""
    empty = bpy.data.objects.new(f"{obj.name} {group}", None)
    empty.empty_display_type = "SPHERE"
    empty.show_in_front = True
    centre = local.mean(axis=0)
    whole = np.ptp(np.array(obj.bound_box), axis=0).max()
    empty.empty_display_size = float(np.clip(np.ptp(local, axis=0).max() / 2, whole / 30, whole / 6))
    empty.parent = obj
    empty.location = centre
    context.collection.objects.link(empty)
    store(obj, [*handles_of(obj), Handle(empty, group, np.array(Matrix.Translation(empty.location), float))])
    return empty


def settle(obj: Any, rests: dict[str, Floats]) -> None:
    """The mesh now has the shape that the handles gave it: let them rest at these matrices, by group."""
    store(obj, [handle._replace(rest=rests.get(handle.group, handle.rest)) for handle in handles_of(obj)])


def mesh_in_focus(context: Any) -> Any:
    """The active object or, if that is a handle, the visible mesh that it pulls."""
    active = context.active_object
    if active is None or active.type != "EMPTY":
        return active
    pulled = (obj for obj in context.view_layer.objects if any(handle.empty == active for handle in handles_of(obj)))
    return next((obj for obj in pulled if obj.visible_get()), active)


def sample_matrices(context: Any, objects: list[Any], frames: range) -> Floats:
    """The world matrices (objects, frames, 4, 4). The scene is left on its present frame."""
    scene = context.scene
    present = scene.frame_current
    subframe = scene.frame_subframe
    try:
        samples = []
        for frame in frames:
            scene.frame_set(frame)
            samples.append([world_matrix(obj) for obj in objects])
    finally:
        scene.frame_set(present, subframe=subframe)
    return np.array(samples).swapaxes(0, 1)
