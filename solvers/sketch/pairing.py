"""Starts for a generalized cylinder: tubes between two strokes that could be its silhouettes.

Its form is not known from its rough box, which may be far from the strokes of a sharp bend or a narrow neck.
"""

import itertools

import numpy as np

from ..core.arrays import Floats
from ..mesh.geometry import arc_lengths, points_along
from .drawing import Drawing
from .search import Start, change_cost, image_size
from .shapes.base import across, dot, norm, unit
from .shapes.tubes import Tube

_STROKES = 9  # the nearest, which are paired
_SAMPLES = 32
_FAR = 0.75  # of the rough size: a pair whose ends are further than this from the rough ends is a neighbour's
_USUAL = (0.2, 0.2, 0.5)  # errors of a rough placement: its middle, its chord and the logarithm of its girth


def paired_starts(drawing: Drawing, shape: Tube, rough: Floats, count: int) -> list[Start]:
    """Up to `count` tubes, for the pairs that best suit the ends and the girth of `rough`."""
    bottom, top = shape.features(shape.complete(rough))
    ends = np.array([bottom.centre, top.centre])
    size = image_size(shape, rough)
    tips = np.array([side.path[[0, -1]] for side in drawing.sides]).reshape(-1, 2, 2)
    straight, crossed = (norm(tips - ends[order, :2]).mean(axis=1) for order in ([0, 1], [1, 0]))
    misses = np.minimum(straight, crossed) / size
    near = [index for index in np.argsort(misses)[:_STROKES] if misses[index] < _FAR]
    near = [index for index in near if norm(tips[index, 1] - tips[index, 0]) > 0.1 * size]
    pairs = [
        (a, b) for a, b in itertools.combinations(near, 2) if not drawing.sides[a].members & drawing.sides[b].members
    ]
    if not pairs:
        return []
    sides = {
        index: _evenly(drawing.sides[index].path[:: 1 if straight[index] < crossed[index] else -1]) for index in near
    }
    lefts = np.array([sides[left] for left, _ in pairs])
    rights = np.array([sides[right] for _, right in pairs])
    half_widths = norm(lefts - rights) / 2
    middles = (lefts + rights)[:, [0, -1]] / 2
    off = norm(middles.mean(axis=1) - ends[:, :2].mean(axis=0)) / size
    turned = norm(middles[:, 1] - middles[:, 0] - (ends[1] - ends[0])[:2]) / size
    girths = np.log(np.percentile(half_widths, 75, axis=1) / bottom.radius + 1e-9)
    costs = change_cost(np.stack([off, turned, girths], axis=1) / _USUAL)
    unevenness = half_widths.std(axis=1) / (half_widths.mean(axis=1) + 1e-9)
    chord = ends[1] - ends[0]
    slope = chord[:2] * chord[2] / (chord[:2] @ chord[:2] + 1e-2 * chord @ chord)  # of the depth over the image
    if shape.controls > 2 and rough[-1] > 0.3:
        slope = -rough[-3:-1] / rough[-1]  # that of the rough plane
    starts = []
    for pair in np.argsort(costs + (0.05 if shape.controls == 2 else 0.2) * unevenness)[:count]:
        centres, radii = (_upright if shape.controls == 2 else _winding)(lefts[pair], rights[pair])
        if radii.mean() > drawing.noise and norm(centres[-1] - centres[0]) > drawing.noise:
            depths = ends[:, 2].mean() + (centres - centres.mean(axis=0)) @ slope
            starts.append(Start(shape.through(np.c_[centres, depths], radii), costs[pair]))
    return starts


def _evenly(path: Floats) -> Floats:
    lengths = arc_lengths(path)
    return points_along(path, lengths, np.linspace(0, lengths[-1], _SAMPLES))


def _winding(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The midline between two sides, and their distance from it."""
    centres = (left + right) / 2
    # The outer side of a bend is the longer, so equal shares of length do not lie opposite each other.
    near = _foot(left, centres)
    far = _foot(right, centres)
    centres[1:-1] = ((near + far) / 2)[1:-1]
    lengths = arc_lengths(centres)
    return _evenly(centres), np.interp(np.linspace(0, lengths[-1], _SAMPLES), lengths, norm(near - far) / 2)


def _foot(path: Floats, points: Floats) -> Floats:
    nearest = norm(points[:, None] - path).argmin(axis=1)
    tangents = unit(np.gradient(path, axis=0))[nearest]
    return path[nearest] + tangents * dot(points - path[nearest], tangents)[:, None]


def _upright(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The line about which two sides mirror each other, and their distance from it."""
    middles = (left + right) / 2
    centres = np.linspace(middles[0], middles[-1], _SAMPLES)
    axis = unit(middles[-1] - middles[0])
    side = across(np.append(axis, 0))[:2]
    widths = np.abs((left - right) @ side) / 2
    return centres, np.interp(centres @ axis, np.maximum.accumulate(middles @ axis), widths)
