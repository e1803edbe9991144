"""The black box, and all that it has been asked."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from .choices import Choice

_LARGEST = 1e150  # values are clipped to this, so that the models can square them


class BudgetSpent(Exception):
    """One more evaluation would be too many."""


class Rank(NamedTuple):
    """How good a point is. The lesser of two is the better."""

    broken: float  # by how much the limits are broken, in sum
    value: float

    @property
    def answered(self) -> bool:
        return self.broken < np.inf


UNANSWERED = Rank(np.inf, np.inf)


def _read_gradients(given: Any, values: int, entries: int) -> Floats:
    gradients = np.atleast_2d(np.array(given, float))
    if gradients.shape != (values, entries) or not np.isfinite(gradients).all():
        raise InputError(
            f"The objective must return its values and their gradients as a pair: {values} by {entries} finite numbers."
        )
    return gradients


class Record:
    """Evaluates each point once. A point is an option per choice, and is known afterwards by its number here."""

    def __init__(
        self, objective: Callable[[Floats], Any], choices: Sequence[Choice], budget: int, gradients: bool = False
    ) -> None:
        self.has_gradients = gradients
        self.gradients: dict[int, Floats] = {}  # (values, entries), for each point with an answer
        self._objective = objective
        self._choices = choices
        self._budget = budget
        self._numbers: dict[bytes, int] = {}
        self._rows: dict[str, Floats] = {}
        self.ranks: list[Rank] = []

    def __len__(self) -> int:
        return len(self.ranks)

    @property
    def points(self) -> Floats:
        return self._rows["points"][: len(self)]

    @property
    def coordinates(self) -> Floats:
        return self._rows["coordinates"][: len(self)]

    @property
    def values(self) -> Floats:
        """The objective and any limits, (n, m); all NaN where there was no answer."""
        return self._rows["values"][: len(self)]

    def knows(self, point: Floats) -> bool:
        return self.entries(point).tobytes() in self._numbers

    def entries(self, point: Floats) -> Floats:
        parts = [choice.entries(option) for choice, option in zip(self._choices, point, strict=True)]
        return np.concatenate(parts) + 0.0  # Adding zero gives -0.0 the bytes of 0.0.

    def coordinates_of(self, points: Floats) -> Floats:
        return np.hstack([choice.coordinates(options) for choice, options in zip(self._choices, points.T, strict=True)])

    def evaluate(self, point: Floats) -> int:
        entries = self.entries(point)
        key = entries.tobytes()
        if key in self._numbers:
            return self._numbers[key]
        if len(self) >= self._budget:
            raise BudgetSpent
        answer = self._objective(entries)
        slopes = None
        if self.has_gradients and isinstance(answer, tuple) and len(answer) == 2:
            answer, slopes = answer
        values = np.array(answer, float).ravel()
        if not len(values):
            raise InputError("The objective returned nothing: return a number, or a number followed by limits.")
        if (np.isnan(values) | (values == np.inf)).any():
            rank = UNANSWERED
            self._append("values", np.full(1, np.nan))
        else:
            rank = Rank(broken=float(np.maximum(values[1:], 0).sum()), value=values[0])
            self._append("values", values.clip(-_LARGEST, _LARGEST))
            if self.has_gradients:
                self.gradients[len(self)] = _read_gradients(slopes, len(values), len(entries))
        self._append("points", point)
        self._append("coordinates", self.coordinates_of(point[None])[0])
        self._numbers[key] = len(self)
        self.ranks.append(rank)
        return self._numbers[key]

    def best(self, numbers: Sequence[int] | Ints) -> int:
        return int(min(numbers, key=self.ranks.__getitem__))

    def nearest(self, number: int, count: int, answered: bool) -> Ints:
        """The points nearest to one, itself first; if `answered`, only those with values."""
        distances = ((self.coordinates - self.coordinates[number]) ** 2).sum(axis=1)
        numbers = np.flatnonzero(~np.isnan(self.values[:, 0])) if answered else np.arange(len(self))
        return numbers[np.argsort(distances[numbers], kind="stable")[:count]]

    def _append(self, name: str, row: Floats) -> None:
        rows = self._rows.get(name, np.full((16, len(row)), np.nan))
        if len(row) != rows.shape[1] and not np.isnan(row[0]):
            if not np.isnan(rows).all():
                raise InputError(f"The objective returned {len(row)} numbers after {rows.shape[1]}: keep to one count.")
            rows = np.full((len(rows), len(row)), np.nan)  # So far it has only said NaN.
        if len(self) == len(rows):
            rows = np.vstack([rows, np.full_like(rows, np.nan)])
        rows[len(self)] = row
        self._rows[name] = rows
