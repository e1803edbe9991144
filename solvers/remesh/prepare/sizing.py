"""How large the quads are to be at any place: the painted density, and spots where they must be smaller."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats
from ...mesh.closest import ClosestPoints
from ...mesh.cutting import MarkedMesh
from ...mesh.geometry import barycentric, dot, sample_surface
from ...mesh.surface import Surface

_AREA_SAMPLES = 2000  # to average the density over a part
_GROWTH = 0.7  # of the size with the distance from a spot: rings of square quads round a hole of eight grow so
_NEAREST_SPOTS = 4  # a further one may be smaller, but seldom by more than it is further


@dataclass(frozen=True)
class Spots:
    """Places, and the greatest size at each."""

    points: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    sizes: Floats = field(default_factory=lambda: np.zeros(0))

    def __add__(self, other: "Spots") -> "Spots":
        return Spots(np.concatenate([self.points, other.points]), np.concatenate([self.sizes, other.sizes]))

    def greatest_sizes(self, queries: Floats, reach: float) -> Floats:
        """The sizes that the spots allow, as far as those are below `reach`."""
        if not len(self.points):
            return np.full(len(queries), np.inf)
        distances, nearest = self._tree.query(queries, _NEAREST_SPOTS, distance_upper_bound=reach / _GROWTH)
        return (np.append(self.sizes, np.inf)[nearest] + _GROWTH * distances).min(axis=1)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.points)


@dataclass(frozen=True)
class Sizing:
    """The wanted edge length anywhere on the surface."""

    base: float  # where the density is one
    mesh: MarkedMesh
    closest: ClosestPoints
    density: Floats | None  # per vertex of `mesh`, with a mean of one over its area
    spots: Spots = field(default_factory=Spots)

    def with_spots(self, spots: Spots) -> "Sizing":
        return replace(self, spots=self.spots + spots)

    def painted(self, queries: Floats) -> Floats:
        """The factor on `base` that the density alone asks for."""
        if self.density is None:
            return np.ones(len(queries))
        feet, faces = self.closest(queries)
        corners = self.mesh.triangles[faces]
        return dot(barycentric(feet, self.mesh.points[corners]).clip(0, 1), self.density[corners]) ** -0.5

    def relative(self, queries: Floats) -> Floats:
        """The factor on `base`, with the spots."""
        painted = self.painted(queries)
        return np.minimum(painted, self.spots.greatest_sizes(queries, self.base * painted.max(initial=0)) / self.base)

    def quads_on(self, surface: Surface) -> float:
        """How many quads of the wanted size cover `surface`."""
        if self.density is None and not len(self.spots.points):
            return float(surface.areas.sum() / self.base**2)
        samples = sample_surface(surface.points, surface.triangles, _AREA_SAMPLES)[0]
        return float(surface.areas.sum() * np.mean(self.relative(samples) ** -2) / self.base**2)
