"""The control points of NURBS surface objects to arrays in world space, and back."""

from typing import Any, NamedTuple

import numpy as np

from ....solvers.core.arrays import Floats, Ints, Mask
from ....solvers.core.errors import InputError
from ....solvers.fairing.messages import ControlGrid, Direction
from ....solvers.mesh.mesh_input import MeshInput
from ....solvers.mesh.polygons import Polygons
from ...jobs.deform import check_editable
from ...scene.mesh_arrays import read_values, transform, world_matrix
from ...scene.results import FLATTENED, replace_in_view


class Controls(NamedTuple):
    """The control points of all of an object's splines."""

    points: Floats  # in the world
    weights: Floats
    selected: Mask
    local: Floats
    matrix: Floats


def read_controls(obj: Any) -> Controls:
    splines = obj.data.splines
    if not len(splines) or any(spline.type != "NURBS" for spline in splines):
        raise InputError(f"{obj.name} holds no NURBS surface, or other splines as well: give it NURBS surfaces only.")
    values = np.concatenate([read_values(spline.points, "co", np.float32, 4) for spline in splines])
    selected = np.concatenate([read_values(spline.points, "select", bool) for spline in splines])
    local = values[:, :3]
    weights = values[:, 3].astype(float)
    matrix = world_matrix(obj)
    if obj.mode != "EDIT":
        selected[:] = True
        if key := obj.active_shape_key:
            local = _key_points(key)
    if not (np.isfinite(local).all() and np.isfinite(weights).all() and (weights > 0).all()):
        raise InputError(f"{obj.name} has control points that are not finite or have no weight: correct them.")
    if not np.isfinite(matrix).all() or np.linalg.cond(matrix[:3, :3]) > FLATTENED:
        raise InputError(f"{obj.name} is scaled flat: apply its scale, or set it above zero on every axis.")
    return Controls(transform(matrix, local), weights, selected, local, matrix)


def control_net(name: str, controls: Controls, grids: list[ControlGrid]) -> MeshInput:
    """The quads between the control points."""
    quads = np.concatenate([_quads(grid) for grid in grids])
    net = Polygons(quads.ravel(), np.full(len(quads), 4), len(controls.points))
    return MeshInput(name, controls.points, net.corners, net.sizes, net.edges, controls.matrix, controls.selected)


def _quads(grid: ControlGrid) -> Ints:
    numbers = np.arange(grid.span.start, grid.span.stop).reshape(grid.v.size, grid.u.size)
    numbers = np.pad(numbers, ((0, int(grid.v.cyclic)), (0, int(grid.u.cyclic))), mode="wrap")
    return np.stack([numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]], axis=-1).reshape(-1, 4)


def read_grids(obj: Any, least_order: int) -> list[ControlGrid]:
    """The object's surfaces, without its curves."""
    grids = []
    first = 0
    for spline in obj.data.splines:
        if spline.point_count_v > 1:
            u = _direction(obj, spline, "u", least_order)
            v = _direction(obj, spline, "v", least_order)
            grids.append(ControlGrid(first, u, v))
        first += len(spline.points)
    if not grids:
        raise InputError(f"{obj.name} has only curves: extrude them, or join them into a surface.")
    return grids


def _direction(obj: Any, spline: Any, axis: str, least_order: int) -> Direction:
    names = "point_count", "order", "use_cyclic", "use_endpoint", "use_bezier"
    size, order, cyclic, endpoint, bezier = (getattr(spline, f"{name}_{axis}") for name in names)
    if bezier or (cyclic and endpoint):
        raise InputError(
            f"{obj.name} has repeated knots along {axis.upper()}, where its curvature jumps: in Active Spline, turn "
            f"off {'Bezier' if bezier else 'Endpoint'} {axis.upper()}."
        )
    if not least_order <= order <= size:
        raise InputError(
            f"{obj.name} has order {min(order, size)} along {axis.upper()} and this energy needs {least_order}: raise "
            "it in Active Spline, and subdivide if there are too few points."
        )
    return Direction(size, order, cyclic, endpoint)


def write_controls(context: Any, obj: Any, read: Controls, points: Floats, output: str, suffix: str) -> Any:
    """Put world-space `points` where `output` says, and return the object that has them. `read` is how it was."""
    if not np.array_equal(read_controls(obj).local, read.local):
        raise InputError(f"{obj.name} was edited during the solve: run the tool again.")
    moved = (points != read.points).any(axis=1)
    local = np.where(moved[:, None], transform(np.linalg.inv(read.matrix), points), read.local)
    if obj.mode == "EDIT" or output != "NEW":
        check_editable(obj)
        if obj.mode != "EDIT" and output == "SHAPE_KEY":
            start = obj.active_shape_key or obj.shape_key_add(name="Basis", from_mix=False)
            key = obj.shape_key_add(name=suffix, from_mix=False)
            key.relative_key = start
            key.value = 1.0
            obj.active_shape_key_index = len(obj.data.shape_keys.key_blocks) - 1
        _move(obj, local)
        return obj
    result = obj.copy()
    result.data = obj.data.copy()
    result.name = result.data.name = f"{obj.name} {suffix}"
    _move(result, local)
    replace_in_view(context, obj, result)
    return result


def _key_points(key: Any) -> Floats:
    return np.array([point.co for point in key.data], np.float32)


def _move(obj: Any, local: Floats) -> None:
    """As in Edit Mode: change the active shape key, and carry along the keys that are relative to it."""
    active = None if obj.mode == "EDIT" else obj.active_shape_key
    if active:
        shift = local - _key_points(active)
        for key in obj.data.shape_keys.key_blocks:
            if key == active or key.relative_key == active:
                for point, place in zip(key.data, _key_points(key) + shift, strict=True):
                    point.co = place
    if not active or active == obj.data.shape_keys.reference_key:
        for point, place in zip((p for spline in obj.data.splines for p in spline.points), local, strict=True):
            point.co.xyz = place
    obj.data.update_tag()
