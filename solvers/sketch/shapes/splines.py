"""Splines on [0, 1] with `count` coefficients: a constant, a line, or from four on a uniform cubic B-spline.

Blender's process builds the meshes of tubes and loads no SciPy, so the basis is written out here.
"""

import functools

import numpy as np

from ...core.arrays import Floats

_HALF_TURNS = np.arange(1, 8)[:, None]  # of the waves by which a tube is varied
_CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def basis(count: int, t: Floats) -> tuple[Floats, Floats]:
    """Values and slopes (len(t), count) of the basis, which runs on straight outside [0, 1]."""
    if count == 1:
        return np.ones((len(t), 1)), np.zeros((len(t), 1))
    if count == 2:
        return np.stack([1 - t, t], axis=1), np.tile([-1.0, 1.0], (len(t), 1))
    spans = count - 3
    inside = np.clip(t, 0, 1)
    span = np.minimum((inside * spans).astype(int), spans - 1)
    powers = (inside * spans - span)[:, None] ** np.arange(4)
    values, slopes = np.zeros((2, len(t), count))
    where = np.arange(len(t))[:, None], span[:, None] + np.arange(4)
    values[where] = powers @ _CUBIC
    slopes[where] = spans * (powers[:, :3] * [1, 2, 3]) @ _CUBIC[1:]
    return values + (t - inside)[:, None] * slopes, slopes


@functools.cache
def fitter(count: int, samples: int) -> Floats:
    """The matrix from evenly spaced values to the `count` coefficients of the nearest spline."""
    values, _ = basis(count, np.linspace(0, 1, samples))
    bending = 0.1 * np.diff(np.eye(count), 2, axis=0)  # steadies the coefficients at the ends
    return np.linalg.solve(values.T @ values + bending.T @ bending, values.T)


@functools.cache
def sines(count: int) -> Floats:
    """Rows of coefficients of sines, smaller the shorter they are."""
    return np.sin(np.pi * _HALF_TURNS * knots(count)) / _HALF_TURNS**1.5


@functools.cache
def cosines(count: int) -> Floats:
    """Rows of coefficients of cosines, smaller the shorter they are."""
    return np.cos(np.pi * _HALF_TURNS * knots(count)) / _HALF_TURNS**0.7


def knots(count: int) -> Floats:
    """The coefficients of the spline f(t) = t."""
    return np.linspace(0, 1, count) if count < 4 else (np.arange(count) - 1) / (count - 3)
