"""The regularised Gauss-Newton step."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.cholesky import Cholesky
from .normal_matrix import NormalMatrix
from .terms import Linearisation, Term
from .variables import Variables


class Problem:
    """Minimises the terms' energies, linearised, plus `damping` times the step's squared length.

    The matrix's pattern is laid out and analysed once. Weights, bounds and the terms' data may change between steps.
    """

    def __init__(self, variables: Variables, terms: Sequence[Term]) -> None:
        self.variables = variables
        self.terms = list(terms)
        self._normal = NormalMatrix(variables, [term.couplings(variables.x) for term in terms if not term.dense])
        self._factor: Cholesky | None = None
        self._linearised: dict[Term, tuple[Linearisation, Floats]] = {}  # with the weights, where the last step began
        self.energy = 0.0  # of all terms, there

    def step(self, damping: Floats | float) -> Floats:
        """The change to make to `variables.x`."""
        x = self.variables.x
        normal = self._normal
        normal.clear()
        gradient = np.zeros(len(x))
        self.energy = 0.0
        for term in self.terms:
            rows = term.linearise(x)
            values = rows.values + term.shift
            weights = term.weights_at(values)
            residuals = term.excess(values)
            self._linearised[term] = rows, weights
            forces = weights * residuals
            self.energy += float(forces @ residuals)
            rows.add_gradient(forces, gradient)
            if not term.dense:
                normal.add(rows, weights)
        matrix = normal.lower(np.broadcast_to(damping, x.shape))
        if self._factor is None:
            self._factor = Cholesky(matrix)
        else:
            self._factor.refill(matrix)
        return self._descent(gradient)

    def correction(self, extras: Mapping[Term, Floats]) -> Floats:
        """How the last step would differ had some terms' residuals been greater by `extras`. It costs one solve."""
        gradient = np.zeros(len(self.variables.x))
        for term, extra in extras.items():
            rows, weights = self._linearised[term]
            rows.add_gradient(weights * extra, gradient)
        return self._descent(gradient)

    def _descent(self, gradient: Floats) -> Floats:
        assert self._factor is not None
        free = self._normal.free
        change = np.zeros(len(gradient))
        solution = self._factor.solve(gradient[free])
        dense = [self._weighted_jacobian(term)[:, free] for term in self.terms if term.dense]
        if dense:  # Woodbury's identity
            rows = np.vstack(dense)
            responses = self._factor.solve(rows.T)
            solution -= responses @ np.linalg.solve(np.eye(len(rows)) + rows @ responses, rows @ solution)
        change[free] = -solution
        return change

    def _weighted_jacobian(self, term: Term) -> Floats:
        rows, weights = self._linearised[term]
        return np.sqrt(weights)[:, None] * rows.jacobian(len(self.variables.x)).toarray()
