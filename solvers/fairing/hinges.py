"""A penalty on edges that bend sharply.

Mean curvature at the vertices does not see a pleat, nor a bend that a few large faces take at once. Without this
penalty, which is zero on any mesh fine enough for its form, the descent would make both.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints, Mask
from ..core.jit import kernel
from ..mesh import topology
from ..mesh.geometry import dot, unit
from ..mesh.vectors import add_scaled, add_to_row, cross, inner, minus, row, scaled

_FREE_ANGLES = np.radians([20, 45])  # the least and the most that an edge may bend at no cost
_WEIGHT = 10.0  # an edge at a right angle costs about as much as bending a whole sphere
_COMMON = 0.15  # a bend is common if this share of the edges bend more


class Hinges(NamedTuple):
    vertices: Ints  # (h, 4): the two ends of an edge, and the tip of the triangle on either side
    shares: Floats

    def only(self, chosen: Mask) -> "Hinges":
        return Hinges(self.vertices[chosen], self.shares[chosen])


def find_hinges(triangles: Ints, shares: Floats) -> Hinges:
    tails = triangles.ravel()
    heads = topology.heads(triangles)
    tips = np.roll(triangles, 1, axis=1).ravel()
    edges = np.unique(topology.edge_keys(tails, heads), return_inverse=True)[1]
    on_edge = sp.csr_matrix((np.ones(len(edges)), (np.arange(len(edges)), edges)))
    pairs = sp.triu(on_edge @ on_edge.T, 1, "coo")
    # Triangles that run the same way along an edge are two splits of one quad, or face opposite ways.
    opposed = tails[pairs.row] != tails[pairs.col]
    one = pairs.row[opposed]
    other = pairs.col[opposed]
    vertices = np.stack([tails[one], heads[one], tips[one], tips[other]], axis=1)
    return Hinges(vertices, shares[one // 3] * shares[other // 3])


def free_cosine(points: Floats, hinges: Hinges) -> float:
    """The cosine of the bend that costs nothing. A coarse mesh needs more: as much as is common on it."""
    edge, first, second = (points[hinges.vertices[:, k]] - points[hinges.vertices[:, 0]] for k in (1, 2, 3))
    cosines = -dot(unit(np.cross(edge, first)), unit(np.cross(edge, second)))
    common = np.arccos(np.quantile(cosines, _COMMON).clip(-1, 1)) if len(cosines) else 0.0
    return float(np.cos(np.clip(common, *_FREE_ANGLES)))


@kernel
def add_hinge_penalty(points: Floats, vertices: Ints, shares: Floats, free: float, derivative: Floats) -> float:
    """Return the penalty on cosines below `free`, and add its derivative to `derivative`."""
    total = 0.0
    for h in range(len(vertices)):
        origin = row(points, vertices[h, 0])
        edge = minus(row(points, vertices[h, 1]), origin)
        arms = minus(row(points, vertices[h, 2]), origin), minus(row(points, vertices[h, 3]), origin)
        normals = cross(edge, arms[0]), cross(edge, arms[1])  # opposed where the hinge is flat
        lengths = np.sqrt(inner(normals[0], normals[0]) * inner(normals[1], normals[1]))
        cosine = -inner(normals[0], normals[1]) / lengths
        if cosine >= free:
            continue
        total += _WEIGHT * shares[h] * (free - cosine) ** 2
        factor = 2 * _WEIGHT * shares[h] * (free - cosine)
        for side in range(2):
            own = normals[side]
            by_normal = scaled(factor / lengths, normals[1 - side])
            by_normal = add_scaled(by_normal, factor * cosine / inner(own, own), own)
            for corner, force in ((1, cross(arms[side], by_normal)), (2 + side, cross(by_normal, edge))):
                add_to_row(derivative, vertices[h, corner], 1.0, force)
                add_to_row(derivative, vertices[h, 0], -1.0, force)
    return total
