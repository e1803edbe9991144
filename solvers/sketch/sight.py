"""What was drawn can be seen: no depth may put a primitive's strokes inside or behind another primitive."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..mesh.geometry import split_quads
from .primitive import Primitive
from .search import blur
from .shapes.base import dot, norm
from .shapes.tubes import Tube

_SEGMENTS = 16
_MOST_SAMPLES = 60
_SLACK = 0.06  # of the smaller primitive's size: the error of depths
_SOME = 0.25  # of a primitive's strokes: fewer may be hidden through a slip, or be a neighbour's
_ALL = 0.9  # With hidden lines drawn, only a primitive that vanishes is in the wrong place.
_HIDDEN_LINES = 0.08  # of a primitive's samples: with so many on its far side, hidden lines were drawn
_SIDE_ON = 0.1  # A tube whose axis leans less has no far side to tell that by.


class Seen:
    """A primitive from the viewer of `frame`."""

    def __init__(self, primitive: Primitive, frame: Floats) -> None:
        self._primitive = primitive
        self._frame = frame
        points, self._quads = primitive.shape.mesh(primitive.x, _SEGMENTS)
        self._points = primitive.in_frame(points, frame)
        self.low = self._points[:, :2].min(axis=0)
        self.high = self._points[:, :2].max(axis=0)
        self.size = float(norm(np.ptp(self._points, axis=0)))

    @cached_property
    def has_hidden_lines(self) -> bool:
        primitive = self._primitive
        shape = primitive.shape
        if isinstance(shape, Tube) and all(abs(rim.normal[2]) < _SIDE_ON for rim in shape.features(primitive.x)):
            return True
        outline = shape.outline(primitive.x, shape.fine, blur(primitive.noise))
        distances = norm(primitive.smooth[:, None] - outline.points)
        to_shown = distances[:, outline.shown].min(axis=1, initial=np.inf)
        return bool(np.mean(to_shown > 2 * distances.min(axis=1) + 3 * primitive.noise) > _HIDDEN_LINES)

    @cached_property
    def strokes(self) -> Floats:
        """Some of the stroke samples (n, 3), each at the depth of the foremost edge of the mesh that it lies on."""
        smooth = self._primitive.smooth
        samples = self._primitive.in_frame(smooth[:: 1 + len(smooth) // _MOST_SAMPLES], self._frame)
        starts = self._points[self._quads.ravel()]
        sides = self._points[np.roll(self._quads, -1, axis=1).ravel()] - starts
        shares = dot(samples[:, None] - starts[:, :2], sides[:, :2]) / (dot(sides[:, :2], sides[:, :2]) + 1e-30)
        feet = starts + shares.clip(0, 1)[..., None] * sides
        distances = norm(feet[..., :2] - samples[:, None])
        near = distances <= distances.min(axis=1, keepdims=True) + 0.01 * self.size
        return np.c_[samples, np.where(near, feet[..., 2], -np.inf).max(axis=1)]

    def front(self, points: Floats) -> Floats:
        """The greatest Z of the surface at each point of the image; minus infinity beside it."""
        corners = self._points[split_quads(self._quads)]
        arms = (corners[..., 0] + 1j * corners[..., 1]) - (points[:, 0] + 1j * points[:, 1])[:, None, None]
        weights = (arms[..., [1, 2, 0]].conj() * arms[..., [2, 0, 1]]).imag
        inside = (weights > 0).all(axis=2) | (weights < 0).all(axis=2)
        depths = dot(weights, corners[..., 2]) / np.where(inside, weights.sum(axis=2), 1)
        return np.where(inside, depths, -np.inf).max(axis=1)


class Leeway(NamedTuple):
    """How far the new primitive may move toward the viewer without it, or one other, hiding what was drawn."""

    least: float = -np.inf
    most: float = np.inf
    clear_least: float = -np.inf  # the same, if hardly any stroke is to be hidden
    clear_most: float = np.inf

    def allows(self, shift: float) -> bool:
        """Two that each hide the other at some depth say nothing."""
        return self.least > self.most or self.least <= shift <= self.most


def leeway(ours: Seen, theirs: Seen) -> Leeway:
    if (ours.low > theirs.high).any() or (theirs.low > ours.high).any():
        return Leeway()
    share = _ALL if ours.has_hidden_lines or theirs.has_hidden_lines else _SOME
    slack = _SLACK * min(ours.size, theirs.size)
    ours_under = _cover(ours, theirs)
    theirs_under = _cover(theirs, ours)
    return Leeway(
        least=_exceeded_by(ours_under, share) - slack,
        most=slack - _exceeded_by(theirs_under, share),
        clear_least=_exceeded_by(ours_under, 1 - _ALL),
        clear_most=-_exceeded_by(theirs_under, 1 - _ALL),
    )


def _cover(drawn: Seen, screen: Seen) -> Floats:
    """How far the screen's front lies before each of the other's stroke samples."""
    return screen.front(drawn.strokes) - drawn.strokes[:, 2]


def _exceeded_by(values: Floats, share: float) -> float:
    return float(np.sort(values)[::-1][int(share * len(values))])
