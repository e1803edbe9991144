"""The connected pieces of material in each box. Each becomes a cell, so two fingers in one box get one each."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask
from ..mesh import topology
from ..mesh.geometry import sum_at
from .octree import Octree
from .refinement import Refined
from .skin import Skin
from .voxels import Voxels, find_voxels

_SHEET_FILL = 0.02  # what a cell gets that only an open surface passes through
_LEAST_FILL = 0.002  # and one that a solid barely touches
_FULL_SPREAD = 1 / 3
_LEAST_SPREAD = 0.02  # keeps a cell with a sliver from bending freely; less in a part that is thinner than the cell
_REACH = 1.0  # unsplit boxes: how far from the body a separate part may be, and still be carried by it


class Pieces(NamedTuple):
    boxes: Ints
    of_points: Ints  # the piece of each point of the skin
    neighbours: Ints  # (n, 2): the pieces that material joins
    fills: Floats
    centres: Floats
    spreads: Floats
    carried: int  # separate parts that were fastened to the body


def find_pieces(tree: Octree, refined: Refined) -> Pieces:
    skin = refined.skin
    voxels, links = find_voxels(tree, skin)
    boxes = np.append(tree.leaves_at(skin.inset_points()), voxels.boxes)
    links = np.concatenate([links, skin.edges()])
    fastenings, carried = _fastenings(skin, topology.components(len(boxes), *links.T)[: len(skin.points)])
    links = np.concatenate([links, fastenings])

    crossing = boxes[links[:, 0]] != boxes[links[:, 1]]
    labels = _labels(boxes, links[~crossing], links[crossing])
    pairs = labels[links[crossing]]
    firsts = np.unique(topology.edge_keys(*pairs.T), return_index=True)[1]
    piece_boxes = topology.owners(labels, boxes)
    of_points = labels[: len(skin.points)]
    of_voxels = labels[len(skin.points) :]
    count = len(piece_boxes)

    fills, centres, spreads = _moments(of_voxels, voxels, count)
    on_skin = np.bincount(of_points, minlength=count)
    grazed = (fills == 0) & (on_skin > 0)
    places = tree.places(skin.points, piece_boxes[of_points]).clip(0, 1)
    centres[grazed] = sum_at(of_points, places, count)[grazed] / on_skin[grazed, None]
    least_spreads = _LEAST_SPREAD * np.minimum(refined.thicknesses[piece_boxes], 1) ** 2
    spreads = np.maximum(spreads, least_spreads[:, None])
    fills = np.maximum(fills, _LEAST_FILL)

    sheet: Mask = np.bincount(of_points, skin.is_open, count) > 0
    sheet &= (np.bincount(of_voxels, voxels.deep, count) == 0) & np.isinf(refined.thicknesses[piece_boxes])
    fills[sheet] = np.maximum(fills[sheet], _SHEET_FILL)
    centres[sheet] = 0.5
    spreads[sheet] = _FULL_SPREAD
    return Pieces(piece_boxes, of_points, pairs[firsts], fills, centres, spreads, carried)


def _labels(boxes: Ints, within: Ints, crossing: Ints) -> Ints:
    """A piece for each grain. Grains of one box that are linked to the same grain just outside it count as linked."""
    own, outer = np.concatenate([crossing, crossing[:, ::-1]]).T
    _, stand_ins = np.unique(outer.astype(np.int64) * (boxes.max() + 1) + boxes[own], return_inverse=True)
    count = len(boxes) + stand_ins.max(initial=-1) + 1
    labels = topology.components(count, np.append(within[:, 0], own), np.append(within[:, 1], len(boxes) + stand_ins))
    return labels[: len(boxes)].astype(np.int64)


def _moments(pieces: Ints, voxels: Voxels, count: int) -> tuple[Floats, Floats, Floats]:
    fills = np.bincount(pieces, voxels.volumes, count).astype(float)
    shares = (voxels.volumes / fills[pieces])[:, None]
    centres = sum_at(pieces, shares * voxels.places, count).astype(float)
    variances = sum_at(pieces, shares * ((voxels.places - centres[pieces]) ** 2 + voxels.variances), count)
    return fills, centres, 4.0 * variances


def _fastenings(skin: Skin, parts: Ints) -> tuple[Ints, int]:
    """Links from the parts that nothing holds to what lies next to them, as eyes and buttons need; and their count."""
    anchors = np.unique(parts[skin.held.any(axis=1)]) if skin.held.any() else np.bincount(parts).argmax()
    fresh = np.isin(parts, anchors)
    waiting = np.flatnonzero(~fresh)
    links = [np.zeros((0, 2), np.int64)]
    count = 0
    while len(waiting) and fresh.any():
        hosts = np.flatnonzero(fresh)
        distances, nearest = cKDTree(skin.points[hosts]).query(skin.points[waiting], distance_upper_bound=_REACH)
        near = np.isfinite(distances)
        links.append(np.column_stack([waiting[near], hosts[nearest[near]]]))
        reached = np.unique(parts[waiting[near]])
        count += len(reached)
        fresh = np.isin(parts, reached)
        waiting = waiting[~fresh[waiting]]
    return np.concatenate(links), count
