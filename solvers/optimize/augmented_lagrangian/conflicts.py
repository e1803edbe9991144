"""Whether constraints can be met at all, and if not, which of them are to blame."""

import dataclasses

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from .inner import gauss_newton
from .problem import LeastSquares, Settings, VectorFunction, largest

# Starts are shaken by these shares of their size, because a symmetric one can be a saddle of |c|^2.
_SHAKES = (0.01, 0.2)
_STEPS = 80
_STALL = 1e-3  # The search ends when a step gains less than the square of this share of |c|^2.
_BYSTANDER = 1e-3  # Constraints violated by less than this share of the worst are not at first suspected.
_LENIENCE = 100  # on the feasibility tolerance, since this search stops early


def least_violation(
    constraints: VectorFunction, x: Floats, settings: Settings, rows: Mask | None = None
) -> tuple[Floats, bool]:
    """A local minimum of |c|^2 over `rows` near `x`, and whether they are met there."""
    kept = slice(None) if rows is None else np.flatnonzero(rows)

    def chosen(x: Floats) -> tuple[Floats, Floats]:
        values, jacobian = constraints(x)
        return values[kept], jacobian[kept]

    problem = LeastSquares(chosen, lambda x: (np.zeros(0), np.zeros((0, len(x)))))
    search = dataclasses.replace(settings, max_steps=_STEPS, optimality=_STALL)
    random = np.random.default_rng(0)
    best = x
    least = np.inf
    for shake in _SHAKES:
        start = x + shake * (np.sqrt(np.mean(x**2)) or 1.0) * random.standard_normal(len(x))
        found = gauss_newton(problem, start, np.zeros(0), 1.0, search).x
        values, _ = chosen(found)
        if largest(values) <= _LENIENCE * settings.feasibility:
            return found, True
        if values @ values < least:
            best = found
            least = float(values @ values)
    return best, False


def conflict(constraints: VectorFunction, x: Floats, groups: Ints, settings: Settings) -> tuple[int, ...]:
    """Groups that cannot be met together but can without any one of them. `x` minimises |c|^2.

    At such a minimum only the constraints that pull against each other are violated. Each of their groups is then
    left out in turn, and for good if the rest still cannot be met.
    """

    def can_meet(suspects: list[int]) -> bool:
        _, met = least_violation(constraints, x, settings, (groups < 0) | np.isin(groups, suspects))
        return met

    values, _ = constraints(x)
    worst = {group: largest(values[groups == group]) for group in np.unique(groups[groups >= 0]).tolist()}
    everyone = sorted(worst, key=worst.__getitem__)
    suspects = [group for group in everyone if worst[group] > _BYSTANDER * largest(values)]
    if len(suspects) < len(everyone) and can_meet(suspects):
        suspects = everyone
    for group in list(suspects):
        others = [other for other in suspects if other != group]
        if not can_meet(others):
            suspects = others
    return tuple(sorted(suspects))
