"""Gradient filters: rational functions h(L) of a Laplacian L = M^-1 K, eqs. (4) to (6) of the paper."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.polynomial.polynomial import polyroots, polyval

from ...core.arrays import Floats, Mask
from ...core.cholesky import Cholesky
from ...core.errors import InputError


class Laplacian(NamedTuple):
    stiffness: sp.spmatrix  # K, symmetric and positive semidefinite
    masses: Floats  # the diagonal of M, positive


@dataclass(frozen=True)
class Filter:
    """h(t) = (b0 + b1 t + ...) / (a0 + a1 t + ...), which must be positive for t > 0 so that it leads downhill."""

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]

    def __post_init__(self) -> None:
        for coefficients in (self.numerator, self.denominator):
            if not _positive_beyond_zero(np.array(coefficients, float)):
                raise InputError(
                    f"The filter's polynomial {coefficients} is not positive at all frequencies, so it could lead "
                    "uphill: use finite coefficients that are not negative, and at least one above zero."
                )

    def response(self, eigenvalues: Floats) -> Floats:
        return polyval(eigenvalues, self.numerator) / polyval(eigenvalues, self.denominator)


def _positive_beyond_zero(coefficients: Floats) -> bool:
    if not np.isfinite(coefficients).all() or not coefficients.any():
        return False
    roots = polyroots(np.trim_zeros(coefficients))
    return bool(coefficients.sum() > 0 and not ((roots.real > 0) & (np.abs(roots.imag) <= 1e-7 * roots.real)).any())


L2 = Filter((1,), (1,))
H1 = Filter((1,), (1, 1))
H2 = Filter((1,), (1, 2, 1))
HIGH_PASS = Filter((0, 1), (1, 1))
BAND_PASS = Filter((0, 2), (1, 0, 1))
LOW_PASS = Filter((1,), (1, 0, 1))


class Metric:
    """An inner product, given by how it turns an energy's derivative into a gradient. This one is Euclidean."""

    def gradient(self, derivative: Floats) -> Floats:
        return derivative

    def adapt(self, x: Floats) -> bool:
        """Follow the descent to the point `x`, and return whether the inner product changed."""
        return False


class MatrixMetric(Metric):
    """An inner product with a sparse matrix on the rows that are not `pinned`, which a subclass puts into `_factor`."""

    def __init__(self, pinned: Mask | None) -> None:
        self._free = slice(None) if pinned is None else np.flatnonzero(~pinned)
        self._factor = Cholesky()

    def gradient(self, derivative: Floats) -> Floats:
        result = np.zeros_like(derivative)
        result[self._free] = self._factor.solve(derivative[self._free])
        return result


class SobolevMetric(Metric):
    """The gradient h(length^2 L) M^-1 dE/dx, for derivatives with a row per node of the Laplacian.

    `length` is where the filter turns: a wave of 2 pi `length` has t = 1. It makes the coefficients free of units.
    The rows `pinned` are a boundary condition of the solve, so the gradient fades towards them and is zero on them.
    """

    def __init__(self, laplacian: Laplacian, response: Filter, length: float, pinned: Mask | None = None) -> None:
        self._response = response
        self._length = length
        self._free = np.arange(len(laplacian.masses)) if pinned is None else np.flatnonzero(~pinned)
        self._factor = Cholesky(self._assemble(laplacian))

    def update(self, laplacian: Laplacian) -> None:
        """Take another Laplacian on the same nodes."""
        self._factor.refactor(self._assemble(laplacian))

    def gradient(self, derivative: Floats) -> Floats:
        *lower, highest = self._response.numerator
        load = derivative[self._free]
        filtered = highest * load
        for coefficient in reversed(lower):
            filtered = self._stiffness @ (self._inverse_masses @ filtered) + coefficient * load
        result = np.zeros_like(derivative)
        result[self._free] = self._factor.solve(filtered)
        return result

    def _assemble(self, laplacian: Laplacian) -> sp.spmatrix:
        """M A(L) on the free nodes, which unlike A(L) is symmetric."""
        stiffness = sp.csr_matrix(laplacian.stiffness) * self._length**2
        masses = laplacian.masses
        free = self._free
        # With a numerator, both polynomials must be of the same restricted L, or their quotient is not symmetric.
        # Without one it is better to restrict last: L^2 then holds the slope at the pins as well.
        if len(self._response.numerator) > 1:
            stiffness = stiffness[free][:, free]
            masses = masses[free]
            free = np.arange(len(free))
        self._stiffness = stiffness
        self._inverse_masses = sp.diags(1 / masses)
        constant, *higher = self._response.denominator
        matrix = sp.diags(constant * masses, format="csr")
        power = None
        for coefficient in higher:
            power = stiffness if power is None else power @ (self._inverse_masses @ stiffness)
            if coefficient:
                matrix = matrix + coefficient * power
        return matrix if len(free) == len(masses) else matrix[free][:, free]
