"""How well a map follows the field, and the map that does so best before any rounding."""

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Complexes, Floats, Mask
from ...core.cholesky import Cholesky
from ..field.working_mesh import WorkingMesh
from .chart import Chart
from .untangle import cofactors_of, determinants_of, untangle

_SHEAR = 6.0  # its weight against stretch
_GUIDED_SHEAR = 300.0  # the same on a guide
_STIFFENING_ROUNDS = 3  # at most
_HARDLY_SQUEEZED = 0.02  # of the area: with no more below half its size, a further round changes little
_GRAIN = 2.0**-13  # in quads: coarser than the extraction's fixed point, which therefore holds the map exactly
_LEAST_AREA = 1e-3  # of the wanted area: a map folded onto itself still gets a finite scale
_LEAST_STRETCH = 0.25  # limits what a squeezed face gains in weight in one round
_FOLD_STIFFENING = 3  # what a folded face gains
_SLIVER = 1e-4  # of its longest side squared: the least area that a face counts with, which bounds its gradients


class MapEnergy:
    """The area-weighted distance of the Jacobian, in the field's frame and in wanted quad lengths, from the identity.

    Shear costs more than stretch, since a rectangle is a better quad than a rhombus. On `guided` faces the map follows
    the field all but exactly. A map is given by the variables that the chart's constraints leave free.
    """

    def __init__(self, chart: Chart, working_mesh: WorkingMesh, guided: Mask) -> None:
        spacing = working_mesh.spacing(chart.angles)
        self.chart = chart
        self.integer = chart.reduction.integer
        self.areas = chart.surface.areas / spacing.prod(axis=1)  # in quads
        self._emphasis = np.where(guided[:, None], [1, _GUIDED_SHEAR, _GUIDED_SHEAR, 1], [1, _SHEAR, _SHEAR, 1])
        self._emphasis[:, [0, 3]] *= working_mesh.firmness(chart.angles)
        self.jacobian = jacobian_operator(chart, spacing) @ chart.reduction.basis
        self.relaxed, self.matrix = self._stiffened_solution()
        real_rows = self.matrix[~self.integer]
        self._coupling = real_rows[:, self.integer]
        self._reals = Cholesky(real_rows[:, ~self.integer])

    def scale_for(self, count: float) -> float:
        """The factor at which the relaxed map has room for `count` quads."""
        return np.sqrt(count / max(self.area(self.relaxed), _LEAST_AREA * self.areas.sum()))

    def completed(self, integers: Floats, scale: float) -> Floats:
        """All variables, with the real ones following the integers."""
        variables = scale * self.relaxed
        variables[~self.integer] -= self._reals.solve(self._coupling @ (integers - variables[self.integer]))
        variables[self.integer] = integers
        return variables

    def untangled(self, variables: Floats, scale: float) -> Floats:
        return untangle(self.jacobian / scale, variables, ~self.integer, self.areas, self.chart.surface)

    def exact_uvs(self, variables: Floats) -> Complexes:
        """On multiples of a power of two every seam matches exactly; on odd ones nothing lies on a half-integer."""
        grained = (np.floor(variables / _GRAIN) + 0.5) * _GRAIN
        return self.chart.corner_uvs(np.where(self.integer, variables, grained))

    def area(self, variables: Floats) -> float:
        """Of a map, which is the number of its quads."""
        return float(self.areas @ determinants_of(self._jacobians(variables)))

    def area_gradient(self) -> Floats:
        """By the integers, with the real variables following them."""
        cofactors = cofactors_of(self._jacobians(self.relaxed))
        gradient = self.jacobian.T @ (self.areas[:, None] * cofactors).ravel()
        return gradient[self.integer] - self._coupling.T @ self._reals.solve(gradient[~self.integer])

    def _jacobians(self, variables: Floats) -> Floats:
        return (self.jacobian @ variables).reshape(-1, 4)

    def _stiffened_solution(self) -> tuple[Floats, sp.csr_matrix]:
        """The relaxed map and its matrix, after a few rounds of more weight where the map is squeezed."""
        identity = np.tile([1.0, 0, 0, 1], len(self.areas))
        stiffness = np.ones((len(self.areas), 2))
        factor = Cholesky()
        transposed = self.jacobian.T.tocsr()
        for done in range(_STIFFENING_ROUNDS):
            weights = (self.areas[:, None] * np.repeat(stiffness, 2, axis=1) * self._emphasis).ravel()
            weighted = transposed.copy()
            weighted.data *= weights[weighted.indices]
            matrix = weighted @ self.jacobian
            factor.refactor(matrix)
            variables = factor.solve(weighted @ identity)
            squeeze = self._squeeze(variables)
            if self.areas @ (squeeze.max(axis=1) > 4) < _HARDLY_SQUEEZED * self.areas.sum() and done:
                break
            stiffness = stiffness**0.5 * squeeze
        return variables, matrix

    def _squeeze(self, variables: Floats) -> Floats:
        """For each face and direction, the factor by which its weight should grow."""
        jacobians = self._jacobians(variables)
        scale = np.sqrt(max(self.area(variables) / self.areas.sum(), _LEAST_AREA))
        stretch = jacobians[:, [0, 3]] / scale
        folded = np.where(determinants_of(jacobians) <= 0, _FOLD_STIFFENING, 1)
        return stretch.clip(_LEAST_STRETCH, 1) ** -2 * folded[:, None]


def jacobian_operator(chart: Chart, spacing: Floats) -> sp.csr_matrix:
    """From the map's variables to each face's (u_x, u_y, v_x, v_y), with u and v multiplied by their spacing."""
    count = len(spacing)
    doubled_areas = 2 * np.maximum(chart.surface.areas, _SLIVER * chart.surface.lengths.reshape(-1, 3).max(axis=1) ** 2)
    doubled_areas = doubled_areas.clip(min=1e-12 * doubled_areas.mean())
    hat_gradients = 1j * chart.field_edges[chart.surface.following].reshape(-1, 3) / doubled_areas[:, None]
    along = np.stack([hat_gradients.real, hat_gradients.imag], axis=1)
    values = spacing[:, :, None, None] * along[:, None]
    columns = np.broadcast_to(2 * chart.wedge.reshape(-1, 1, 1, 3) + np.arange(2)[:, None, None], values.shape)
    shape = (4 * count, chart.reduction.basis.shape[0])
    return sp.csr_matrix((values.ravel(), columns.ravel(), 3 * np.arange(4 * count + 1)), shape)
