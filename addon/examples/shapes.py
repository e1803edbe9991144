"""The shapes of the examples, made by formula. Sizes are in metres."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...solvers.core.arrays import Floats
from ...solvers.sketch.shapes.quads import cube

Mesh = tuple[Any, list[list[int]]]
Height = Callable[[Any, Any], Any]

LAMP_VIEW = np.radians(20)  # how far from above the lamp is drawn
# Its base, stem and shade, each as the height and the radius at the bottom and at the top; and the knob's.
_LAMP = np.array([[(0, 0.5), (0.2, 0.5)], [(0.2, 0.11), (1.2, 0.11)], [(1.2, 0.62), (1.85, 0.36)]])
_KNOB = (1.85, 0.2)


def vault(u: Any, v: Any) -> Any:
    """A lopsided, twisted dome over the square from -1 to 1."""
    return 0.55 * np.cos(1.2 * u) * np.cos(1.05 * v) + 0.06 * u * v + 0.04 * np.sin(2 * u)


def flat(u: Any, v: Any) -> Any:
    return 0 * u


def grid(count: int, height: Height = vault, size: float = 10.0) -> Mesh:
    """`count` by `count` quads over a square of twice `size`."""
    u, v = (part.ravel() for part in np.meshgrid(*[np.linspace(-1, 1, count + 1)] * 2, indexing="ij"))
    first = (np.arange(count)[:, None] * (count + 1) + np.arange(count)).reshape(-1, 1)
    return size * np.column_stack([u, v, height(u, v)]), (first + np.array([0, count + 1, count + 2, 1])).tolist()


def box(counts: tuple[int, int, int], cell: float) -> Mesh:
    """A box of square quads, with so many along each axis."""
    points, quads = cube(counts)
    return points * counts * cell / 2, quads.tolist()


def hall(count: int = 48) -> Mesh:
    """A freeform roof of triangles, 44 by 26 metres, with a large and a small hump and a valley between."""
    points, quads = grid(count, flat, 1.0)
    u, v = points[:, 0], points[:, 1]
    x, y = u * np.sqrt(1 - 0.35 * v * v), v * np.sqrt(1 - 0.35 * u * u)
    height = (1 - 0.8 * y * y) * (5.5 + 1.6 * np.cos(4.2 * (x + 0.55)) - 1.5 * x) - 3.0 * x * x
    triangles = [triangle for a, b, c, d in quads for triangle in ([a, b, c], [a, c, d])]
    return np.column_stack([22 * x, 13 * y + 2.5 * np.sin(2 * x), height]), triangles


def pebble(directions: Floats) -> Floats:
    """Points on a rounded stone with a warty skin, for these unit vectors."""
    x, y, z = directions.T
    form = 1 + 0.25 * np.sin(2 * x + 1) * np.cos(2 * z) + 0.15 * np.sin(3 * y)
    warts = 0.025 * np.sin(directions @ np.random.default_rng(1).normal(size=(3, 6)) * 14).sum(axis=1)
    return directions * (form + warts)[:, None] * (1.2, 0.9, 0.8)


def lamp_drawing() -> list[Floats]:
    """The rims and outlines of a table lamp that show from the front and `LAMP_VIEW` above, on a plane."""
    toward, up = (
        np.array([0, -np.cos(LAMP_VIEW), np.sin(LAMP_VIEW)]),
        np.array([0, np.sin(LAMP_VIEW), np.cos(LAMP_VIEW)]),
    )
    turn, right = np.linspace(0, 2 * np.pi, 161)[:, None], np.array([1.0, 0, 0])
    curves = [np.array([0, 0, _KNOB[0]]) + _KNOB[1] * (np.cos(turn) * right + np.sin(turn) * up)]
    for ends in _LAMP:
        curves += [np.hstack([r * np.cos(turn), r * np.sin(turn), z + 0 * turn]) for z, r in ends]
        rise, growth = ends[1] - ends[0]
        sine = -growth / rise * np.tan(LAMP_VIEW)  # of the angle at which the side turns away from the eye
        for cosine in np.sqrt(1 - sine**2) * np.array([-1, 1]):
            bottom, top = ((r * cosine, r * sine, z) for z, r in ends)
            curves.append(np.linspace(bottom, top, 60))
    lines = []
    for curve in curves:
        hidden = _in_lamp(curve[:, None] + np.linspace(0.01, 2, 200)[:, None] * toward).any(axis=1)
        breaks = np.flatnonzero(np.diff(hidden)) + 1
        runs = zip(np.split(curve, breaks), np.split(hidden, breaks), strict=True)
        lines += [run - np.outer(run @ toward, toward) for run, behind in runs if len(run) > 2 and not behind[0]]
    return lines


def _in_lamp(points: Floats) -> Any:
    reach, z = np.hypot(points[..., 0], points[..., 1]) + 1e-3, points[..., 2]
    inside = [reach < np.interp(z, ends[:, 0], ends[:, 1], left=0, right=0) for ends in _LAMP]
    return np.any([*inside, np.hypot(reach, z - _KNOB[0]) < _KNOB[1]], axis=0)
