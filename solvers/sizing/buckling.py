"""Linear buckling of a whole frame: the least factor on a load at which its axial forces use up the stiffness.

With the stiffness K and the softening G by the axial forces, G x = (1 / factor) K x. We call that largest eigenvalue
the load's *severity*. Lanczos' method finds it for all loads side by side, so that they share each pass through K's
factor, and a load is dropped as soon as it is seen to be milder than another.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from . import element
from .frame import Frame, Response

NEGLIGIBLE = 1e-3  # a severity: what carries a thousand times its load does not buckle
_TOLERANCE = 2e-3  # on the residual, relative: the error of the factor is less, mostly about its square
_MILDER = 0.9  # of the worst: a load whose severity and residual together are below this is dropped
_SLIGHT = 0.02  # a severity: milder ones are found only as closely as this one
_FEWEST_STEPS = 12
_STEPS_PER_ROOT = 8  # of the spectrum's relative width: a mode that is a tenth worse than the rest then shows
_STEPS_BETWEEN_CHECKS = 4
_MOST_STEPS = 250
_EXHAUSTED = 1e-10  # of the first step's length: all modes have been seen, as happens with a few beams


class Buckling(NamedTuple):
    severity: float  # one over the critical load factor; zero if nothing buckles
    load: int  # the worst
    mode: Floats  # its unknowns, with x K x = 1
    severities: Floats  # of all loads, the milder ones roughly


class _Ritz(NamedTuple):
    """For each load."""

    least: Floats
    largest: Floats
    residuals: Floats  # of the largest
    weights: Floats  # of its vector, on the basis


def softening(frame: Frame, axial: Floats) -> Floats:
    """The diagonal of G in terms of the beams' slopes, for `axial` forces (beams, loads)."""
    return -(frame.slope_weights[:, :, None] * axial[:, None]).reshape(-1, axial.shape[1])


def buckle(frame: Frame, stiffnesses: Floats, response: Response, loads: Ints | None = None) -> Buckling:
    """The worst of `loads`, or of all. The frame must be factorised for these `stiffnesses`."""
    axial = response.forces[:, element.STRETCH]
    severities = np.zeros(axial.shape[1])
    loads = np.arange(len(severities)) if loads is None else loads
    loads = loads[(axial[:, loads] < 0).any(axis=0)]
    worst = Buckling(0.0, 0, np.zeros(len(response.unknowns)), severities)
    if not len(loads):
        return worst
    lanczos = _Lanczos(frame, stiffnesses, softening(frame, axial[:, loads]))
    lanczos.advance(_FEWEST_STEPS)
    while True:
        ritz = lanczos.ritz()
        values = ritz.largest
        severities[loads] = values
        matters = max(severities.max(), _SLIGHT)
        # Beams in tension widen the spectrum downward, and the wider it is, the later its top shows.
        seen = lanczos.steps >= _STEPS_PER_ROOT * np.sqrt(1 + np.abs(ritz.least) / matters)
        settled = seen & (ritz.residuals <= _TOLERANCE * np.maximum(values, _SLIGHT))
        if lanczos.steps >= _MOST_STEPS:  # as in a net of cables: what is still in doubt counts against the frame
            values = values + ritz.residuals
            settled[:] = True
        for place in np.flatnonzero(settled & (values > NEGLIGIBLE)):
            if values[place] > worst.severity:
                mode = lanczos.vector(place, ritz.weights)
                worst = Buckling(float(values[place]), int(loads[place]), mode, severities)
        milder = seen & (values + ritz.residuals <= max(_MILDER * severities.max(), NEGLIGIBLE))
        going = ~settled & ~milder
        if not going.any():
            return worst
        loads = loads[going]
        lanczos.keep(going)
        lanczos.advance(max(_STEPS_BETWEEN_CHECKS, lanczos.steps // 6))


class _Lanczos:
    """A recurrence per column of `softenings`, orthogonal under K. A "push" is K times a shape."""

    def __init__(self, frame: Frame, stiffnesses: Floats, softenings: Floats) -> None:
        self._frame = frame
        self._softenings = softenings
        count = softenings.shape[1]
        # Random strain energies favour no mode, whereas random loads would hide the local ones.
        noise = np.sqrt(stiffnesses.ravel()) * np.random.default_rng(0).normal(size=stiffnesses.size)
        push = (frame.strains.T @ noise)[:, None]
        shape = frame.yield_to(push)
        length = np.sqrt(np.vdot(push, shape))
        self._push = np.tile(push / length, count)
        self._shape = np.tile(shape / length, count)
        self._behind = np.zeros_like(self._push)
        self._bases: list[list[Floats]] = [[] for _ in range(count)]
        self._diagonals = np.zeros((0, count))
        self._links = np.zeros((0, count))

    @property
    def steps(self) -> int:
        return len(self._diagonals)

    def advance(self, steps: int) -> None:
        slopes = self._frame.slopes
        gathering = slopes.T
        for _ in range(steps):
            for basis, shape in zip(self._bases, self._shape.T, strict=True):
                basis.append(shape.copy())
            push = gathering @ (self._softenings * (slopes @ self._shape))
            diagonal = np.einsum("ij,ij->j", push, self._shape)
            push -= diagonal * self._push + self._behind
            shape = self._frame.yield_to(push)
            link = np.sqrt(np.abs(np.einsum("ij,ij->j", push, shape)))
            self._diagonals = np.vstack([self._diagonals, diagonal])
            self._links = np.vstack([self._links, link])
            scale = 1 / np.where(link > _EXHAUSTED * self._links[0], link, np.inf)
            self._behind = link * self._push
            self._push = push * scale
            self._shape = shape * scale

    def ritz(self) -> _Ritz:
        steps = np.arange(self.steps)
        matrices = np.zeros((len(self._bases), self.steps, self.steps))
        matrices[:, steps, steps] = self._diagonals.T
        matrices[:, steps[1:], steps[:-1]] = self._links[:-1].T
        values, vectors = np.linalg.eigh(matrices)
        return _Ritz(values[:, 0], values[:, -1], np.abs(self._links[-1] * vectors[:, -1, -1]), vectors[:, :, -1])

    def vector(self, column: int, weights: Floats) -> Floats:
        return weights[column] @ np.array(self._bases[column])

    def keep(self, columns: Mask) -> None:
        self._bases = [basis for basis, kept in zip(self._bases, columns, strict=True) if kept]
        self._softenings = self._softenings.compress(columns, axis=1)
        self._push = self._push.compress(columns, axis=1)
        self._shape = self._shape.compress(columns, axis=1)
        self._behind = self._behind.compress(columns, axis=1)
        self._diagonals = self._diagonals[:, columns]
        self._links = self._links[:, columns]
