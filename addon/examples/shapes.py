"""The shapes of the examples, made by formula. Sizes are in metres."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...solvers.core.arrays import Floats
from ...solvers.sketch.shapes.quads import cube

Mesh = tuple[Any, list[list[int]]]
Height = Callable[[Any, Any], Any]


def vault(u: Any, v: Any) -> Any:
    """A lopsided, twisted dome over the square from -1 to 1."""
    return 0.55 * np.cos(1.2 * u) * np.cos(1.05 * v) + 0.06 * u * v + 0.04 * np.sin(2 * u)


def flat(u: Any, v: Any) -> Any:
    return 0 * u


def grid(count: int, height: Height = vault, size: float = 10.0) -> Mesh:
    """`count` by `count` quads over a square of twice `size`."""
    steps = np.linspace(-1, 1, count + 1)
    u, v = (part.ravel() for part in np.meshgrid(steps, steps, indexing="ij"))
    first_corners = (np.arange(count)[:, None] * (count + 1) + np.arange(count)).reshape(-1, 1)
    quads = first_corners + np.array([0, count + 1, count + 2, 1])
    return size * np.column_stack([u, v, height(u, v)]), quads.tolist()


def box(counts: tuple[int, int, int], cell: float) -> Mesh:
    """A box of square quads, with so many along each axis."""
    points, quads = cube(counts)
    return points * counts * cell / 2, quads.tolist()


def hall(count: int = 48) -> Mesh:
    """A freeform roof of triangles, 44 by 26 metres, with a large and a small hump and a valley between."""
    points, quads = grid(count, flat, 1.0)
    u, v, _ = points.T
    x = u * np.sqrt(1 - 0.35 * v * v)
    y = v * np.sqrt(1 - 0.35 * u * u)
    height = (1 - 0.8 * y * y) * (5.5 + 1.6 * np.cos(4.2 * (x + 0.55)) - 1.5 * x) - 3.0 * x * x
    triangles = [triangle for a, b, c, d in quads for triangle in ([a, b, c], [a, c, d])]
    return np.column_stack([22 * x, 13 * y + 2.5 * np.sin(2 * x), height]), triangles


def pebble(directions: Floats) -> Floats:
    """Points on a rounded stone with a warty skin, for these unit vectors."""
    x, y, z = directions.T
    form = 1 + 0.25 * np.sin(2 * x + 1) * np.cos(2 * z) + 0.15 * np.sin(3 * y)
    warts = 0.025 * np.sin(directions @ np.random.default_rng(1).normal(size=(3, 6)) * 14).sum(axis=1)
    return directions * (form + warts)[:, None] * (1.2, 0.9, 0.8)
