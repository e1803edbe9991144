"""Constraints and soft terms. They differ only in their weight."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints
from ...core.jit import kernel
from .polynomials import Polynomials


class Linearisation(NamedTuple):
    """Functions' values and their Jacobian in compressed rows. A column may come more than once in a row."""

    values: Floats
    starts: Ints
    columns: Ints
    derivatives: Floats

    @classmethod
    def of_rows(cls, values: Floats, columns: Ints, derivatives: Floats) -> Linearisation:
        """From a table with as many columns and derivatives for each function as for the next."""
        width = math.prod(columns.shape[1:])
        starts = np.arange(0, width * len(values) + 1, width, dtype=np.int32)
        return cls(values, starts, columns.astype(np.int32, copy=False).ravel(), derivatives.ravel())

    def jacobian(self, variable_count: int) -> sp.csr_matrix:
        return sp.csr_matrix((self.derivatives, self.columns, self.starts), (len(self.values), variable_count))

    def add_gradient(self, factors: Floats, gradient: Floats) -> None:
        """Add the functions' gradients, times their `factors`, to `gradient`."""
        _add_gradient(self.starts, self.columns, self.derivatives, factors, gradient)


class Term:
    """Functions of the variables that should lie between `low` and `high`; by default, that should vanish.

    The term's energy is the sum of `weight` times the squared distance of each value from that range. Such a
    one-sided residual stands in for a squared slack variable, which once zero would never let its bound go again.
    """

    weight: Floats | float = 1.0
    low: Floats | float = 0.0
    high: Floats | float = 0.0
    shift: Floats | float = 0.0  # added to the values: Lagrange multipliers over the weight, if the caller keeps them
    unit: Floats | float = 1.0  # the distance from the range that counts as an error of 1
    drag: Floats | float = 0.0  # the share of its weight with which a function inside its range resists change
    dense = False  # a few functions of nearly all variables, to be kept out of the sparse matrix

    @property
    def bounded(self) -> bool:
        """Whether any function has a range rather than one value to keep."""
        differ = self.low != self.high
        return differ if isinstance(differ, bool) else bool(differ.any())

    def linearise(self, x: Floats) -> Linearisation:
        raise NotImplementedError

    def values(self, x: Floats) -> Floats:
        return self.linearise(x).values

    def renew(self, x: Floats) -> None:
        """Update what the term takes as given during a step, such as closest points."""

    def couplings(self, x: Floats) -> tuple[Ints, Ints]:
        """The starts and columns of rows that cover every set of variables that one function will ever depend on."""
        rows = self.linearise(x)
        return rows.starts, rows.columns

    def excess(self, values: Floats) -> Floats:
        if self.bounded:
            return values - np.minimum(np.maximum(values, self.low), self.high)
        return values - self.low

    def weights_at(self, values: Floats) -> Floats:
        """The weight with which each function resists change."""
        if self.bounded:
            return self.weight * np.where((values <= self.low) | (values >= self.high), 1.0, self.drag)
        return np.full(len(values), self.weight, float)

    def energy(self, x: Floats) -> float:
        residuals = self.excess(self.values(x) + self.shift)
        return float((self.weight * residuals) @ residuals)

    def errors(self, x: Floats) -> Floats:
        """How far each function is from its range, in units."""
        return np.abs(self.excess(self.values(x))) / self.unit


class Quadratic(Term):
    """Functions that are polynomials of degree two at most, whose derivatives therefore need no writing.

    Each entry of each argument is one function. An argument may also be a pair of polynomials and the rows to which
    they are added, for sums over uneven neighbourhoods; the rows of all such pairs are shared, and come first.
    """

    def __init__(self, *parts: Polynomials | tuple[Polynomials, Ints]) -> None:
        placed = [part for part in parts if isinstance(part, tuple)]
        self.count = max((int(rows.max(initial=-1)) + 1 for _, rows in placed), default=0)
        for part in parts:
            if not isinstance(part, tuple):
                size = math.prod(part.shape)
                placed.append((part, self.count + np.arange(size).reshape(part.shape)))
                self.count += size
        rows = np.concatenate([np.broadcast_to(rows[..., None], part.first.shape).ravel() for part, rows in placed])
        first = np.concatenate([part.first.ravel() for part, _ in placed])
        second = np.concatenate([part.second.ravel() for part, _ in placed])
        coefficients = np.concatenate([part.coefficients.ravel() for part, _ in placed])
        # The derivatives are linear in x: one sparse matrix takes x to all of them.
        self._width = int(max(first.max(initial=0), second.max(initial=0))) + 1
        keys = np.tile(rows.astype(np.int64) * self._width, 2) + np.concatenate([first, second])
        keys, entries = np.unique(keys, return_inverse=True)
        self._rows, self._columns = (part.astype(np.int32) for part in np.divmod(keys, self._width))
        self._starts = np.searchsorted(self._rows, np.arange(self.count + 1)).astype(np.int32)
        factors = np.concatenate([second, first])
        self._hessians = sp.csr_matrix((np.tile(coefficients, 2), (entries, factors)), (len(keys), self._width))

    def linearise(self, x: Floats) -> Linearisation:
        derivatives = self._hessians @ x[: self._width]
        # With the constant 1 among the variables each function is homogeneous, so it is half its gradient times x.
        values = np.bincount(self._rows, derivatives * x[self._columns], self.count) / 2
        return Linearisation(values, self._starts, self._columns, derivatives)


@kernel
def _add_gradient(starts: Ints, columns: Ints, derivatives: Floats, factors: Floats, gradient: Floats) -> None:
    for function in range(len(factors)):
        for entry in range(starts[function], starts[function + 1]):
            gradient[columns[entry]] += factors[function] * derivatives[entry]
