"""Greedy rounding for few integers of global reach, under lower bounds on integer combinations of them.

No local update converges for such integers, so the real variables are minimised out once, and fixing a value becomes
a rank-one update of the small dense inverse. What is fixed at each step need not be a single variable: it can be any
of the given combinations, which is what lets a bound be kept. A basis of the integer points still allowed is carried
along, so the end result is always whole.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ...core.arrays import Floats, Ints, Mask
from ...core.cholesky import NotPositiveDefiniteError, schur_complement
from .lattice_steps import breaks_a_bound, condition, isolate, most_pressing, multiply, respond

_SETTLED = 1e-9  # A combination with this share of its first variance left is determined by those already fixed.
_SOFTNESS = 1e-2  # of the least variance: it makes dependent and contradicting bounds solvable
_ACTIVE_SET_STEPS = 12
_BLOCK = 128  # rank-one updates are applied this many at a time, as one matrix product
_SLACK = 0.05  # a bound that is missed by less is met by rounding, and need not become active
_LOYALTY = 10.0  # in a variation, the factor on rewards already won
_FORGOTTEN = 0.2  # and the share of all rewards that is dropped


class Combinations(NamedTuple):
    """Integer combinations of the integer variables, and what is asked of each."""

    rows: sp.spmatrix
    bounds: Floats  # its least value, or minus infinity
    rewards: Floats  # how much energy it is worth to make it zero


class Goals(NamedTuple):
    """Combinations to fix before all others, in order, each as near to its value as those before it allow."""

    combinations: Ints
    values: Floats


NO_GOALS = Goals(np.zeros(0, int), np.zeros(0))


class LatticeRounding:
    """Finds integer z near a relaxed minimum of an energy with matrix A, given what is asked of `combinations`.

    Greedy choices can still break a bound, so callers check `violated`.
    """

    def __init__(self, matrix: sp.spmatrix, integer: Mask, combinations: Combinations) -> None:
        self.stiffness = schur_complement(matrix, np.flatnonzero(integer))
        count = len(self.stiffness)
        try:
            inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(self.stiffness), np.eye(count))
        except np.linalg.LinAlgError:
            raise NotPositiveDefiniteError from None
        self._covariance = np.ascontiguousarray(inverse)
        self._rows = sp.vstack([combinations.rows, sp.eye(count)], format="csr", dtype=float)
        self._bounds = np.concatenate([combinations.bounds, np.full(count, -np.inf)])
        self._rewards = np.concatenate([combinations.rewards, np.zeros(count)])
        self._variances = np.asarray(self._rows.multiply(self._rows @ self._covariance).sum(axis=1)).ravel()

    def hold_steady(self, weights: Floats) -> None:
        """From now on round as if the square of the change in weights . z were part of the energy.

        Later roundings then make up for what earlier ones did to that sum.
        """
        response = self._covariance @ weights
        response /= np.sqrt(0.5 + weights @ response)
        self._covariance = self._covariance - np.outer(response, response)
        self._variances = self._variances - (self._rows @ response) ** 2

    def excess_energy(self, integers: Floats, relaxed: Floats) -> float:
        """How far the energy at `integers` lies above that at the relaxed minimum."""
        return float((integers - relaxed) @ self.stiffness @ (integers - relaxed)) / 2

    def violated(self, integers: Floats) -> Ints:
        return np.flatnonzero(self._rows @ integers < self._bounds)

    def round(self, relaxed: Floats, passes: int = 4, goals: Goals = NO_GOALS) -> Floats:
        """The integers. If a pass breaks bounds, the next ones first settle those that are known to be tight,
        the last two forgo the rewards, and the last the goals too.
        """
        results = [self._greedy_pass(relaxed, 0 * self._rewards, self._rewards, goals)]
        if len(self.violated(results[0])):
            tight = self._tight_bounds(relaxed)
            while len(results) < passes:
                rewards = self._rewards * (len(results) < passes - 2)
                kept_goals = goals if len(results) < passes - 1 else NO_GOALS
                results.append(self._greedy_pass(relaxed, tight, rewards, kept_goals))
                broken = self.violated(results[-1])
                if not len(broken):
                    break
                tight[broken] = tight.max() + 1
        return min(results, key=lambda integers: len(self.violated(integers)))

    def vary(self, integers: Floats, relaxed: Floats, random: np.random.Generator, goals: Goals = NO_GOALS) -> Floats:
        """Another rounding, under rewards drawn at random that favour what `integers` have already made zero."""
        factors = random.lognormal(size=len(self._rewards)) * (random.random(len(self._rewards)) > _FORGOTTEN)
        rewards = self._rewards * factors * np.where(self._rows @ integers == 0, _LOYALTY, 1)
        return self._greedy_pass(relaxed, 0 * rewards, rewards, goals)

    @property
    def work(self) -> int:
        """Roughly the multiplications in one pass."""
        return self._rows.shape[1] * (self._rows.nnz + self._rows.shape[1] ** 2)

    def _tight_bounds(self, relaxed: Floats) -> Floats:
        """Positive for the bounds that hold with equality at the continuous minimum, by Newton on a stiff penalty."""
        movable = self._variances > 0  # A combination of nothing is what it is, and no force would change that.
        gaps = np.where(movable, self._bounds - self._rows @ relaxed, -np.inf)
        softness = _SOFTNESS * self._variances[movable].min(initial=np.inf)
        active = np.flatnonzero(gaps > 0)
        forces = np.zeros(len(gaps))
        for _ in range(_ACTIVE_SET_STEPS):
            responses = self._rows[active] @ self._covariance
            forces[:] = 0
            compliance = self._rows[active] @ responses.T + softness * np.eye(len(active))
            forces[active] = np.linalg.solve(compliance, gaps[active])
            still_short = self._rows @ (forces[active] @ responses) < gaps - _SLACK
            now = np.flatnonzero((forces > 0) | ((forces == 0) & still_short))
            if np.array_equal(now, active):
                break
            active = now
        return np.where(forces > 0, 1 + forces / (forces.max() or 1), 0)

    def _greedy_pass(self, relaxed: Floats, tight: Floats, rewards: Floats, goals: Goals) -> Floats:
        greedy = _GreedyPass(self._rows, self._bounds, self._covariance, self._variances, relaxed)
        try:
            return greedy.run(tight, rewards, goals)
        except _OutOfReach:
            return np.round(relaxed)  # Callers see the bounds that this breaks.


class _OutOfReach(Exception):
    """The integer points still allowed lie too far apart for exact arithmetic."""


class _GreedyPass:
    """Fixes one combination after another, until a single integer point is left.

    The last of the `rows` are the integers themselves. The points still allowed are `_origin` plus whole multiples of
    the rows of `_basis` from `_fixed` on.
    """

    def __init__(
        self, rows: sp.csr_matrix, bounds: Floats, covariance: Floats, variances: Floats, relaxed: Floats
    ) -> None:
        self._count = len(relaxed)
        self._fixed = 0
        self._origin = np.zeros(self._count)
        self._basis = np.eye(self._count)
        # For each combination, given those fixed so far:
        self._rows = rows
        self._bounds = bounds
        self._values = rows @ relaxed
        self._variances = variances.copy()
        self._settled = _SETTLED * variances
        self._undecided = np.zeros(len(bounds), bool)
        self._effects = np.zeros(len(bounds))  # how it follows the one that is being fixed
        # The integers' covariance is `_covariance` less the outer squares of the updates in `_pending`.
        self._covariance = covariance.copy()
        self._pending = np.zeros((_BLOCK, self._count))

    def run(self, tight: Floats, rewards: Floats, goals: Goals) -> Floats:
        rewards = rewards.copy()
        undecided = self._undecided
        undecided[:] = np.isfinite(self._bounds) | (rewards > 0)
        undecided[goals.combinations] = True
        undecided &= self._variances > 0
        undecided[-self._count :] = True
        for chosen, goal in zip(goals.combinations.tolist(), goals.values.tolist(), strict=True):
            if self._fixed < self._count and undecided[chosen] and not self._decide(chosen, goal, optional=True):
                rewards[chosen] = 0
        while self._fixed < self._count:
            chosen, goal, optional = most_pressing(
                self._values, self._variances, self._settled, undecided, self._bounds, tight, rewards
            )
            if not self._decide(chosen, goal, optional):
                rewards[chosen] = 0
        return self._origin

    def _decide(self, chosen: int, goal: float, optional: bool) -> bool:
        """Fix a combination at the allowed value nearest to `goal`.

        If that is `optional` and would break another's bound, leave it undecided and return False.
        """
        rows = self._rows
        entries = slice(rows.indptr[chosen], rows.indptr[chosen + 1])
        columns = rows.indices[entries]
        factors = rows.data[entries]
        spacing = isolate(self._basis[self._fixed :], columns, factors)
        if spacing < 0:
            raise _OutOfReach
        if not spacing:  # Those before it have determined it.
            self._undecided[chosen] = False
            return True

        # Its allowed values are start + multiple * spacing.
        updates = self._pending[: self._fixed % _BLOCK + 1]
        start, variance = respond(self._covariance, updates, self._origin, columns, factors, self._settled[chosen])
        nearest = np.round((goal - start) / spacing)
        least = np.ceil((self._bounds[chosen] - start) / spacing)
        multiple = max(nearest, least)
        move = (start + multiple * spacing - self._values[chosen]) / np.sqrt(variance)

        multiply(rows.indptr, rows.indices, rows.data, updates[-1], self._undecided, self._effects)
        if optional and breaks_a_bound(
            self._values, self._variances, self._settled, self._undecided, self._bounds, self._effects, move
        ):
            return False
        self._advance(chosen, multiple, move)
        return True

    def _advance(self, chosen: int, multiple: float, move: float) -> None:
        """Go `multiple` times along the isolated row of the basis, which is `move` standard deviations."""
        settled = self._settled[: -self._count]
        condition(self._values, self._variances, settled, self._undecided, self._effects, move)
        self._origin += multiple * self._basis[self._fixed]
        self._undecided[chosen] = False
        self._fixed += 1
        if self._fixed % _BLOCK == 0:
            self._covariance -= self._pending.T @ self._pending
