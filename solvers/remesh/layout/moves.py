"""The smallest changes that a map's integers can take, such as a step of two neighbouring singularities."""

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats
from ...core.jit import kernel

_PARTNERS = 2  # of each basic move: the others that it is also made together with
_HELD = 1e3  # of the dearest integer: the cost that sorts out the moves which change a held sum
_NO_GAIN = 1e-9  # of a move's cost: what rounding can do to it


def cheap_moves(stiffness: Floats, held: sp.spmatrix) -> sp.csr_matrix:
    """Rows of whole numbers that cost little under `stiffness`, and change none of the sums `held`."""
    costs = stiffness + _HELD * stiffness.diagonal().max() * (held.T @ held).toarray()
    basis = np.eye(len(costs))
    _shorten(basis, costs)
    own = costs.diagonal()
    together = (own[:, None] + own - 2 * np.abs(costs)) / np.maximum(own[:, None], own)
    np.fill_diagonal(together, np.inf)
    partners = np.argsort(together, axis=1, kind="stable")[:, : min(_PARTNERS, len(own) - 1)]
    pairs = np.column_stack([np.repeat(np.arange(len(own)), partners.shape[1]), partners.ravel()])
    first, second = np.unique(np.sort(pairs, axis=1), axis=0).T
    singles = sp.csr_matrix(basis)
    signs = np.where(costs[first, second] > 0, -1.0, 1.0)
    moves = sp.vstack([singles, singles[first] + sp.diags(signs) @ singles[second]], format="csr")
    harmless = np.asarray(abs(moves @ held.T).sum(axis=1)).ravel() == 0
    return moves[harmless].astype(np.int64)


@kernel
def _shorten(basis: Floats, costs: Floats) -> None:
    """Take multiples of other rows from each row of `basis` while that lowers its cost; `costs` are their products."""
    count = len(basis)
    changed = True
    while changed:
        changed = False
        for row in range(count):
            while True:
                best = -1
                best_multiple = 0.0
                best_gain = _NO_GAIN * costs[row, row]
                for other in range(count):
                    if other != row and 2 * abs(costs[row, other]) > costs[other, other]:
                        multiple = np.floor(costs[row, other] / costs[other, other] + 0.5)
                        gain = multiple * (2 * costs[row, other] - multiple * costs[other, other])
                        if gain > best_gain:
                            best = other
                            best_multiple = multiple
                            best_gain = gain
                if best < 0 or best_gain >= costs[row, row]:
                    break
                own = costs[row, row] - best_gain
                for column in range(count):
                    basis[row, column] -= best_multiple * basis[best, column]
                    costs[row, column] -= best_multiple * costs[best, column]
                    costs[column, row] = costs[row, column]
                costs[row, row] = own
                changed = True
