"""Where the black box gives gradients: a model of tangent planes, whose optimum is the next point to evaluate.

A plane is a sum of a term for each table, so the model's relaxation to the tables' convex hulls is a linear programme.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from .branching import Model, best_unknown
from .choices import Table
from .record import Record

# By how much each slope may be wrong. While the model promises nothing better, it is doubted more.
_DOUBTS = (0.0, 0.04, 0.08, 0.15, 0.25, 0.4)
_ALLOWANCES = (0.0, 0.5, 0.9, 0.999)  # of the worst broken limit, where nothing is thought to keep them all
_MOST_PLANES = 800  # in a model, from the points nearest to the best
_FEWEST_POINTS = 4  # however many planes each has


def follow_tangents(record: Record, tables: Sequence[Table]) -> None:
    """Evaluate the model's best point over and over, until it has none that may beat the best known.

    Where the black box is not convex, an old plane can hide a better point. So the search is taken up again with only
    the best point's planes, for as long as that gains anything.
    """
    _sweep(record, tables, since=0)
    gaining = True
    while gaining:
        before = min(record.ranks)
        _sweep(record, tables, since=len(record))
        gaining = min(record.ranks) < before


def _sweep(record: Record, tables: Sequence[Table], since: int) -> None:
    """With the planes of the best point, and of those whose number is `since` or more."""
    doubt = 0
    while doubt < len(_DOUBTS):
        best = record.best(range(len(record)))
        if not record.ranks[best].answered:
            return
        near = record.nearest(best, len(record), answered=True)
        count = max(_MOST_PLANES // record.values.shape[1], _FEWEST_POINTS)
        near = np.append(best, near[(near >= since) & (near != best)])[:count]
        point = _proposal(record, tables, near, _DOUBTS[doubt])
        if point is None:
            doubt += 1
        elif record.ranks[record.evaluate(point)] < record.ranks[best]:
            doubt = 0


def _proposal(record: Record, tables: Sequence[Table], near: Ints, doubt: float) -> Floats | None:
    best = near[0]
    model = _model(record, tables, near, doubt)
    if not record.ranks[best].broken:
        return best_unknown(model, tables, record.knows, ceiling=0.0)
    worst = record.values[best, 1:].max()
    for allowance in _ALLOWANCES:
        loosened = model._replace(room=model.room + allowance * worst)
        point = best_unknown(loosened, tables, record.knows, ceiling=np.inf)
        if point is not None:
            return point
    return None


def _model(record: Record, tables: Sequence[Table], near: Ints, doubt: float) -> Model:
    """The planes of the points `near`, of which the first is the best. Costs are changes from that one."""
    best = near[0]
    gradients = np.array([record.gradients[number] for number in near])
    ends = np.cumsum([table.rows.shape[1] for table in tables])[:-1]
    terms = []  # for each table: (points, values, rows)
    for table, slopes, options in zip(tables, np.split(gradients, ends, axis=2), record.points[near].T, strict=True):
        steps = table.rows.T - table.rows[options.astype(int), :, None]
        terms.append(slopes @ steps - doubt * (np.abs(slopes) @ np.abs(steps)))
        terms[-1][0, 0] = slopes[0, 0] @ steps[0]

    # The black box need not be convex: a plane that passes above the best point is lowered to it.
    values = record.values[near]
    at_best = values + sum(term[:, :, int(row)] for term, row in zip(terms, record.points[best], strict=True))
    values = values - np.maximum(at_best - values[0], 0)

    scale = sum(np.ptp(term[0, 0]) for term in terms) or 1.0
    costs = [term[0, 0] / scale for term in terms]
    planes = [term[:, 1:].reshape(-1, term.shape[2]) for term in terms]
    room = -values[:, 1:].ravel()
    if not record.ranks[best].broken:  # The objective's other planes must promise a gain too.
        planes = [np.vstack([plane, term[1:, 0] / scale]) for plane, term in zip(planes, terms, strict=True)]
        room = np.concatenate([room, (values[0, 0] - values[1:, 0]) / scale])
    return Model(costs, planes, room)
