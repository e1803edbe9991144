"""Coordinates far from the origin, as a survey's are. Blender has seven digits, so the location takes the bulk."""

import numpy as np

from ...solvers.core.arrays import Floats

_FAR = 16  # in the model's own sizes: from here float32 moves vertices by a millionth of it


def local_origin(points: Floats) -> Floats:
    """A point near a far-off model that float32 holds exactly, and zero for any other model."""
    if not len(points):
        return np.zeros(3)
    low = points.min(axis=0)
    high = points.max(axis=0)
    centre = (low + high) / 2
    if np.abs(centre).max() <= _FAR * (high - low).max():
        return np.zeros(3)
    return centre.astype(np.float32).astype(float)


def rounding(numbers: Floats) -> float:
    """The most that float32 changes any of them."""
    numbers = np.asarray(numbers, float)
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.abs(numbers.astype(np.float32) - numbers).max(initial=0))


def needs_doubles(points: Floats, share: float) -> bool:
    """Whether float32 would move the points by more than this share of their extent."""
    return bool(len(points)) and rounding(points) > share * np.ptp(points, axis=0).max()
