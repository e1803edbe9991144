"""Warp: the distance between a quad's diagonals over their mean length.

A face with more corners has the warp of its worst window, which is four of its corners taken as a quad.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import kernel
from ...mesh.polygons import Polygons
from ...mesh.vectors import add_scaled, cross, inner, minus, row, set_row

_PARALLEL = 1e-3  # Diagonals at a smaller angle have no common normal that survives float32.
_SPREAD_FROM = 7  # With this many corners, every four in a row can be flat while the face is not.


class Windows(NamedTuple):
    vertices: Ints  # (w, 4)
    faces: Ints


class Warps(NamedTuple):
    ratios: Floats  # signed
    diagonals: Floats  # their mean length
    gradients: Floats  # of the ratios, (w, 4, 3)


def windows_of(mesh: Polygons) -> Windows:
    """Each quad; every four consecutive corners of larger faces; and in large ones also four spread evenly."""
    vertices = [np.zeros((0, 4), np.int64)]
    owners = [np.zeros(0, np.int64)]
    for faces, corners in mesh.by_size():
        if (size := corners.shape[1]) < 4:
            continue
        picks = np.arange(1 if size == 4 else size)[:, None] + np.arange(4)
        if size >= _SPREAD_FROM:
            picks = np.vstack([picks, np.arange(-(-size // 4))[:, None] + np.arange(4) * size // 4])
        vertices.append(mesh.corners[corners[:, picks % size]].reshape(-1, 4))
        owners.append(np.repeat(faces, len(picks)))
    return Windows(np.concatenate(vertices), np.concatenate(owners))


def window_warps(points: Floats, vertices: Ints, with_gradients: bool = False) -> Warps:
    count = len(vertices)
    warps = Warps(np.zeros(count), np.zeros(count), np.zeros((4 * count if with_gradients else 0, 3)))
    _measure(np.ascontiguousarray(points, float), np.ascontiguousarray(vertices, np.int64), *warps)
    return warps._replace(gradients=warps.gradients.reshape(-1, 4, 3))


def face_warps(mesh: Polygons, points: Floats) -> tuple[Floats, Floats]:
    """Each face's warp as a ratio, and as the distance between the diagonals. Triangles have none."""
    windows = windows_of(mesh)
    warps = window_warps(points, windows.vertices)
    ratios = np.zeros(len(mesh))
    gaps = np.zeros(len(mesh))
    np.maximum.at(ratios, windows.faces, np.abs(warps.ratios))
    np.maximum.at(gaps, windows.faces, np.abs(warps.ratios) * warps.diagonals)
    return ratios, gaps


@kernel
def _measure(points: Floats, vertices: Ints, ratios: Floats, diagonals: Floats, gradients: Floats) -> None:
    """ratio = (first x second) . side / (|first x second| mean), for the diagonals and the side from corner 0 to 1."""
    zero = (0.0, 0.0, 0.0)
    for window in range(len(vertices)):
        a = row(points, vertices[window, 0])
        b = row(points, vertices[window, 1])
        first = minus(row(points, vertices[window, 2]), a)
        second = minus(row(points, vertices[window, 3]), b)
        side = minus(b, a)
        normal = cross(first, second)
        first_length = inner(first, first) ** 0.5
        second_length = inner(second, second) ** 0.5
        if first_length * second_length == 0:
            continue
        mean = (first_length + second_length) / 2
        area = max(inner(normal, normal) ** 0.5, _PARALLEL * first_length * second_length)
        ratio = inner(normal, side) / (area * mean)
        ratios[window] = ratio
        diagonals[window] = mean
        if len(gradients):
            by_side = add_scaled(zero, 1 / (area * mean), normal)
            by_normal = add_scaled(add_scaled(zero, 1 / (area * mean), side), -ratio / (area * area), normal)
            by_first = add_scaled(cross(second, by_normal), -ratio / (2 * mean * first_length), first)
            by_second = add_scaled(cross(by_normal, first), -ratio / (2 * mean * second_length), second)
            set_row(gradients, 4 * window, minus(minus(zero, by_side), by_first))
            set_row(gradients, 4 * window + 1, minus(by_side, by_second))
            set_row(gradients, 4 * window + 2, by_first)
            set_row(gradients, 4 * window + 3, by_second)
