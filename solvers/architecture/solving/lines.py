"""The lines that run through a mesh's vertices."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...mesh.geometry import norm
from ...mesh.polygons import NONE, Polygons
from ..constraints.basic import Stencil
from ..constraints.gliding import border_corners
from ..shared.model import SHORTEST_FAIR, Model


def regular_stars(mesh: Polygons) -> tuple[Ints, Ints]:
    """The inner vertices at which four edges and four faces meet, and their neighbours (n, 4) in order around them."""
    count = mesh.vertex_count
    manifold = np.bincount(mesh.corners[mesh.twins == NONE], minlength=count) == 0
    regular = manifold & ~mesh.on_border & (mesh.valences == 4) & (np.bincount(mesh.corners, minlength=count) == 4)
    found = np.flatnonzero(regular[mesh.corners])
    corners = found[np.argsort(mesh.corners[found], kind="stable")].reshape(-1, 4)
    # Each corner joins two neighbours. Going from one to the other needs no consistent orientation.
    ahead = mesh.heads[corners]
    behind = mesh.corners[mesh.preceding[corners]]
    ring = [behind[:, 0], ahead[:, 0]]
    for _ in range(2):
        last = ring[-1][:, None]
        ring.append((behind * (ahead == last) + ahead * (behind == last)).sum(axis=1) - ring[-2])
    vertices = np.flatnonzero(regular)
    neighbours = np.stack(ring, axis=1)
    one_fan = neighbours[:, 0] != neighbours[:, 2]
    return vertices[one_fan], neighbours[one_fan]


def line_triples(mesh: Polygons, points: Floats) -> Ints:
    """Three vertices in a row: across each regular vertex, along the border, and along chains of loose edges."""
    vertices, neighbours = regular_stars(mesh)
    triples = [np.stack([neighbours[:, i], vertices, neighbours[:, i + 2]], axis=1) for i in (0, 1)]
    rim = mesh.edges[mesh.edge_face_counts < 2]
    tails, heads = np.vstack([rim, rim[:, ::-1]]).T
    through = (np.bincount(tails, minlength=mesh.vertex_count) == 2) & ~border_corners(mesh, points)
    sides = heads[through[tails]][np.argsort(tails[through[tails]], kind="stable")].reshape(-1, 2)
    return np.vstack([*triples, np.stack([sides[:, 0], np.flatnonzero(through), sides[:, 1]], axis=1)])


def line_fairness(model: Model) -> Stencil:
    """The lines bend no differently than they do now: second differences of the displacement."""
    points = model.current
    triples = line_triples(model.mesh, points)
    before, after = 1 / np.maximum(norm(points[triples[:, ::2]] - points[triples[:, 1:2]]), SHORTEST_FAIR).T
    return Stencil(model.points, triples, np.stack([before, -before - after, after], axis=1), points)
