"""A frame that is built out of true, loaded step by step with the change of its shape taken into account.

Linear buckling overrates a shallow shell, which flattens under its load and snaps through. Here a beam's stretch
includes the shortening by its slopes (von Karman's strain), which holds while rotations are moderate.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats
from ..core.cholesky import Cholesky, NotPositiveDefiniteError
from . import element
from .buckling import softening
from .frame import Frame, block_diagonal

BOW = 1 / 250  # of the length of a buckle: how far a structure is taken to be out of true
_FIRST_STEP = 1 / 3  # of the whole load
_FINEST_STEP = 1 / 30
_MOST_ITERATIONS = 10
_BALANCED = 1e-6  # the work of Newton's correction, over that of the load


class Reached(NamedTuple):
    factor: float  # on the load: the last at which the frame stood
    forces: Floats  # (beams, 8) there


def out_of_true(frame: Frame, mode: Floats) -> Floats:
    """`mode`, scaled to be as steep as a half sine wave whose height is `BOW` times its length."""
    slopes = (frame.slopes @ mode).reshape(-1, 2, 4) @ element.LEGENDRE.T
    return mode * np.pi * BOW / np.linalg.norm(slopes, axis=1).max()


class ImperfectFrame:
    def __init__(self, frame: Frame, stiffnesses: Floats) -> None:
        self._frame = frame
        self._stiffnesses = stiffnesses
        self._friction = frame.friction(stiffnesses)
        self._factor = Cholesky()

    def load(self, imperfection: Floats, pushes: Floats, factor: float) -> Reached:
        """Raise `pushes` to `factor` times their size, or until the frame gives way."""
        built = self._frame.per_beam(self._frame.slopes @ imperfection)
        unknowns = np.zeros(len(pushes))
        share = 0.0
        step = _FIRST_STEP
        while share < 1 and step >= _FINEST_STEP:
            aim = 1.0 if share + step > 1 - _FINEST_STEP / 2 else share + step
            balanced = self._balance(built, aim * factor * pushes, unknowns)
            if balanced is None:
                step /= 2
            else:
                share = aim
                unknowns = balanced
        return Reached(share * factor, self._forces(built, unknowns))

    def _forces(self, built: Floats, unknowns: Floats) -> Floats:
        frame = self._frame
        slopes = frame.per_beam(frame.slopes @ unknowns)
        strains = frame.per_beam(frame.strains @ unknowns)
        strains[:, element.STRETCH] += (frame.slope_weights * slopes * (built + slopes / 2)).sum(axis=1)
        return self._stiffnesses * strains

    def _balance(self, built: Floats, pushes: Floats, unknowns: Floats) -> Floats | None:
        """Newton's method. None if it meets an unstable shape, or leaps away as it would through a snap."""
        frame = self._frame
        first_length = None
        for _ in range(_MOST_ITERATIONS):
            forces = self._forces(built, unknowns)
            stretching = np.zeros((len(built), 8, 8))
            stretching[:, element.STRETCH] = frame.slope_weights * (built + frame.per_beam(frame.slopes @ unknowns))
            strains = frame.strains + block_diagonal(stretching) @ frame.slopes
            softenings = softening(frame, forces[:, [element.STRETCH]]).ravel()
            elastic = strains.T @ (sp.diags(self._stiffnesses.ravel()) @ strains)
            geometric = frame.slopes.T @ (sp.diags(softenings) @ frame.slopes)
            try:
                self._factor.refactor(elastic - geometric + sp.diags(self._friction))
            except NotPositiveDefiniteError:
                return None
            unbalanced = pushes - strains.T @ forces.ravel() - self._friction * unknowns
            correction = self._factor.solve(unbalanced)
            unknowns = unknowns + correction
            if correction @ unbalanced <= _BALANCED * abs(unknowns @ pushes):
                return unknowns
            length = np.linalg.norm(frame.slopes @ correction)
            first_length = first_length or length
            if length > first_length:
                return None
        return None
