"""Smaller boxes where the body is thin, and where a hold ends."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask
from ..mesh.geometry import between, dot, norm, sum_at, unit
from .embedding import ON_FACE
from .octree import Octree
from .skin import Skin, centres_and_normals, divided

DEEPEST = 4  # levels, so the smallest cell is a sixteenth of the largest
_DEEPEST_AT_HOLDS = 3
_CELLS_AT_HOLDS = 600  # on each level. A longer edge of a hold lies on a thick body, which a cell hardly shortens.
_ACROSS = 2.0  # cells that a part needs across it to bend truly, if it runs aslant through them
_ACROSS_ALIGNED = 0.9  # and if it runs along them
_ALIGNED = 0.9999  # the cosine within which a face lies along the grid
_OPPOSED = -0.4  # the cosine between the two sides of a thin part, which lets a three-sided rod pass
_PROBES = 3  # along a box's side
_NO_THICKNESS = 2e-3  # of a box: two layers of faces so close are one sheet
_CELLS_PER_SPLIT = 4  # about how many cells are gained by splitting a box that the surface passes through
_SPARE_CELLS = 4000  # that may always be added, which takes a few seconds to solve
_GROWTH = 2  # or this many for each box that the surface passes through, if that is more
_MOST_ADDED = 40_000
_FAR_TOO_THIN = 0.75  # of the thickness that the cells need: below this the error passes a fifth
_LEAST_STRETCH = 3  # unsplit boxes; what is thin over fewer is a tip, and its stiffness does not show


class Probes(NamedTuple):
    """Places on the skin behind which the body ends soon."""

    points: Floats
    normals: Floats
    thicknesses: Floats


class Refined(NamedTuple):
    skin: Skin
    thicknesses: Floats  # per box: the least of the body there over the box's side, or infinity if it is not thin
    unresolved: Floats  # (n, 3): places that are still far too thin for their boxes


def refine(tree: Octree, skin: Skin) -> Refined:
    """Split the tree's boxes, level by level, for as long as the cells that this adds can be afforded."""
    skin = divided(skin, tree)
    spare = np.clip(_GROWTH * len(np.unique(tree.leaves_at(skin.points))), _SPARE_CELLS, _MOST_ADDED)
    found = []
    unresolved = [np.zeros((0, 3))]
    for level in range(DEEPEST + 1):
        size = 0.5**level
        probes = _thin_places(tree, skin, level)
        found.append(probes)
        shares = probes.thicknesses / (size * _needed_across(tree, probes))
        thin = probes.points[shares < 1]
        leaves = tree.leaves_across(thin - size / 2, thin + size / 2)
        cost = _CELLS_PER_SPLIT * np.isin(leaves, tree.leaves_at(skin.points)).sum()
        affordable = level < DEEPEST and cost <= spare
        if not affordable:
            unresolved.append(probes.points[shares < _FAR_TOO_THIN])
        leaves = leaves if affordable else leaves[:0]
        spare -= cost * affordable
        if level < _DEEPEST_AT_HOLDS:
            places = _where_holds_end(skin)
            ends = tree.leaves_across(places - size / 2, places + size / 2)
            ends = ends[tree.levels[ends] <= level]
            if _CELLS_PER_SPLIT * len(ends) <= min(spare, _CELLS_AT_HOLDS):
                leaves = np.union1d(leaves, ends)
        if not len(leaves):
            break
        tree.split(leaves)
        skin = divided(skin, tree)
    too_thin = np.concatenate(unresolved)
    if len(np.unique(np.floor(too_thin), axis=0)) < _LEAST_STRETCH:
        too_thin = too_thin[:0]
    thicknesses = np.full(len(tree.levels), np.inf)
    for probes in found:
        boxes = tree.leaves_at(probes.points)
        np.minimum.at(thicknesses, boxes, probes.thicknesses / tree.sizes(boxes))
    return Refined(skin, thicknesses, too_thin)


def _where_holds_end(skin: Skin) -> Floats:
    """A held point fixes its whole cell, which shortens a limb unless the hold ends on the cell's side."""
    held = skin.held.any(axis=1)
    ends = skin.edges()
    ends = ends[held[ends[:, 0]] & ~held[ends[:, 1]]]
    places = skin.points[ends[:, 0]]
    within = np.abs(places - places.round()) > ON_FACE
    outward = np.abs(sum_at(ends[:, 0], unit(between(skin.points, *ends.T)), len(held))[ends[:, 0]])
    overshoots = within[np.arange(len(ends)), outward.argmax(axis=1)]
    return places[overshoots]


def _thin_places(tree: Octree, skin: Skin, level: int) -> Probes:
    """In the boxes of this level. The far side is the nearest sample in place and in reversed normal together."""
    centres, normals = centres_and_normals(skin)
    size = 0.5**level
    here = np.flatnonzero(tree.levels[tree.leaves_at(centres)] == level)
    here = here[_spread_out(centres[here] / size, normals[here])]
    places = centres[here] / size
    normals = normals[here]
    behind = np.hstack([places - _ACROSS / 2 * normals, -normals])
    distances, far = cKDTree(np.hstack([places, normals])).query(behind, distance_upper_bound=_ACROSS)
    far = np.where(np.isfinite(distances), far, np.arange(len(here)))
    across = places - places[far]
    # Along the mean of both normals, so that a sample a little to the side on a round rod gives its diameter.
    direction = (normals - normals[far]) / 2
    thicknesses = dot(across, direction) / np.maximum(dot(direction, direction), 1e-12)
    facing = (dot(normals, normals[far]) < _OPPOSED) & (norm(across - thicknesses[:, None] * direction) < 1)
    thin = facing & (thicknesses > _NO_THICKNESS) & (thicknesses < _ACROSS)
    return Probes(places[thin] * size, normals[thin], thicknesses[thin] * size)


def _spread_out(places: Floats, normals: Floats) -> Ints:
    """A few samples in each box for each way that the surface faces there."""
    bins = np.hstack([np.floor(places * _PROBES).clip(0), np.round(2 * normals) + 2]).astype(np.int64)
    keys = np.ravel_multi_index(tuple(bins.T), tuple(bins.max(axis=0, initial=0) + 1))
    return np.unique(keys, return_index=True)[1]


def _needed_across(tree: Octree, probes: Probes) -> Floats:
    """How many cells each thin place needs across it. A plate along the grid is measured exactly, and needs none."""
    aligned: Mask = np.abs(probes.normals).max(axis=1, initial=0) > _ALIGNED
    boxes = tree.leaves_at(probes.points)
    thin_along = np.zeros((len(tree.levels), 3), bool)
    thin_along[boxes, np.abs(probes.normals).argmax(axis=1)] = True
    plate = thin_along[boxes].sum(axis=1) == 1
    return np.where(aligned, np.where(plate, 1e-12, _ACROSS_ALIGNED), _ACROSS)
