"""The problems with only equality constraints from Hock and Schittkowski's collection (1981), by their numbers.

Derivatives come from a complex step, which is exact to rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import arcsin, cos, log, pi, sin, sqrt

from meshwright.solvers.optimize.augmented_lagrangian.problem import LeastSquares, Problem

_STEP = 1e-30
_ROOT2 = sqrt(2)


def _with_derivative(formula: Callable[..., Any], scale: float = 1.0) -> Callable[[Any], tuple[Any, Any]]:
    def function(x: Any) -> tuple[Any, Any]:
        values = scale * np.array(formula(*(x[:, None] + 1j * _STEP * np.eye(len(x)))))
        return values.real[..., 0], values.imag / _STEP

    return function


@dataclass(frozen=True)
class Case:
    """`formula` gives the objective, or a list of terms whose squares add up to it."""

    formula: Callable[..., Any]
    constraints: Callable[..., Any]
    start: list[float]
    minimum: float

    @property
    def is_sum_of_squares(self) -> bool:
        return isinstance(self.formula(*self.start), list)

    def least_squares(self) -> LeastSquares:
        return LeastSquares(_with_derivative(self.formula, _ROOT2), _with_derivative(self.constraints))

    def problem(self) -> Problem:
        objective = self.least_squares().objective if self.is_sum_of_squares else _with_derivative(self.formula)
        return Problem(objective, _with_derivative(self.constraints))


# fmt: off
CASES = {
    6: Case(lambda a, b: [1 - a], lambda a, b: [10 * (b - a**2)], [-1.2, 1], 0),
    7: Case(lambda a, b: log(1 + a**2) - b, lambda a, b: [(1 + a**2)**2 + b**2 - 4], [2, 2], -sqrt(3)),
    8: Case(lambda a, b: 0 * a - 1, lambda a, b: [a**2 + b**2 - 25, a * b - 9], [2, 1], -1),
    9: Case(lambda a, b: sin(pi * a / 12) * cos(pi * b / 16), lambda a, b: [4 * a - 3 * b], [0, 0], -0.5),
    26: Case(lambda a, b, c: [a - b, (b - c)**2], lambda a, b, c: [(1 + b**2) * a + c**4 - 3], [-2.6, 2, 2], 0),
    27: Case(lambda a, b, c: [0.1 * (a - 1), b - a**2], lambda a, b, c: [a + c**2 + 1], [2, 2, 2], 0.04),
    28: Case(lambda a, b, c: [a + b, b + c], lambda a, b, c: [a + 2 * b + 3 * c - 1], [-4, 1, 1], 0),
    39: Case(lambda a, b, c, d: -a, lambda a, b, c, d: [b - a**3 - c**2, a**2 - b - d**2], [2, 2, 2, 2], -1),
    40: Case(lambda a, b, c, d: -a * b * c * d,
             lambda a, b, c, d: [a**3 + b**2 - 1, a**2 * d - c, d**2 - b], [0.8] * 4, -0.25),
    42: Case(lambda a, b, c, d: [a - 1, b - 2, c - 3, d - 4],
             lambda a, b, c, d: [a - 2, c**2 + d**2 - 2], [1] * 4, 28 - 10 * _ROOT2),
    46: Case(lambda a, b, c, d, e: [a - b, c - 1, (d - 1)**2, (e - 1)**3],
             lambda a, b, c, d, e: [a**2 * d + sin(d - e) - 1, b + c**4 * d**2 - 2], [_ROOT2 / 2, 1.75, 0.5, 2, 2], 0),
    47: Case(lambda a, b, c, d, e: (a - b)**2 + (b - c)**3 + (c - d)**4 + (d - e)**4,
             lambda a, b, c, d, e: [a + b**2 + c**3 - 3, b - c**2 + d - 1, a * e - 1],
             [2, _ROOT2, -1, 2 - _ROOT2, 0.5], 0),
    48: Case(lambda a, b, c, d, e: [a - 1, b - c, d - e],
             lambda a, b, c, d, e: [a + b + c + d + e - 5, c - 2 * (d + e) + 3], [3, 5, -3, 2, -2], 0),
    49: Case(lambda a, b, c, d, e: [a - b, c - 1, (d - 1)**2, (e - 1)**3],
             lambda a, b, c, d, e: [a + b + c + 4 * d - 7, c + 5 * e - 6], [10, 7, 2, -3, 0.8], 0),
    50: Case(lambda a, b, c, d, e: [a - b, b - c, (c - d)**2, d - e],
             lambda a, b, c, d, e: [a + 2 * b + 3 * c - 6, b + 2 * c + 3 * d - 6, c + 2 * d + 3 * e - 6],
             [35, -31, 11, 5, -5], 0),
    51: Case(lambda a, b, c, d, e: [a - b, b + c - 2, d - 1, e - 1],
             lambda a, b, c, d, e: [a + 3 * b - 4, c + d - 2 * e, b - e], [2.5, 0.5, 2, -1, 0.5], 0),
    52: Case(lambda a, b, c, d, e: [4 * a - b, b + c - 2, d - 1, e - 1],
             lambda a, b, c, d, e: [a + 3 * b, c + d - 2 * e, b - e], [2] * 5, 1859 / 349),
    56: Case(lambda a, b, c, d, e, f, g: -a * b * c,
             lambda a, b, c, d, e, f, g: [a - 4.2 * sin(d)**2, b - 4.2 * sin(e)**2, c - 4.2 * sin(f)**2,
                                          a + 2 * b + 2 * c - 7.2 * sin(g)**2],
             [1, 1, 1, *[arcsin(sqrt(1 / 4.2))] * 3, arcsin(sqrt(5 / 7.2))], -3.456),
    61: Case(lambda a, b, c: 4 * a**2 + 2 * b**2 + 2 * c**2 - 33 * a + 16 * b - 24 * c,
             lambda a, b, c: [3 * a - 2 * b**2 - 7, 4 * a - c**2 - 11], [0, 0, 0], -143.6461422),
    77: Case(lambda a, b, c, d, e: [a - 1, a - b, c - 1, (d - 1)**2, (e - 1)**3],
             lambda a, b, c, d, e: [a**2 * d + sin(d - e) - 2 * _ROOT2, b + c**4 * d**2 - 8 - _ROOT2],
             [2] * 5, 0.24150513),
    78: Case(lambda a, b, c, d, e: a * b * c * d * e,
             lambda a, b, c, d, e: [a**2 + b**2 + c**2 + d**2 + e**2 - 10, b * c - 5 * d * e, a**3 + b**3 + 1],
             [-2, 1.5, 2, -1, -1], -2.91970041),
    79: Case(lambda a, b, c, d, e: [a - 1, a - b, b - c, (c - d)**2, (d - e)**2],
             lambda a, b, c, d, e: [a + b**2 + c**3 - 2 - 3 * _ROOT2, b - c**2 + d + 2 - 2 * _ROOT2, a * e - 2],
             [2] * 5, 0.0787768209),
}
# fmt: on
