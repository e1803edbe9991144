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
_LOYALTY, _FORGOTTEN = (
    10.0,
    0.2,
)  # in a variation: the factor on rewards already won, and the share of all that is dropped


class Combinations(NamedTuple):
    """Integer combinations of the integer variables, and what is asked of each."""

    rows: sp.spmatrix
    bounds: Floats  # its least value, or minus infinity
    rewards: Floats  # how much energy it is worth to make it zero
    hopes: Floats | float = 0.0  # a further reward, which only variations offer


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
        self._stiffness = schur_complement(matrix, np.flatnonzero(integer))
        count = len(self._stiffness)
        try:
            inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(self._stiffness), np.eye(count))
        except np.linalg.LinAlgError:
            raise NotPositiveDefiniteError from None
        self._covariance = np.ascontiguousarray(inverse)
        self._rows = sp.vstack([combinations.rows, sp.eye(count)], format="csr", dtype=float)
        self._bounds = np.concatenate([combinations.bounds, np.full(count, -np.inf)])
        self._rewards = np.concatenate([combinations.rewards, np.zeros(count)])
        self._varied_rewards = np.concatenate([combinations.rewards + combinations.hopes, np.zeros(count)])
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
        return float((integers - relaxed) @ self._stiffness @ (integers - relaxed)) / 2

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
                results.append(
                    self._greedy_pass(relaxed, tight, rewards, goals if len(results) < passes - 1 else NO_GOALS)
                )
                if not len(broken := self.violated(results[-1])):
                    break
                tight[broken] = tight.max() + 1
        return min(results, key=lambda integers: len(self.violated(integers)))

    def vary(self, integers: Floats, relaxed: Floats, random: np.random.Generator, goals: Goals = NO_GOALS) -> Floats:
        """Another rounding, under rewards drawn at random that favour what `integers` have already made zero."""
        factors = random.lognormal(size=len(self._rewards)) * (random.random(len(self._rewards)) > _FORGOTTEN)
        rewards = self._varied_rewards * factors * np.where(self._rows @ integers == 0, _LOYALTY, 1)
        return self._greedy_pass(relaxed, 0 * rewards, rewards, goals)

    @property
    def work(self) -> int:
        """Roughly the multiplications in one pass."""
        return self._rows.shape[1] * (self._rows.nnz + self._rows.shape[1] ** 2)

    def _tight_bounds(self, relaxed: Floats) -> Floats:
        """Positive for the bounds that hold with equality at the continuous minimum, by Newton on a stiff penalty."""
        gaps, softness = self._bounds - self._rows @ relaxed, _SOFTNESS * self._variances.min()
        active, forces = np.flatnonzero(gaps > 0), np.zeros(len(gaps))
        for _ in range(_ACTIVE_SET_STEPS):
            responses = self._rows[active] @ self._covariance
            forces[:] = 0
            forces[active] = np.linalg.solve(
                self._rows[active] @ responses.T + softness * np.eye(len(active)), gaps[active]
            )
            now = np.flatnonzero(
                (forces > 0) | ((forces == 0) & (self._rows @ (forces[active] @ responses) < gaps - _SLACK))
            )
            if np.array_equal(now, active):
                break
            active = now
        return np.where(forces > 0, 1 + forces / (forces.max() or 1), 0)

    def _greedy_pass(self, relaxed: Floats, tight: Floats, rewards: Floats, goals: Goals) -> Floats:
        count, rows, bounds, settled = len(relaxed), self._rows, self._bounds, _SETTLED * self._variances
        values, variances, effects = rows @ relaxed, self._variances.copy(), np.zeros(len(bounds))
        rewards = rewards.copy()
        undecided = (variances > 0) & (np.isfinite(bounds) | (rewards > 0))
        undecided[goals.combinations] = variances[goals.combinations] > 0
        undecided[-count:] = True
        covariance, pending = (
            self._covariance.copy(),
            np.zeros((_BLOCK, count)),
        )  # the present one is less pending' pending
        origin, basis = np.zeros(count), np.eye(count)  # the points still allowed: origin + whole multiples of rows
        step = held = 0
        waiting = list(zip(goals.combinations.tolist(), goals.values.tolist(), strict=True))[::-1]
        while step < count:
            if waiting:
                chosen, goal = waiting.pop()
                optional = True
                if not undecided[chosen]:
                    continue
            else:
                chosen, goal, optional = most_pressing(values, variances, settled, undecided, bounds, tight, rewards)
            entries = slice(rows.indptr[chosen], rows.indptr[chosen + 1])
            columns, factors = rows.indices[entries], rows.data[entries]
            spacing = isolate(basis[step:], columns, factors)
            if spacing < 0:
                return np.round(relaxed)  # The lattice has thinned out of reach. Callers see the bounds this breaks.
            if not spacing:
                undecided[chosen] = False
                continue
            start, variance = respond(covariance, pending[: held + 1], origin, columns, factors, settled[chosen])
            multiple = max(np.round((goal - start) / spacing), np.ceil((bounds[chosen] - start) / spacing))
            move = (start + multiple * spacing - values[chosen]) / np.sqrt(variance)
            multiply(rows.indptr, rows.indices, rows.data, pending[held], undecided, effects)
            if optional and breaks_a_bound(values, variances, settled, undecided, bounds, effects, move):
                rewards[chosen] = 0
                continue
            condition(values, variances, settled[:-count], undecided, effects, move)
            origin += multiple * basis[step]
            undecided[chosen], step, held = False, step + 1, (held + 1) % _BLOCK
            if not held:
                covariance -= pending.T @ pending
        return origin
