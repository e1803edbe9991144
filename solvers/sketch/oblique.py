"""Oblique drawings: a front in its true shape, and depth drawn along a slant, as in a schoolbook.

No orthographic view looks like that. But an oblique drawing is the shadow of the model on a wall behind it, and
narrowing it along the slant by the cosine of the rays' angle gives exactly the orthographic view along those rays.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats
from .drawing import Drawing
from .shapes.base import norm, unit

_CABINET = 0.5  # the usual scale of the receding lines
_CUBE_SCALES = (0.33, 1.05)  # With a square front and receding lines of such a length, a cube is meant.
_SQUARE = 0.08  # by how much the sides of a square may differ
_SHORTEST = 0.04  # of the drawing
_MOST_BENDS = 2
_BOWED = 0.04  # of its length: how far a freehand edge strays from straight
_SLANT = np.sin(np.radians(12))  # A receding line is at least this far from the front's edges.
_NEARLY_RIGHT = 0.35  # of the skew that an orthographic view would give the front
_ACUTE = np.sin(np.radians(8))  # and the skew the other way that a hand may add
_DRAWN = 0.85  # of a figure's lines
_ROUND = 0.015  # of its radius: the deviation of a circle, which an ellipse of aspect 0.96 exceeds
_FROM_ABOVE = 1.2  # With hidden lines a box reads both ways, and the view from above is preferred by this much.
_STEPS = np.linspace(0.05, 0.95, 12)[:, None]


class Slant(NamedTuple):
    """An oblique figure, in the frame of its drawing."""

    kind: str  # BOX or CYLINDER
    centre: Floats
    size: float
    receding: Floats  # the unit direction in which depth is drawn
    front: Floats  # the unit direction of an edge of the front
    depth_scale: float

    @property
    def narrowing(self) -> Floats:
        """The matrix (2, 2) that makes the drawing orthographic, about `centre`."""
        return np.eye(2) - (1 - np.cos(np.arctan(self.depth_scale))) * np.outer(self.receding, self.receding)

    @property
    def axes(self) -> Floats:
        """The rows of the figure's rotation in that view. The last points out of its front."""
        angle = np.arctan(self.depth_scale)
        first = np.append(self.narrowing @ self.front, np.sin(angle) * (self.front @ self.receding))
        last = np.append(-np.sin(angle) * self.receding, np.cos(angle))
        return np.array([first, np.cross(last, first), last])


class _Line(NamedTuple):
    start: Floats
    along: Floats


def find_slant(drawing: Drawing) -> Slant | None:
    """The largest box or cylinder that is drawn obliquely, if any is."""
    tree = cKDTree(np.concatenate([stroke.path for stroke in drawing.strokes]))
    found = [*_boxes(drawing, tree), *_cylinders(drawing, tree)]
    return max(found, key=lambda slant: slant.size * (_FROM_ABOVE if slant.receding[1] > 0 else 1), default=None)


def _lines(drawing: Drawing) -> list[_Line]:
    """The straight stretches of the strokes, each from both of its ends."""
    lines = []
    for stroke in drawing.strokes:
        for path in _straight_stretches(stroke.path, drawing.noise, _MOST_BENDS):
            middle = path.mean(axis=0)
            direction = np.linalg.svd(path - middle, full_matrices=False)[2][0]
            start, end = middle + np.outer((path[[0, -1]] - middle) @ direction, direction)
            lines += [_Line(start, end - start), _Line(end, start - end)]
    return lines


def _straight_stretches(path: Floats, noise: float, bends: int) -> list[Floats]:
    """A receding edge meets the front at a blunt corner, at which the two may have been joined."""
    chord = path[-1] - path[0]
    if norm(chord) < _SHORTEST:
        return []
    offsets = np.abs((path - path[0]) @ unit(chord[::-1] * [1, -1]))
    if offsets.max() < 3 * noise + _BOWED * norm(chord):
        return [path]
    corner = offsets.argmax()
    halves = (path[: corner + 1], path[corner:]) if bends else ()
    return [stretch for half in halves for stretch in _straight_stretches(half, noise, bends - 1)]


def _boxes(drawing: Drawing, tree: cKDTree) -> Iterator[Slant]:
    """Three faces around a corner, of which one is a rectangle."""
    lines = _lines(drawing)
    reach = 0.02 + 4 * drawing.noise
    starts = np.array([line.start for line in lines])
    for corner, depth in lines:
        meeting = [lines[index].along for index in np.flatnonzero(norm(starts - corner) < reach)]
        away = [along for along in meeting if unit(along) @ unit(depth) < -_SLANT]
        for width, height in itertools.combinations(away, 2):
            if abs(unit(width) @ unit(height)) > _SLANT:
                continue
            edges = [_Line(corner, along) for along in (width, height, depth)]
            edges += [_Line(corner + a, b) for a, b in itertools.permutations((width, height, depth), 2)]
            samples = np.concatenate([start + _STEPS * along for start, along in edges])
            if np.mean(tree.query(samples)[0] < reach) < _DRAWN:
                continue
            across = _mean_direction(width, edges, lines, reach)
            up = _mean_direction(height, edges, lines, reach)
            front = max(norm(width), norm(height))
            orthographic_skew = (depth @ across) * (depth @ up) / max(front, norm(depth) / _CABINET) ** 2
            if -_ACUTE < -across @ up < _NEARLY_RIGHT * orthographic_skew:
                scale = float(2 * norm(depth) / (norm(width) + norm(height)))
                is_cube = abs(norm(width) / norm(height) - 1) < _SQUARE and _CUBE_SCALES[0] < scale < _CUBE_SCALES[1]
                yield Slant(
                    kind="BOX",
                    centre=corner + (width + height + depth) / 2,
                    size=float(norm(np.ptp(samples, axis=0))),
                    receding=_mean_direction(depth, edges, lines, reach),
                    front=across,
                    depth_scale=scale if is_cube else _CABINET,
                )


def _mean_direction(along: Floats, edges: list[_Line], lines: list[_Line], reach: float) -> Floats:
    """Of the `lines` on those `edges` that run `along`."""
    starts = np.array([edge.start for edge in edges if edge.along is along])
    near = [line.along for line in lines if norm(starts - line.start).min() < reach]
    return unit(np.sum([each for each in near if unit(each) @ unit(along) > np.cos(_ACUTE)], axis=0))


def _cylinders(drawing: Drawing, tree: cKDTree) -> Iterator[Slant]:
    """A whole circle, two tangents at least as long as its radius, and half a circle at their other end."""
    spokes = np.exp(2j * np.pi * np.arange(180) / 180).view(float).reshape(-1, 2)
    sideways = spokes[:, ::-1] * [-1, 1]
    for index in np.flatnonzero(~drawing.is_straight & (drawing.lengths > 3 * _SHORTEST)):
        points = drawing.strokes[index].smooth
        centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], norm(points) ** 2, rcond=None)[0][:2]
        radii = norm(points - centre)
        radius = radii.mean()
        reach = 0.6 * drawing.step + drawing.noise + 0.03 * radius
        if radii.std() > _ROUND * radius + drawing.spread / 2 or radius < 3 * reach:
            continue
        if np.mean(tree.query(centre + radius * spokes)[0] < reach) < _DRAWN:
            continue
        tangents = radius * (np.array([-1, 1])[:, None, None, None] * sideways + _STEPS[:, None] * spokes)
        misses = tree.query(centre + tangents)[0]
        best = misses.mean(axis=(0, 1)).argmin()
        if misses[..., best].max() > reach:
            continue
        lengths = np.arange(radius, 1.5, reach / 2)
        far_half = radius * spokes[spokes @ spokes[best] > 0][::6]
        misses = tree.query(centre + lengths[:, None, None] * spokes[best] + far_half)[0].mean(axis=1)
        if misses.min() < reach:
            length = lengths[misses.argmin()]
            middle = centre + length / 2 * spokes[best]
            yield Slant("CYLINDER", middle, length + 2 * radius, spokes[best], sideways[best], _CABINET)
