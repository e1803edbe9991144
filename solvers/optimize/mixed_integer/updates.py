"""The relaxed solution, kept up to date in three levels as variables are fixed (Section 3.2)."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from ...core.arrays import Floats, Ints, Mask
from ...core.cholesky import Cholesky
from ...core.jit import kernel


@dataclass(frozen=True)
class UpdateLevels:
    """Each level runs only if those before it did not converge. Zero or False switches one off."""

    gauss_seidel_steps: int = 100_000
    conjugate_gradient_steps: int = 50
    cholesky: bool = True
    tolerance: float = 1e-3  # on a residual divided by its diagonal entry, so in units of the variable


class RelaxedSolution:
    """The minimum `x` of x.A x / 2 - x.b over the variables not yet fixed; `updates` counts each level's runs."""

    def __init__(self, matrix: sp.spmatrix, rhs: Floats, levels: UpdateLevels) -> None:
        self._matrix = sp.csr_matrix(matrix, dtype=float)
        self._rhs = np.asarray(rhs, float)
        self._levels = levels
        self._diagonal = self._matrix.diagonal()
        self._starts = self._matrix.indptr.astype(np.int64)
        self._columns = self._matrix.indices.astype(np.int64)
        self._factor = Cholesky(self._matrix)
        self._queue = np.zeros(len(rhs) + 1, np.int64)
        self._queued = np.zeros(len(rhs), bool)
        self.free = np.ones(len(rhs), bool)
        self.x = self._factor.solve(self._rhs)
        self.updates: Counter[str] = Counter()

    def fix(self, variables: Ints, values: Floats) -> None:
        self.x[variables] = values
        self.free[variables] = False

    def update(self, changed: Ints) -> None:
        """Bring the free variables up to date after `changed` were fixed."""
        if self._levels.gauss_seidel_steps and self._gauss_seidel(changed):
            return
        if self._levels.conjugate_gradient_steps and self._conjugate_gradients():
            return
        if self._levels.cholesky:
            self.updates["cholesky"] += 1
            self.solve_exactly()

    def solve_exactly(self) -> None:
        # Fixed variables keep a row and column of the identity, so the pattern's analysis is reused.
        keep = sp.diags(self.free.astype(float))
        self._factor.refactor(keep @ self._matrix @ keep + sp.diags((~self.free).astype(float)))
        self.x += self._factor.solve(self._residual())

    def _residual(self) -> Floats:
        return (self._rhs - self._matrix @ self.x) * self.free

    def _gauss_seidel(self, changed: Ints) -> bool:
        self.updates["gauss_seidel"] += 1
        return _local_gauss_seidel(
            self._starts,
            self._columns,
            self._matrix.data,
            self._diagonal,
            self._rhs,
            self.free,
            changed.astype(np.int64),
            float(self._levels.tolerance),
            self._levels.gauss_seidel_steps,
            self._queue,
            self._queued,
            self.x,
        )

    def _conjugate_gradients(self) -> bool:
        self.updates["conjugate_gradients"] += 1
        step, _ = cg(
            LinearOperator(self._matrix.shape, lambda v: (self._matrix @ v) * self.free, dtype=float),
            self._residual(),
            rtol=0,
            atol=self._levels.tolerance * self._diagonal.min(),
            maxiter=self._levels.conjugate_gradient_steps,
            M=sp.diags(1 / self._diagonal),
        )
        self.x += step
        return bool((np.abs(self._residual()) <= self._levels.tolerance * self._diagonal).all())


@kernel
def _local_gauss_seidel(
    starts: Ints,
    columns: Ints,
    values: Floats,
    diagonal: Floats,
    rhs: Floats,
    free: Mask,
    changed: Ints,
    tolerance: float,
    most_steps: int,
    queue: Ints,
    queued: Mask,
    x: Floats,
) -> bool:
    """Relax the equations around `changed` until none is off by `tolerance`; say whether that was reached."""
    front = 0
    back = 0
    for variable in changed:
        queue[back] = variable
        queued[variable] = True
        back += 1
    steps = 0
    while front != back:
        variable = queue[front]
        front = (front + 1) % len(queue)
        queued[variable] = False
        if free[variable]:
            steps += 1
            if steps > most_steps:
                continue  # only to empty the queue
            residual = rhs[variable]
            for k in range(starts[variable], starts[variable + 1]):
                residual -= values[k] * x[columns[k]]
            if abs(residual) <= tolerance * diagonal[variable]:
                continue
            x[variable] += residual / diagonal[variable]
        for k in range(starts[variable], starts[variable + 1]):
            neighbour = columns[k]
            if free[neighbour] and not queued[neighbour] and neighbour != variable:
                queue[back] = neighbour
                queued[neighbour] = True
                back = (back + 1) % len(queue)
    return steps <= most_steps
