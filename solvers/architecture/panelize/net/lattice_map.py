"""The map from a surface to a pattern's lattice: even, fair, and for quads with conjugate lines.

A small quad with the sides a and b has the twist II(a, b), II being the second fundamental form. In terms of the
map's gradients, that vanishes where grad u . adj(II) grad v does. The lines need not cross at right angles for that,
so a net can stay conjugate where the principal directions would crowd it or are not free to be followed.
"""

import numpy as np
import scipy.sparse as sp

from ....core.arrays import Complexes, Floats, Mask
from ....core.cholesky import Cholesky, schur_complement
from ....mesh.curvature import Curvature
from ....mesh.surface import Surface
from ....mesh.topology import BORDER
from .patterns import Pattern
from .seams import Unknowns

# Weights on the residuals of a face, against that on its change of area.
_STRETCH = 0.8  # rectangles instead of squares
_SHEAR = 1.3  # rhombi
_TWIST = 0.25  # a warp as great as the tolerance
_LEVEL = 10.0  # the slope of a line that should be level
_SAGGING = 2.0  # a cell too long for the surface's bend
_LONGEST = 1.6  # in steps: a cell is too long beyond this even on a plane,
_SHORTEST = 0.4  # and never below this
_OVERSIZE = 15.0  # a cell wider than allowed
_FAIRNESS = 2.0  # on the squared difference between the Jacobians of neighbouring faces
_FINEST_WARP = 4e-3  # Curvature from a mesh is too rough to aim at less. Flattening does the rest.
_HOPELESS = 4.0  # tolerances: beyond this a twist counts ever less, as that panel will be split anyway
_SOFT_AREA = 0.1  # of a cell's due area: below this the barrier against folds levels off, so that it can undo them
_SLIVER = 1e-3  # of its longest side squared: the least area that a face counts with, which bounds its gradients
_NUDGE = 1e-6  # for difference quotients
_DAMPING = 1e-7
_MOST_STEPS = 15
_SETTLED = 0.01  # the share of the energy that a step must gain
_HALVINGS = 8


class LatticeMap:
    """The energy of the maps whose lattice step is about `step` long on the surface.

    `tolerance` is the warp that quads may have, and `widest` the distance between their lines, on the surface.
    One family of lines is held to the `contours`, which are vectors in the faces' planes, as firmly as they are long.
    Cells are kept short where their edges would `sag` further from the surface.
    """

    def __init__(
        self,
        surface: Surface,
        curvature: Curvature,
        unknowns: Unknowns,
        pattern: Pattern,
        step: float,
        tolerance: float,
        widest: float,
        contours: Complexes,
        sag: float,
    ) -> None:
        self._unknowns = unknowns
        self._pattern = pattern
        self._step = step
        self._widest = widest / step
        self._areas = surface.areas / step**2
        self._jacobian = (step * _gradients(surface, unknowns.angles) @ unknowns.to_corners).tocsr()
        bending = _differences(surface, unknowns, pattern) @ self._jacobian
        self._fairness = _FAIRNESS * (bending.T @ bending).tocsr()
        # A square of side s and twist t has its diagonals t s^2 / 2 apart, and they are s sqrt(2) long.
        to_warp = step / np.sqrt(8) / max(tolerance, _FINEST_WARP) * (pattern.corners == 4)
        self._contours = contours * np.exp(-1j * unknowns.angles)
        bends = np.abs([curvature.toward(unknowns.angles + turn) for turn in (0, np.pi / 2)])
        self._longest = np.minimum(np.sqrt(8 * sag / (bends + 1e-300)) / step, _LONGEST).clip(min=_SHORTEST)
        self._mean = to_warp * curvature.mean
        self._deviator = to_warp * curvature.deviator * np.exp(-2j * unknowns.angles)

    def relaxed(self) -> Floats:
        """The best map if no unknown had to be whole."""
        weights = sp.diags(np.outer(self._areas, [1, _SHEAR**2, _SHEAR**2, 1]).ravel())
        weighted = self._jacobian.T @ weights
        matrix = weighted @ self._jacobian + self._fairness + _DAMPING * sp.identity(weighted.shape[0])
        start = Cholesky(matrix).solve(weighted @ np.tile([1.0, 0, 0, 1], len(self._areas)))
        return self._improved(start, np.ones(len(start), bool), 1.0)

    def rounded(self, relaxed: Floats, scale: float) -> Floats:
        """The best map near `scale` times the `relaxed` one whose pattern continues across the seams."""
        whole = self._unknowns.whole
        x = scale * relaxed
        if not whole.any():
            return x
        matrix, _ = self._normal_equations(x, scale)
        change = _nearest_whole(schur_complement(matrix, np.flatnonzero(whole)), x[whole]) - x[whole]
        rows = matrix[~whole]
        x[~whole] -= Cholesky(rows[:, ~whole]).solve(rows[:, whole] @ change)
        x[whole] = np.round(x[whole] + change)
        return self._improved(x, ~whole, scale)

    def places(self, x: Floats) -> Complexes:
        """Of each corner, in the lattice's plane."""
        return (self._unknowns.to_corners @ x).view(complex)

    def area(self, x: Floats) -> float:
        """Of the map's image."""
        u_x, u_y, v_x, v_y = (self._jacobian @ x).reshape(-1, 4).T
        return float(self._areas @ np.abs(u_x * v_y - u_y * v_x))

    def _residuals(self, jacobians: Floats, scale: float) -> Floats:
        """(faces, k), from the Jacobians (faces, 4) in the frame of the field."""
        u_x, u_y, v_x, v_y = jacobians.T / scale
        determinant = u_x * v_y - u_y * v_x
        area = (determinant + np.hypot(determinant, _SOFT_AREA)) / 2
        across_u = u_x + 1j * u_y
        across_v = v_x + 1j * v_y
        root = np.sqrt(area)
        sizes = np.abs([across_u, across_v]) + _SOFT_AREA / 10
        twist = self._mean * (across_u * across_v.conj()).real - (self._deviator.conj() * across_u * across_v).real
        twist /= sizes.prod(axis=0) * scale
        residuals = [
            (area - 1) / root / 2,
            _STRETCH * (u_x - v_y) / root / 2,
            _SHEAR * (u_y + v_x) / root / 2,
            _TWIST * twist / (1 + (twist / _HOPELESS) ** 2) ** 0.25,
        ]
        residuals += list(_SAGGING * np.log(1 / (sizes * scale * self._longest)).clip(min=0))
        if self._contours.any():
            rising = np.where(np.abs(self._contours.real) > np.abs(self._contours.imag), across_v, across_u)
            residuals.append(_LEVEL * (rising * self._contours.conj()).real / root)
        if np.isfinite(self._widest):
            widths = self._pattern.width * (1 + np.abs((across_u * across_v.conj()).real) / area) / sizes / scale
            residuals += list(_OVERSIZE * np.log(widths / self._widest).clip(min=0))
        return np.column_stack(residuals) * np.sqrt(self._areas)[:, None]

    def _energy(self, x: Floats, scale: float) -> float:
        residuals = self._residuals((self._jacobian @ x).reshape(-1, 4), scale)
        return float((residuals**2).sum() + x @ (self._fairness @ x) / scale**2)

    def _normal_equations(self, x: Floats, scale: float) -> tuple[sp.csr_matrix, Floats]:
        """Gauss-Newton's matrix, and half the energy's gradient."""
        jacobians = (self._jacobian @ x).reshape(-1, 4)
        residuals = self._residuals(jacobians, scale)
        nudged = [self._residuals(jacobians + nudge, scale) for nudge in _NUDGE * np.eye(4)]
        slopes = (np.stack(nudged, axis=1) - residuals[:, None]) / _NUDGE
        count = len(jacobians)
        blocks = sp.bsr_matrix((slopes @ slopes.transpose(0, 2, 1), np.arange(count), np.arange(count + 1))).tocsr()
        fairness = self._fairness / scale**2
        matrix = self._jacobian.T.tocsr() @ (blocks @ self._jacobian) + fairness + _DAMPING * sp.identity(len(x))
        return matrix.tocsr(), self._jacobian.T @ (slopes @ residuals[..., None]).ravel() + fairness @ x

    def _improved(self, x: Floats, free: Mask, scale: float) -> Floats:
        factor = Cholesky()
        energy = self._energy(x, scale)
        for _ in range(_MOST_STEPS):
            matrix, gradient = self._normal_equations(x, scale)
            factor.refactor(matrix if free.all() else matrix[free][:, free])
            change = np.zeros(len(x))
            change[free] = -factor.solve(gradient[free])
            for _ in range(_HALVINGS):
                lowered = self._energy(x + change, scale)
                if lowered < energy:
                    break
                change /= 2
            else:
                break
            x = x + change
            if energy - lowered < _SETTLED * energy:
                break
            energy = lowered
        return x


def _gradients(surface: Surface, angles: Floats) -> sp.csr_matrix:
    """From the corners' places to each face's (u_x, u_y, v_x, v_y), with x along its angle."""
    count = len(angles)
    opposite = surface.flat_edges[surface.following].reshape(-1, 3) * np.exp(-1j * angles)[:, None]
    areas = np.maximum(surface.areas, _SLIVER * np.abs(opposite).max(axis=1) ** 2) + 1e-12 * surface.areas.mean()
    hats = 1j * opposite / (2 * areas[:, None])
    blocks = np.zeros((count, 2, 2, 3, 2))
    for coordinate in range(2):
        blocks[:, coordinate, :, :, coordinate] = np.stack([hats.real, hats.imag], axis=1)
    matrix = sp.bsr_matrix((blocks.reshape(count, 4, 6), np.arange(count), np.arange(count + 1))).tocsr()
    matrix.eliminate_zeros()
    return matrix


def _differences(surface: Surface, unknowns: Unknowns, pattern: Pattern) -> sp.csr_matrix:
    """From the faces' Jacobians to how each differs from its neighbour's, beyond the turn of the field between them."""
    edges = surface.smooth_halfedges
    edges = edges[(edges < surface.twin[edges]) & (surface.twin[edges] != BORDER)]
    angles = 2 * np.pi / pattern.turns * unknowns.turns[edges]
    turns = np.stack([np.cos(angles), -np.sin(angles), np.sin(angles), np.cos(angles)], axis=1).reshape(-1, 2, 2)
    carried = np.einsum("eij,ekl->eikjl", turns, turns).reshape(-1, 4, 4).round(12)
    starts = np.arange(len(edges) + 1)
    shape = (4 * len(edges), 4 * len(surface.triangles))
    near = sp.bsr_matrix((carried, edges // 3, starts), shape).tocsr()
    far = sp.bsr_matrix((np.tile(np.eye(4), (len(edges), 1, 1)), surface.twin[edges] // 3, starts), shape).tocsr()
    return far - near


def _nearest_whole(matrix: Floats, values: Floats) -> Floats:
    """Whole numbers near `values` in the norm of `matrix`. The stiffest is rounded first, and the rest follow."""
    spread = np.linalg.inv(matrix)
    values = values.copy()
    left = np.ones(len(values), bool)
    for _ in range(len(values)):
        variances = np.maximum(spread.diagonal(), 1e-300)
        chosen = np.where(left, variances, np.inf).argmin()
        response = spread[chosen] / variances[chosen] * left
        values += response * (np.round(values[chosen]) - values[chosen])
        spread = spread - np.outer(response, spread[chosen])
        left[chosen] = False
    return np.round(values)
