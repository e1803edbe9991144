"""Panel types. Outlines are complex numbers per corner, about each face's centre; they may turn, but not flip."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Complexes, Floats, Ints
from ...mesh.geometry import dot, unit
from ...mesh.polygons import Polygons

_ROUNDING = 1e-9  # of the panels' size: equal panels are alike even at a tolerance of zero
_LARGE_TYPE = 10  # panels
_NEARLY_WORST = 0.85
_NEAREST = 6  # types by their marks, among which the nearest outline is looked for


class SharedOutlines(NamedTuple):
    flat: Complexes  # per corner: the mean outline of the face's type, laid over the face's own
    misfits: Floats  # per face: how far its furthest corner is from that


def flat_outlines(mesh: Polygons, points: Floats) -> Complexes:
    """Each face in its mean plane, seen from the side of its normal, with its first edge along the real axis."""
    faces = mesh.corner_faces
    normals = mesh.face_normals(points)
    up = unit(np.cross(normals, points[mesh.heads[mesh.starts]] - points[mesh.corners[mesh.starts]]))
    spokes = points[mesh.corners] - mesh.face_centres(points)[faces]
    return dot(spokes, np.cross(up, normals)[faces]) + 1j * dot(spokes, up[faces])


def laid_over(shapes: Complexes, others: Complexes) -> Complexes:
    """Each of `others` (n, k), turned and begun at the corner with which it best matches its row of `shapes`."""
    count = shapes.shape[1]
    rolled = others[:, (np.arange(count)[:, None] + np.arange(count)) % count]
    rolled = rolled * np.exp(1j * np.angle((shapes[:, None] * rolled.conj()).sum(axis=2, keepdims=True)))
    return rolled[np.arange(len(shapes)), np.abs(rolled - shapes[:, None]).max(axis=2).argmin(axis=1)]


def gaps_between(shapes: Complexes, others: Complexes) -> Floats:
    return np.abs(laid_over(shapes, others) - shapes).max(axis=1)


def numbered(labels: Ints) -> Ints:
    """The same groups, counted from 0 in the order of their first appearance."""
    _, firsts, groups = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[groups]


def sort_into_types(mesh: Polygons, flat: Complexes, tolerance: float) -> Ints:
    """A panel has the type of the first that has each corner within `tolerance` of its own."""
    firsts = np.arange(len(mesh))
    for faces, corners in mesh.by_size():
        shapes = flat[corners]
        taken = np.zeros(len(faces), bool)
        marks = _marks(shapes)
        tree = cKDTree(marks)
        reach = tolerance + _ROUNDING * marks.max()
        distances, _ = tree.query(marks, k=2, p=np.inf, distance_upper_bound=2 * reach)
        to_nearest_other = distances[:, 1]
        for first in np.flatnonzero(to_nearest_other <= reach):
            if taken[first]:
                continue
            near = np.array(tree.query_ball_point(marks[first], reach, p=np.inf))
            near = near[~taken[near]]
            alike = near[gaps_between(shapes[near], shapes[np.full(len(near), first)]) <= reach]
            taken[alike] = True
            firsts[faces[alike]] = faces[first]
    return numbered(firsts)


def shared_outlines(mesh: Polygons, flat: Complexes, types: Ints) -> SharedOutlines:
    """Faces of one type and different numbers of corners are taken as two types."""
    shared = flat.copy()
    for faces, corners in mesh.by_size():
        shapes = flat[corners]
        _, firsts, groups = np.unique(types[faces], return_index=True, return_inverse=True)
        means = np.zeros((len(firsts), shapes.shape[1]), complex)
        np.add.at(means, groups, laid_over(shapes[firsts[groups]], shapes))
        shared[corners] = laid_over(shapes, (means / np.bincount(groups)[:, None])[groups])
    return SharedOutlines(shared, np.maximum.reduceat(np.abs(shared - flat), mesh.starts))


def without_misfits(mesh: Polygons, flat: Complexes, types: Ints, tolerance: float) -> Ints:
    """The types, with their worst members made types of their own until all are within `tolerance` of the mean."""
    while True:
        misfits = shared_outlines(mesh, flat, types).misfits
        greatest = np.zeros(types.max() + 1)
        np.maximum.at(greatest, types, misfits)
        # A large type loses all its worst at once. In a small one, each that goes may let the others stay.
        bar = np.maximum(greatest * np.where(np.bincount(types) > _LARGE_TYPE, _NEARLY_WORST, 1), tolerance)
        worst = np.flatnonzero((misfits >= bar[types]) & (np.bincount(types)[types] > 1))
        if not len(worst):
            return numbered(types)
        types = types.copy()
        types[worst] = types.max() + 1 + np.arange(len(worst))


def merge_nearest(mesh: Polygons, flat: Complexes, types: Ints, reach: float) -> Ints:
    """Join types in pairs, the most alike first, where no outline would have to change by more than `reach`."""
    shared = shared_outlines(mesh, flat, types).flat
    counts = np.bincount(types)
    merged = np.arange(len(counts))
    for faces, corners in mesh.by_size():
        own, firsts = np.unique(types[faces], return_index=True)
        if len(own) < 2:
            continue
        shapes = shared[corners[firsts]]
        marks = _marks(shapes)
        nearest = cKDTree(marks).query(marks, min(_NEAREST + 1, len(own)))[1]
        one = np.repeat(np.arange(len(own)), nearest.shape[1])
        other = nearest.ravel()
        sizes = counts[own[[one, other]]]
        changes = gaps_between(shapes[one], shapes[other]) * sizes.max(axis=0) / sizes.sum(axis=0)
        pairs = np.flatnonzero((changes < reach) & (one != other))
        taken = set[int]()
        for pair in pairs[np.argsort(changes[pairs] * np.sqrt(sizes.min(axis=0)[pairs]), kind="stable")]:
            if taken.isdisjoint((one[pair], other[pair])):
                taken |= {one[pair], other[pair]}
                merged[own[other[pair]]] = own[one[pair]]
    return numbered(merged[types])


def _marks(shapes: Complexes) -> Floats:
    """Alike panels have alike distances from centre to corners, and alike sides."""
    return np.hstack([np.sort(np.abs(shapes)), np.sort(np.abs(shapes - np.roll(shapes, 1, axis=1))) / 2])
