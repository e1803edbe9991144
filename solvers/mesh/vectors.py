"""3-vectors as tuples, for kernels: they stay in registers, where arrays would be allocated."""

from typing import TypeAlias

from ..core.arrays import Floats
from ..core.jit import bare_helper

Vector: TypeAlias = tuple[float, float, float]


@bare_helper
def row(array: Floats, index: int) -> Vector:
    return array[index, 0], array[index, 1], array[index, 2]


@bare_helper
def set_row(array: Floats, index: int, vector: Vector) -> None:
    array[index, 0], array[index, 1], array[index, 2] = vector


@bare_helper
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@bare_helper
def scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@bare_helper
def add_scaled(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@bare_helper
def add_to_row(array: Floats, index: int, factor: float, vector: Vector) -> None:
    set_row(array, index, add_scaled(row(array, index), factor, vector))


@bare_helper
def squared_distance(a: Vector, b: Vector) -> float:
    return inner(minus(a, b), minus(a, b))


@bare_helper
def inner(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@bare_helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
