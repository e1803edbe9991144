"""The beams as geometry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..mesh.geometry import as_rows
from .sections import Profile, Section

_ROUND = np.exp(2j * np.pi * np.arange(12) / 12) / 2
_SQUARE = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2


class Prisms(NamedTuple):
    points: Floats
    corners: Ints
    face_sizes: Ints
    face_beams: Ints


def beam_solids(ends: Floats, axes: Floats, catalogue: Sequence[Section], sections: Ints) -> Prisms:
    """A closed prism of each beam's outer shape between its `ends` (beams, 2, 3), and the beam of each face."""
    points = []
    corners = []
    face_sizes = []
    owners = []
    first = 0
    for section in np.unique(sections):
        beams = np.flatnonzero(sections == section)
        ring = _outline(catalogue[section].profile)
        offsets = ring @ axes[beams, 1:]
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


def _outline(profile: Profile) -> Floats:
    """Counterclockwise, in the beam's y and z."""
    if not profile.web:
        return as_rows(_ROUND if profile.round else _SQUARE) * (profile.width, profile.height)
    tip = profile.width / 2
    top = profile.height / 2
    under = top - profile.flange
    face = profile.web - tip if profile.channel else profile.web / 2
    right = np.array([(tip, -top), (tip, -under), (face, -under), (face, under), (tip, under), (tip, top)])
    return np.vstack([right, -right[[0, -1]] if profile.channel else -right])
