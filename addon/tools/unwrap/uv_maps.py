"""Reading and adding UV maps."""

import hashlib
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from ....solvers.core.arrays import Floats, Mask
from ....solvers.core.errors import InputError
from ....solvers.unwrap.messages import UvMap
from ...scene import versions
from ...scene.editable import current_mesh
from ...scene.mesh_arrays import read_values

_MAX_MAPS = 8  # Blender's limit
_LAST_TRY = "meshwright_unwrap"  # on a mesh: a digest of the map that the last click made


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
    """Add a UV map outside Edit Mode, or fill the one of that name, and make it the active one."""
    if name not in mesh.uv_layers:
        name = mesh.uv_layers.new(name=name, do_init=False).name
    index = mesh.uv_layers.find(name)
    mesh.uv_layers[index].uv.foreach_set("vector", np.asarray(uv, np.float32).ravel())
    if pins is not None and pins.any():
        versions.write_uv_pins(mesh, index, pins)
    mesh.uv_layers.active_index = index


def free_name(objects: Sequence[Any], stem: str) -> str:
    """A name for a new map that is the same on all objects, so that one material can refer to it."""
    taken = {attribute.name for obj in objects for attribute in obj.data.attributes}
    taken |= {layer.name for obj in objects for layer in obj.data.uv_layers}
    names = (f"{stem}.{number:03}" if number else stem for number in count())
    return next(name for name in names if name not in taken)


def remember_try(obj: Any) -> None:
    """Note that the active map is Unwrap's own, which the next click may replace."""
    obj.data[_LAST_TRY] = _digest(obj)


def last_try(objects: Sequence[Any]) -> str | None:
    """The name of the active map, if on all objects it is still as the last click left it."""
    if not all(obj.data.uv_layers.active and obj.data.get(_LAST_TRY) == _digest(obj) for obj in objects):
        return None
    names = {obj.data.uv_layers.active.name for obj in objects}
    return names.pop() if len(names) == 1 else None


def _digest(obj: Any) -> str:
    """Of the active map with its name, so that renaming a map keeps it."""
    name = obj.data.uv_layers.active.name
    with current_mesh(obj) as mesh:
        coordinates = read_values(mesh.uv_layers[name].uv, "vector", np.float32, 2)
    return hashlib.sha256(name.encode() + coordinates.tobytes()).hexdigest()[:24]
