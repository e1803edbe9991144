"""What is minimised, how, and what comes back."""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ...core.arrays import Floats, Ints

# x (n) -> values (m) and their Jacobian (m, n), as an array or a SciPy sparse matrix
VectorFunction: TypeAlias = Callable[[Floats], tuple[Floats, Any]]


@dataclass(frozen=True)
class Problem:
    """Minimise f(x) where c(x) = 0. `objective` returns f and its gradient.

    `groups` (m) gives constraints that stand or fall together one number, by which a conflict names them. Without it
    each is known by its row. Those with a negative number are never blamed.
    """

    objective: Callable[[Floats], tuple[float, Floats]]
    constraints: VectorFunction
    groups: Ints | None = None


@dataclass(frozen=True)
class LeastSquares:
    """A `Problem` whose objective is half the sum of the squared residuals."""

    residuals: VectorFunction
    constraints: VectorFunction
    groups: Ints | None = None

    def objective(self, x: Floats) -> tuple[float, Floats]:
        values, jacobian = self.residuals(x)
        return 0.5 * float(values @ values), jacobian.T @ values


@dataclass(frozen=True)
class Settings:
    """The first four are mu_0, mu_max, alpha and beta of Shtof et al. They suit problems scaled to about 1."""

    penalty: float = 10.0
    max_penalty: float = 1000.0
    tightening: float = 0.5
    growth: float = 2.0
    feasibility: float = 1e-8  # the largest |c_i| of a solution
    optimality: float = 1e-6  # how small the Lagrangian's gradient must be, relative to the objective's scale
    max_rounds: int = 100
    max_steps: int = 500  # in each round
    damping: float = 1e-11  # of a round's first Gauss-Newton step, relative to the largest curvature


class Status(enum.Enum):
    CONVERGED = "converged"
    INFEASIBLE = "infeasible"  # no point near the start or near the last iterate meets the constraints
    UNFINISHED = "unfinished"  # the rounds ran out


@dataclass(frozen=True)
class Solution:
    """`conflict` holds, if infeasible, groups that cannot all be met, of which none can be left out."""

    x: Floats
    multipliers: Floats
    status: Status
    violation: float
    rounds: int
    evaluations: int
    conflict: tuple[int, ...] = ()


def largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0))
