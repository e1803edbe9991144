"""Where on an object a seam is least seen: in hollows, underneath, and on the plane of symmetry."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints
from ...mesh.geometry import area_vectors, dot, norm, sum_at, unit
from .loops import nearest_depths

_VIEWS = 24
_PIXELS = 128
_BEHIND = 2.5  # pixels of depth: a slope alone puts a vertex less far behind its pixel
_FROM_BELOW = 0.3  # how often a model is seen from straight below, if from above is 1
_FROM_BEHIND = 0.7  # and from behind, if from the front (-Y) is 1
_SAMPLES = 400
_MIRRORED = 0.008  # of the root of the area: the mean distance of a symmetric surface from its mirror image


class Plane(NamedTuple):
    point: Floats
    normal: Floats


def exposure(points: Floats, triangles: Ints) -> Floats:
    """How much each vertex is seen, from 0 to 1, by someone who walks around the object."""
    normals = unit(sum_at(triangles.ravel(), np.repeat(area_vectors(points, triangles), 3, axis=0), len(points)))
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    points = points * (0.499 * _PIXELS / max(norm(points).max(), 1e-300))
    seen_from = np.zeros(len(points))
    for view in range(_VIEWS):
        height = 1 - (2 * view + 1) / _VIEWS
        around = np.exp(1j * np.pi * (3 - np.sqrt(5)) * view)  # golden angles spread the views evenly
        right = np.array([-around.imag, around.real, 0])
        toward = np.array([around.real, around.imag, 0]) * np.sqrt(1 - height**2) + [0, 0, height]
        seen = points @ np.column_stack([right, np.cross(toward, right), toward]) + _PIXELS / 2
        x, y = np.rint(seen[:, :2]).astype(int).T
        visible = seen[:, 2] > nearest_depths(seen, triangles, _PIXELS)[x, y] - _BEHIND
        weight = np.interp(height, [-1, 0.3], [_FROM_BELOW, 1]) * np.interp(toward[1], [-1, 1], [1, _FROM_BEHIND])
        seen_from += weight * visible * np.abs(normals @ toward)
    return np.minimum(seen_from / (_VIEWS / 4), 1)  # An open surface faces half of the views, by a half on average.


def mirror_plane(points: Floats, triangles: Ints) -> Plane | None:
    """The first plane in which the surface is symmetric, of those across the world's axes and its own."""
    vectors = area_vectors(points, triangles)
    areas = norm(vectors)
    if not areas.sum() > 0:
        return None
    centres = points[triangles].mean(axis=1)
    middle = areas @ centres / areas.sum()
    arms = centres - middle
    own_axes = np.linalg.eigh((arms.T * areas) @ arms)[1].T
    samples = arms[np.searchsorted(np.cumsum(areas), (np.arange(_SAMPLES) + 0.5) / _SAMPLES * areas.sum())]
    tree = KDTree(arms, balanced_tree=False)
    for normal in (*np.eye(3), *own_axes):
        images = samples - 2 * np.outer(samples @ normal, normal)
        distances, nearest = tree.query(images, eps=0.2)
        off_plane = np.abs(dot(images - arms[nearest], unit(vectors[nearest])))
        misses = np.maximum(off_plane, distances - np.sqrt(areas[nearest]))
        if misses.mean() < _MIRRORED * np.sqrt(areas.sum()):
            return Plane(middle, normal)
    return None
