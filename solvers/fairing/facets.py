"""Polygons as triangles that favour no direction, so that a symmetric mesh stays symmetric."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..mesh import topology
from ..mesh.geometry import area_vectors, dot, sum_at
from .regions import split_both_ways


class Facets(NamedTuple):
    points: Floats  # the mesh's, and then the middles of its faces with more than four sides
    triangles: Ints
    shares: Floats
    faces: Ints  # of the triangles that come first; each of a fan is a face of its own
    spokes: Ints  # (n, 2): each middle with each corner of its face

    def both_ways(self) -> "Facets":
        """With each convex quad split along both diagonals."""
        triangles, shares = split_both_ways(self.points, self.triangles, self.faces)
        return self._replace(triangles=triangles, shares=shares)

    def extended(self, flags: Mask) -> Mask:
        """Flags of the mesh's vertices on all points. A middle has the flag if any of its corners has."""
        result = np.bincount(self.spokes[:, 0], flags[self.spokes[:, 1]], len(self.points)) > 0
        result[: len(flags)] = flags
        return result

    def recentred(self, points: Floats) -> Floats:
        """With each middle put back among its corners."""
        middles, corners = self.spokes.T
        result = points.copy()
        result[middles] = sum_at(middles, points[corners], len(points))[middles] / np.bincount(middles)[middles, None]
        return result


def fanned_facets(points: Floats, triangles: Ints, faces: Ints) -> Facets:
    """A face with more than four sides becomes a fan, if its middle sees all of them.

    `faces` names the polygon of each triangle, in rising order.
    """
    large = np.bincount(faces)[faces] > 2
    tails = triangles[large].ravel()
    heads = topology.heads(triangles[large])
    owners = np.repeat(faces[large], 3)
    _, firsts, uses = np.unique(
        np.column_stack([owners, topology.edge_keys(tails, heads)]), return_index=True, return_counts=True, axis=0
    )
    sides = firsts[uses == 1]
    named, middles = np.unique(owners[sides], return_inverse=True)
    centres = sum_at(middles, points[tails[sides]], len(named)) / np.bincount(middles)[:, None]
    fans = np.column_stack([tails[sides], heads[sides], len(points) + middles])
    vectors = area_vectors(np.concatenate([points, centres]), fans)
    hidden = dot(vectors, sum_at(middles, vectors, len(named))[middles]) <= 0
    fanned = np.bincount(middles, hidden, len(named)) == 0

    fans[:, 2] = len(points) + (np.cumsum(fanned) - 1)[middles]
    fans = fans[fanned[middles]]
    rest = ~np.isin(faces, named[fanned])
    return Facets(
        points=np.concatenate([points, centres[fanned]]),
        triangles=np.concatenate([triangles[rest], fans]),
        shares=np.ones(rest.sum() + len(fans)),
        faces=np.append(faces[rest], faces.max() + 1 + np.arange(len(fans))),
        spokes=fans[:, [2, 0]],
    )
