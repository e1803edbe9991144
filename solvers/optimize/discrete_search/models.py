"""Cheap models of the black box near a point, for choosing what to ask it next."""

import numpy as np
from scipy.spatial.distance import cdist

from ...core.arrays import Floats, Ints
from .record import Record

_FEWEST_POINTS = 40  # that a model is fitted to
_MOST_POINTS = 250  # that a model is fitted to
_POINTS_PER_COLUMN = 15
_CEILING = 0.6  # a quantile
_SMOOTHING = 1e-3  # keeps the interpolation defined on repeated points
_RIDGE = 0.05  # keeps the regression defined on separable points


def promise(record: Record, best: int, rivals: Ints, candidates: Floats) -> Floats:
    """How likely, and by how much, each of the `candidates` is to beat its entry in `rivals`. More is better."""
    count = int(np.clip(_POINTS_PER_COLUMN * candidates.shape[1], _FEWEST_POINTS, _MOST_POINTS))
    near = record.nearest(best, 3 * count, answered=False)
    if not record.ranks[best].answered:  # With nothing to go by, look far away.
        return cdist(candidates, record.coordinates[near]).min(axis=1)
    answered = ~np.isnan(record.values[near, 0])
    odds = np.ones(len(candidates)) if answered.all() else _answer_odds(record.coordinates[near], answered, candidates)
    near = record.nearest(best, count, answered=True)
    values = record.values[near]
    if values.shape[1] == 1 and answered.all():  # Any limits are then penalties, whose heights would swamp the fit.
        values = np.minimum(values, np.quantile(values, _CEILING))
    predicted = _interpolate(record.coordinates[near], values, candidates)
    broken = np.maximum(predicted[:, 1:], 0).sum(axis=1)
    rival_broken, rival_values = np.array([record.ranks[rival] for rival in rivals]).T
    gains = rival_values - predicted[:, 0]
    largest_gain = np.abs(gains[rival_broken == 0]).max(initial=0) + 1e-300
    gains = np.where(rival_broken > 0, 1.0, gains / largest_gain)
    # Gains score above 0 and losses from -2 to 0, so whatever breaks a limit comes last.
    scores = np.where(gains > 0, gains * odds**2, gains - 1 + odds)
    return np.where(broken > 0, -3 - broken, scores)


def _interpolate(points: Floats, values: Floats, queries: Floats) -> Floats:
    """Cubic radial basis functions over a linear part, which is exact for sums such as a weight."""
    scale = np.abs(points - points[0]).max() or 1.0
    queries = (queries - points[0]) / scale
    points = (points - points[0]) / scale
    linear = np.column_stack([np.ones(len(points)), points])
    matrix = np.block(
        [
            [cdist(points, points) ** 3 + _SMOOTHING * np.eye(len(points)), linear],
            [linear.T, -1e-9 * np.eye(linear.shape[1])],
        ]
    )
    weights = np.linalg.solve(matrix, np.pad(values - values[0], ((0, linear.shape[1]), (0, 0))))
    return values[0] + np.column_stack([cdist(queries, points) ** 3, np.ones(len(queries)), queries]) @ weights


def _answer_odds(points: Floats, answered: Floats, queries: Floats) -> Floats:
    """The chance that the black box answers at each query, by logistic regression on coordinates and their squares."""
    scale = np.sqrt(((points - points[0]) ** 2).mean(axis=0)) + 1e-9

    def features(rows: Floats) -> Floats:
        offsets = (rows - points[0]) / scale
        return np.column_stack([np.ones(len(rows)), offsets, 0.1 * offsets**2, 0.3 * np.minimum(offsets, 0)])

    known = features(points)
    weights = np.zeros(known.shape[1])
    for _ in range(8):
        odds = (1 + np.tanh(known @ weights / 2)) / 2
        hessian = known.T * (odds * (1 - odds)) @ known + _RIDGE * np.eye(len(weights))
        weights += np.linalg.solve(hessian, known.T @ (answered - odds) - _RIDGE * weights)
    return (1 + np.tanh(features(queries) @ weights / 2)) / 2
