"""The accelerated augmented Lagrangian method.

Shtof, Agathos, Gingold, Shamir and Cohen-Or, "Geosemantic Snapping for Sketch-Based Modeling", 2013, section 3 of the
supplement.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from .conflicts import conflict, least_violation
from .inner import gauss_newton, lbfgs
from .problem import LeastSquares, Problem, Settings, Solution, Status, largest

_DEFAULTS = Settings()
_RUNAWAY = 1e6  # A round that grows x this many times has found L unbounded below.
_STUCK = 0.9  # A round that leaves this share of the violation has made no headway.
_PATIENCE = 3  # such rounds in a row, before the constraints are examined on their own


def minimize(
    problem: Problem | LeastSquares, start: Floats, settings: Settings = _DEFAULTS, multipliers: Floats | None = None
) -> Solution:
    """A local minimum of f(x) where c(x) = 0, with multipliers for which grad f + J^T multipliers = 0.

    Each round minimises the augmented Lagrangian, by Gauss-Newton for a `LeastSquares` and otherwise by L-BFGS, moves
    the multipliers, and raises the penalty if the violation has not fallen fast enough. Constraints may be redundant.
    """
    x = np.array(start, float)
    c, _ = problem.constraints(x)
    value, _ = problem.objective(x)
    if not (np.isfinite(x).all() and np.isfinite(c).all() and np.isfinite(value)):
        raise InputError("The problem is NaN or infinite at its start: start from a point where it is defined.")
    multipliers = np.zeros(len(c)) if multipliers is None else multipliers
    penalty = settings.penalty
    evaluations = 0
    stuck = 0
    rounds = 0
    allowed = penalty**-settings.tightening
    for rounds in range(1, settings.max_rounds + 1):
        if isinstance(problem, LeastSquares):
            descent = gauss_newton(problem, x, multipliers, penalty, settings)
        else:
            descent = lbfgs(problem, x, multipliers, penalty, settings)
        evaluations += descent.evaluations
        if not largest(descent.x) <= _RUNAWAY * (1 + largest(x)) or not np.isfinite(descent.constraints).all():
            if penalty >= settings.max_penalty:
                break
            penalty = min(penalty * settings.growth, settings.max_penalty)
            continue
        stuck = stuck + 1 if largest(descent.constraints) > max(_STUCK * largest(c), settings.feasibility) else 0
        x = descent.x
        c = descent.constraints
        multipliers = multipliers + penalty * c
        if descent.stationary and largest(c) <= settings.feasibility:
            return Solution(x, multipliers, Status.CONVERGED, largest(c), rounds, evaluations)
        if c @ c < allowed:
            allowed /= penalty**settings.tightening
        else:
            penalty = min(penalty * settings.growth, settings.max_penalty)
            allowed = penalty**-settings.tightening
        if stuck >= _PATIENCE:
            x, met = _seek_feasible(problem, x, np.array(start, float), settings)
            c, _ = problem.constraints(x)
            if not met:
                groups = np.arange(len(c)) if problem.groups is None else problem.groups
                blamed = conflict(problem.constraints, x, groups, settings)
                return Solution(x, multipliers, Status.INFEASIBLE, largest(c), rounds, evaluations, blamed)
            # The constraints can be met, so the penalty was too weak or the iterate sat on a saddle.
            multipliers = np.zeros(len(c))
            stuck = 0
            penalty = min(penalty * settings.growth**_PATIENCE, settings.max_penalty)
    return Solution(x, multipliers, Status.UNFINISHED, largest(c), rounds, evaluations)


def _seek_feasible(
    problem: Problem | LeastSquares, x: Floats, start: Floats, settings: Settings
) -> tuple[Floats, bool]:
    """A point that meets the constraints, near `x` or else near `start`, and True; or the best near `x`, and False."""
    nearest, met = least_violation(problem.constraints, x, settings)
    if met:
        return nearest, True
    retry, met = least_violation(problem.constraints, start, settings)
    return (retry if met else nearest), met
