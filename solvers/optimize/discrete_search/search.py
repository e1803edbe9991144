"""The solver of the paper's Section 5, with a list of open branches so that it can return to one."""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from .choices import Choice, Interval, Table, read_choice
from .local import exchange_search, line_search, population_size
from .record import UNANSWERED, BudgetSpent, Rank, Record
from .relaxation import relax_1, relax_2
from .tangents import follow_tangents

_METHODS = ("both", "splitting", "evolution")
_MOST_SAMPLES = 8  # at the start, for each member of the population
_SMALL = 12  # A branch with no more points is enumerated.
_EPSILONS = (0.1, 0.4, 1.6, 6.4, 25.6)  # against values that span 1: the first that bounds the relaxation is used
_RETURN = 0.25  # how often the oldest open branch is taken up, rather than a promising one
_MOST_IDLE = 200  # branches in a row with nothing new, as when an interval holds fewer floats than the budget
_ENOUGH_ANSWERS = 0.7  # of the population, for the sampling at the start to end


@dataclass(frozen=True)
class Result:
    choice: tuple[int | float, ...]  # the row number for each table, the number for each interval
    value: float  # NaN if no feasible point was found; `choice` is then the one that came nearest
    evaluations: int


@dataclass(eq=False)
class _Branch:
    choices: list[Choice]
    origin: int  # the best point of the branch that this one was split from
    hope: Rank  # that of its own best point so far


def minimize(
    objective: Callable[[Floats], Any],
    choices: Sequence[Any],
    max_evaluations: int = 1000,
    seed: int = 0,
    starts: Sequence[Sequence[float]] = (),
    gradients: bool = False,
    method: str = "both",
) -> Result:
    """The best combination of `choices` that `max_evaluations` calls of `objective` find.

    A choice is a 2-D array with a row per option, or a `(low, high)` tuple. The objective gets the chosen rows and
    numbers joined into one vector, never the same one twice. It returns the value, or NaN if the point is infeasible.
    It may instead return a vector: the value, then limits that must be at most zero, which guides the search better.
    `starts` are combinations to try first, in the form of `Result.choice`.

    With `gradients`, the objective returns a pair: its values, and their derivatives by the vector, a row for each
    value. The relaxation then leads, on tangent planes. All choices must be tables.

    `method` is "splitting" or "evolution" for one part of the search alone, which may end before the budget does.
    With "both", the search is exhaustive if there are no more combinations than evaluations. It is the same for the
    same `seed`.
    """
    root = [read_choice(choice, number) for number, choice in enumerate(choices)]
    if not root or not max_evaluations >= 1:
        raise InputError("There is nothing to search: give at least one choice and one evaluation.")
    if method not in _METHODS:
        raise InputError(f'There is no method "{method}": use {", ".join(_METHODS)}.')
    if gradients and any(isinstance(choice, Interval) for choice in root):
        raise InputError("Gradients are used with tables only: give each interval as a table of one column.")
    search = _Search(Record(objective, root, max_evaluations, gradients), root, np.random.default_rng(seed), method)
    with contextlib.suppress(BudgetSpent):
        search.run([_read_start(root, start) for start in starts])
    record = search.record
    best = record.best(range(len(record)))
    chosen = tuple(
        float(choice.entries(option)[0]) if isinstance(choice, Interval) else int(option)
        for choice, option in zip(root, record.points[best], strict=True)
    )
    broken, value = record.ranks[best]
    return Result(chosen, math.nan if broken else float(value), len(record))


def _read_start(root: Sequence[Choice], start: Sequence[float]) -> Floats:
    if len(start) != len(root):
        raise InputError(f"A start has {len(start)} entries for {len(root)} choices: give one for each.")
    point = []
    for choice, entry in zip(root, start, strict=True):
        if isinstance(choice, Interval):
            share = (entry - choice.low) / (choice.high - choice.low or 1)
            point.append(choice.nearest(np.array([[share]])))
        elif entry in range(len(choice.rows)):
            point.append(choice.nearest(choice.scaled[[int(entry)]]))
        else:
            raise InputError(f"A start names row {entry} of a table with {len(choice.rows)}: count from 0.")
    return np.concatenate(point)


def _relaxed_optima(points: Floats, values: Floats, hulls: Sequence[Floats]) -> list[Floats]:
    """The optimum of each relaxation that applies, under the least epsilon that bounds it. Rescales `values`."""
    values[:, 0] -= values[0, 0]
    spans = np.ptp(values, axis=0)
    values /= np.where(spans > 0, spans, 1)
    relaxations = [partial(relax_1, points, values, hulls)]
    if values.shape[1] == 1:
        relaxations.append(partial(relax_2, points, values[:, 0], hulls))
    optima = []
    for relax in relaxations:
        for epsilon in _EPSILONS:
            optimum = relax(epsilon)
            if optimum is not None:
                optima.append(optimum)
                break
    return optima


class _Search:
    def __init__(self, record: Record, root: list[Choice], random: np.random.Generator, method: str) -> None:
        self.record = record
        self._method = method
        self._root = root
        self._random = random
        self._ends = np.cumsum([choice.corners.shape[1] for choice in root])

    def run(self, starts: Sequence[Floats]) -> None:
        record = self.record
        for start in starts:
            record.evaluate(start)
        if record.has_gradients and self._method != "evolution":
            self._lead_by_tangents()
            if self._method == "splitting":
                return
        else:
            self._scatter()
        if self._method == "evolution":
            self._evolve()
        else:
            self._branch()

    def _scatter(self) -> None:
        """A population that grows from a few feasible points stays in their valley, so look for enough of them."""
        size = population_size(self._root)
        answered = 0
        for drawn in range(_MOST_SAMPLES * size):
            answered += self.record.ranks[self._sample(self._root)].answered
            if answered >= _ENOUGH_ANSWERS * size and drawn >= size:
                break

    def _lead_by_tangents(self) -> None:
        for _ in range(_MOST_SAMPLES * population_size(self._root)):
            if self.record.gradients:
                break
            self._sample(self._root)
        follow_tangents(self.record, [choice for choice in self._root if isinstance(choice, Table)])

    def _evolve(self) -> None:
        known = 0
        while len(self.record) > known:
            known = len(self.record)
            exchange_search(self.record, self._root, self._population(self._root), self._random)

    def _branch(self) -> None:
        record = self.record
        best = record.best(range(len(record)))
        idle = 0
        branches = [_Branch(self._root, best, record.ranks[best])]
        while branches and idle < _MOST_IDLE + 2 * len(record):
            branch = self._pick(branches)
            known = len(record)
            branches.remove(branch)
            branches += self._explore(branch)
            idle = 0 if len(record) > known else idle + 1

    def _pick(self, branches: list[_Branch]) -> _Branch:
        if self._random.random() < _RETURN:
            return branches[0]
        ranked = sorted(branches, key=lambda branch: branch.hope)
        return ranked[min(self._random.geometric(0.5), len(ranked)) - 1]

    def _explore(self, branch: _Branch) -> list[_Branch]:
        """Relax, round and search the branch, and return its two halves."""
        record = self.record
        choices = branch.choices
        if math.prod(choice.count for choice in choices) <= _SMALL:
            for point in itertools.product(*(choice.options for choice in choices)):
                record.evaluate(np.array(point, float))
            return []
        nearest = record.evaluate(self._round(choices, record.coordinates[branch.origin]))
        relaxed, rounded = self._relax(choices, record.best([nearest, *self._inside(choices)]))
        members = self._population(choices)  # before the line search fills the ranks with points that are alike
        deviations = line_search(record, choices, rounded, self._random)
        best = record.best(self._inside(choices))
        if self._method == "both":
            members[-1] = best
            best = exchange_search(record, choices, members, self._random)
        divisible = [index for index, choice in enumerate(choices) if choice.count > 1]
        index = max(divisible, key=deviations.__getitem__)
        halves = []
        for half in choices[index].split(np.split(relaxed, self._ends)[index]):
            narrowed = [*choices[:index], half, *choices[index + 1 :]]
            hope = min((record.ranks[number] for number in self._inside(narrowed)), default=UNANSWERED)
            halves.append(_Branch(narrowed, best, hope))
        return halves

    def _relax(self, choices: list[Choice], around: int) -> tuple[Floats, int]:
        """The relaxed optimum from the points near `around`, and the number of the point that it rounds to.

        As in Remark 2, a black box with limits gets p = 1, and a scalar one the better of p = 1 and p = 2. They are
        compared after rounding, because ours can be asked only about real options.
        """
        record = self.record
        near = record.nearest(around, 3 * self._ends[-1] + 10, answered=True)
        optima = []
        if len(near) > 1:
            hulls = [choice.corners for choice in choices]
            optima = _relaxed_optima(record.coordinates[near], record.values[near], hulls)
        rounded = {record.evaluate(self._round(choices, point)): point for point in optima}
        if rounded:
            best = record.best(list(rounded))
            if record.ranks[best].answered:
                return rounded[best], best
        return record.coordinates[around], around

    def _population(self, choices: list[Choice]) -> Ints:
        """Points of the branch from the best down at growing steps in rank, so that they are good but not alike."""
        size = population_size(choices)
        inside = self._inside(choices)
        if len(inside) < size:
            inside = np.array([*inside, *(self._sample(choices) for _ in range(size - len(inside)))])
        ranked = np.array(sorted(inside, key=self.record.ranks.__getitem__))
        answered = sum(self.record.ranks[number].answered for number in inside)
        skipped = np.linspace(0, 1, size) ** 2 * max(answered - size, 0)
        return ranked[np.arange(size) + skipped.astype(int)]

    def _sample(self, choices: list[Choice]) -> int:
        box = np.hstack([[choice.corners.min(axis=0), choice.corners.max(axis=0)] for choice in choices])
        return self.record.evaluate(self._round(choices, self._random.uniform(*box)))

    def _round(self, choices: Sequence[Choice], coordinates: Floats) -> Floats:
        parts = np.split(coordinates, self._ends[:-1])
        return np.concatenate([choice.nearest(part[None]) for choice, part in zip(choices, parts, strict=True)])

    def _inside(self, choices: Sequence[Choice]) -> Ints:
        numbers = np.arange(len(self.record))
        for index, (choice, whole) in enumerate(zip(choices, self._root, strict=True)):
            if choice is not whole:
                numbers = numbers[choice.holds(self.record.points[numbers, index])]
        return numbers
