"""Shapes made by code, on which Fair, Unwrap and Elastic Deform are tested, timed and pictured.

Each function returns points (n, 3) and faces (m, 3) or (m, 4).
"""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, Delaunay

Mesh = tuple[Any, Any]


def grid_quads(rows: int, columns: int, wrap_rows: bool = False, wrap_columns: bool = False) -> Any:
    """The quads over `rows` * `columns` vertices that are numbered row by row."""
    i, j = np.meshgrid(np.arange(rows - (not wrap_rows)), np.arange(columns - (not wrap_columns)), indexing="ij")
    below, right = (i + 1) % rows, (j + 1) % columns
    corners = [i * columns + j, i * columns + right, below * columns + right, below * columns + j]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def triangulated(quads: Any) -> Any:
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def sheet(count: int, height: Any = lambda x, y: 0 * x) -> Mesh:
    """A height field over the square from -1 to 1, with `count` vertices a side."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, count)] * 2))
    return np.column_stack([x, y, height(x, y)]), grid_quads(count, count)


def sphere(triangle_count: int) -> Mesh:
    """A unit sphere with its vertices on a golden-angle spiral."""
    count = triangle_count // 2 + 2
    z, angles = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    points = np.column_stack([np.sqrt(1 - z**2) * np.cos(angles), np.sqrt(1 - z**2) * np.sin(angles), z])
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return points, triangles


def creature(triangle_count: int, limbs: int = 7, bumps: float = 0.015, seed: int = 1) -> Mesh:
    """A closed body with limbs and a warty skin."""
    points, triangles = sphere(triangle_count)
    random = np.random.default_rng(seed)
    axes = sphere(2 * limbs - 4)[0] + 0.2 * random.normal(size=(limbs, 3))
    nearness = points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T - 1
    radii = 1 + np.exp(12 * nearness) @ random.uniform(0.5, 1.0, limbs)
    radii += bumps * np.sin(points @ random.normal(size=(3, 6)) * 14).sum(axis=1)
    return points * radii[:, None] * (1.0, 0.8, 0.9), triangles


def head(triangle_count: int, seed: int = 1) -> Mesh:
    """A creature that is open at the neck: a disc that is hard to flatten."""
    points, triangles = creature(triangle_count, bumps=0.005, seed=seed)
    kept = triangles[sphere(triangle_count)[0][triangles, 2].mean(axis=1) > -0.75]
    used, renumbered = np.unique(kept, return_inverse=True)
    return points[used], renumbered.reshape(-1, 3)


def torus(around: int = 60, across: int = 24, minor: float = 0.4, dent: float = 0.0) -> Mesh:
    u, v = np.meshgrid(*(np.arange(n) * 2 * np.pi / n for n in (around, across)))
    tube = minor * (1 - dent * np.exp(6 * (np.cos(u - 5) - 1) + 2 * (np.cos(v - 0.8) - 1)))
    ring = 1 + tube * np.cos(v)
    points = np.stack([ring * np.cos(u), ring * np.sin(u), tube * np.sin(v)], axis=-1)
    return points.reshape(-1, 3), grid_quads(across, around, True, True)


def tube(around: int = 16, rings: int = 21, length: float = 3.0, dent: float = 0.0) -> Mesh:
    """An open tube of radius one along Z, with a dent that fades out well before the ends."""
    angles, t = np.meshgrid(np.arange(around) * 2 * np.pi / around, np.linspace(-1, 1, rings))
    radii = 1 - dent * np.clip(1 - (t / 0.7) ** 2, 0, None) ** 2 * (1 + 0.5 * np.cos(3 * angles + 4 * t))
    points = np.stack([radii * np.cos(angles), radii * np.sin(angles), t * length / 2], axis=-1)
    return points.reshape(-1, 3), grid_quads(rings, around, wrap_columns=True)


def capped_cylinder(around: int = 40, height: float = 1.0, below: int = 0) -> Mesh:
    """A cylinder of radius one from z = 0 up to a flat cap, open at the bottom, with `below` more rings under z = 0."""
    step = 2 * np.pi / around
    levels, circles = round(height / step), round(1 / step)
    heights = np.arange(-below, levels + 1) * height / levels
    angles = np.arange(around) * step
    wall = np.array([(np.cos(a), np.sin(a), z) for z in heights for a in angles])
    cap = [(0.0, 0.0, height)]
    for circle in range(1, circles):
        count = round(around * circle / circles)
        turns = np.arange(count) * 2 * np.pi / count
        cap += [(circle / circles * np.cos(a), circle / circles * np.sin(a), height) for a in turns]
    points = np.concatenate([wall, cap])
    first = len(wall) - around
    sides = triangulated(grid_quads(len(heights), around, wrap_columns=True))
    return points, np.concatenate([sides, first + Delaunay(points[first:, :2]).simplices])


def filled_hole(triangle_count: int = 4000) -> tuple[Any, Any, Any]:
    """A unit sphere with a ragged hole at the top that was filled flat and roughly; also the filling's vertices."""
    points, triangles = sphere(triangle_count)
    angles, reach = np.arctan2(points[:, 1], points[:, 0]), np.hypot(points[:, 0], points[:, 1])
    filling = (points[:, 2] > 0) & (reach < 0.55 + 0.12 * np.sin(5 * angles) + 0.07 * np.sin(11 * angles + 1))
    noise = np.random.default_rng(0).normal(size=(filling.sum(), 3))
    points[filling, 2] = 0.75
    points[filling] += 0.5 / np.sqrt(triangle_count) * noise
    return points, triangles, filling


def bar(size: tuple[float, float, float] = (2.0, 0.2, 0.2), counts: tuple[int, int, int] = (20, 2, 2)) -> Mesh:
    """A closed box of quads from x = 0 along X, centred on that axis."""
    shape = np.array(counts) + 1
    numbers = np.arange(shape.prod()).reshape(shape)
    quads = []
    for axis in range(3):
        layers = numbers.transpose(axis, (axis + 2) % 3, (axis + 1) % 3)
        side = grid_quads(layers.shape[1], layers.shape[2])
        quads += [layers[0].ravel()[side[:, ::-1]], layers[-1].ravel()[side]]
    used, renumbered = np.unique(np.concatenate(quads), return_inverse=True)
    points = np.column_stack(np.unravel_index(used, shape)) / counts - (0, 0.5, 0.5)
    return points * size, renumbered.reshape(-1, 4)
