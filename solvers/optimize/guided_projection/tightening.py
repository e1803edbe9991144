"""Weights that rise where they must, so that nobody has to tune them."""

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats
from .polynomials import ONE
from .terms import Term

_AIM = 0.6  # of the tolerance: aiming at all of it would approach it from above for ever
_FADING = 0.2  # A function let go at once on leaving a bound would jump across it at every other step.
_HEAVIEST = 1e10  # against soft terms of about 1, more would drown them in rounding


class Tightening:
    """Gives each function of a constraint the least weight that holds it within a tolerance.

    At a minimum a function's residual is its Lagrange multiplier over its weight, so scaling the weight by the
    residual's share of the tolerance brings it in. What is already within the tolerance is not pressed further, and
    the soft terms keep that freedom.
    """

    def __init__(self, constraint: Term, x: Floats, first_weight: float) -> None:
        self.constraint = constraint
        self.first_weight = first_weight
        rows = constraint.linearise(x)
        constraint.weight = np.full(len(rows.values), first_weight)
        self.heaviest: Floats | float = _HEAVIEST
        self._uses = sp.csr_matrix((np.ones(len(rows.columns)), rows.columns, rows.starts), (len(rows.values), len(x)))
        self._users = self._uses.T
        self._per_variable = 1 / np.maximum(np.bincount(rows.columns, minlength=len(x)), 1)
        self._per_variable[ONE] = 0  # The constant joins nothing.
        self._per_function = 1 / np.maximum(np.diff(rows.starts), 1)

    def forces(self, x: Floats) -> Floats:
        """For each variable, the mean size of the multipliers of the functions that use it."""
        term = self.constraint
        return self._at_variables(term.weight * np.abs(term.excess(term.values(x) + term.shift)))

    def tighten(self, x: Floats, shares: Floats, most: float, least: float = 1.0) -> None:
        """Reweigh for errors that are `shares` of their tolerances, by factors from `least` to `most`."""
        growth = np.log(np.clip((shares / _AIM) ** 2, least, most))
        # Pressing one function pushes its error onto its neighbours, so they are pressed along with it.
        growth = np.maximum(growth, self._uses @ self._at_variables(growth) * self._per_function)
        term = self.constraint
        term.weight = np.clip(term.weight * np.exp(growth), self.first_weight, self.heaviest)
        if term.bounded:
            term.drag = _FADING * np.where(term.excess(term.values(x)) != 0, 1.0, term.drag)

    def _at_variables(self, values: Floats) -> Floats:
        return self._users @ values * self._per_variable
