"""Triangles to be flattened, each known only by its own shape. Points of the plane are complex numbers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, Mask
from ..mesh import topology
from ..mesh.geometry import dot, halfedge_vectors, norm
from ..mesh.laplacian import Assembler
from .fans import fans_and_islands


def signed_areas(corners: Complexes) -> Floats:
    return (np.conj(corners[:, 1] - corners[:, 0]) * (corners[:, 2] - corners[:, 0])).imag / 2


def flat_shapes(points: Floats, triangles: Ints, least_height: Floats | float) -> Complexes:
    """Each triangle laid in the plane, (m, 3). One that is lower than `least_height` is made that high."""
    sides = halfedge_vectors(points, triangles)
    lengths = norm(sides)
    rows = np.arange(len(triangles))
    first = lengths.argmax(axis=1)
    base = sides[rows, first]
    back = sides[rows, first - 1]
    length = np.maximum(lengths[rows, first], least_height)
    corners = np.zeros(triangles.shape, complex)
    corners[rows, (first + 1) % 3] = length
    corners[rows, first - 1] = -dot(base, back) / length
    corners[rows, first - 1] += 1j * np.maximum(norm(np.cross(base, back)) / length, least_height)
    return corners


class Border(NamedTuple):
    halfedges: Ints
    tails: Ints
    heads: Ints


@dataclass
class Atlas:
    """One or more islands, each a disc that may have holes."""

    triangles: Ints  # over the vertices of the UV map
    shapes: Complexes  # (m, 3)
    twin: Ints
    islands: Ints  # of each triangle, from 0 up

    @cached_property
    def vertex_count(self) -> int:
        return int(self.triangles.max()) + 1

    @cached_property
    def vertex_islands(self) -> Ints:
        return topology.owners(self.triangles, np.repeat(self.islands, 3))

    @cached_property
    def areas(self) -> Floats:
        return signed_areas(self.shapes)

    @cached_property
    def lengths(self) -> Floats:
        """Of the halfedges."""
        return np.abs(self.shapes[:, [1, 2, 0]] - self.shapes).ravel()

    @cached_property
    def border(self) -> Border:
        sides = np.flatnonzero(self.twin == topology.BORDER)
        return Border(sides, self.triangles.ravel()[sides], topology.heads(self.triangles)[sides])

    @cached_property
    def slopes(self) -> Complexes:
        """The gradient of each corner's hat function."""
        return 1j * (self.shapes[:, [2, 0, 1]] - self.shapes[:, [1, 2, 0]]) / (2 * self.areas[:, None])

    @cached_property
    def assemble(self) -> Assembler:
        return Assembler(self.triangles, self.vertex_count)

    def subset(self, chosen: Mask | Ints) -> tuple[Ints, Atlas]:
        """The vertices and the atlas of the chosen triangles, which are whole islands."""
        halfedges = np.arange(self.triangles.size).reshape(-1, 3)[chosen].ravel()
        if len(halfedges) == self.triangles.size and (np.diff(halfedges) > 0).all():
            return np.arange(self.vertex_count), self
        renumbered = np.full(self.triangles.size + 1, topology.BORDER)
        renumbered[halfedges] = np.arange(len(halfedges))
        used, triangles = topology.compact(self.triangles[chosen])
        islands = np.unique(self.islands[chosen], return_inverse=True)[1]
        return used, Atlas(triangles, self.shapes[chosen], renumbered[self.twin[halfedges]], islands)

    def singular_values(self, uv: Complexes) -> tuple[Floats, Floats]:
        """How much the map to `uv` scales each triangle at most and at least; the latter is negative if it flips."""
        similar, mirrored = map(np.abs, self.jacobians(uv))
        return similar + mirrored, similar - mirrored

    def jacobians(self, uv: Complexes) -> tuple[Complexes, Complexes]:
        """a and b of each triangle's map z -> a z + b conj(z)."""
        sides = uv[self.triangles[:, 1:]] - uv[self.triangles[:, :1]]
        slopes = self.slopes[:, 1:]
        return dot(sides, slopes.conj()) / 2, dot(sides, slopes) / 2

    def folded(self, uv: Complexes) -> Mask:
        """Which islands have a flipped triangle, or wind twice around a vertex."""
        corners = uv[self.triangles]
        turns = np.conj(corners[:, [1, 2, 0]] - corners) * (corners[:, [2, 0, 1]] - corners)
        wound = np.bincount(self.triangles.ravel(), np.angle(turns).ravel()) > 3 * np.pi
        return np.bincount(self.islands, ~(turns.imag > 0).all(axis=1) | wound[self.triangles[:, 0]]) > 0

    def area_ratios(self, uv: Complexes) -> Floats:
        """Each island's signed area in the map over its own."""
        return np.bincount(self.islands, signed_areas(uv[self.triangles])) / np.bincount(self.islands, self.areas)


def parted(shapes: Complexes, twin: Ints, cut: Mask) -> Atlas:
    """The atlas of triangles that are joined by `twin`, except along `cut`."""
    cut = (cut | cut[twin]) & (twin != topology.BORDER)
    fans, islands = fans_and_islands(np.where(cut, topology.BORDER, twin).astype(np.int64))
    triangles = fans.reshape(-1, 3)
    # A cut of a single edge parts neither of its ends, and so stays shut.
    tails = triangles.ravel()
    heads = topology.heads(triangles)
    twin = np.where((tails == heads[twin]) & (heads == tails[twin]), twin, topology.BORDER)
    return Atlas(triangles, shapes, twin, islands)
