"""Arrays of polynomials of degree two at most, so that a constraint can be written as its formula."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints

ONE = 0  # the variable that always has the value 1, which makes every monomial a product of two variables


class Polynomials:
    """An array whose entries are sums over m of coefficients[..., m] x[first[..., m]] x[second[..., m]].

    Indexing, `+`, `-` and `*` broadcast as in NumPy. A product of too high a degree is refused.
    """

    __array_ufunc__ = None  # An array on the left of an operator leaves the work to us.

    def __init__(self, coefficients: Floats, first: Ints, second: Ints, degree: int) -> None:
        self.coefficients, self.first, self.second = np.broadcast_arrays(coefficients, first, second)
        self.degree = degree

    @property
    def shape(self) -> tuple[int, ...]:
        return self.first.shape[:-1]

    def __getitem__(self, key: Any) -> Polynomials:
        key = (*key, slice(None)) if isinstance(key, tuple) else (key, slice(None))
        return Polynomials(self.coefficients[key], self.first[key], self.second[key], self.degree)

    def __add__(self, other: Polynomials | Floats | float) -> Polynomials:
        if not isinstance(other, Polynomials):
            other = Polynomials(np.asarray(other, float)[..., None], np.array(ONE), np.array(ONE), 0)
        shape = np.broadcast_shapes(self.shape, other.shape)
        coefficients, first, second = (
            np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts], axis=-1)
            for parts in zip(self._parts(), other._parts(), strict=True)
        )
        return Polynomials(coefficients, first, second, max(self.degree, other.degree))

    def __sub__(self, other: Polynomials | Floats | float) -> Polynomials:
        if not isinstance(other, Polynomials):
            other = np.asarray(other, float)
        return self + -other

    def __rsub__(self, other: Floats | float) -> Polynomials:
        return -self + other

    def __neg__(self) -> Polynomials:
        return self * -1.0

    def __mul__(self, other: Polynomials | Floats | float) -> Polynomials:
        if not isinstance(other, Polynomials):
            return Polynomials(self.coefficients * np.asarray(other)[..., None], self.first, self.second, self.degree)
        if (self.degree, other.degree) != (1, 1):
            raise ValueError("A constraint must be at most quadratic: give one factor an auxiliary variable.")
        coefficients = self.coefficients[..., :, None] * other.coefficients[..., None, :]
        return Polynomials(coefficients, self.first[..., :, None], other.first[..., None, :], 2).sum()

    __radd__ = __add__
    __rmul__ = __mul__

    def sum(self) -> Polynomials:
        """The sums along the last axis."""
        shape = (*self.shape[:-1], self.shape[-1] * self.first.shape[-1])
        coefficients, first, second = (part.reshape(shape) for part in self._parts())
        return Polynomials(coefficients, first, second, self.degree)

    def dot(self, other: Polynomials | Floats) -> Polynomials:
        return (self * other).sum()

    def cross(self, other: Polynomials) -> Polynomials:
        return self[..., [1, 2, 0]] * other[..., [2, 0, 1]] - self[..., [2, 0, 1]] * other[..., [1, 2, 0]]

    def _parts(self) -> tuple[Floats, Ints, Ints]:
        return self.coefficients, self.first, self.second
