"""The beams as geometry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..mesh.geometry import as_rows
from .sections import Section

_ROUND = np.exp(2j * np.pi * np.arange(12) / 12) / 2
_SQUARE = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2


class Prisms(NamedTuple):
    points: Floats
    corners: Ints
    face_sizes: Ints
    face_beams: Ints


def beam_solids(ends: Floats, axes: Floats, catalogue: Sequence[Section], sections: Ints) -> Prisms:
    """A closed prism of each beam's outer shape between its `ends` (beams, 2, 3), and the beam of each face."""
    sizes = np.array([(section.profile.width, section.profile.height) for section in catalogue])[sections]
    is_round = np.array([section.profile.round for section in catalogue], bool)[sections]
    points = []
    corners = []
    face_sizes = []
    owners = []
    first = 0
    for ring, beams in ((_ROUND, np.flatnonzero(is_round)), (_SQUARE, np.flatnonzero(~is_round))):
        offsets = (as_rows(ring) * sizes[beams, None]) @ axes[beams, 1:]
        points.append((ends[beams, :, None] + offsets[:, None]).reshape(-1, 3))
        count = len(ring)
        here = np.arange(len(ring))
        walls = np.column_stack([here, np.roll(here, -1), np.roll(here, -1) + count, here + count])
        prism = np.concatenate([walls.ravel(), here[::-1], here + count])
        corners.append((first + 2 * count * np.arange(len(beams))[:, None] + prism).ravel())
        face_sizes.append(np.tile([4] * count + [count] * 2, len(beams)))
        owners.append(np.repeat(beams, count + 2))
        first += len(points[-1])
    return Prisms(*map(np.concatenate, (points, corners, face_sizes, owners)))
