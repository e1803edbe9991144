"""What can be chosen: a row of a table, or a number from an interval.

Each has *options*, which are row numbers or shares of the interval, and *coordinates*, scaled so that every column of
the whole table spans 0 to 1. Distances, and hence neighbours and spanning trees, are measured in those.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import nnls
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist

from ...core.arrays import Floats, Ints
from ...core.errors import InputError

_NEAREST_SHARE = 0.35  # how often a random neighbour is the nearest one, of those that are left
_FINEST = 1e-9  # of an interval: narrower ones are not split
_MOST_PAIRS = 1_000_000  # distances that are held at once, while a spanning tree is found
_EVEN_COUNTS = 1e-4  # what parting the options evenly counts, against parting the weights: it only breaks ties


class Table:
    """The `options` that a branch has left of the table `rows`."""

    def __init__(self, rows: Floats, scaled: Floats, options: Ints) -> None:
        self.rows = rows
        self.scaled = scaled
        self.options = options
        self.count: float = len(options)
        self.corners = scaled[options]  # points whose convex hull is the relaxation
        self._neighbours: dict[int, Ints] = {}

    def entries(self, option: float) -> Floats:
        return self.rows[int(option)]

    def coordinates(self, options: Floats) -> Floats:
        return self.scaled[options.astype(int)]

    def holds(self, options: Floats) -> Any:
        return np.isin(options, self.options)

    def nearest(self, coordinates: Floats) -> Floats:
        return self.options[cdist(coordinates, self.corners).argmin(axis=1)].astype(float)

    def neighbours(self, option: float) -> Ints:
        """The other options, nearest first, by distance or by steps along the tree: that bridges gaps in the table."""
        row = int(option)
        if row not in self._neighbours:
            place = int(np.searchsorted(self.options, row))
            distances = ((self.corners - self.corners[place]) ** 2).sum(axis=1)
            steps = shortest_path(self.tree, directed=False, unweighted=True, indices=place)
            by_distance = distances.argsort(kind="stable").argsort()
            by_steps = np.lexsort((distances, steps)).argsort()
            ranks = np.minimum(by_distance, by_steps)
            self._neighbours[row] = self.options[np.lexsort((distances, ranks))[1:]]
        return self._neighbours[row]

    def random_neighbours(self, options: Floats, random: np.random.Generator) -> Floats:
        ranks = (random.geometric(_NEAREST_SHARE / self.scaled.shape[1], len(options)) - 1) % (len(self.options) - 1)
        return np.array([self.neighbours(option)[rank] for option, rank in zip(options, ranks, strict=True)])

    def probes(self, option: float, reach: float) -> Iterator[float]:
        """Options to try in a line search: the two nearest, then ever further ones."""
        others = self.neighbours(option)
        ranks = np.unique(np.minimum([0, 1, *(3 ** np.arange(1, 12))], len(others) - 1))
        return iter(others[ranks].astype(float).tolist())

    @cached_property
    def tree(self) -> sp.csr_matrix:
        """The minimum spanning tree of the options' places, with each edge once."""
        count = len(self.options)
        tree = sp.csr_matrix((count, count))
        # An edge that the tree of some of the pairs leaves out is not needed later, so a long table goes in batches.
        batch = max(1, _MOST_PAIRS // count)
        for first in range(0, count, batch):
            distances = cdist(self.corners[first : first + batch], self.corners)
            rows, columns = np.triu_indices(len(distances), first + 1, count)
            lengths = np.maximum(distances[rows, columns], np.finfo(float).tiny)  # To SciPy, zero is no edge.
            edges = sp.csr_matrix((lengths, (first + rows, columns)), (count, count))
            tree = minimum_spanning_tree(tree + edges)
        return tree

    def weights(self, point: Floats) -> Floats:
        """A convex combination of the options that gives `point`. Of the many, this is one of the nearest options."""
        offsets = self.corners - point
        matrix = np.vstack([offsets.T, np.ones(len(offsets)), 1e-3 * (offsets**2).sum(axis=1)])
        weights = nnls(matrix, np.eye(len(matrix))[-2], maxiter=50 * len(offsets))[0]
        return weights / weights.sum()

    def split(self, point: Floats) -> tuple[Table, Table]:
        return self.split_by(self.weights(point))

    def split_by(self, weights: Floats) -> tuple[Table, Table]:
        """Cut the tree's edge that parts `weights` most evenly; among equals, the one that parts the options so."""
        order, parents = breadth_first_order(self.tree, 0, directed=False)
        below = np.column_stack([weights, np.full(len(weights), 1 / len(weights))])
        for place in order[:0:-1]:
            below[parents[place]] += below[place]
        cut = 1 + int((np.abs(below[1:] - 0.5) @ [1, _EVEN_COUNTS]).argmin())
        side = np.arange(len(weights)) == cut
        for place in order[1:]:
            side[place] |= side[parents[place]]
        return Table(self.rows, self.scaled, self.options[~side]), Table(self.rows, self.scaled, self.options[side])


class Interval:
    """The shares from `start` to `end` of the interval from `low` to `high`."""

    def __init__(self, low: float, high: float, start: float = 0.0, end: float = 1.0) -> None:
        self.low = low
        self.high = high
        self.start = start
        self.end = end
        self.count: float = np.inf if high > low and end - start > _FINEST else 1
        self.options = np.array([start])
        self.corners = np.array([[start], [end if self.count > 1 else start]])

    def entries(self, option: float) -> Floats:
        return np.clip([(1 - option) * self.low + option * self.high], self.low, self.high)

    def coordinates(self, options: Floats) -> Floats:
        return options[:, None]

    def holds(self, options: Floats) -> Any:
        return (self.start <= options) & (options <= self.end)

    def nearest(self, coordinates: Floats) -> Floats:
        return np.clip(coordinates[:, 0], *self.corners[:, 0])

    def random_neighbours(self, options: Floats, random: np.random.Generator) -> Floats:
        directions = random.normal(size=len(options))
        shares = 10 ** random.uniform(-3, -0.5, len(options))
        steps = directions * shares * (self.end - self.start)
        return np.clip(options + steps, self.start, self.end)

    def probes(self, option: float, reach: float) -> Iterator[float]:
        """Options to try in a line search: to both sides by `reach` of the width, then by ever less."""
        steps = reach * (self.end - self.start) * np.outer(0.25 ** np.arange(4), [1, -1]).ravel()
        return iter(np.clip(option + steps, self.start, self.end).tolist())

    def split(self, point: Floats) -> tuple[Interval, Interval]:
        margin = (self.end - self.start) / 4
        cut = float(np.clip(point[0], self.start + margin, self.end - margin))
        return Interval(self.low, self.high, self.start, cut), Interval(self.low, self.high, cut, self.end)


Choice = Table | Interval


def read_choice(given: Any, number: int) -> Choice:
    """A (low, high) tuple is an interval; anything else must be a table with a row per option."""
    try:
        values = np.array(given, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    interval = isinstance(given, tuple) and values.shape == (2,)
    if not (interval or values.ndim == 2) or not values.size or not np.isfinite(values).all():
        raise InputError(
            f"Choice {number} is neither a 2-D array with a row per option nor a (low, high) tuple, of finite numbers."
        )
    if interval:
        if values[0] > values[1]:
            raise InputError(f"Choice {number} has its low end {values[0]:g} above its high end {values[1]:g}.")
        return Interval(*values.tolist())
    spans = np.ptp(values, axis=0)
    scaled = (values - values.min(axis=0)) / np.where(spans > 0, spans, 1)
    _, distinct = np.unique(values + 0.0, axis=0, return_index=True)  # Adding zero turns -0.0 into 0.0.
    return Table(values, scaled, np.sort(distinct))
