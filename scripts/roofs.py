"""Generated roofs and shells for the demo, the manual, the benchmarks and the tests. Sizes are in metres."""

from typing import Any

import numpy as np
from shapes import Height, height_field, triangulated

Mesh = tuple[Any, list[list[int]]]


def vault(u: Any, v: Any) -> Any:
    """A lopsided, twisted dome over the square from -1 to 1."""
    return 0.55 * np.cos(1.2 * u) * np.cos(1.05 * v) + 0.06 * u * v + 0.04 * np.sin(2 * u)


def saddle(u: Any, v: Any) -> Any:
    return 0.45 * u * v + 0.08 * u * u


def flat(u: Any, v: Any) -> Any:
    return 0 * u


def grid(count: int, height: Height = vault, size: float = 10.0) -> Mesh:
    """`count` by `count` quads over a square of twice `size`."""
    points, quads = height_field(count + 1, height)
    return size * points, quads.tolist()


def honeycomb(rings: int, height: Height = vault, size: float = 10.0) -> Mesh:
    steps = range(-2 * rings, 2 * rings + 1)
    centres = np.array([a + b * np.exp(1j * np.pi / 3) for a in steps for b in steps])
    corners = centres[np.abs(centres) < rings + 0.01, None] + np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3) / 3**0.5
    _, firsts, faces = np.unique(corners.ravel().round(6), return_index=True, return_inverse=True)
    plan = corners.ravel()[firsts] / (rings + 0.6)
    return size * np.column_stack([plan.real, plan.imag, height(plan.real, plan.imag)]), faces.reshape(-1, 6).tolist()


def hall(count: int = 48) -> Mesh:
    """A freeform roof of triangles, 44 by 26 metres, with a large and a small hump and a valley between."""
    points, quads = grid(count, flat, 1.0)
    u, v = points[:, 0], points[:, 1]
    x, y = u * np.sqrt(1 - 0.35 * v * v), v * np.sqrt(1 - 0.35 * u * u)
    height = (1 - 0.8 * y * y) * (5.5 + 1.6 * np.cos(4.2 * (x + 0.55)) - 1.5 * x) - 3.0 * x * x
    return np.column_stack([22 * x, 13 * y + 2.5 * np.sin(2 * x), height]), triangulated(np.array(quads)).tolist()
