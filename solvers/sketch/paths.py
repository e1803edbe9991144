"""Strokes, and what their paths look like. Lengths are shares of the drawing's size."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..mesh.geometry import arc_lengths
from .shapes.base import norm, unit

_FLAT = 0.6  # An ellipse of a lower aspect is a rim seen obliquely.
_ROUND = 0.93  # One of a higher aspect is a ball.


@dataclass
class Stroke:
    """Samples: `points` (n, 2) as drawn, with the `weights` of the raw points they stand for, `smooth` and its unit
    `tangents`. `path` is one smooth polyline along the stroke, even if it was drawn in several goes.
    """

    points: Floats
    weights: Floats
    smooth: Floats
    tangents: Floats
    path: Floats

    def merged(self, other: "Stroke", path: Floats) -> "Stroke":
        """The samples of both strokes, along one `path`."""
        return Stroke(
            points=np.concatenate([self.points, other.points]),
            weights=np.concatenate([self.weights, other.weights]),
            smooth=np.concatenate([self.smooth, other.smooth]),
            tangents=np.concatenate([self.tangents, other.tangents]),
            path=path,
        )


class Ends(NamedTuple):
    tips: Floats  # (2, 2)
    headings: Floats  # the unit directions in which the path leaves them


class EllipseFit(NamedTuple):
    misfit: float  # the root mean square distance; infinite if the best conic is no ellipse
    aspect: float


_NO_ELLIPSE = EllipseFit(misfit=np.inf, aspect=0.0)


def path_ends(path: Floats) -> Ends:
    back = min(4, len(path) - 1)
    return Ends(path[[0, -1]], unit(path[[0, -1]] - path[[back, -1 - back]]))


def line_misfit(points: Floats) -> float:
    """The root mean square distance from the best straight line."""
    return float(np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1] / np.sqrt(len(points)))


def fit_ellipse(points: Floats) -> EllipseFit:
    if len(points) < 8:
        return _NO_ELLIPSE
    # Stretched to a round cloud, a thin ellipse is fitted as well as a circle.
    whitened, spreads, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    if spreads[1] < 1e-6 * spreads[0]:
        return _NO_ELLIPSE
    u, v = whitened.T
    terms = np.stack([u * u - v * v, u * v, u, v, np.ones(len(u))], axis=1)
    conic = np.linalg.lstsq(terms, -(u * u + v * v), rcond=None)[0]
    a, b, c, d, _ = conic
    slopes = np.stack([2 * (1 + a) * u + b * v + c, 2 * (1 - a) * v + b * u + d], axis=1) / spreads
    low, high = np.linalg.eigvalsh(np.array([[1 + a, b / 2], [b / 2, 1 - a]]) / np.outer(spreads, spreads))
    if low <= 0:
        return _NO_ELLIPSE
    misfit = np.sqrt(np.sum((terms @ conic + u * u + v * v) ** 2) / np.sum(slopes**2))
    return EllipseFit(float(misfit), aspect=float(np.sqrt(low / high)))


def looks_like_rim(path: Floats, noise: float) -> bool:
    """Whether the path is half of a flat ellipse, or more of any but a circle. Less may as well be a pipe's bend."""
    misfit, aspect = fit_ellipse(path)
    chord = norm(path[-1] - path[0])
    length = arc_lengths(path)[-1]
    if misfit > 0.7 * noise + 0.004 * length or line_misfit(path) < noise / 2:
        return False
    headings = path_ends(path).headings
    turns_back = headings[0] @ headings[1] > -0.3
    return bool((aspect < _FLAT and turns_back) or (aspect < _ROUND and length > 1.7 * chord))
