"""The energy of the quads' shapes, and a few steps of L-BFGS on it, which are too small to take in NumPy."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.jit import bare_helper, helper, kernel
from ...mesh.vectors import Vector, add_scaled, add_to_row, cross, inner, minus, row, scaled, set_row

_SOUND_SINE = 0.4  # corners flatter than this are pushed open
_MEMORY = 5  # steps
_FIRST_STEP = 0.1  # the largest shift of any vertex in the first step
_ENOUGH_DESCENT = 1e-4  # of what the slope promises
_MOST_HALVINGS = 20
_STALLED = 1e-9  # of the energy: a step that gains less is the last


class Shapes(NamedTuple):
    """What is wanted of some quads."""

    quads: Ints
    normals: Floats  # per quad
    lengths: Floats  # per side
    spacing: float  # the weight of those lengths, against right angles
    barrier: float  # the weight against flat corners


class Movers(NamedTuple):
    """The vertices that may move."""

    vertices: Ints
    starts: Floats
    moves: Floats  # (vertices, 3, 3): from a vertex's shift to its move; symmetric
    goals: Floats
    pulls: Floats  # the weight of the squared distance from the goal


@bare_helper
def _side(points: Floats, shapes: Shapes, quad: int, side: int) -> tuple[Vector, float]:
    """Its direction, and one over its length."""
    vector = minus(row(points, shapes.quads[quad, (side + 1) % 4]), row(points, shapes.quads[quad, side]))
    inverse = 1 / np.sqrt(inner(vector, vector) + 1e-6 * shapes.lengths[quad, side] ** 2)
    return scaled(inverse, vector), inverse


@bare_helper
def _shape_energy(points: Floats, shapes: Shapes, gradient: Floats) -> float:
    quads = shapes.quads
    total = 0.0
    for quad in range(len(quads)):
        normal = row(shapes.normals, quad)
        arriving, behind_inverse = _side(points, shapes, quad, 3)
        for i in range(4):
            ahead, ahead_inverse = _side(points, shapes, quad, i)
            behind = scaled(-1.0, arriving)
            cosine = inner(ahead, behind)
            sine = inner(cross(ahead, behind), normal)
            shortfall = max(_SOUND_SINE - sine, 0.0)
            squeeze = shapes.lengths[quad, i] * ahead_inverse
            stretch = 1 / squeeze
            total += cosine**2 + shapes.barrier * shortfall**2 + shapes.spacing * (stretch + squeeze - 2)

            by_cosine = 2 * cosine
            by_sine = -2 * shapes.barrier * shortfall
            shrink = by_cosine * cosine + by_sine * sine
            by_ahead = scaled(shapes.spacing * (stretch - squeeze) - shrink, ahead)
            by_ahead = add_scaled(add_scaled(by_ahead, by_cosine, behind), by_sine, cross(behind, normal))
            by_behind = scaled(-shrink, behind)
            by_behind = add_scaled(add_scaled(by_behind, by_cosine, ahead), by_sine, cross(normal, ahead))
            add_to_row(gradient, quads[quad, (i + 1) % 4], ahead_inverse, by_ahead)
            add_to_row(gradient, quads[quad, (i + 3) % 4], behind_inverse, by_behind)
            by_both = add_scaled(scaled(ahead_inverse, by_ahead), behind_inverse, by_behind)
            add_to_row(gradient, quads[quad, i], -1.0, by_both)
            arriving = ahead
            behind_inverse = ahead_inverse
    return total


@bare_helper
def _moved(movers: Movers, mover: int, vector: Vector) -> Vector:
    moves = movers.moves
    return (
        moves[mover, 0, 0] * vector[0] + moves[mover, 0, 1] * vector[1] + moves[mover, 0, 2] * vector[2],
        moves[mover, 1, 0] * vector[0] + moves[mover, 1, 1] * vector[1] + moves[mover, 1, 2] * vector[2],
        moves[mover, 2, 0] * vector[0] + moves[mover, 2, 1] * vector[1] + moves[mover, 2, 2] * vector[2],
    )


@kernel
def energy(shifts: Floats, shapes: Shapes, movers: Movers, points: Floats, forces: Floats, gradient: Floats) -> float:
    """The pulls, and over all corners: cosine^2 + barrier (shortfall of the sine)^2 + spacing (s + 1 / s - 2).

    There s is a side over its wanted length. It moves `points` by the `shifts`, and fills in the `gradient` by
    those. `forces` is scratch space like `points`.
    """
    for mover, vertex in enumerate(movers.vertices):
        set_row(points, vertex, add_scaled(row(movers.starts, mover), 1.0, _moved(movers, mover, row(shifts, mover))))
        set_row(forces, vertex, (0.0, 0.0, 0.0))
    total = _shape_energy(points, shapes, forces)
    for mover, vertex in enumerate(movers.vertices):
        miss = minus(row(points, vertex), row(movers.goals, mover))
        total += movers.pulls[mover] * inner(miss, miss)
        force = add_scaled(row(forces, vertex), 2 * movers.pulls[mover], miss)
        set_row(gradient, mover, _moved(movers, mover, force))
    return total


@bare_helper
def _product(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += inner(row(first, index), row(second, index))
    return total


@bare_helper
def _set_sum(result: Floats, first: Floats, factor: float, second: Floats) -> None:
    for index in range(len(result)):
        set_row(result, index, add_scaled(row(first, index), factor, row(second, index)))


@helper
def _find_direction(gradient: Floats, steps: Floats, changes: Floats, kept: int, direction: Floats) -> None:
    """The two-loop recursion, over the last of the `kept` steps and the changes that they made in the gradient."""
    _set_sum(direction, gradient, -2.0, gradient)
    weights = np.zeros(_MEMORY)
    curvatures = np.zeros(_MEMORY)
    oldest = max(kept - _MEMORY, 0)
    for age in range(kept - 1, oldest - 1, -1):
        slot = age % _MEMORY
        curvatures[slot] = _product(steps[slot], changes[slot])
        weights[slot] = _product(steps[slot], direction) / curvatures[slot]
        _set_sum(direction, direction, -weights[slot], changes[slot])
    if kept:
        newest = (kept - 1) % _MEMORY
        scale = curvatures[newest] / _product(changes[newest], changes[newest])
    else:
        steepest = 1e-300
        for index in range(len(gradient)):
            steepest = max(steepest, inner(row(gradient, index), row(gradient, index)))
        scale = _FIRST_STEP / np.sqrt(steepest)
    for index in range(len(direction)):
        set_row(direction, index, scaled(scale, row(direction, index)))
    for age in range(oldest, kept):
        slot = age % _MEMORY
        correction = weights[slot] - _product(changes[slot], direction) / curvatures[slot]
        _set_sum(direction, direction, correction, steps[slot])


@kernel
def descend(shapes: Shapes, movers: Movers, points: Floats, most_steps: int) -> Floats:
    """Shifts of the movers that lower the energy. It leaves `points` changed."""
    count = len(movers.vertices)
    forces = np.zeros((len(points), 3))
    shifts = np.zeros((count, 3))
    gradient = np.zeros((count, 3))
    tried = np.zeros((count, 3))
    tried_gradient = np.zeros((count, 3))
    direction = np.zeros((count, 3))
    steps = np.zeros((_MEMORY, count, 3))
    changes = np.zeros((_MEMORY, count, 3))
    kept: int = np.int64(0)  # type: ignore[assignment]  # For a plain 0, numba compiles `_find_direction` twice.
    first_length = 1.0
    value = energy(shifts, shapes, movers, points, forces, gradient)
    for _ in range(most_steps):
        _find_direction(gradient, steps, changes, kept, direction)
        slope = _product(gradient, direction)
        length = first_length
        gain = 0.0
        for _ in range(_MOST_HALVINGS):
            _set_sum(tried, shifts, length, direction)
            gain = value - energy(tried, shapes, movers, points, forces, tried_gradient)
            if gain >= -_ENOUGH_DESCENT * length * slope:
                break
            length /= 2
        if not gain > _STALLED * max(value, 1.0):
            break

        # A step along which the slope does not rise tells nothing of the curvature, and was too short.
        first_length = 2 * length
        if _product(tried_gradient, direction) > slope:
            first_length = 1.0
            _set_sum(steps[kept % _MEMORY], tried, -1.0, shifts)
            _set_sum(changes[kept % _MEMORY], tried_gradient, -1.0, gradient)
            kept += 1
        shifts, tried = tried, shifts
        gradient, tried_gradient = tried_gradient, gradient
        value -= gain
    return shifts


@kernel
def mark_folded(points: Floats, quads: Ints, facing: Floats, least_sine: float, folded: Mask) -> None:
    """Quads with a corner of a lower sine, or that face against the `facing` of their vertices."""
    for quad in range(len(quads)):
        first = minus(row(points, quads[quad, 2]), row(points, quads[quad, 0]))
        second = minus(row(points, quads[quad, 3]), row(points, quads[quad, 1]))
        normal = cross(first, second)
        agreement = 0.0
        for i in range(4):
            here = row(points, quads[quad, i])
            ahead = minus(row(points, quads[quad, (i + 1) % 4]), here)
            behind = minus(row(points, quads[quad, (i + 3) % 4]), here)
            lengths = np.sqrt(inner(ahead, ahead) * inner(behind, behind) * inner(normal, normal))
            if inner(cross(ahead, behind), normal) <= least_sine * lengths:
                folded[quad] = True
            agreement += inner(normal, row(facing, quads[quad, i]))
        if agreement < 0:
            folded[quad] = True
