"""Curves that run so close beside another, as along a very narrow bevel, that one edge loop serves for both."""

from collections import defaultdict

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask, enumerate_groups
from .closest import ClosestPoints
from .geometry import norm

_SHADOWED = 0.7  # of a curve's length
_STEEP_WORTH = 2.0  # so that the middle of a bevel goes before its sides, which are about as long
_FEWEST_SAMPLES = 3


def shadowed_curves(
    points: Floats, ends: Ints, curve: Ints, reaches: Floats, steep: Ints, step: float
) -> tuple[Mask, Mask]:
    """Per curve: whether it can go, as most of it lies within its `reaches` of others, and whether it is such another.

    `ends` and `curve` describe the edges. Curves without a reach stay in any case, and long and `steep` ones go last.
    """
    lengths = norm(points[ends[:, 1]] - points[ends[:, 0]])
    totals = np.bincount(curve, lengths, len(reaches))
    samples, owner = _even_samples(points, ends, curve, lengths, totals, step)
    pairs = cKDTree(samples).query_pairs(step / 2 + reaches.max(), output_type="ndarray")
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    sample, other = np.unique([pairs[:, 0], owner[pairs[:, 1]]], axis=1)
    asked = (other != owner[sample]) & (reaches[owner[sample]] > 0)
    sample = sample[asked]
    other = other[asked]
    feet = ClosestPoints(points, ends, curve)(samples[sample], labels=other).points
    near = norm(feet - samples[sample]) < reaches[owner[sample]]
    beside: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for one, another in zip(sample[near].tolist(), other[near].tolist(), strict=True):
        beside[owner[one]].append((one, another))

    kept = reaches == 0
    serving = np.zeros(len(reaches), bool)
    counts = np.bincount(owner, minlength=len(reaches))
    worth = totals.astype(float)
    worth[steep] *= _STEEP_WORTH
    for number in np.argsort(-worth, kind="stable").tolist():
        covering = {one: another for one, another in beside[number] if kept[another]}
        if len(covering) <= _SHADOWED * counts[number]:
            kept[number] = True
        elif totals[number] > step:
            serving[list(covering.values())] = True
    return ~kept, serving


def _even_samples(
    points: Floats, ends: Ints, curve: Ints, lengths: Floats, totals: Floats, step: float
) -> tuple[Floats, Ints]:
    """Points about `step` apart on each curve, however short its edges are, and the curve of each."""
    counts = np.where(totals > 0, np.maximum(np.ceil(totals / step), _FEWEST_SAMPLES), 0).astype(int)
    owner, rank = enumerate_groups(counts)
    wanted = (np.cumsum(totals) - totals)[owner] + (rank + 0.5) / counts[owner] * totals[owner]
    order = np.argsort(curve, kind="stable")
    passed = np.cumsum(lengths[order])
    place = np.searchsorted(passed, wanted).clip(max=len(order) - 1)
    edge = order[place]
    share = (passed[place] - wanted) / lengths[edge].clip(min=1e-300)
    return points[ends[edge, 1]] + share[:, None] * (points[ends[edge, 0]] - points[ends[edge, 1]]), owner
