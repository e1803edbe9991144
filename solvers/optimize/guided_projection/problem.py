"""The regularised Gauss-Newton step."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints
from ...core.cholesky import Cholesky
from ...core.jit import kernel
from .terms import Term
from .variables import Variables


class Problem:
    """Minimises the terms' energies, linearised, plus `damping` times the step's squared length.

    The matrix's pattern is laid out and analysed once. Weights, bounds and the terms' data may change between steps.
    """

    def __init__(self, variables: Variables, terms: Sequence[Term]) -> None:
        self.variables, self.terms = variables, list(terms)
        self._free = np.flatnonzero(~variables.fixed)
        self._places = np.full(len(variables.x), -1, np.int32)
        self._places[self._free] = np.arange(len(self._free))
        self._matrix = self._pattern()
        self._factor: Cholesky | None = None
        self.energy = 0.0  # of all terms, where the last step began

    def renew(self) -> None:
        for term in self.terms:
            term.renew(self.variables.x)

    def step(self, damping: Floats | float) -> Floats:
        """The change to make to `variables.x`."""
        x, matrix, places = self.variables.x, self._matrix, self._places
        matrix.data[:] = 0
        matrix.data[matrix.indptr[:-1]] = np.broadcast_to(damping, x.shape)[self._free]
        gradient, dense_rows, self.energy = np.zeros(len(self._free)), [], 0.0
        for term in self.terms:
            rows = term.linearise(x)
            values = rows.values + term.shift
            weights = term.weight * np.where((values <= term.low) | (values >= term.high), 1.0, term.drag)
            residuals = term.excess(values)
            self.energy += float((weights * residuals) @ residuals)
            if term.dense:
                jacobian = rows.jacobian(len(x)).toarray()[:, self._free]
                gradient += (weights * residuals) @ jacobian
                dense_rows.append(np.sqrt(weights)[:, None] * jacobian)
            else:
                _add_rows(*rows[1:], weights, residuals, places, matrix.indptr, matrix.indices, matrix.data, gradient)
        change = np.zeros(len(x))
        change[self._free] = -self._solve(gradient, dense_rows)
        return change

    def _solve(self, rhs: Floats, dense_rows: list[Floats]) -> Floats:
        if self._factor is None:
            self._factor = Cholesky(self._matrix)
        else:
            self._factor.refactor(self._matrix)
        solution = self._factor.solve(rhs)
        if dense_rows:  # Woodbury's identity
            rows = np.vstack(dense_rows)
            responses = self._factor.solve(rows.T)
            solution -= responses @ np.linalg.solve(np.eye(len(rows)) + rows @ responses, rows @ solution)
        return solution

    def _pattern(self) -> sp.csc_matrix:
        """The lower triangle of the normal matrix."""
        size = len(self._free)
        pieces = [sp.identity(len(self._places), bool, format="csr")]
        for term in self.terms:
            if not term.dense:
                starts, columns = term.couplings(self.variables.x)
                shape = (len(starts) - 1, len(self._places))
                pieces.append(sp.csr_matrix((np.ones(len(columns), bool), columns, starts), shape))
        rows = sp.vstack(pieces, format="csr")[:, self._free]
        pattern = sp.tril(rows.T.tocsr() @ rows, format="csc")
        pattern.sort_indices()
        return sp.csc_matrix((np.zeros(pattern.nnz), pattern.indices, pattern.indptr), (size, size))


@kernel
def _add_rows(
    starts: Ints,
    columns: Ints,
    derivatives: Floats,
    weights: Floats,
    residuals: Floats,
    places: Ints,
    matrix_starts: Ints,
    matrix_rows: Ints,
    matrix_values: Floats,
    gradient: Floats,
) -> None:
    """Add J^T W J to the lower triangle of a matrix in compressed columns, and J^T W r to the gradient."""
    for function in range(len(weights)):
        if weights[function] == 0:
            continue
        for one in range(starts[function], starts[function + 1]):
            column, factor = places[columns[one]], weights[function] * derivatives[one]
            if column < 0:
                continue
            gradient[column] += factor * residuals[function]
            first, last = matrix_starts[column], matrix_starts[column + 1] - 1
            slot = first
            for other in range(starts[function], starts[function + 1]):
                row = places[columns[other]]
                if row < column:
                    continue
                slot = min(slot + 1, last)  # A vector's components follow each other, which saves most searches.
                if matrix_rows[slot] != row:
                    slot, high = first, last
                    while slot < high:
                        middle = (slot + high) >> 1
                        slot, high = (middle + 1, high) if matrix_rows[middle] < row else (slot, middle)
                matrix_values[slot] += factor * derivatives[other]
