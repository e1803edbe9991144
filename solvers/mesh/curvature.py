"""Curvature from dihedral angles, per face, averaged over a few rings of faces but never across a feature."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Complexes, Floats
from .geometry import dot, unit
from .surface import Surface


class Curvature(NamedTuple):
    """The normal curvature toward angle a in a face's plane is mean + Re(deviator exp(-2 i a))."""

    mean: Floats
    deviator: Complexes

    def toward(self, angles: Floats) -> Floats:
        return self.mean + (self.deviator * np.exp(-2j * angles)).real

    def greatest(self) -> Floats:
        return np.abs(self.mean) + np.abs(self.deviator)


def estimate_curvature(surface: Surface, rings: int) -> Curvature:
    edges, count = surface.smooth_halfedges, len(surface.triangles)
    face, other = edges // 3, surface.twin[edges] // 3
    near, far = surface.normals[face], surface.normals[other]
    along = unit(surface.points[surface.head[edges]] - surface.points[surface.tail[edges]])
    bending = np.zeros(3 * count)
    bending[edges] = np.arctan2(dot(np.cross(near, far), along), dot(near, far)) * surface.lengths[edges] / 4
    mean = bending.reshape(-1, 3).sum(axis=1)
    deviator = -(bending * np.exp(2j * np.angle(surface.flat_edges))).reshape(-1, 3).sum(axis=1)
    # Each round hands a quarter of a face's integrals to each neighbour.
    stay = sp.diags(1 - np.bincount(face, minlength=count) / 4)
    spread = sp.csr_matrix((np.full(len(edges), 0.25), (other, face)), (count, count)) + stay
    turn_and_spread = sp.csr_matrix((np.exp(2j * surface.transport[edges]) / 4, (other, face)), (count, count)) + stay
    areas = surface.areas
    for _ in range(rings):
        mean, deviator, areas = spread @ mean, turn_and_spread @ deviator, spread @ areas
    areas = areas.clip(min=1e-12 * areas.mean())
    return Curvature(mean / areas, deviator / areas)
