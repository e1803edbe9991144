"""The material in the octree's leaves, as voxels that know which others and which skin they are joined to.

The skin's points and then the voxels are numbered as one list of grains. A link joins two grains.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .octree import NONE, Octree
from .rays import OUTSIDE, Rays, Seen
from .skin import Skin

_VOXELS = 5e5  # in all boxes that the surface passes through
_SAMPLES = (4, 8)  # the fewest and the most voxels along the side of such a box
_TOUCHING = 2e-3  # of an unsplit box: parts with a narrower gap were meant to touch
_TRACE = 1e-3  # of a voxel: less is rounding


class Voxels(NamedTuple):
    boxes: Ints
    volumes: Floats  # as shares of the box
    places: Floats  # (n, 3): of the material's centre in the box, from 0 to 1
    variances: Floats  # (n, 3): of the material about that centre
    deep: Mask  # whether the voxel's own centre is in material


class _Batch(NamedTuple):
    """Leaves of one level that have the same number of voxels."""

    boxes: Ints
    samples: int
    seen: list[Seen]  # along each axis
    deep: Mask  # (boxes, samples, samples, samples), like the next
    grains: Ints  # NONE where there is no material


def find_voxels(tree: Octree, skin: Skin) -> tuple[Voxels, Ints]:
    """The voxels that hold material, and the links (n, 2) that material makes among grains."""
    batches = []
    found = []
    links = [np.zeros((0, 2), np.int64)]
    count = len(skin.points)
    for boxes, samples in _groups(tree, skin):
        scale = samples / tree.sizes(boxes[:1])[0]
        points = skin.points * scale
        rays = [Rays(points, skin.triangles, tree.indices[boxes], samples, k, _TOUCHING * scale) for k in range(3)]
        seen = [each.look() for each in rays]
        deep = np.sum([each.runs != OUTSIDE for each in seen], axis=0) >= 2
        filled, voxels = _measure(boxes, samples, seen, deep)
        grains = np.full(deep.shape, NONE)
        grains[filled] = count + np.arange(len(voxels.boxes))
        count += len(voxels.boxes)
        batch = _Batch(boxes, samples, seen, deep, grains)
        links += _links_within(batch)
        if samples > 1:
            links += _links_to_skin(batch, skin)
            links += [skin.triangles[each.walls(), 0] for each in rays]
        batches.append(batch)
        found.append(voxels)
    links += _links_between(tree, batches)
    return Voxels(*map(np.concatenate, zip(*found, strict=True))), np.concatenate(links)


def _groups(tree: Octree, skin: Skin) -> Iterator[tuple[Ints, int]]:
    """The leaves by level. Those that the surface does not touch are full or empty, and one voxel tells which."""
    corners = skin.inset_points()[skin.triangles]
    touched = np.zeros(len(tree.levels), bool)
    touched[tree.leaves_across(corners.min(axis=1), corners.max(axis=1))] = True
    samples = int(np.clip(np.cbrt(_VOXELS / touched.sum()), *_SAMPLES))
    for level in range(tree.levels.max() + 1):
        leaves = (tree.levels == level) & (tree.first_children == NONE)
        for chosen, count in ((leaves & touched, samples), (leaves & ~touched, 1)):
            if chosen.any():
                yield np.flatnonzero(chosen), count


def _measure(boxes: Ints, samples: int, seen: list[Seen], deep: Mask) -> tuple[Mask, Voxels]:
    """A ray that passes the surface within a voxel measures it exactly, where the other rays say only yes or no."""
    partial = [(each.coverages > _TRACE) & (each.coverages < 1 - _TRACE) & (samples > 1) for each in seen]
    filled = deep | np.any(partial, axis=0)
    cut = np.column_stack([each[filled] for each in partial])
    coverages = np.column_stack([each.coverages[filled] for each in seen])
    cuts = cut.sum(axis=1)
    shares = np.where(cuts > 0, (coverages * cut).sum(axis=1) / np.maximum(cuts, 1), 1)
    offsets = np.column_stack([each.offsets[filled] for each in seen]) * cut
    where = np.argwhere(filled)
    places = (where[:, 1:] + 0.5 + offsets) / samples
    variances = (np.where(cut, coverages, 1) / samples) ** 2 / 12
    return filled, Voxels(boxes[where[:, 0]], shares / samples**3, places, variances, deep[filled])


def _links_within(batch: _Batch) -> Iterator[Ints]:
    """Neighbouring voxels in a box are joined, unless the ray from one to the other leaves the material."""
    for axis, seen in enumerate(batch.seen):
        deep, runs, grains = (np.moveaxis(values, axis + 1, 0) for values in (batch.deep, seen.runs, batch.grains))
        parted = (runs[:-1] != runs[1:]) & (runs[:-1] != OUTSIDE) & (runs[1:] != OUTSIDE)
        joined = deep[:-1] & deep[1:] & ~parted
        yield np.column_stack([grains[:-1][joined], grains[1:][joined]])


def _links_to_skin(batch: _Batch, skin: Skin) -> Iterator[Ints]:
    """A voxel belongs to the nearest surface on its rays. Only to one, or a voxel in a gap would bridge it."""
    distances = np.stack([each.distances for each in batch.seen])
    near = (batch.grains != NONE) & (distances.min(axis=0) <= 1)
    nearest = np.stack([each.nearest[near] for each in batch.seen])
    triangles = nearest[distances[:, near].argmin(axis=0), np.arange(near.sum())]
    for corner in range(3):
        yield np.column_stack([batch.grains[near], skin.triangles[triangles, corner]])


def _links_between(tree: Octree, batches: list[_Batch]) -> Iterator[Ints]:
    """Voxels in neighbouring boxes are joined if the material of both reaches the side between them."""
    firsts = np.zeros(len(tree.levels), np.int64)
    samples = np.ones(len(tree.levels), np.int64)
    count = 0
    for batch in batches:
        firsts[batch.boxes] = count + np.arange(len(batch.boxes), dtype=np.int64) * batch.samples**3
        samples[batch.boxes] = batch.samples
        count += batch.grains.size
    grains = np.concatenate([batch.grains.ravel() for batch in batches])
    deep = np.concatenate([batch.deep.ravel() for batch in batches])
    for axis in range(3):
        runs = np.concatenate([batch.seen[axis].runs.ravel() for batch in batches])
        for batch in batches:
            where = np.argwhere(batch.deep)
            for layer, side in ((0, -_TRACE), (batch.samples - 1, 1 + _TRACE)):
                outer = where[where[:, axis + 1] == layer]
                boxes = batch.boxes[outer[:, 0]]
                places = (outer[:, 1:] + 0.5) / batch.samples
                places[:, axis] = side
                beyond = (tree.indices[boxes] + places) * tree.sizes(boxes)[:, None]
                others = tree.leaves_at(beyond)
                counts = samples[others]
                x, y, z = (tree.places(beyond, others) * counts[:, None]).astype(np.int64).T.clip(0, counts - 1)
                theirs = firsts[others] + (x * counts + y) * counts + z
                own_runs = batch.seen[axis].runs[tuple(outer.T)]
                same_rays = (tree.levels[others] == tree.levels[boxes]) & (counts == batch.samples)
                parted = same_rays & (own_runs != runs[theirs]) & (own_runs != OUTSIDE) & (runs[theirs] != OUTSIDE)
                # The smaller voxel asks, since the larger may lie on either side of a gap that passes the other.
                smaller = tree.sizes(boxes) / batch.samples <= tree.sizes(others) / counts
                joined = deep[theirs] & ~parted & (others != boxes) & (smaller | (batch.samples == 1))
                yield np.column_stack([batch.grains[tuple(outer[joined].T)], grains[theirs[joined]]])
