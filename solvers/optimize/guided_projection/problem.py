"""The regularised Gauss-Newton step."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats
from ...core.cholesky import Cholesky
from .normal_equations import NormalEquations
from .terms import Term
from .variables import Variables


class Problem:
    """Minimises the terms' energies, linearised, plus `damping` times the step's squared length.

    The matrix's pattern is laid out and analysed once. Weights, bounds and the terms' data may change between steps.
    """

    def __init__(self, variables: Variables, terms: Sequence[Term]) -> None:
        self.variables, self.terms = variables, list(terms)
        self._equations = NormalEquations(variables, [term.couplings(variables.x) for term in terms if not term.dense])
        self._factor: Cholesky | None = None
        self.energy = 0.0  # of all terms, where the last step began

    def step(self, damping: Floats | float) -> Floats:
        """The change to make to `variables.x`."""
        x, equations = self.variables.x, self._equations
        equations.clear()
        dense_gradient, dense_rows, self.energy = 0.0, [], 0.0
        for term in self.terms:
            rows = term.linearise(x)
            values = rows.values + term.shift
            weights, residuals = term.weights_at(values), term.excess(values)
            self.energy += float((weights * residuals) @ residuals)
            if term.dense:
                jacobian = rows.jacobian(len(x)).toarray()[:, equations.free]
                dense_gradient += (weights * residuals) @ jacobian
                dense_rows.append(np.sqrt(weights)[:, None] * jacobian)
            else:
                equations.add(rows, weights, residuals)
        matrix, change = equations.matrix(np.broadcast_to(damping, x.shape)), np.zeros(len(x))
        change[equations.free] = -self._solve(matrix, equations.gradient() + dense_gradient, dense_rows)
        return change

    def _solve(self, matrix: sp.csc_matrix, rhs: Floats, dense_rows: list[Floats]) -> Floats:
        if self._factor is None:
            self._factor = Cholesky(matrix)
        else:
            self._factor.refill(matrix)
        solution = self._factor.solve(rhs)
        if dense_rows:  # Woodbury's identity
            rows = np.vstack(dense_rows)
            responses = self._factor.solve(rows.T)
            solution -= responses @ np.linalg.solve(np.eye(len(rows)) + rows @ responses, rows @ solution)
        return solution
