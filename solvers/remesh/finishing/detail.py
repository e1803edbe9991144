"""The surface of a fitted cage: smooth, or with the source's detail on it."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...mesh.geometry import vertex_normals
from .subdivision import Level
from .target import Target

_SMOOTH_FACES = 20_000  # with so many, the facets take no volume that matters
_MOST_SMOOTH_LEVELS = 4
_MOST_LEVELS = 6  # the most that Blender's sliders offer
_MOST_FACES = 1_100_000
_SPREADING_ROUNDS = 3  # at each level: nearest places crowd on ridges and leave hollows bare


class Subdivided(NamedTuple):
    level: Level
    smooth: Floats  # its vertices on the limit surface
    points: Floats  # and with the detail, if there is any


def count_levels(faces: int, detail_faces: int | None) -> int:
    """Enough levels to look smooth, and to have as many faces as the source if they are to hold its detail."""
    levels = min(np.ceil(np.log(_SMOOTH_FACES / faces) / np.log(4)), _MOST_SMOOTH_LEVELS)
    if detail_faces is not None:
        levels = max(levels, np.ceil(np.log(max(detail_faces / faces, 1)) / np.log(4)))
    affordable = np.floor(np.log(_MOST_FACES / faces) / np.log(4))
    return int(np.clip(min(levels, affordable), 1, _MOST_LEVELS))


def subdivide(cage: Level, points: Floats, times: int, detail: Target | None) -> Subdivided:
    """Each level takes the offsets of the one before it, evens them out, and ends on the source."""
    level = cage
    offsets = np.zeros_like(points)
    smooth = points
    for _ in range(times):
        refinement = level.refinement()
        points = refinement @ points
        offsets = refinement @ offsets
        level = level.finer()
        limit = level.limit()
        smooth = limit @ points
        if detail is not None:
            normals = vertex_normals(smooth, level.quads)
            for _ in range(_SPREADING_ROUNDS):
                offsets = detail.feet(level, smooth + limit @ offsets, normals) - smooth
    return Subdivided(level, smooth, smooth + offsets)
