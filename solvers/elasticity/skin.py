"""The mesh in the octree's coordinates, divided until each of its edges is short beside the boxes around it."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..mesh import topology
from ..mesh.geometry import area_vectors, dot, halfedge_vectors, norm, sum_at, unit, vertex_normals
from .octree import Octree

_LONGEST = 0.75  # of a box's side: the ends of a shorter edge lie in boxes that touch
_NEARLY = 0.9  # of the longest side
_INSET = 3e-4  # of a cell: more than float32 blurs, so that a face on the side of a box counts to the box behind it


class Skin(NamedTuple):
    points: Floats  # first the mesh's own
    triangles: Ints  # facing outward
    held: Mask  # (points, holds): the held vertices, and the new points between them
    is_open: Mask  # per point: whether its part has a border

    def inset_points(self) -> Floats:
        return self.points - _INSET * vertex_normals(self.points, self.triangles)

    def edges(self) -> Ints:
        """(n, 2), once for each triangle that has the edge."""
        return np.column_stack([self.triangles.ravel(), topology.heads(self.triangles)])


def make_skin(points: Floats, triangles: Ints, held: Mask) -> Skin:
    parts = topology.vertex_parts(triangles, len(points))
    centres = sum_at(parts, points, parts.max() + 1) / np.bincount(parts)[:, None]
    owners = parts[triangles[:, 0]]
    volumes = np.bincount(owners, dot(area_vectors(points, triangles), points[triangles[:, 0]] - centres[owners]))
    outward = np.where(volumes[owners, None] < 0, triangles[:, ::-1], triangles)
    tails = triangles.ravel()
    _, firsts, uses = np.unique(topology.edge_keys(tails, topology.heads(triangles)), True, return_counts=True)
    return Skin(points, outward, held, np.isin(parts, parts[tails[firsts[uses == 1]]]))


def divided(skin: Skin, tree: Octree) -> Skin:
    while True:
        ends = skin.edges()
        sizes = tree.sizes(tree.leaves_at(skin.points))
        lengths = norm(halfedge_vectors(skin.points, skin.triangles))
        longest = lengths.max(axis=1, keepdims=True)
        too_large = longest > _LONGEST * sizes[skin.triangles].min(axis=1, keepdims=True)
        # Halving a shorter side would only make more slivers.
        long = (too_large & (lengths > _NEARLY * longest)).ravel()
        if not long.any():
            return skin
        keys, firsts = np.unique(topology.edge_keys(*ends[long].T), return_index=True)
        halved = ends[long][firsts]
        points = np.concatenate([skin.points, skin.points[halved].mean(axis=1)])
        skin = Skin(
            points,
            _bisected(points, skin.triangles, keys),
            np.concatenate([skin.held, skin.held[halved].all(axis=1)]),
            np.append(skin.is_open, skin.is_open[halved[:, 0]]),
        )


def _bisected(points: Floats, triangles: Ints, keys: Ints) -> Ints:
    """Split the triangles at the edges with these sorted keys, longest first. The last points are their middles."""
    done = []
    while len(triangles):
        own = topology.edge_keys(triangles.ravel(), topology.heads(triangles)).reshape(-1, 3)
        places = np.searchsorted(keys, own).clip(max=len(keys) - 1)
        marked = keys[places] == own
        chosen = marked.any(axis=1)
        done.append(triangles[~chosen])
        triangles = triangles[chosen]
        sides = (norm(halfedge_vectors(points, triangles)) * marked[chosen]).argmax(axis=1)
        rows = np.arange(len(triangles))
        middles = len(points) - len(keys) + places[chosen][rows, sides]
        tails, heads, tips = (triangles[rows, (sides + k) % 3] for k in range(3))
        triangles = np.concatenate([np.column_stack([tails, middles, tips]), np.column_stack([middles, heads, tips])])
    return np.concatenate(done)


def centres_and_normals(skin: Skin) -> tuple[Floats, Floats]:
    """Of the triangles, with each centre just behind its triangle."""
    normals = unit(area_vectors(skin.points, skin.triangles))
    return skin.points[skin.triangles].mean(axis=1) - _INSET * normals, normals
