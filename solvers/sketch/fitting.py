"""The two problems of the paper: one primitive on its strokes (1), and all of them under their relations (2).

Each stroke sample is tied to the nearest point of its curve, and its residual is its distance from the tangent there.
With the ties held, the residuals are smooth and their derivatives exact. The ties are renewed between solves.
"""

import functools
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats
from ..core.progress import SILENT, Progress
from ..optimize.augmented_lagrangian.polynomials import System, variables
from ..optimize.augmented_lagrangian.problem import LeastSquares, Settings, Solution, Status
from ..optimize.augmented_lagrangian.solver import minimize
from .matching import station_costs
from .primitive import Part, Relation
from .relations import RELATIONS
from .search import blur
from .shapes import SHAPES
from .shapes.base import dot, norm, unit

# The fit's curvature is about 1 and the constraints hardly pull against it, so the penalty can start high.
_EXACT = Settings(penalty=1e3, max_penalty=1e6, feasibility=1e-10, optimality=1e-3, max_rounds=40, max_steps=40)
_ROUGH = replace(_EXACT, feasibility=1e-4, optimality=0.1, max_rounds=2, max_steps=3)
_ALONE = replace(_EXACT, penalty=100.0, feasibility=1e-7, optimality=0.03, max_rounds=5, max_steps=5)
_NUDGE = replace(_ROUGH, penalty=10.0, max_rounds=1, max_steps=2, damping=1e-8)
_SCALE = 0.1  # of all residuals: a primitive has a hundred samples or so
_HELD_TIP = 0.02  # the weight of a silhouette's end when no rim is drawn and a relation places it: it may be hidden
_DEPTH = 1e-3  # the weight that keeps a primitive at its depth when nothing else does
_SMOOTHING = (0.1, 300.0)  # the range of a smoother's weight
_CORRELATION = 2.0  # Neighbouring samples err together, so they say less than their number suggests.
_SETTLED = 2e-3  # of the drawing: after a smaller move, renewing the ties changes the result by about its square
_RENEWALS = 12


class Fit:
    """The residuals of one part, with its samples tied to the curves of its present x."""

    def __init__(self, part: Part, held_ends: Collection[int] = ()) -> None:
        shape, stations = part.shape, part.shape.fine
        outline = shape.outline(part.x, stations, blur(part.noise))
        # A fourth coordinate keeps each sample on its own curve.
        apart = 10.0 * np.c_[stations.curve], 10.0 * np.c_[part.curves]
        costs = station_costs(np.c_[part.smooth, apart[1]], np.c_[outline.points, apart[0]], 1.0 * ~outline.distinct)
        at = costs.argmin(axis=1)
        normals, weights = outline.normals[at], np.sqrt(part.weights)
        self.count, hidden = len(at), [end for end in held_ends if end not in part.curves]
        for end, curve, *_ in part.tips:
            rim = np.flatnonzero((stations.curve == curve) & (stations.beyond < 0))[[0, 1] if end == 0 else [-1, -2]]
            at, weights = np.append(at, rim[0]), np.append(weights, _HELD_TIP if end in hidden else 1.0)
            normals = np.vstack([normals, unit(outline.points[rim[0]] - outline.points[rim[1]])])
        self._shape, self._weights = shape, _SCALE * weights
        self._ties = stations.table[at], outline.spokes[at], normals
        self._reached = dot(normals, np.concatenate([part.points, part.tips[:, 2:]]))
        prior, targets = shape.prior(part.x, part.rough, blur(part.noise))
        depth = np.zeros(shape.size)
        depth[shape.positions[:, 2]] = _DEPTH / len(shape.positions)
        smoothers = [weight * rows for weight, rows in zip(part.smoothing, shape.smoothers, strict=True)]
        self._rows = _SCALE * np.vstack([part.noise * prior, depth, *smoothers])
        self._targets = np.zeros(len(self._rows))
        self._targets[: len(prior) + 1] = _SCALE * np.append(part.noise * targets, depth @ part.x)

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        reach, slopes = self._shape.reach(x, *self._ties)
        residuals = np.concatenate([self._weights * (reach - self._reached), self._rows @ x - self._targets])
        return residuals, np.concatenate([self._weights[:, None] * slopes, self._rows])

    def distances(self, x: Floats) -> Floats:
        return (self._shape.reach(x, *self._ties)[0] - self._reached)[: self.count]


def misfit(part: Part) -> float:
    """The root mean square distance of the part's strokes from its curves, as a share of its drawing."""
    return float(np.sqrt(np.average(Fit(part).distances(part.x) ** 2, weights=part.weights)))


@functools.cache
def _own_constraints(kind: str) -> System:
    shape = SHAPES[kind]
    return System(shape.constraints(variables(shape.size)), shape.size)


def fit_part(part: Part, exactly: bool) -> Part:
    """Problem 1 for the present ties: to the end if `exactly`, and otherwise far enough to renew them."""
    shape, fit = part.shape, Fit(part)
    settings = _ALONE if exactly else _NUDGE
    x = minimize(LeastSquares(fit, _own_constraints(part.kind)), part.x, settings).x
    smoothing = _likeliest_smoothing(part, fit, x) if shape.smoothers else part.smoothing
    return replace(part, x=shape.complete(shape.tidy(x)), smoothing=smoothing)


def _likeliest_smoothing(part: Part, fit: Fit, x: Floats) -> Floats:
    """The smoothers' weights under which the strokes are most probable, by MacKay's fixed point on the linearised fit.

    So a plain pipe gets one radius however shaky its strokes, and a turned leg keeps its beads.
    """
    residuals, slopes = fit(x)
    ties = _own_constraints(part.kind)(x)[1]
    smoothers, weights = [_SCALE * rows for rows in part.shape.smoothers], part.smoothing.copy()
    count = len(residuals) - sum(map(len, smoothers))
    residuals, slopes = residuals[:count], slopes[:count]
    data = slopes.T @ slopes + _EXACT.penalty * ties.T @ ties + 1e-10 * np.eye(len(x))
    variance = _CORRELATION * max(np.mean(residuals[: fit.count] ** 2), (_SCALE * part.noise) ** 2)
    grams = [rows.T @ rows for rows in smoothers]
    for _ in range(3):
        stiffness = sum(weight**2 * gram for weight, gram in zip(weights, grams, strict=True))
        inverse = np.linalg.inv(data + stiffness)
        best: Floats = x - inverse @ (slopes.T @ residuals + stiffness @ x)
        for index, (rows, gram) in enumerate(zip(smoothers, grams, strict=True)):
            free = max(len(rows) - weights[index] ** 2 * np.sum(inverse * gram), 1e-6)
            weights[index] = np.clip(np.sqrt(variance * free) / (norm(rows @ best) + 1e-30), *_SMOOTHING)
    return weights


def fit_model(
    parts: Sequence[Part], relations: Sequence[Relation], progress: Progress = SILENT
) -> tuple[list[Part], Solution]:
    """Problem 2. The solution's conflict, if any, holds indices of `relations`."""
    parts = list(parts)
    starts = np.cumsum([0, *(part.shape.size for part in parts)])
    spans = [slice(*pair) for pair in pairwise(starts)]
    constraints, groups = _model_constraints(parts, relations, spans)
    held = {member for relation in relations if RELATIONS[relation.kind].places for member in relation.members}
    x, multipliers, settled = np.concatenate([part.x for part in parts]), None, False
    for renewal in range(_RENEWALS):
        progress("Solving", renewal / _RENEWALS)
        fits = [Fit(part, [end for end in (0, 1) if (index, end) in held]) for index, part in enumerate(parts)]
        last = settled or renewal == _RENEWALS - 1
        problem = LeastSquares(functools.partial(_side_by_side, fits, spans), constraints, groups)
        solution = minimize(problem, x, _EXACT if last else _ROUGH, multipliers)
        settled = np.abs(solution.x - x).max() < _SETTLED
        x, multipliers = solution.x, solution.multipliers
        parts = [replace(part, x=x[span]) for part, span in zip(parts, spans, strict=True)]
        if last and (settled or solution.status is not Status.CONVERGED):
            break
    return parts, solution


def _model_constraints(
    parts: Sequence[Part], relations: Sequence[Relation], spans: Sequence[slice]
) -> tuple[System, np.ndarray]:
    unknowns = variables(spans[-1].stop)
    equations = [e for part, span in zip(parts, spans, strict=True) for e in part.shape.constraints(unknowns[span])]
    groups = [-1] * len(equations)
    features = [part.features(parts[0].view, unknowns[span]) for part, span in zip(parts, spans, strict=True)]
    for index, relation in enumerate(relations):
        own = RELATIONS[relation.kind].equations(*(features[part][feature] for part, feature in relation.members))
        equations += own
        groups += [index] * len(own)
    return System(equations, len(unknowns)), np.array(groups, int)


def _side_by_side(fits: Sequence[Fit], spans: Sequence[slice], x: Floats) -> tuple[Floats, sp.csr_matrix]:
    """All parts' residuals. Each part's are first reduced to as many as it has unknowns, plus one, with the same sum of
    squares, gradient and Gauss-Newton matrix.
    """
    blocks: list[Any] = [
        np.linalg.qr(np.c_[fit(x[span])[::-1]], mode="r") for fit, span in zip(fits, spans, strict=True)
    ]
    values = np.concatenate([block[:, :-1].ravel() for block in blocks])
    columns = [np.tile(np.arange(s.start, s.stop), len(block)) for block, s in zip(blocks, spans, strict=True)]
    widths = np.repeat([block.shape[1] - 1 for block in blocks], [len(block) for block in blocks])
    jacobian = sp.csr_matrix((values, np.concatenate(columns), np.append(0, np.cumsum(widths))), (len(widths), len(x)))
    return np.concatenate([block[:, -1] for block in blocks]), jacobian
