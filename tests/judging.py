"""Measures of meshes, written apart from the solvers' own so that they can judge them."""

from collections import Counter

import numpy as np
from mathutils import Vector
from mathutils.bvhtree import BVHTree


def warps(points, faces):
    """Each face's worst diagonal distance over mean diagonal, in percent, and that distance."""
    results = []
    for face in faces:
        worst = [(0.0, 0.0)]
        for start in range(0 if len(face) == 3 else 1 if len(face) == 4 else len(face)):
            a, b, c, d = points[np.roll(face, -start)[:4]]
            normal = np.cross(c - a, d - b)
            gap = abs(normal @ (b - a)) / np.linalg.norm(normal)
            worst.append((200 * gap / (np.linalg.norm(c - a) + np.linalg.norm(d - b)), gap))
        results.append(np.max(worst, axis=0))
    return np.array(results).T


def assert_unharmed(before, after, faces):
    for face in faces:
        sides = [np.roll(points[face], -1, axis=0) - points[face] for points in (before, after)]
        assert (np.linalg.norm(sides[1], axis=1) > 0.25 * np.linalg.norm(sides[0], axis=1)).all()
        normals = [np.cross(p[face] - p[face[0]], s).sum(axis=0) for p, s in zip((before, after), sides, strict=True)]
        assert normals[0] @ normals[1] > 0


def halfedges(faces):
    return [(a, b) for face in np.asarray(faces).tolist() for a, b in zip(face, face[1:] + face[:1], strict=True)]


def border_edges(faces):
    present = set(halfedges(faces))
    return [(a, b) for a, b in present if (b, a) not in present]


def valences(quads):
    """Of the inner vertices."""
    outer = {vertex for edge in border_edges(quads) for vertex in edge}
    return {vertex: count for vertex, count in Counter(quads.ravel().tolist()).items() if vertex not in outer}


def irregular(quads):
    return {vertex: count for vertex, count in valences(quads).items() if count != 4}


def euler(faces):
    return len(np.unique(faces)) - len({tuple(sorted(edge)) for edge in halfedges(faces)}) + len(faces)


def assert_valid(points, quads):
    """All quads, an oriented manifold, and none folded."""
    assert quads.shape[1] == 4 and np.isfinite(points).all() and len(np.unique(quads)) == len(points)
    assert all(len(set(quad)) == 4 for quad in quads.tolist())
    assert len(set(halfedges(quads))) == quads.size
    fans = {}
    for quad in quads.tolist():
        for i in range(4):
            fans.setdefault(quad[i], {})[quad[(i + 1) % 4]] = quad[i - 1]
    for fan in fans.values():
        step = next(iter(fan.keys() - fan.values() or fan))
        while step in fan:
            step = fan.pop(step)
        assert not fan
    corners = points[quads]
    sides = np.roll(corners, -1, axis=1) - corners
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    assert (np.einsum("qcx,qx->qc", np.cross(np.roll(sides, 1, axis=1), sides), normals) > 0).all()


def distances(queries, points, faces):
    tree = BVHTree.FromPolygons(np.asarray(points).tolist(), np.asarray(faces).tolist())
    return np.array([tree.find_nearest(Vector(query))[3] for query in queries])


def distances_to_edges(queries, points, faces):
    """To the nearest edge, and that edge's direction."""
    start, end = points[np.array(halfedges(faces)).T]
    along = end - start
    shares = (np.einsum("qex,ex->qe", queries[:, None] - start, along) / (along**2).sum(axis=1)).clip(0, 1)
    gaps = np.linalg.norm(start + shares[..., None] * along - queries[:, None], axis=2)
    return gaps.min(axis=1), (along / np.linalg.norm(along, axis=1, keepdims=True))[gaps.argmin(axis=1)]


def side_lengths(points, quads):
    return np.linalg.norm(points[quads] - points[np.roll(quads, 1, axis=1)], axis=2)


def angle_errors(points, quads):
    sides = points[np.roll(quads, -1, axis=1)] - points[quads]
    sides /= np.linalg.norm(sides, axis=2, keepdims=True)
    return np.degrees(np.abs(np.arcsin((sides * np.roll(sides, 1, axis=1)).sum(axis=2).clip(-1, 1))))
