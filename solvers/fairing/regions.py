"""From a mesh and its held vertices to the regions that are faired one by one."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints, Mask
from ..mesh import topology
from ..mesh.geometry import area_vectors, dot, face_areas, face_normals, halfedge_vectors, norm, sum_at
from .willmore import Region, vertex_sums

_DEGENERATE = 1e-4  # height over longest side; float32 leaves little more of a triangle that was drawn flat
_TINY = 1e-7  # a side this short, over the root of the whole area, is rounding
_FOLDED = np.cos(np.radians(170))
_UNTANGLING_ROUNDS = 200
_CREASE = 0.5  # radians that the surface turns at a vertex, beyond which that says nothing of the curvature nearby
_PATIENCE = 30  # rounds of untangling without fewer faults
_ROUNDS_PER_RING = 5  # how soon untangling spreads from the faults
_MOST_RINGS = 3  # and how far
_LEAST_HALF = 0.05  # the product of a quad's two halves over its area squared, which is 0.25 if they are equal


def degenerate(points: Floats, triangles: Ints) -> Mask:
    longest = norm(halfedge_vectors(points, triangles)).max(axis=1)
    areas = face_areas(points, triangles)
    return (2 * areas <= _DEGENERATE * longest**2) | (longest <= _TINY * np.sqrt(areas.sum()))


def collapsed(points: Floats, triangles: Ints) -> Mask:
    """The triangles that are a single point."""
    longest = norm(halfedge_vectors(points, triangles)).max(axis=1)
    return longest <= _TINY * np.sqrt(face_areas(points, triangles).sum())


def open_vertices(triangles: Ints, count: int) -> Mask:
    """The vertices on a border, or on an edge at which the faces do not pair up."""
    keys = topology.edge_keys(triangles.ravel(), topology.heads(triangles))
    _, edges, uses = np.unique(keys, return_inverse=True, return_counts=True)
    # Four triangles on an edge may be two quads around a vertex of valence two, with the same diagonal.
    odd = uses[edges] % 2 == 1
    return _touched(np.append(triangles.ravel()[odd], topology.heads(triangles)[odd]), count)


def untangle(points: Floats, triangles: Ints, free: Mask) -> tuple[Floats, int]:
    """Open collapsed triangles and flat folds, where curvature has no derivative; count the vertices that moved.

    Their free corners move towards the mean of their neighbours, and a wider ring does when that is not enough.
    """
    triangles = triangles[free[triangles].any(axis=1)]
    if not len(triangles):
        return points, 0
    twin = topology.twins(triangles)
    neighbours = _adjacency(triangles, len(points))
    paired = np.flatnonzero(twin != topology.BORDER)
    degrees = np.maximum(neighbours @ np.ones(len(points)), 1)[:, None]

    def faults(at: Floats) -> Mask:
        normals = face_normals(at, triangles)
        bad = degenerate(at, triangles)
        bad[paired[dot(normals[paired // 3], normals[twin[paired] // 3]) < _FOLDED] // 3] = True
        return bad

    current = points.copy()
    best = points
    fewest = len(triangles) + 1
    stalled = 0
    for round_number in range(_UNTANGLING_ROUNDS):
        bad = faults(current)
        stalled += 1
        if bad.sum() < fewest:
            best = current.copy()
            fewest = bad.sum()
            stalled = 0
        if not fewest or stalled > _PATIENCE:
            break
        moving = _touched(triangles[bad], len(points))
        for _ in range(min(round_number // _ROUNDS_PER_RING, _MOST_RINGS)):
            moving |= neighbours @ moving > 0
        moving &= free
        current[moving] += (neighbours[moving] @ current / degrees[moving] - current[moving]) / 2
    # Faces that were collapsed are now barely open, and would be held to that shape. Spread them out.
    moving = free & (_touched(triangles[degenerate(points, triangles)], len(points)))
    if moving.any():
        current = best.copy()
        rows = neighbours[moving]
        for _ in range(_UNTANGLING_ROUNDS):
            current[moving] += (rows @ current / degrees[moving] - current[moving]) / 2
        if faults(current).sum() <= fewest:
            best = current
    return best, int((best != points).any(axis=1).sum())


def split_both_ways(points: Floats, triangles: Ints, faces: Ints) -> tuple[Ints, Floats]:
    """Add the other split of each convex quad, so that no diagonal is favoured; return each triangle's share.

    `faces` names the polygon of each triangle, in rising order.
    """
    first = np.flatnonzero((np.bincount(faces)[faces[:-1]] == 2) & (faces[:-1] == faces[1:]))
    one = triangles[first]
    other = triangles[first + 1]
    tips = (one[:, :, None] != other[:, None]).all(axis=2).argmax(axis=1)
    a, b, c = (one[np.arange(len(one)), (tips + k) % 3] for k in range(3))
    d = other.sum(axis=1) - b - c
    left = np.stack([a, b, d], axis=1)
    right = np.stack([a, d, c], axis=1)
    sides = area_vectors(points, left), area_vectors(points, right)
    # The lesser half must be a real part of the quad, and on the same side.
    convex = dot(*sides) > _LEAST_HALF * dot(sides[0] + sides[1], sides[0] + sides[1])
    convex &= ~degenerate(points, left) & ~degenerate(points, right)
    shares = np.ones(len(triangles))
    shares[first[convex]] = shares[first[convex] + 1] = 0.5
    return np.concatenate([triangles, left[convex], right[convex]]), np.append(shares, np.full(2 * convex.sum(), 0.5))


def regions(
    points: Floats, triangles: Ints, shares: Floats, free: Mask, border: Mask, tangent: bool, creased: Mask
) -> Iterator[tuple[Ints, Region]]:
    """Each connected set of triangles with a free vertex, and the numbers of its vertices in the mesh."""
    sound = ~degenerate(points, triangles)
    # What is still degenerate is left out, and its vertices stay where they are.
    torn = _touched(triangles[~sound], len(points))
    free = free & ~torn
    triangles = triangles[sound]
    shares = shares[sound]
    moving = free[triangles].any(axis=1)
    counted = (~torn if tangent else free) & ~creased
    pulls = _rim_pulls(points, triangles, shares, moving, border | torn | creased) if tangent else np.zeros_like(points)
    triangles = triangles[moving]
    shares = shares[moving]
    for members in topology.members(topology.vertex_parts(triangles, len(points))[triangles[:, 0]]):
        used, local = topology.compact(triangles[members])
        yield used, Region(points[used], local, shares[members], ~free[used], counted[used], pulls[used], creased[used])


def _rim_pulls(points: Floats, triangles: Ints, shares: Floats, moving: Mask, border: Mask) -> Floats:
    """The surface tension from beyond the rim of the moving triangles: the rim's conormal times its length.

    On one side of the rim, the derivative of the area is that plus the curvature times the cell. The curvature is
    taken from the neighbours on that side, which makes the tangent right to second order.
    """
    inner, inner_cells = vertex_sums(points, triangles[moving], shares[moving])
    outer, outer_cells = vertex_sums(points, triangles[~moving], shares[~moving])
    neighbours = _adjacency(triangles, len(points))

    def curvature(tensions: Floats, cells: Floats, whole: Mask) -> tuple[Floats, Mask]:
        smooth = whole & ~border & (cells > 0) & (dot(tensions, tensions) < _CREASE**2 * cells)
        total = neighbours @ (cells * smooth)
        return neighbours @ (tensions * smooth[:, None]) / np.where(total > 0, total, 1)[:, None], total > 0

    bend, known = curvature(outer, outer_cells, inner_cells == 0)
    pulls = outer - bend * outer_cells[:, None]
    pulls[~known] = _conormals(points, triangles[~moving], shares[~moving], inner_cells > 0)[~known]
    # Beyond an open border there is nothing, so the tangent is the one that the surface has now.
    bend, _ = curvature(inner, inner_cells, outer_cells == 0)
    pulls[border] = (bend * inner_cells[:, None] - inner)[border]
    return pulls


def _conormals(points: Floats, held: Ints, shares: Floats, on_rim: Mask) -> Floats:
    """The tension along the rim in the planes of the held triangles that touch it."""
    sides = halfedge_vectors(points, held)
    tails = held.ravel()
    heads = topology.heads(held)
    outward = np.cross(sides, face_normals(points, held)[:, None]) * shares[:, None, None] / 2
    along = on_rim[tails] & on_rim[heads]
    forces = outward.reshape(-1, 3)[along]
    return sum_at(tails[along], forces, len(points)) + sum_at(heads[along], forces, len(points))


def _touched(vertices: Ints, count: int) -> Mask:
    return np.bincount(vertices.ravel(), minlength=count) > 0


def _adjacency(triangles: Ints, count: int) -> sp.csr_matrix:
    links = sp.csr_matrix((np.ones(triangles.size), (triangles.ravel(), topology.heads(triangles))), (count, count))
    return ((links + links.T) > 0).astype(float)
