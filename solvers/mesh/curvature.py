"""Curvature from dihedral angles, per face, averaged over a few rings of faces but never across a feature."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Complexes, Floats, Ints
from ..core.jit import kernel
from .features import NO_CURVE
from .geometry import dot, unit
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
    doubled = _directions(surface, 2)
    integrals = np.zeros((len(surface.triangles), 4))
    integrals[:, 3] = surface.areas
    _integrate_bending(surface.vectors, surface.normals, _open_twins(surface), doubled, integrals)
    return Curvature(*_averaged(surface, integrals, doubled, rings))


def relief(surface: Surface, true_normals: Floats, rings: int) -> Complexes:
    """Per face: the mean of t^2 exp(4 i a), where the `true_normals` tilt by t toward a against the overall form.

    The two shoulders of a step bend opposite ways, and cancel in any mean of the curvature. Here they add up, while the
    tilts of noise, which point anywhere, still cancel.
    """
    integrals = np.column_stack([surface.area_vectors, surface.areas])
    x, yz = _averaged(surface, integrals, _directions(surface, 0), rings)
    form = unit(np.column_stack([x, yz.real, yz.imag]))
    tilts = true_normals - dot(true_normals, form)[:, None] * form
    crosses = surface.areas * dot(tilts, tilts) * np.exp(4j * surface.angles_in_faces(tilts))
    integrals = np.column_stack([surface.areas, crosses.real, crosses.imag, surface.areas])
    return _averaged(surface, integrals, _directions(surface, 4), rings)[1]


def _open_twins(surface: Surface) -> Ints:
    return np.where(surface.curve == NO_CURVE, surface.twin, BORDER)


def _directions(surface: Surface, multiple: int) -> Floats:
    """The cosine and sine of a multiple of each halfedge's angle."""
    directions = surface.flat_edges * (1 / surface.lengths.clip(min=1e-100))
    return (directions**multiple).view(float).reshape(-1, 2)


def _averaged(surface: Surface, integrals: Floats, directions: Floats, rings: int) -> tuple[Floats, Complexes]:
    """`integrals` has a number, the two parts of one that turns with `directions`, and the area."""
    twin = _open_twins(surface)
    spare = np.zeros_like(integrals)
    for _ in range(rings):
        _spread(twin, directions, integrals, spare)
        integrals, spare = spare, integrals
    mean, real, imaginary, areas = integrals.T
    areas = areas.clip(min=1e-12 * areas.mean())
    return mean / areas, (real + 1j * imaginary) / areas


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
