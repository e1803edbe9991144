"""Measures of panels, written apart from the solvers' own so that they can judge them."""

import numpy as np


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
