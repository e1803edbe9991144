"""The convex relaxation, problem (6) of the paper.

The black box is modelled by affine combinations of the points z_j at which it is known: at z = sum mu_j z_j it is
taken to be sum mu_j F_j. The relaxation minimises that plus epsilon |mu|_p, which discourages extrapolation, with
each choice's part of z in the convex hull of its options.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog, nnls

from ...core.arrays import Floats

_BROKEN_LIMIT = 1e3  # the price of a limit that the model cannot keep, against values of about 1
_EQUALITY = 1e4  # the weight that makes a least-squares row an equation
_RANK_TOLERANCE = 1e-6  # of their widest spread: the points do not span a direction in which they spread less
_ROUNDS = 8  # The result is rounded to options, so a rough one will do.
_SETTLED = 1e-2  # a relative change that ends the rounds early


def relax_1(points: Floats, values: Floats, hulls: Sequence[Floats], epsilon: float) -> Floats | None:
    """The best z for p = 1, a linear programme; None if it is unbounded, as it is for too small an `epsilon`.

    `points` is (n, d) and `values` (n, m): first the objective, then any limits, which are to be at most zero.
    `hulls` has each choice's corners (options, its columns). The points must span some of their product.
    """
    count = len(points)
    limits = values.shape[1] - 1
    corners, sums = _combinations(hulls)
    affine = np.vstack([points.T, np.ones(count)])
    # The unknowns: the positive and negative parts of mu, the hulls' weights, and by how much each limit is broken.
    equations = np.block(
        [
            [affine, -affine, -np.vstack([corners, np.zeros(corners.shape[1])])],
            [np.zeros((len(sums), 2 * count)), sums],
        ]
    )
    costs = [epsilon + values[:, 0], epsilon - values[:, 0], np.zeros(corners.shape[1]), np.full(limits, _BROKEN_LIMIT)]
    solution = linprog(
        np.concatenate(costs),
        A_ub=np.hstack([values[:, 1:].T, -values[:, 1:].T, np.zeros((limits, corners.shape[1])), -np.eye(limits)]),
        b_ub=np.zeros(limits),
        A_eq=np.pad(equations, ((0, 0), (0, limits))),
        b_eq=np.concatenate([np.zeros(len(corners)), np.ones(1 + len(sums))]),
    )
    return corners @ solution.x[2 * count : 2 * count + corners.shape[1]] if solution.success else None


def relax_2(points: Floats, values: Floats, hulls: Sequence[Floats], epsilon: float) -> Floats | None:
    """The same for p = 2 and `values` (n,) without limits.

    For a given z, the best mu has a closed form, which leaves g.z + k |M z|: a plane fitted to the values, plus a
    distance from the points. Each round bounds that norm by a square, and solves the least-squares problem.
    """
    corners, sums = _combinations(hulls)
    lifted = np.vstack([corners, sums[0]])  # takes the hulls' weights to (z, 1)
    across, spreads, along = np.linalg.svd(np.vstack([points.T, np.ones(len(points))]))
    rank = int((spreads > _RANK_TOLERANCE * spreads[0]).sum())
    slope = along[:rank] @ values
    unexplained = along[rank:] @ values
    if epsilon**2 <= unexplained @ unexplained:
        return None
    firmness = np.sqrt(epsilon**2 - unexplained @ unexplained)
    distance = (across[:, :rank] / spreads[:rank]).T @ lifted
    matrix = np.vstack([distance, _EQUALITY * across[:, rank:].T @ lifted, _EQUALITY * sums])
    rhs = np.concatenate([np.zeros(len(lifted)), np.full(len(sums), _EQUALITY)])
    length = 1.0
    for _ in range(_ROUNDS):
        rhs[:rank] = -length / firmness * slope
        weights = nnls(matrix, rhs, maxiter=50 * matrix.shape[1])[0]
        before = length
        length = float(np.linalg.norm(distance @ weights))
        if abs(length - before) < _SETTLED * length:
            break
    return corners @ weights


def _combinations(hulls: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The matrices that take all the hulls' weights to z, and to each hull's sum."""
    return block_diag(*(hull.T for hull in hulls)), block_diag(*(np.ones(len(hull)) for hull in hulls))
