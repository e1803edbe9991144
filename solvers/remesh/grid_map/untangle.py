"""Take the folds out of a map, on growing neighbourhoods of them (Garanzha et al. 2021).

A face's energy is (|J|^2 + det^2 + 1) / chi, with chi = (det + sqrt(det^2 + eps^2)) / 2. It is finite on folded
faces, and becomes a barrier against them as eps shrinks.
"""

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Mask, enumerate_groups, pair_keys
from ...core.cholesky import Cholesky
from ...mesh.surface import Surface

_RINGS = (3, 7)  # around the folds, in turn
_STEPS = 20
_STEP_LENGTHS = 0.5 ** np.arange(8)  # tried in turn, until one lowers the energy
_FIRST_EPS = 0.3  # against a determinant of one
_EPS_DECAY = 0.75  # by the last step it is a thousandth


def untangle(jacobian: sp.csr_matrix, variables: Floats, free: Mask, areas: Floats, surface: Surface) -> Floats:
    """Move the `free` variables near folded faces; `jacobian` takes the variables to each face's four entries."""
    variables = variables.copy()
    for rings in _RINGS:
        region = determinants_of((jacobian @ variables).reshape(-1, 4)) <= 0
        if not region.any():
            break
        for _ in range(rings):
            touched = np.zeros(len(surface.points), bool)
            touched[surface.triangles[region]] = True
            region = touched[surface.triangles].any(axis=1)
        moving = free.copy()
        moving[jacobian[np.repeat(~region, 4)].indices] = False
        local = jacobian[np.repeat(region, 4)]
        variables[moving] += _newton(local[:, moving], local @ variables, areas[region])
    return variables


def determinants_of(jacobians: Floats) -> Floats:
    return jacobians[:, 0] * jacobians[:, 3] - jacobians[:, 1] * jacobians[:, 2]


def cofactors_of(jacobians: Floats) -> Floats:
    """The derivatives of the determinants by the four entries."""
    return jacobians[:, ::-1] * [1, -1, -1, 1]


def _chi(determinants: Floats, eps: float) -> tuple[Floats, Floats]:
    """chi and its derivative, without cancellation on folded faces."""
    root = np.hypot(determinants, eps)
    chi = np.where(determinants > 0, determinants + root, eps**2 / (root + np.abs(determinants))) / 2
    return chi, chi / root


def face_energies(jacobians: Floats, eps: float) -> Floats:
    determinants = determinants_of(jacobians)
    return ((jacobians**2).sum(axis=1) + determinants**2 + 1) / _chi(determinants, eps)[0]


def face_derivatives(jacobians: Floats, eps: float) -> tuple[Floats, Floats]:
    """The gradient (faces, 4), and the Hessian (faces, 4, 4) less the terms that could make it indefinite."""
    determinants = determinants_of(jacobians)
    energies = face_energies(jacobians, eps)
    chi, slope = _chi(determinants, eps)
    cofactors = cofactors_of(jacobians)
    rate = slope / chi
    gradients = (2 / chi)[:, None] * jacobians + (2 * determinants / chi - energies * rate)[:, None] * cofactors
    mixed = (-2 * rate / chi)[:, None, None] * jacobians[:, :, None] * cofactors[:, None, :]
    second = 2 / chi - 4 * determinants * rate / chi + 2 * energies * rate**2
    hessians = second[:, None, None] * cofactors[:, :, None] * cofactors[:, None, :]
    return gradients, hessians + mixed + mixed.transpose(0, 2, 1) + (2 / chi)[:, None, None] * np.eye(4)


class _Assembly:
    """From a 4 by 4 block for each face to operator^T blocks operator, whose pattern is found once."""

    def __init__(self, operator: sp.csr_matrix) -> None:
        size = operator.shape[1]
        entries = operator.tocoo()
        face = entries.row // 4
        face_starts = operator.indptr[::4]
        first, rank = enumerate_groups(np.diff(face_starts)[face])
        second = face_starts[face[first]] + rank
        in_lower = entries.col[first] >= entries.col[second]
        first = first[in_lower]
        second = second[in_lower]
        rows = np.append(np.arange(size), entries.col[first])
        columns = np.append(np.arange(size), entries.col[second])
        keys, places = np.unique(pair_keys(columns, rows, size), return_inverse=True)
        self._diagonal = places[:size]
        self._places = places[size:]
        self._in_blocks = pair_keys(entries.row[first], entries.row[second] % 4, 4)
        self._factors = entries.data[first] * entries.data[second]
        column_starts = np.append(self._diagonal, len(keys))
        self._lower = sp.csc_matrix((np.zeros(len(keys)), keys % size, column_starts), (size, size))

    def lower_triangle(self, blocks: Floats) -> sp.csc_matrix:
        """With a little more on the diagonal, for the variables that nothing holds."""
        values = self._lower.data
        values[:] = np.bincount(self._places, self._factors * blocks.take(self._in_blocks), len(values))
        values[self._diagonal] += 1e-8 * values[self._diagonal] + 1e-12
        return self._lower


def _newton(operator: sp.csr_matrix, start: Floats, areas: Floats) -> Floats:
    """The shift of the variables at which the least area is folded."""
    if not operator.shape[1]:
        return np.zeros(0)
    assembly = _Assembly(operator)
    transposed = operator.T.tocsr()
    shift = best = np.zeros(operator.shape[1])
    jacobians = start.reshape(-1, 4)
    factor = Cholesky()
    least = areas @ -determinants_of(jacobians).clip(max=0)
    eps = _FIRST_EPS
    for done in range(_STEPS):
        gradients, hessians = face_derivatives(jacobians, eps)
        lower = assembly.lower_triangle(areas[:, None, None] * hessians)
        if done:
            factor.refill(lower)
        else:
            factor.refactor(lower)
        step = -2 * factor.solve(transposed @ (areas[:, None] * gradients).ravel())
        change = (operator @ step).reshape(-1, 4)
        energy = areas @ face_energies(jacobians, eps)
        for length in _STEP_LENGTHS:
            if areas @ face_energies(jacobians + length * change, eps) < energy:
                shift = shift + length * step
                jacobians = jacobians + length * change
                break
        if (folded := areas @ -determinants_of(jacobians).clip(max=0)) <= least:
            best = shift
            least = folded
        if not folded:
            break
        eps *= _EPS_DECAY
    return best
