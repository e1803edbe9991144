"""What is to be unwrapped."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, Mask


@dataclass
class MarkedMesh:
    """Triangles, and what the user has marked on them. Arrays of shape (m, 3) are by corner or by halfedge."""

    points: Floats  # with Z up
    triangles: Ints
    twin: Ints | None = None  # (3 m,): the halfedge that each meets; by default, by their vertices
    seams: Mask | None = None  # (m, 3)
    diagonals: Mask | None = None  # (m, 3): inside a polygon, where no cut may run
    old_uv: Complexes | None = None  # (m, 3)
    pins: Mask | None = None  # (m, 3): the corners that keep their old UV
    weights: Floats | None = None  # importance by vertex, from 0 to 1
    sharp: Mask | None = None  # (m, 3)
    objects: Ints | None = None  # by triangle, if several share the map

    @property
    def cuttable(self) -> Mask:
        """By halfedge."""
        return np.ones(self.triangles.size, bool) if self.diagonals is None else ~self.diagonals.ravel()
