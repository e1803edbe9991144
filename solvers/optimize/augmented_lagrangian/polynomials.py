"""Constraints written as formulas, and their exact derivatives.

`variables` gives an array on which +, -, * and @ build polynomials. `System` evaluates many of them at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats

_DENSE_ENTRIES = 10_000  # Smaller Jacobians are quicker without SciPy's bookkeeping.


class Polynomial:
    """`terms` maps the sorted indices of a product's variables to its coefficient."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[tuple[int, ...], float]) -> None:
        self.terms = terms

    def __add__(self, other: Any) -> Polynomial:
        if isinstance(other, np.ndarray):
            return NotImplemented
        terms = dict(self.terms)
        for product, coefficient in _terms(other).items():
            terms[product] = terms.get(product, 0.0) + coefficient
        return Polynomial(terms)

    def __mul__(self, other: Any) -> Polynomial:
        if isinstance(other, np.ndarray):
            return NotImplemented
        terms: dict[tuple[int, ...], float] = {}
        for right, b in _terms(other).items():
            for left, a in self.terms.items():
                product = tuple(sorted(left + right)) if right else left
                terms[product] = terms.get(product, 0.0) + a * b
        return Polynomial(terms)

    def __neg__(self) -> Polynomial:
        return self * -1.0

    def __sub__(self, other: Any) -> Polynomial:
        return self + -other

    def __rsub__(self, other: Any) -> Polynomial:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def _terms(value: Any) -> dict[tuple[int, ...], float]:
    if isinstance(value, Polynomial):
        return value.terms
    return {(): float(value)} if value else {}


def variables(count: int) -> Floats:
    return np.array([Polynomial({(index,): 1.0}) for index in range(count)], object)


class System:
    """Polynomials in `count` variables as a function from x to their values and Jacobian."""

    def __init__(self, polynomials: Sequence[Any], count: int) -> None:
        rows = []
        products = []
        coefficients = []
        for row, polynomial in enumerate(polynomials):
            for product, coefficient in _terms(polynomial).items():
                if coefficient:
                    rows.append(row)
                    products.append(product)
                    coefficients.append(coefficient)
        degree = max([1, *map(len, products)])
        self._shape = len(polynomials), count
        self._rows = np.array(rows, int)
        self._coefficients = np.array(coefficients, float)
        # Products are filled up to one length with an extra variable that is always 1.
        padded = [product + (count,) * (degree - len(product)) for product in products]
        self._factors = np.array(padded, int).reshape(-1, degree)
        # The product rule: each real factor gives an entry of the Jacobian, the product of the others.
        term, place = np.nonzero(self._factors < count)
        self._others = self._factors[term]
        self._others[np.arange(len(term)), place] = count
        self._slopes = self._coefficients[term]
        self._entries, self._slots = np.unique(
            self._rows[term] * count + self._factors[term, place], return_inverse=True
        )
        self._row_starts = np.searchsorted(self._entries, np.arange(len(polynomials) + 1) * count)

    def __call__(self, x: Floats) -> tuple[Floats, Any]:
        rows, columns = self._shape
        x = np.append(x, 1.0)
        values = np.bincount(self._rows, self._coefficients * x[self._factors].prod(axis=1), rows).astype(float)
        slopes = np.bincount(self._slots, self._slopes * x[self._others].prod(axis=1), len(self._entries))
        if rows * columns > _DENSE_ENTRIES:
            return values, sp.csr_matrix((slopes, self._entries % columns, self._row_starts), self._shape)
        jacobian = np.zeros(rows * columns)
        jacobian[self._entries] = slopes
        return values, jacobian.reshape(self._shape)
