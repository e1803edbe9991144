"""Where the quads of a part fall short of its source, and giving up the creases at such places alone."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.features import NO_CURVE
from ...mesh.geometry import dot, norm, sample_segments, split_quads
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from ..limits import allowed_gap
from ..prepare.sizing import Sizing
from .placing import PlacedQuads
from .relax import folded_quads

_MOST_VERTICES = 20_000  # of the source to check: they hold its tips and thin edges, which samples by area miss
_OFF_CURVE = 0.3  # in quads: a feature further than this from every edge is lost
_RIDGE = np.cos(np.radians(40))  # a quad across a flatter edge stays near enough to it
_GRAVE_GAP = 1.5
_FOLD_COST = 4.0  # against a quad's length of lost feature
_INVALID_COST = 16.0  # of having any fold: a few misses leave a mesh that can be worked on, and one fold does not
_MISS_COST = 2.0  # against a quad's length of lost feature


def _nowhere() -> Floats:
    return np.zeros((0, 3))


@dataclass(frozen=True)
class Trouble:
    """Places, each about a quad from the next."""

    folded: Floats = field(default_factory=_nowhere)
    missed: Floats = field(default_factory=_nowhere)  # where the quads and the source lie far apart
    lost: Floats = field(default_factory=_nowhere)  # creases, borders and marked edges that are no edge loops
    worst_gap: float = 0.0  # in allowed gaps, if it is more than one

    @property
    def places(self) -> Floats:
        return np.concatenate([self.folded, self.missed, self.lost])

    @property
    def grave(self) -> bool:
        """Whether more quads than were asked for would be the lesser evil."""
        return len(self.folded) > 0 or self.worst_gap > _GRAVE_GAP

    @property
    def cost(self) -> float:
        of_folds = _INVALID_COST + _FOLD_COST * len(self.folded) if len(self.folded) else 0.0
        return of_folds + _MISS_COST * len(self.missed) + len(self.lost)

    def moved(self, move: Callable[[Floats], Floats]) -> "Trouble":
        return Trouble(move(self.folded), move(self.missed), move(self.lost), self.worst_gap)


def check_points(source: Surface, working_points: Floats) -> Floats:
    """Points of the source that quads must come near."""
    return np.concatenate([working_points, source.points[:: 1 + len(source.points) // _MOST_VERTICES]])


def ridge_points(source: Surface, size: float) -> Floats:
    """Points along the long, bent edges of a coarse mesh, which its vertices alone do not hold."""
    edges = np.flatnonzero(source.lengths > size / 2)
    edges = edges[(source.curve[edges] == NO_CURVE) & (edges < source.twin[edges])]
    edges = edges[dot(source.normals[edges // 3], source.normals[source.twin[edges] // 3]) < _RIDGE]
    return sample_segments(source.points[source.tail[edges]], source.points[source.head[edges]], size / 3)[0]


def find_trouble(
    placed: PlacedQuads, source: Surface, samples: Floats, sizing: Sizing, size: float, with_borders: bool
) -> Trouble:
    """`samples` are points of `source`, and `size` is the side of a quad where the density is one."""
    corners = placed.points.take(placed.quads.T, axis=0)
    centres = corners.mean(axis=0)
    on_diagonals = (corners[:2] + corners[2:]) / 2  # A twisted quad may be drawn with either.
    on_quads = np.concatenate([*on_diagonals, placed.points])
    limit = allowed_gap(size) if with_borders else 2 * size  # A staircase leaves up to a quad uncovered.
    outward = ClosestPoints(placed.points, split_quads(placed.quads))(samples, enough=limit).points - samples
    inward = source.closest(on_quads, enough=limit).points - on_quads
    places = np.concatenate([samples, on_quads])
    gaps = norm(np.concatenate([outward, inward])) / limit
    gaps[gaps > 1] /= sizing.painted(places[gaps > 1]).clip(min=1)
    lost = _lost_features(placed, source, size, with_borders)
    return Trouble(centres[folded_quads(placed)], thinned(places[gaps > 1], size), thinned(lost, size), gaps.max())


def _lost_features(placed: PlacedQuads, source: Surface, size: float, with_borders: bool) -> Floats:
    edges = source.curve_edges[(source.twin[source.curve_edges] != BORDER) | with_borders]
    if not len(edges):
        return _nowhere()
    samples, _ = sample_segments(source.points[source.tail[edges]], source.points[source.head[edges]], size / 2)
    sides = np.column_stack([placed.quads.ravel(), topology.heads(placed.quads)])
    sides = sides[topology.twins(placed.quads) < np.arange(len(sides))]
    gaps = norm(ClosestPoints(placed.points, sides)(samples, enough=_OFF_CURVE * size).points - samples)
    return samples[gaps > _OFF_CURVE * size]


def thinned(places: Floats, spacing: float) -> Floats:
    """One of the places in each cell of a grid."""
    return places[np.sort(np.unique(np.floor(places / spacing), axis=0, return_index=True)[1])]


def without_creases_near(source: Surface, places: Floats, reach: float, longest: float) -> Surface:
    """The surface less the curves up to `longest` that come within `reach` of one of `places`. Borders stay."""
    edges = source.curve_edges[source.twin[source.curve_edges] != BORDER]
    short = np.bincount(source.curve[edges], source.lengths[edges])[source.curve[edges]] <= longest
    edges = edges[short]
    if not len(edges) or not len(places):
        return source
    middles = source.points[source.tail[edges]] + source.vectors[edges] / 2
    near = cKDTree(places).query(middles)[0] < reach + source.lengths[edges] / 2
    dropped = np.isin(source.curve, source.curve[edges[near]]) & (source.twin != BORDER)
    return source.without_curves(dropped)
