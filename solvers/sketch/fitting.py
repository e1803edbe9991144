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
from .primitive import Primitive, Relation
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
    """The residuals of one primitive, with its samples tied to the curves of its present x."""

    def __init__(self, primitive: Primitive, held_ends: Collection[int] = ()) -> None:
        shape = primitive.shape
        stations = primitive.shape.fine
        outline = shape.outline(primitive.x, stations, blur(primitive.noise))
        # A fourth coordinate keeps each sample on its own curve.
        samples = np.c_[primitive.smooth, 10.0 * primitive.curves]
        places = np.c_[outline.points, 10.0 * stations.curve]
        costs = station_costs(samples, places, 1.0 * ~outline.distinct)
        at = costs.argmin(axis=1)
        normals = outline.normals[at]
        weights = np.sqrt(primitive.weights)
        self.count = len(at)
        hidden = [end for end in held_ends if end not in primitive.curves]
        for end, curve in zip(primitive.tip_ends, primitive.tip_curves, strict=True):
            rim = np.flatnonzero((stations.curve == curve) & (stations.beyond < 0))[[0, 1] if end == 0 else [-1, -2]]
            at = np.append(at, rim[0])
            weights = np.append(weights, _HELD_TIP if end in hidden else 1.0)
            normals = np.vstack([normals, unit(outline.points[rim[0]] - outline.points[rim[1]])])
        self._shape = shape
        self._weights = _SCALE * weights
        self._ties = stations.table[at], outline.spokes[at], normals
        self._reached = dot(normals, np.concatenate([primitive.points, primitive.tip_points]))
        prior, targets = shape.prior(primitive.x, primitive.rough, blur(primitive.noise))
        depth = np.zeros(shape.size)
        depth[shape.positions[:, 2]] = _DEPTH / len(shape.positions)
        smoothers = [weight * rows for weight, rows in zip(primitive.smoothing, shape.smoothers, strict=True)]
        self._rows = _SCALE * np.vstack([primitive.noise * prior, depth, *smoothers])
        self._targets = np.zeros(len(self._rows))
        self._targets[: len(prior) + 1] = _SCALE * np.append(primitive.noise * targets, depth @ primitive.x)

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        reach, slopes = self._shape.reach(x, *self._ties)
        residuals = np.concatenate([self._weights * (reach - self._reached), self._rows @ x - self._targets])
        return residuals, np.concatenate([self._weights[:, None] * slopes, self._rows])

    def distances(self, x: Floats) -> Floats:
        reach, _ = self._shape.reach(x, *self._ties)
        return (reach - self._reached)[: self.count]


def misfit(primitive: Primitive) -> float:
    """The root mean square distance of the primitive's strokes from its curves, as a share of its drawing."""
    return float(np.sqrt(np.average(Fit(primitive).distances(primitive.x) ** 2, weights=primitive.weights)))


@functools.cache
def _own_constraints(kind: str) -> System:
    shape = SHAPES[kind]
    return System(shape.constraints(variables(shape.size)), shape.size)


def fit_primitive(primitive: Primitive, exactly: bool) -> Primitive:
    """Problem 1 for the present ties: to the end if `exactly`, and otherwise far enough to renew them."""
    shape = primitive.shape
    fit = Fit(primitive)
    settings = _ALONE if exactly else _NUDGE
    x = minimize(LeastSquares(fit, _own_constraints(primitive.kind)), primitive.x, settings).x
    smoothing = _likeliest_smoothing(primitive, fit, x) if shape.smoothers else primitive.smoothing
    return replace(primitive, x=shape.complete(shape.tidy(x)), smoothing=smoothing)


def _likeliest_smoothing(primitive: Primitive, fit: Fit, x: Floats) -> Floats:
    """The smoothers' weights under which the strokes are most probable, by MacKay's fixed point on the linearised fit.

    So a plain pipe gets one radius however shaky its strokes, and a turned leg keeps its beads.
    """
    residuals, slopes = fit(x)
    _, ties = _own_constraints(primitive.kind)(x)
    smoothers = [_SCALE * rows for rows in primitive.shape.smoothers]
    weights = primitive.smoothing.copy()
    count = len(residuals) - sum(map(len, smoothers))
    residuals = residuals[:count]
    slopes = slopes[:count]
    data = slopes.T @ slopes + _EXACT.penalty * ties.T @ ties + 1e-10 * np.eye(len(x))
    variance = _CORRELATION * max(np.mean(residuals[: fit.count] ** 2), (_SCALE * primitive.noise) ** 2)
    grams = [rows.T @ rows for rows in smoothers]
    for _ in range(3):
        stiffness = sum(weight**2 * gram for weight, gram in zip(weights, grams, strict=True))
        inverse = np.linalg.inv(data + stiffness)
        best: Floats = x - inverse @ (slopes.T @ residuals + stiffness @ x)
        for index, (rows, gram) in enumerate(zip(smoothers, grams, strict=True)):
            free = max(len(rows) - weights[index] ** 2 * np.sum(inverse * gram), 1e-6)
            weights[index] = np.clip(np.sqrt(variance * free) / (norm(rows @ best) + 1e-30), *_SMOOTHING)
    return weights


def fit_assembly(
    primitives: Sequence[Primitive], relations: Sequence[Relation], progress: Progress = SILENT
) -> tuple[list[Primitive], Solution]:
    """Problem 2. The solution's conflict, if any, holds indices of `relations`."""
    primitives = list(primitives)
    starts = np.cumsum([0, *(primitive.shape.size for primitive in primitives)])
    spans = [slice(*pair) for pair in pairwise(starts)]
    constraints, groups = _assembly_constraints(primitives, relations, spans)
    held = {member for relation in relations if RELATIONS[relation.kind].places for member in relation.members}
    x = np.concatenate([primitive.x for primitive in primitives])
    multipliers = None
    settled = False
    for renewal in range(_RENEWALS):
        progress("Solving", renewal / _RENEWALS)
        fits = [
            Fit(primitive, [end for end in (0, 1) if (index, end) in held])
            for index, primitive in enumerate(primitives)
        ]
        last = settled or renewal == _RENEWALS - 1
        problem = LeastSquares(functools.partial(_side_by_side, fits, spans), constraints, groups)
        solution = minimize(problem, x, _EXACT if last else _ROUGH, multipliers)
        settled = np.abs(solution.x - x).max() < _SETTLED
        x = solution.x
        multipliers = solution.multipliers
        primitives = [replace(primitive, x=x[span]) for primitive, span in zip(primitives, spans, strict=True)]
        if last and (settled or solution.status is not Status.CONVERGED):
            break
    return primitives, solution


def _assembly_constraints(
    primitives: Sequence[Primitive], relations: Sequence[Relation], spans: Sequence[slice]
) -> tuple[System, np.ndarray]:
    unknowns = variables(spans[-1].stop)
    equations = []
    for primitive, span in zip(primitives, spans, strict=True):
        equations += primitive.shape.constraints(unknowns[span])
    groups = [-1] * len(equations)
    features = [
        primitive.features(primitives[0].view, unknowns[span])
        for primitive, span in zip(primitives, spans, strict=True)
    ]
    for index, relation in enumerate(relations):
        own = RELATIONS[relation.kind].equations(
            *(features[primitive][feature] for primitive, feature in relation.members)
        )
        equations += own
        groups += [index] * len(own)
    return System(equations, len(unknowns)), np.array(groups, int)


def _side_by_side(fits: Sequence[Fit], spans: Sequence[slice], x: Floats) -> tuple[Floats, sp.csr_matrix]:
    """All residuals. Each primitive's are first reduced to as many as it has unknowns, plus one, with the same sum of
    squares, gradient and Gauss-Newton matrix.
    """
    blocks: list[Any] = []
    for fit, span in zip(fits, spans, strict=True):
        residuals, slopes = fit(x[span])
        blocks.append(np.linalg.qr(np.c_[slopes, residuals], mode="r"))
    values = np.concatenate([block[:, :-1].ravel() for block in blocks])
    columns = [np.tile(np.arange(s.start, s.stop), len(block)) for block, s in zip(blocks, spans, strict=True)]
    widths = np.repeat([block.shape[1] - 1 for block in blocks], [len(block) for block in blocks])
    jacobian = sp.csr_matrix((values, np.concatenate(columns), np.append(0, np.cumsum(widths))), (len(widths), len(x)))
    return np.concatenate([block[:, -1] for block in blocks]), jacobian
