"""Curvature from dihedral angles, per face, averaged over a few rings of faces but never across a feature."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Complexes, Floats, Ints
from ..core.jit import kernel
from .features import NO_CURVE
from .surface import Surface
from .topology import BORDER
from .vectors import cross, inner, row


class Curvature(NamedTuple):
    """The normal curvature toward angle a in a face's plane is mean + Re(deviator exp(-2 i a))."""

    mean: Floats
    deviator: Complexes

    def toward(self, angles: Floats) -> Floats:
        return self.mean + (self.deviator * np.exp(-2j * angles)).real

    def greatest(self) -> Floats:
        return np.abs(self.mean) + np.abs(self.deviator)


def estimate_curvature(surface: Surface, rings: int) -> Curvature:
    count = len(surface.triangles)
    open_twin = np.where(surface.curve == NO_CURVE, surface.twin, BORDER)
    directions = surface.flat_edges / np.abs(surface.flat_edges).clip(min=1e-100)
    doubled = (directions * directions).view(float).reshape(-1, 2)
    integrals = np.zeros((2, count, 4))
    integrals[0, :, 3] = surface.areas
    _integrate_bending(surface.vectors, surface.normals, open_twin, doubled, integrals[0])
    for ring in range(rings):
        _spread(open_twin, doubled, integrals[ring % 2], integrals[1 - ring % 2])
    mean, real, imaginary, areas = integrals[rings % 2].T
    areas = areas.clip(min=1e-12 * areas.mean())
    return Curvature(mean / areas, (real + 1j * imaginary) / areas)


@kernel
def _integrate_bending(vectors: Floats, normals: Floats, twin: Ints, doubled: Floats, integrals: Floats) -> None:
    """Add each edge's bend to its faces' mean and deviator. `doubled` is (cos, sin) of twice a halfedge's angle."""
    for h in range(len(twin)):
        if twin[h] >= 0:
            along = row(vectors, h)
            near = row(normals, h // 3)
            far = row(normals, twin[h] // 3)
            length = inner(along, along) ** 0.5
            bending = np.arctan2(inner(cross(near, far), along), inner(near, far) * length) * length / 4
            integrals[h // 3, 0] += bending
            integrals[h // 3, 1] -= bending * doubled[h, 0]
            integrals[h // 3, 2] -= bending * doubled[h, 1]


@kernel
def _spread(twin: Ints, doubled: Floats, old: Floats, new: Floats) -> None:
    """Swap a quarter of each face's integrals with each neighbour, turning the deviator as the shared edge turns."""
    for face in range(len(old)):
        mean = old[face, 0]
        real = old[face, 1]
        imaginary = old[face, 2]
        area = old[face, 3]
        for h in range(3 * face, 3 * face + 3):
            back = twin[h]
            other = twin[h] // 3
            if back >= 0:
                cosine = doubled[h, 0] * doubled[back, 0] + doubled[h, 1] * doubled[back, 1]
                sine = doubled[h, 1] * doubled[back, 0] - doubled[h, 0] * doubled[back, 1]
                mean += (old[other, 0] - old[face, 0]) / 4
                real += (cosine * old[other, 1] - sine * old[other, 2] - old[face, 1]) / 4
                imaginary += (sine * old[other, 1] + cosine * old[other, 2] - old[face, 2]) / 4
                area += (old[other, 3] - old[face, 3]) / 4
        new[face, 0] = mean
        new[face, 1] = real
        new[face, 2] = imaginary
        new[face, 3] = area
