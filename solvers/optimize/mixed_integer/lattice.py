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

_SETTLED = 1e-9  # A combination with this share of its first variance left is determined by those already fixed.
_SOFTNESS = 1e-2  # of the least variance: it makes dependent and contradicting bounds solvable
_ACTIVE_SET_STEPS = 12
_BLOCK = 128  # rank-one updates are applied this many at a time, as one matrix product
_SLACK = 0.05  # a bound that is missed by less is met by rounding, and need not become active


class Combinations(NamedTuple):
    """Integer combinations of the integer variables, and what is asked of each."""

    rows: sp.spmatrix
    bounds: Floats  # its least value, or minus infinity
    rewards: Floats  # how much energy it is worth to make it zero


class LatticeRounding:
    """Finds integer z near a relaxed minimum of an energy with matrix A, given what is asked of `combinations`.

    Greedy choices can still break a bound, so callers check `violated`.
    """

    def __init__(self, matrix: sp.spmatrix, integer: Mask, combinations: Combinations) -> None:
        self._stiffness = schur_complement(matrix, np.flatnonzero(integer))
        count = len(self._stiffness)
        try:
            self._covariance = scipy.linalg.cho_solve(scipy.linalg.cho_factor(self._stiffness), np.eye(count))
        except np.linalg.LinAlgError:
            raise NotPositiveDefiniteError from None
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
        return float((integers - relaxed) @ self._stiffness @ (integers - relaxed)) / 2

    def violated(self, integers: Floats) -> Ints:
        return np.flatnonzero(self._rows @ integers < self._bounds)

    def round(self, relaxed: Floats, passes: int = 4) -> Floats:
        """The integers. If a pass breaks bounds, the next ones first settle those that are known to be tight,
        and the last two forgo the rewards.
        """
        rewarded = np.flatnonzero(self._rewards)
        results = [self._greedy_pass(relaxed, np.zeros(len(self._bounds)), rewarded)]
        if len(self.violated(results[0])):
            tight = self._tight_bounds(relaxed)
            while len(results) < passes:
                results.append(
                    self._greedy_pass(relaxed, tight, rewarded if len(results) < passes - 2 else rewarded[:0])
                )
                if not len(broken := self.violated(results[-1])):
                    break
                tight[broken] = tight.max() + 1
        return min(results, key=lambda integers: len(self.violated(integers)))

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

    def _greedy_pass(self, relaxed: Floats, tight: Floats, rewarded: Ints) -> Floats:
        count, rows = len(relaxed), self._rows
        values, variances = rows @ relaxed, self._variances.copy()
        undecided = variances > 0
        covariance, pending = self._covariance, np.zeros((_BLOCK, count))  # the present one is less pending' pending
        origin, basis = np.zeros(count), np.eye(count)  # the points still allowed: origin + whole multiples of rows
        step = 0
        while step < count:
            chosen, goal = self._most_pressing(values, variances, undecided, tight, rewarded)
            undecided[chosen] = False
            entries = slice(rows.indptr[chosen], rows.indptr[chosen + 1])
            columns, factors = rows.indices[entries], rows.data[entries]
            if not (spacing := _isolate(basis[step:], basis[step:, columns] @ factors)):
                continue
            start = origin[columns] @ factors
            least = np.ceil((self._bounds[chosen] - start) / spacing)
            multiple = max(np.round((goal - start) / spacing), least)
            origin += multiple * basis[step]
            if step and step % _BLOCK == 0:
                covariance = covariance - pending.T @ pending
            held = step % _BLOCK
            response = factors @ covariance[columns] - (pending[:held, columns] @ factors) @ pending[:held]
            deviation = np.sqrt(max(response[columns] @ factors, _SETTLED * self._variances[chosen]))
            pending[held] = response / deviation
            effect = rows @ pending[held]
            values += effect * ((start + multiple * spacing - values[chosen]) / deviation)
            variances -= effect**2
            undecided[:-count] &= variances[:-count] > _SETTLED * self._variances[:-count]
            step += 1
        return origin

    def _most_pressing(
        self, values: Floats, variances: Floats, undecided: Mask, tight: Floats, rewarded: Ints
    ) -> tuple[int, float]:
        """The combination to fix next, and near which value.

        That is a tight or broken bound; else the best bargain among the rewards; else the combination that is dearest
        to round the other way.
        """
        shortfall = (self._bounds - values).clip(min=0) + 10 * tight
        if shortfall[worst := int((shortfall * undecided).argmax())] > 0 and undecided[worst]:
            return worst, self._bounds[worst]
        if len(open_ := rewarded[undecided[rewarded]]):
            prices = values[open_] ** 2 / (2 * variances[open_] * self._rewards[open_])
            if prices.min() < 1:
                return int(open_[prices.argmin()]), 0.0
        regret = (1.01 - 2 * np.abs(values - np.round(values))) / variances.clip(min=1e-300)
        regret[variances <= _SETTLED * self._variances] = 0
        chosen = int(np.where(undecided, regret, -1).argmax())
        return chosen, values[chosen]


def _isolate(basis: Floats, changes: Floats) -> float:
    """Recombine the rows of `basis` in place, by Euclid's algorithm, until only the first changes a combination.

    `changes` is what each row adds to the combination. Returns what the first then adds: their gcd, or 0.
    """
    while len(active := np.flatnonzero(changes)):
        pivot = active[np.abs(changes[active]).argmin()]
        if len(active) == 1:
            basis[[0, pivot]] = basis[[pivot, 0]]
            basis[0] *= np.sign(changes[pivot])
            return abs(changes[pivot])
        others = active[active != pivot]
        quotients = np.round(changes[others] / changes[pivot])
        basis[others] -= quotients[:, None] * basis[pivot]
        changes[others] -= quotients * changes[pivot]
    return 0.0
