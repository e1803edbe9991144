"""Strokes, and what their paths look like. Lengths are shares of the drawing's size."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..mesh.geometry import arc_lengths
from .shapes.base import norm, unit

_FLAT, _ROUND = 0.6, 0.93  # aspects of ellipses: a rim seen obliquely, and a ball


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


def path_ends(path: Floats) -> tuple[Floats, Floats]:
    """The two ends (2, 2), and the unit directions in which the path leaves them."""
    back = min(4, len(path) - 1)
    return path[[0, -1]], unit(path[[0, -1]] - path[[back, -1 - back]])


def line_misfit(points: Floats) -> float:
    """The root mean square distance from the best straight line."""
    return float(np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1] / np.sqrt(len(points)))


def fit_ellipse(points: Floats) -> tuple[float, float]:
    """The root mean square distance from the best ellipse (infinite if the best conic is none), and its aspect."""
    if len(points) < 8:
        return np.inf, 0.0
    # Stretched to a round cloud, a thin ellipse is fitted as well as a circle.
    whitened, spreads, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    if spreads[1] < 1e-6 * spreads[0]:
        return np.inf, 0.0
    u, v = whitened.T
    terms = np.stack([u * u - v * v, u * v, u, v, np.ones(len(u))], axis=1)
    (a, b, c, d, _) = conic = np.linalg.lstsq(terms, -(u * u + v * v), rcond=None)[0]
    slopes = np.stack([2 * (1 + a) * u + b * v + c, 2 * (1 - a) * v + b * u + d], axis=1) / spreads
    low, high = np.linalg.eigvalsh(np.array([[1 + a, b / 2], [b / 2, 1 - a]]) / np.outer(spreads, spreads))
    if low <= 0:
        return np.inf, 0.0
    misfit = np.sqrt(np.sum((terms @ conic + u * u + v * v) ** 2) / np.sum(slopes**2))
    return float(misfit), float(np.sqrt(low / high))


def looks_like_rim(path: Floats, noise: float) -> bool:
    """Whether the path is half of a flat ellipse, or more of any but a circle. Less may as well be a pipe's bend."""
    misfit, aspect = fit_ellipse(path)
    chord, length = norm(path[-1] - path[0]), arc_lengths(path)[-1]
    if misfit > 0.7 * noise + 0.004 * length or line_misfit(path) < noise / 2:
        return False
    headings = path_ends(path)[1]
    turns_back = headings[0] @ headings[1] > -0.3
    return bool((aspect < _FLAT and turns_back) or (aspect < _ROUND and length > 1.7 * chord))
