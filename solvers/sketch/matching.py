"""Assigning strokes to the curves of a primitive that already lies close to them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .drawing import Drawing
from .primitive import Primitive
from .search import blur
from .shapes.base import Outline, Stations, dot, norm
from .shapes.sphere import Sphere
from .shapes.tubes import Tube

_ALONG = np.cos(np.radians(42))  # between a stroke and a curve that it follows
_OUTLIER = 5  # times the median distance
_OWN = 0.75  # A stroke with this share on the primitive is the primitive's.
_LOYAL = 0.6  # A stroke with this share on one curve is that curve's.
_LONG_RUN = 0.4  # A longer stroke still counts for a straight curve if it covers this share of it.
_RIVALS = 0.5  # Two strokes compete for a curve when this share of one lies beside the other.
_DRAWN = 0.2  # A rim is drawn if strokes cover this share of what shows of it.
_FEWEST_SAMPLES = 4  # Fewer may lie on a curve by chance.
_WHOLE_ARC = 0.85  # of a rim or a sphere: what a stroke that runs on elsewhere must cover to count for it


def station_costs(points: Floats, stations: Floats, penalties: Floats) -> Floats:
    """Squared distances (points, stations) plus the stations' penalties, up to a constant for each point."""
    return np.c_[points, np.ones(len(points))] @ np.c_[-2 * stations, dot(stations, stations) + penalties].T


class Match(NamedTuple):
    primitive: Primitive
    coverage: float  # the share of the visible outline that strokes cover
    feature_coverage: float  # the same for the rims or edges alone
    distances: Floats  # of the matched samples from their curves
    strokes: Ints  # of the matched samples
    shares: Floats  # for each of them, how much of its stroke lies on the primitive


class _Ties(NamedTuple):
    """Samples of the drawing, the station that each runs along, and its distance from that."""

    samples: Ints
    at: Ints
    distances: Floats

    def where(self, kept: Mask) -> "_Ties":
        return _Ties(self.samples[kept], self.at[kept], self.distances[kept])

    def joined(self, more: "_Ties") -> "_Ties":
        return _Ties(
            np.concatenate([self.samples, more.samples]),
            np.concatenate([self.at, more.at]),
            np.concatenate([self.distances, more.distances]),
        )


class _Stop(NamedTuple):
    """The last sample on a silhouette, toward one end of a tube."""

    curve: int
    point: Floats
    past: float  # how far beyond the rim it lies


def match(drawing: Drawing, primitive: Primitive, least: float, tolerance: float) -> Match:
    """Give `primitive` the stroke samples along its curves.

    How far off they may be follows from how well most of them fit, between `least` and `tolerance`.
    """
    shape = primitive.shape
    stations = primitive.shape.fine
    outline = shape.outline(primitive.x, stations, blur(drawing.noise))
    spacing = stations.spacing(outline.points)
    inside = outline.distinct & (stations.beyond < 0)
    low = outline.points.min(axis=0) - tolerance
    high = outline.points.max(axis=0) + tolerance
    nearby = np.flatnonzero(((drawing.smooth > low) & (drawing.smooth < high)).all(axis=1))
    ties = _along(drawing, primitive, nearby, outline, inside, spacing, tolerance)
    tolerance = float(np.clip(_OUTLIER * np.median(ties.distances), least, tolerance)) if len(ties.samples) else least
    ties = ties.where(ties.distances < tolerance)
    lengths = spacing * (outline.shown & inside)
    ties = ties.where(_assign(drawing, primitive, ties, outline, lengths, tolerance))
    covered = _covered(stations, ties.at, spacing, drawing.step) * lengths
    tips = np.zeros((0, 4))
    if isinstance(shape, Tube):
        totals = np.bincount(stations.curve, lengths, 4)
        found = np.bincount(stations.curve, covered, 4)
        counts = np.bincount(stations.curve[ties.at], minlength=4)
        open_ends = [end for end in (0, 1) if found[end] <= _DRAWN * totals[end] or counts[end] < _FEWEST_SAMPLES]
        ties = ties.where(~np.isin(stations.curve[ties.at], open_ends))
        for end in open_ends:
            side_strokes = drawing.owners[ties.samples[stations.curve[ties.at] >= 2]]
            rest = np.setdiff1d(nearby, ties.samples, assume_unique=True)
            rest = rest[np.isin(drawing.owners[rest], side_strokes)]
            past = outline.distinct & (stations.beyond == end)
            ties = ties.joined(_along(drawing, primitive, rest, outline, past, spacing, tolerance))
        tips = _tips(drawing, stations, outline, ties, open_ends, tolerance)
    primitive = replace(
        primitive,
        points=drawing.points[ties.samples],
        smooth=drawing.smooth[ties.samples],
        weights=drawing.weights[ties.samples],
        curves=stations.curve[ties.at],
        tips=tips,
    )
    features = ~shape.is_silhouette[stations.curve]
    strokes = drawing.owners[ties.samples]
    return Match(
        primitive,
        coverage=covered.sum() / (lengths.sum() or 1),
        feature_coverage=covered[features].sum() / (lengths[features].sum() or 1),
        distances=ties.distances,
        strokes=strokes,
        shares=np.bincount(strokes)[strokes] / drawing.counts[strokes],
    )


def _with_direction(points: Floats, normals: Floats, tolerance: float) -> Floats:
    """With the doubled angle as two more coordinates, a sample at a corner goes to the curve that runs its way."""
    x, y = normals.T
    return np.c_[points, 0.5 * tolerance * (x**2 - y**2), tolerance * x * y]


def _along(
    drawing: Drawing,
    primitive: Primitive,
    samples: Ints,
    outline: Outline,
    offered: Mask,
    spacing: Floats,
    tolerance: float,
) -> _Ties:
    """Those of `samples` that run along the `offered` stations."""
    choices = np.flatnonzero(offered)
    if not len(choices) or not len(samples):
        return _Ties(samples[:0], choices[:0], np.zeros(0))
    turned = drawing.tangents[samples][:, ::-1] * [1, -1]
    ours = _with_direction(drawing.smooth[samples], turned, tolerance)
    theirs = _with_direction(outline.points[choices], outline.normals[choices], tolerance)
    strokes = drawing.owners[samples]
    curves = primitive.shape.fine.curve[choices]
    count = len(primitive.shape.is_silhouette)
    costs = station_costs(ours, theirs, (0.3 * tolerance) ** 2 * ~outline.shown[choices])
    nearest = costs.argmin(axis=1)
    # A stroke that is mostly on one curve stays on it where another comes close, as a rim does to a silhouette.
    close = norm(ours[:, :2] - theirs[nearest, :2]) < tolerance + spacing[choices[nearest]] / 2
    votes = np.bincount(strokes * count + curves[nearest], close, len(drawing.counts) * count).reshape(-1, count)
    home = votes.argmax(axis=1)[strokes]
    strays = np.flatnonzero(close & (votes.max(axis=1) > _LOYAL * drawing.counts)[strokes] & (home != curves[nearest]))
    nearest[strays] = (costs[strays] + 2 * tolerance**2 * (curves != home[strays, None])).argmin(axis=1)
    at = choices[nearest]
    offsets = drawing.smooth[samples] - outline.points[at]
    distances = np.sqrt(
        np.maximum(dot(offsets, outline.normals[at]) ** 2, dot(offsets, offsets) - spacing[at] ** 2 / 4)
    )
    allowed = drawing.is_silhouette[strokes] == primitive.shape.is_silhouette[primitive.shape.fine.curve[at]]
    # Smoothing blunts the tip of a flat ellipse, and leaves it no direction to speak of.
    before, after = primitive.shape.fine.neighbours
    curling = np.abs(dot(outline.normals[before[at]], outline.normals[after[at]])) < np.cos(spacing[at] / tolerance)
    aligned = curling | (np.abs(dot(turned, outline.normals[at])) > _ALONG)
    near = (distances < tolerance) & aligned & (allowed | ~drawing.is_marked[strokes])
    return _Ties(samples, at, distances).where(near)


def _covered(stations: Stations, at: Ints, spacing: Floats, step: float) -> Mask:
    """The stations that have a sample within a step or so along their curve."""
    places = np.cumsum(spacing) + stations.curve * (1 + step)
    taken = np.concatenate([[-np.inf], np.sort(places[at]), [np.inf]])
    following = np.searchsorted(taken, places)
    return np.minimum(taken[following] - places, places - taken[following - 1]) < 1.3 * step


def _assign(
    drawing: Drawing, primitive: Primitive, ties: _Ties, outline: Outline, lengths: Floats, tolerance: float
) -> Mask:
    """Which samples to keep. A run is the stretch of one stroke on one curve.

    Runs of strokes that only pass by are dropped. A curve takes its runs by mean distance, and may take several, as
    long as they cover different stretches of it.
    """
    samples, at, distances = ties
    stations = primitive.shape.fine
    strokes = drawing.owners[samples]
    count = len(primitive.shape.is_silhouette)
    shares = np.bincount(strokes, minlength=len(drawing.counts)) / drawing.counts
    runs, run_of, sizes = np.unique(strokes * count + stations.curve[at], return_inverse=True, return_counts=True)
    means = np.bincount(run_of, distances) / sizes if len(runs) else np.zeros(0)
    spacing = stations.spacing(outline.points)
    totals = np.bincount(stations.curve, lengths, count)
    kept = np.zeros(len(samples), bool)
    taken = np.zeros(len(stations.curve), bool)
    # A short run can lie close by chance.
    for run in np.argsort(means + tolerance / sizes):
        stroke, curve = divmod(runs[run], count)
        members = run_of == run
        if shares[stroke] < _OWN and sizes[run] < _FEWEST_SAMPLES:
            continue
        covered = _covered(stations, at[members], spacing, drawing.step)
        if shares[stroke] < _OWN:
            is_rim = isinstance(primitive.shape, Tube) and curve < 2
            edge_on = is_rim and drawing.is_straight[stroke] and not outline.distinct[stations.curve == curve].all()
            # Any short stretch of a big rim passes for a small one, so an arc must be much of its stroke.
            is_arc = (is_rim and not edge_on) or isinstance(primitive.shape, Sphere)
            if is_arc and (shares[stroke] < _OWN / 3 or lengths[covered].sum() < _WHOLE_ARC * totals[curve]):
                continue
            if lengths[covered].sum() <= _LONG_RUN * totals[curve]:
                continue
        if taken[at[members]].mean() < _RIVALS:
            kept |= members
            taken |= covered
    # Hidden lines are drawn whole or not at all: a scrap on one is another primitive's.
    hidden = spacing * (outline.distinct & ~outline.shown)
    drawn = np.bincount(stations.curve, hidden * taken, count) > _LONG_RUN * np.bincount(stations.curve, hidden, count)
    behind = np.bincount(run_of, ~outline.shown[at], len(runs)) > _OWN * sizes
    return kept & ~(behind & ~drawn[runs % count])[run_of]


def _tips(
    drawing: Drawing, stations: Stations, outline: Outline, ties: _Ties, open_ends: list[int], tolerance: float
) -> Floats:
    """Where the silhouettes stop. If one stops well short of the other or of a drawn rim, something hides the rest."""
    samples = ties.samples
    at = ties.at
    before, after = stations.neighbours
    steps = (outline.points[after[at]] - outline.points[before[at]]) / (after - before)[at, None]
    slides = dot(drawing.smooth[samples] - outline.points[at], steps) / (dot(steps, steps) + 1e-30)
    tips = []
    for end in (0, 1):
        stops = []
        for curve in (2, 3):
            own = np.flatnonzero(stations.curve[at] == curve)
            if len(own):
                rim = np.flatnonzero((stations.curve == curve) & (stations.beyond < 0))[-end]
                past = (2 * end - 1) * (at[own] + slides[own] - rim)
                last = own[past.argmax()]
                stops.append(_Stop(curve, drawing.smooth[samples[last]], past.max() * norm(steps[last])))
        if end in open_ends:
            furthest = max((stop.past for stop in stops), default=0)
            stops = [stop for stop in stops if furthest - stop.past < 2 * tolerance]
        else:
            stops = [stop for stop in stops if abs(stop.past) < 1.5 * tolerance]
            stops = [stop for stop in stops if drawing.distance_to_end(stop.point) < drawing.step / 4]
        tips += [[end, stop.curve, *stop.point] for stop in stops]
    return np.array(tips, float).reshape(-1, 4)
