"""Creases: finding them, and fairing them as curves."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints, Mask
from ..core.cholesky import Cholesky
from ..mesh import topology
from ..mesh.geometry import between, cross, dot, norm, sum_at, unit
from .hinges import Hinges
from .staged_descent import spring_stiffness

_SHARP = np.radians(32)  # a little more than the sides of a twelve-sided cylinder
_FADED = np.radians(18)
_CALM = np.radians(12)  # a little more than the sides of Blender's cylinder
_FLAT = np.radians(0.5)
_CONTRAST = 2.5  # how much more a crease bends than any gentle edge beside it
_CLEANED_CONTRAST = 4.0  # and than their mean
_CROWDED = 0.6  # of the vertices beside a crease may be on sharp edges themselves
_LEAST_EDGES = 6  # in a row by chance are rare even in strong noise
_LEAST_LENGTH = 3.0  # feature sizes: a shorter crease is the rim of a bump that should go
_CORNER = np.cos(np.radians(40))


class Bends(NamedTuple):
    ends: Ints  # (edges, 2)
    angles: Floats


def hinge_angles(points: Floats, hinges: Hinges) -> Floats:
    edge, first, second = (between(points, hinges.vertices[:, 0], hinges.vertices[:, k]) for k in (1, 2, 3))
    one = cross(edge, first)
    other = cross(second, edge)
    return np.arctan2(norm(cross(one, other)), dot(one, other))


def edge_bends(points: Floats, hinges: Hinges) -> Bends:
    _, firsts, edges = np.unique(topology.edge_keys(*hinges.vertices[:, :2].T), True, True)
    angles = np.bincount(edges, hinges.shares * hinge_angles(points, hinges)) / np.bincount(edges, hinges.shares)
    return Bends(hinges.vertices[firsts, :2], angles)


def crisp_creases(points: Floats, hinges: Hinges, feature_size: float) -> Ints:
    """The edges (n, 2) of creases that are free of noise. The test is so strict that noise does not pass it."""
    ends, angles = edge_bends(points, hinges)
    sharp = angles > _SHARP
    count = len(points)
    gentle = ends[~sharp].ravel()
    gentle_angles = np.repeat(angles[~sharp], 2)
    most = np.zeros(count)
    np.maximum.at(most, gentle, gentle_angles)
    calm = on_edges(gentle, count) & (most < _CALM)
    calm |= on_edges(gentle[gentle_angles < _FLAT], count)
    calm |= np.bincount(ends.ravel(), minlength=count) <= 3
    sharp &= calm[ends].all(axis=1) & (angles > _CONTRAST * most[ends].max(axis=1))
    return _long_chains(points, Bends(ends[sharp], angles[sharp]), feature_size)


def cleaned_creases(points: Floats, hinges: Hinges, feature_size: float) -> Ints:
    """The edges (n, 2) of creases on a mesh that is rid of most of its noise. A crease is followed as it fades."""
    ends, angles = edge_bends(points, hinges)
    sharp = angles > _FADED
    count = len(points)
    gentle = ends[~sharp].ravel()
    beside = np.bincount(gentle, np.repeat(angles[~sharp], 2), count) / np.bincount(gentle, minlength=count).clip(1)
    # On a coarse round shape most edges are sharp. On a crease, a vertex has two or three.
    crumpled = np.bincount(ends[sharp].ravel(), minlength=count) > 3
    sharp &= (angles > _CLEANED_CONTRAST * beside[ends].max(axis=1)) & ~crumpled[ends].all(axis=1)
    # A crease has smooth faces beside it, where a loop of a coarse figure has the next sharp loop.
    chains = topology.components(count, *ends[sharp].T)
    tails, heads = np.concatenate([ends[~sharp], ends[~sharp, ::-1]]).T
    rough = on_edges(ends[angles > _FADED], count)
    crowding = np.bincount(chains[tails], rough[heads], count) / np.bincount(chains[tails], minlength=count).clip(1)
    sharp &= crowding[chains[ends[:, 0]]] < _CROWDED
    return _long_chains(points, Bends(ends[sharp], angles[sharp]), feature_size)


def _long_chains(points: Floats, bends: Bends, feature_size: float) -> Ints:
    chains = topology.components(len(points), *bends.ends.T)[bends.ends[:, 0]]
    lengths = np.bincount(chains, norm(between(points, *bends.ends.T)))
    long = (np.bincount(chains, bends.angles > _SHARP) >= _LEAST_EDGES) & (lengths >= _LEAST_LENGTH * feature_size)
    return bends.ends[long[chains]]


def on_edges(edges: Ints, count: int) -> Mask:
    return np.bincount(edges.ravel(), minlength=count) > 0


def fair_creases(points: Floats, creases: Ints, free: Mask, sizes: Floats) -> Floats:
    """Take bumps of up to `sizes`, per vertex, off the creases. Their ends, junctions and corners stay."""
    count = len(points)
    firsts = np.unique(topology.edge_keys(*creases.T), return_index=True)[1]
    tails, heads = np.concatenate([creases[firsts], creases[firsts, ::-1]]).T
    sides = between(points, tails, heads)
    turns = sum_at(tails, unit(sides), count)
    along = (np.bincount(tails, minlength=count) == 2) & (dot(turns, turns) < 2 - 2 * _CORNER)
    moving = np.flatnonzero(along & free & (sizes > 0))
    if not len(moving):
        return points
    lengths = norm(sides)
    lengths = np.maximum(lengths, 1e-3 * lengths.mean())
    masses = np.bincount(tails, lengths / 2, count)
    pulls = sp.csr_matrix((1 / lengths, (tails, heads)), (count, count))
    second = (pulls - sp.diags(pulls @ np.ones(count))).tocsr()[along]
    bending = (second.T @ sp.diags(1 / masses[along]) @ second).tocsr()[moving]
    springs = sp.diags(masses[moving] * spring_stiffness(sizes[moving], 2))
    result = points.copy()
    result[moving] -= Cholesky(bending[:, moving] + springs).solve(bending @ points)
    return result
