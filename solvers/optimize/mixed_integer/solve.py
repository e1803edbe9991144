"""The mixed-integer solver from end to end: eliminate, relax, round (Section 3)."""

from collections import Counter
from dataclasses import dataclass
from enum import Enum

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError, SolverError
from .elimination import eliminate
from .updates import RelaxedSolution, UpdateLevels


class Rounding(Enum):
    DIRECT = "all at once"
    GREEDY = "one at a time, the nearest to an integer first"
    SIMULTANEOUS = "greedy, in batches too small to change each other's rounding"


@dataclass(frozen=True)
class Solution:
    x: Floats
    energy: float
    dependent: Ints  # constraints that the others imply
    conflicting: Ints  # constraints that could not hold, and were ignored
    rounding_steps: int
    updates: Counter[str]  # how often each level ran


def minimize(
    matrix: sp.spmatrix,
    rhs: Floats,
    integer: Mask,
    constraints: sp.spmatrix | None = None,
    targets: Floats | None = None,
    rounding: Rounding = Rounding.SIMULTANEOUS,
    levels: UpdateLevels = UpdateLevels(),  # noqa: B008 - frozen
    reorder: bool = True,
) -> Solution:
    """Approximately minimise x.A x / 2 - x.b, with x[integer] whole and `constraints` x = `targets` (default zero).

    A must be symmetric, and positive definite on the constraints' null space. The first and last solves are exact
    whatever `levels` says, so the real variables are the best for the integers chosen.
    """
    matrix = sp.csr_matrix(matrix)
    rhs = np.asarray(rhs, float)
    constraints = sp.csr_matrix((0, len(rhs)) if constraints is None else constraints)
    targets = np.zeros(constraints.shape[0]) if targets is None else np.asarray(targets, float)
    _check_problem(matrix, rhs, np.asarray(integer), constraints, targets)
    reduction = eliminate(constraints, targets, integer, reorder)
    relaxed = RelaxedSolution(*reduction.restrict(matrix, rhs), levels)
    pending = np.flatnonzero(reduction.integer)
    steps = 0
    while len(pending):
        batch = pending[_next_batch(relaxed.x[pending], rounding)]
        relaxed.fix(batch, np.round(relaxed.x[batch]))
        pending = pending[relaxed.free[pending]]
        steps += 1
        if len(pending):
            relaxed.update(batch)
    relaxed.solve_exactly()
    x = reduction.expand(relaxed.x)
    energy = float(x @ (matrix @ x) / 2 - x @ rhs)
    return Solution(x, energy, reduction.dependent, reduction.conflicting, steps, relaxed.updates)


def _check_problem(matrix: sp.spmatrix, rhs: Floats, integer: Mask, constraints: sp.spmatrix, targets: Floats) -> None:
    count = len(rhs)
    if rhs.ndim != 1 or matrix.shape != (count, count):
        raise InputError(f"The matrix is {matrix.shape} and the right-hand side {rhs.shape}: give (n, n) and (n,).")
    if integer.shape != (count,) or integer.dtype != bool:
        raise InputError(f"`integer` is not a mask: give True or False for each of the {count} variables.")
    if constraints.shape[1] != count or targets.shape != constraints.shape[:1]:
        raise InputError(
            f"The constraints are {constraints.shape} and their targets {targets.shape}: give (m, {count}) and (m,)."
        )
    if not all(np.isfinite(numbers).all() for numbers in (matrix.data, rhs, constraints.data, targets)):
        raise SolverError("The problem holds NaN or infinity, so it has no minimum: give finite numbers.")


def _next_batch(estimates: Floats, rounding: Rounding) -> Ints:
    deviations = np.abs(estimates - np.round(estimates))
    if rounding is Rounding.DIRECT:
        return np.arange(len(estimates))
    if rounding is Rounding.GREEDY:
        return np.array([deviations.argmin()])
    # If no variable moves further than the one that is rounded, a total below one half changes no decision.
    order = np.argsort(deviations, kind="stable")
    return order[: max(1, int(np.searchsorted(np.cumsum(deviations[order]), 0.5)))]
