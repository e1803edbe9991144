"""The best combination of rows under a linear model, by relaxing, rounding and splitting."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from ...core.arrays import Floats, Ints
from .choices import Table

_MOST_BRANCHES = 8  # for one proposal, once it has a point: the model is not worth solving exactly
_MOST_BARREN_BRANCHES = 20  # and before that
_WIDTH = 48  # partial roundings that are carried from one table to the next
_TRIED = 12  # times that many are checked against the planes
_FIRST_PLANES = 40  # in a linear programme; others join it when they are broken
_MOST_ROWS = 200  # of all tables together: a branch with more keeps those that its relaxation regrets least
_FEWEST_ROWS = 5  # that each table keeps in any case
_GAIN = 1e-9  # of the costs' range: less is rounding error
_SLACK = 1e-7  # by which the linear programme may break a plane


class Model(NamedTuple):
    """Minimise the sum of the chosen rows' `costs`, with the sum of their columns of `planes` at most `room`."""

    costs: list[Floats]  # for each table: (rows,)
    planes: list[Floats]  # for each table: (planes, rows)
    room: Floats

    def within(self, options: Sequence[Ints]) -> "Model":
        """For these rows only, and without the planes that none of their combinations can break."""
        planes = [plane[:, rows] for plane, rows in zip(self.planes, options, strict=True)]
        binding = sum(plane.max(axis=1) for plane in planes) > self.room
        costs = [cost[rows] for cost, rows in zip(self.costs, options, strict=True)]
        return Model(costs, [plane[binding] for plane in planes], self.room[binding])


class _Relaxed(NamedTuple):
    cost: float
    weights: list[Floats]  # for each table, the convex combination of its rows
    regrets: list[Floats]  # for each table, the least that choosing each row adds to the cost


class _Rounded(NamedTuple):
    cost: float
    point: Floats | None
    complete: bool  # whether nothing in the branch can be better


def best_unknown(
    model: Model, tables: Sequence[Table], knows: Callable[[Floats], bool], ceiling: float
) -> Floats | None:
    """The cheapest point found that costs less than `ceiling`, keeps the planes, and is not known yet."""
    found = None
    branches = [list(tables)]
    for count in range(_MOST_BARREN_BRANCHES):
        if not branches or (found is not None and count >= _MOST_BRANCHES):
            break
        branch = _narrowed(model, branches.pop(), ceiling - _GAIN)
        if branch is None:
            continue
        local = model.within([table.options for table in branch])
        relaxed = _relax(local)
        if relaxed is None or relaxed.cost >= ceiling - _GAIN:
            continue
        if sum(table.count for table in branch) > max(_MOST_ROWS, _FEWEST_ROWS * len(branch)):
            branches.append(_shortlist(branch, relaxed))
            continue
        rounded = _round(local, branch, relaxed, knows, ceiling - _GAIN)
        if rounded.point is not None:
            found = rounded.point
            ceiling = rounded.cost
        if not rounded.complete:
            branches += _halves(branch, relaxed, ceiling)
    return found


def _narrowed(model: Model, branch: list[Table], ceiling: float) -> list[Table] | None:
    """Without the rows that fail even if all the other tables do their best. None if a table has none left."""
    terms = [np.vstack([cost, plane]) for cost, plane in zip(model.costs, model.planes, strict=True)]
    terms = [term[:, table.options] for term, table in zip(terms, branch, strict=True)]
    options = [table.options for table in branch]
    room = np.append(ceiling, model.room)
    narrowing = True
    while narrowing:
        least = [term.min(axis=1) for term in terms]
        spare = room - sum(least)
        narrowing = False
        for index, own in enumerate(least):
            fits = (terms[index] <= (spare + own)[:, None]).all(axis=0)
            if not fits.any():
                return None
            if not fits.all():
                terms[index] = terms[index][:, fits]
                options[index] = options[index][fits]
                narrowing = True
    return [Table(table.rows, table.scaled, rows) for table, rows in zip(branch, options, strict=True)]


def _relax(model: Model) -> _Relaxed | None:
    """The optimum over the convex hulls of the tables, if there is any."""
    sizes = [len(cost) for cost in model.costs]
    costs = np.concatenate(model.costs)
    planes = np.hstack(model.planes)
    sums = np.repeat(np.eye(len(sizes)), sizes, axis=1)
    used = np.arange(len(planes)) < _FIRST_PLANES
    while True:
        solution = linprog(
            costs, planes[used], model.room[used], sums, np.ones(len(sizes)), options={"presolve": False}
        )
        if not solution.success:
            return None
        excess = np.where(used, 0, planes @ solution.x - model.room)
        if excess.max(initial=0) <= _SLACK:
            break
        used[np.argsort(-excess)[:_FIRST_PLANES]] = True
    ends = np.cumsum(sizes)[:-1]
    return _Relaxed(solution.fun, np.split(solution.x, ends), np.split(solution.lower.marginals, ends))


def _shortlist(branch: list[Table], relaxed: _Relaxed) -> list[Table]:
    count = max(_MOST_ROWS // len(branch), _FEWEST_ROWS)
    shorter = []
    for table, weights, regrets in zip(branch, relaxed.weights, relaxed.regrets, strict=True):
        places = np.sort(np.lexsort((regrets, -weights))[:count])
        shorter.append(Table(table.rows, table.scaled, table.options[places]))
    return shorter


def _round(
    model: Model, branch: list[Table], relaxed: _Relaxed, knows: Callable[[Floats], bool], ceiling: float
) -> _Rounded:
    """Choose a row of one table after another, keeping the partial choices that the relaxation regrets least."""
    terms = [np.vstack([cost, plane]).T for cost, plane in zip(model.costs, model.planes, strict=True)]
    spare = (np.append(ceiling, model.room) - sum(term.min(axis=0) for term in terms))[None]
    regrets = np.zeros(1)
    chosen = np.zeros((1, len(branch)), int)
    complete = True
    # The tables that weigh most go first, and leave the fine adjustment to the others.
    order = np.argsort([-np.ptp(cost) for cost in model.costs], kind="stable")
    for index in order:
        totals = (regrets[:, None] + relaxed.regrets[index]).ravel()
        ranked = np.argsort(totals, kind="stable")
        ranked = ranked[totals[ranked] <= ceiling - relaxed.cost]
        parents, rows = np.divmod(ranked[: _TRIED * _WIDTH], len(terms[index]))
        left = spare[parents] - (terms[index] - terms[index].min(axis=0))[rows]
        fitting = np.flatnonzero((left >= 0).all(axis=1))
        kept = fitting if index == order[-1] else fitting[:_WIDTH]
        complete &= len(parents) == len(ranked) and len(kept) == len(fitting)
        spare = left[kept]
        regrets = totals[ranked[kept]]
        chosen = chosen[parents[kept]]
        chosen[:, index] = rows[kept]
    costs = np.sum([cost[rows] for cost, rows in zip(model.costs, chosen.T, strict=True)], axis=0)
    for place in np.argsort(costs, kind="stable"):
        point = np.array([table.options[row] for table, row in zip(branch, chosen[place], strict=True)], float)
        if not knows(point):
            return _Rounded(costs[place], point, complete)
    return _Rounded(ceiling, None, complete)


def _halves(branch: list[Table], relaxed: _Relaxed, ceiling: float) -> list[list[Table]]:
    """Split the table whose relaxed choice is furthest from any one row. The half with more of the weight is last."""
    hopeful = [regrets <= ceiling - relaxed.cost + _SLACK for regrets in relaxed.regrets]
    branch = [Table(table.rows, table.scaled, table.options[rows]) for table, rows in zip(branch, hopeful, strict=True)]
    weights = [weight[rows] for weight, rows in zip(relaxed.weights, hopeful, strict=True)]
    divisible = [index for index, table in enumerate(branch) if table.count > 1]
    if not divisible:
        return []

    def spread(index: int) -> float:
        corners = branch[index].corners
        return weights[index] @ np.linalg.norm(corners - weights[index] @ corners, axis=1)

    index = max(divisible, key=spread)
    table = branch[index]
    halves = sorted(table.split_by(weights[index]), key=lambda half: weights[index] @ half.holds(table.options))
    return [[*branch[:index], half, *branch[index + 1 :]] for half in halves]
