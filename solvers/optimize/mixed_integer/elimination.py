"""Linear equality constraints, removed by eliminating one variable each (Section 2.2)."""

import heapq
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError

TOLERANCE = 1e-6  # below this, against a row's largest coefficient, a number is zero
_CONSTANT = -1  # the column under which a row keeps minus its right-hand side
_FINEST_STEP = 1e-4  # Euclid's algorithm has found no common measure when it gets down to this
_LONGEST_SUM = 12  # of integers

Row = dict[int, float]


@dataclass(frozen=True)
class Reduction:
    """The solutions of C x = d are x = basis y + offset, and x is integer where asked exactly when y[integer] is."""

    basis: sp.csr_matrix
    offset: Floats
    integer: Mask
    dependent: Ints  # rows that the others imply
    conflicting: Ints  # rows that the others, or integrality, rule out; they are ignored

    def expand(self, reduced: Floats) -> Floats:
        return self.basis @ reduced + self.offset

    def restrict(self, matrix: sp.spmatrix, rhs: Floats) -> tuple[sp.csr_matrix, Floats]:
        """The matrix and right-hand side of x.A x / 2 - x.b as an energy of y (equation 9)."""
        transposed = self.basis.T.tocsr()
        return transposed @ (sp.csr_matrix(matrix) @ self.basis), transposed @ (rhs - matrix @ self.offset)


def eliminate(constraints: sp.spmatrix, targets: Floats, integer: Mask, reorder: bool = True) -> Reduction:
    """Solve `constraints` x = `targets` for as many variables as it has independent rows.

    With `reorder`, the row with the fewest nonzeros at that moment goes next, which keeps the result sparse.
    """
    system = _System(constraints, targets, integer)
    queue = [(system.width(index) * reorder, index) for index in system.rows]
    heapq.heapify(queue)
    while queue:
        width, index = heapq.heappop(queue)
        if index in system.rows and width == system.width(index) * reorder:
            for changed in system.take(index):
                if reorder and changed in system.rows:
                    heapq.heappush(queue, (system.width(changed), changed))
    return system.reduction(len(integer))


class _System:
    """The rows not yet taken, each a sum that must be zero, and what the eliminated variables stand for."""

    def __init__(self, constraints: sp.spmatrix, targets: Floats, integer: Mask) -> None:
        matrix = sp.csr_matrix(constraints, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        starts = matrix.indptr.tolist()
        columns = matrix.indices.tolist()
        values = matrix.data.tolist()
        self.integer: list[bool] = np.asarray(integer, bool).tolist()
        self.rows: dict[int, Row] = {}
        self.users: defaultdict[int, set[int]] = defaultdict(set)
        self.substitutes: dict[int, Row] = {}
        self.mentions: Counter[int] = Counter()  # of each variable, in the substitutes
        self.dependent: list[int] = []
        self.conflicting: list[int] = []
        for index, target in enumerate(np.asarray(targets, float).tolist()):
            entries = range(starts[index], starts[index + 1])
            scale = max((abs(values[k]) for k in entries), default=1.0)
            self.rows[index] = {columns[k]: values[k] / scale for k in entries}
            if target:
                self.rows[index][_CONSTANT] = -target / scale
            for column in self.rows[index]:
                self.users[column].add(index)

    def width(self, index: int) -> int:
        return len(self.rows[index]) - (_CONSTANT in self.rows[index])

    def take(self, index: int) -> set[int]:
        """Use up one row, and return the rows that this changed."""
        row = self.rows[index]
        changed = set[int]()
        while variables := [column for column in row if column != _CONSTANT]:
            reals = [column for column in variables if not self.integer[column]]
            if reals:
                pivot = max(reals, key=lambda column: (abs(row[column]), -len(self.users[column])))
            elif len(variables) > _LONGEST_SUM and (gathered := self._gather(row, variables)):
                changed |= gathered
                continue
            else:
                pivot = min(variables, key=lambda column: (abs(row[column]), len(self.users[column])))
            solved = {column: -value / row[pivot] for column, value in row.items() if column != pivot}
            if not reals:
                whole = {column: float(round(value)) for column, value in solved.items() if round(value)}
                uneven = {column for column, value in solved.items() if abs(value - round(value)) > TOLERANCE}
                if uneven == {_CONSTANT}:
                    break
                if uneven:
                    # The pivot is not the row's gcd. A step of Euclid's algorithm, as a change of variables that
                    # keeps the integers integer, leaves smaller coefficients.
                    if abs(row[pivot]) < _FINEST_STEP:
                        raise InputError(f"Constraint {index} is on integers only: give it integer coefficients.")
                    self.integer.append(True)
                    changed |= self._substitute(pivot, whole | {len(self.integer) - 1: 1.0})
                    continue
                solved = whole
            self._drop(index)
            return changed | self._substitute(pivot, solved)
        if variables or abs(row.get(_CONSTANT, 0)) > TOLERANCE:
            self.conflicting.append(index)
        else:
            self.dependent.append(index)
        self._drop(index)
        return changed

    def _gather(self, row: Row, variables: list[int]) -> set[int]:
        """Shorten a long row of integers, by taking a sum of many of them as a variable in the place of one.

        Along a chain of constraints each solved variable would otherwise be a sum of all before it, and the energy's
        matrix dense. Returns the rows that this changed.
        """
        common = statistics.mode(abs(row[column]) for column in variables)
        terms = {column: row[column] / common for column in variables if (row[column] / common).is_integer()}
        if len(terms) < _LONGEST_SUM / 2:
            return set()
        units = [column for column, value in terms.items() if abs(value) == 1]
        replaced = min(units, key=lambda column: self.mentions[column] + len(self.users[column]))
        sign = terms.pop(replaced)
        self.integer.append(True)
        rest = {column: -sign * value for column, value in terms.items()}
        return self._substitute(replaced, rest | {len(self.integer) - 1: sign})

    def _drop(self, index: int) -> None:
        for column in self.rows.pop(index):
            self.users[column].discard(index)

    def _substitute(self, variable: int, expression: Row) -> set[int]:
        self.substitutes[variable] = expression
        self.mentions.update(expression.keys())
        users = self.users.pop(variable)
        for index in users:
            row = self.rows[index]
            factor = row.pop(variable)
            for column, value in expression.items():
                term = factor * value
                total = row.get(column, 0.0) + term
                if abs(total) > TOLERANCE * min(abs(term), 1.0):
                    row[column] = total
                    self.users[column].add(index)
                else:
                    row.pop(column, None)
                    self.users[column].discard(index)
        return users

    def reduction(self, original_count: int) -> Reduction:
        """Substitute back by squaring the matrix of all substitutions, with the constant as a last variable."""
        count = len(self.integer)
        free = np.ones(count + 1, bool)
        free[list(self.substitutes)] = False
        rows = [variable for variable, expression in self.substitutes.items() for _ in expression]
        columns = [column % (count + 1) for expression in self.substitutes.values() for column in expression]
        values = [value for expression in self.substitutes.values() for value in expression.values()]
        matrix = sp.csr_matrix((values, (rows, columns)), (count + 1, count + 1)) + sp.diags(free.astype(float))
        while not free[matrix.indices].all():
            matrix = matrix @ matrix
        matrix = matrix[:original_count]
        kept = np.flatnonzero(free[:count])
        return Reduction(
            matrix[:, kept],
            matrix[:, count].toarray().ravel(),
            np.array(self.integer, bool)[kept],
            np.array(sorted(self.dependent), int),
            np.array(sorted(self.conflicting), int),
        )
