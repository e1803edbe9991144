"""The Willmore and Mehlum-Tarrou energies of a B-spline surface, with their derivatives by the control points.

Arrays have the samples on their last axis. In the index strings, i to n run over u and v, and x over space. A name
that starts with `by_` is the derivative of the energy's density by that quantity.
"""

import math

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats
from ..mesh.geometry import sum_at
from ..mesh.laplacian import Assembler, lumped_masses
from ..optimize.sobolev.filters import MatrixMetric
from .spline_basis import Spline
from .willmore import SIZE_WEIGHT

_FIRST = np.array([1, 2])  # where the tensors of derivatives lie in `DERIVATIVES`
_SECOND = 3 + np.indices((2, 2)).sum(axis=0)
_THIRD = 6 + np.indices((2, 2, 2)).sum(axis=0)
_MAX_TANGENT_CHANGE = 0.5  # in one step, so that no step can jump across a fold
_STALE = 0.3  # how much the tangents may change before the metric is renewed

_sum = np.einsum


class _TangentPlanes:
    """The tangents, their duals, the normal and the area element at each sample."""

    def __init__(self, derivatives: Floats) -> None:
        self.tangents = derivatives[_FIRST]
        u, v = self.tangents
        normal = np.cross(u, v, axis=0)
        self.area = np.sqrt(_sum("xp,xp->p", normal, normal))
        self.normal = normal / self.area
        self.duals = np.stack([np.cross(v, self.normal, axis=0), np.cross(self.normal, u, axis=0)]) / self.area
        self.inverse = _sum("ixp,jxp->ijp", self.duals, self.duals)  # of the first fundamental form

    def christoffels(self, second: Floats) -> Floats:
        return _sum("lxp,ijxp->lijp", self.duals, second)

    def by_tangents(self, by_normal: Floats, by_inverse: Floats) -> Floats:
        """The derivative by the tangents that passes through the normal and the (symmetric) inverse form."""
        tilt = _sum("ixp,xp->ip", self.duals, by_normal)[:, None] * self.normal
        return -tilt - 2 * _sum("kjp,jxp->kxp", _sum("ikp,ijp->kjp", self.inverse, by_inverse), self.duals)


def _willmore(planes: _TangentPlanes, derivatives: Floats, by: Floats) -> Floats:
    """H^2. Its derivative is put into `by`, shaped like `derivatives`."""
    second = derivatives[_SECOND]
    form = _sum("ijxp,xp->ijp", second, planes.normal)
    mean = _sum("ijp,ijp->p", planes.inverse, form) / 2
    by_form = mean * planes.inverse
    _fold(by, _SECOND, by_form[:, :, None] * planes.normal)
    by[_FIRST] = planes.by_tangents(_sum("ijp,ijxp->xp", by_form, second), mean * form)
    return mean**2


def _mehlum_tarrou(planes: _TangentPlanes, derivatives: Floats, by: Floats) -> Floats:
    """The mean over all directions t of C(t, t, t)^2, where C, the gradient of the second form, gives the rate of
    change of normal curvature along t. That mean is (2 |C|^2 + 3 |trace C|^2) / 16.
    """
    second = derivatives[_SECOND]
    third = derivatives[_THIRD]
    inverse = planes.inverse
    form = _sum("ijxp,xp->ijp", second, planes.normal)
    christoffels = planes.christoffels(second)
    change = _sum("ijkxp,xp->ijkp", third, planes.normal) - _cyclic(_sum("lijp,lkp->ijkp", christoffels, form))
    once = _sum("klp,ijlp->ijkp", inverse, change)
    twice = _sum("jlp,ilkp->ijkp", inverse, once)
    raised = _sum("ilp,ljkp->ijkp", inverse, twice)
    trace = once[:, 0, 0] + once[:, 1, 1]
    raised_trace = _sum("ijp,jp->ip", inverse, trace)
    by_change = (2 * raised + _cyclic(inverse[:, :, None] * raised_trace)) / 8
    by_inverse = 2 * _sum("ijkp,ljkp->ilp", change, twice) + 2 * _sum("ijkp,kp->ijp", change, raised_trace)
    by_inverse = 3 / 16 * (by_inverse + trace[:, None] * trace)
    by_christoffels = -3 * _sum("ijkp,lkp->lijp", by_change, form)
    by_form = -3 * _sum("ijkp,lijp->lkp", by_change, christoffels)
    by_normal = _sum("ijkp,ijkxp->xp", by_change, third) + _sum("ijp,ijxp->xp", by_form, second)
    by_duals = _sum("lijp,ijxp->lxp", by_christoffels, second)
    _fold(by, _THIRD, by_change[:, :, :, None] * planes.normal)
    _fold(by, _SECOND, by_form[:, :, None] * planes.normal + _sum("lijp,lxp->ijxp", by_christoffels, planes.duals))
    by[_FIRST] = (
        planes.by_tangents(by_normal, by_inverse)
        - _sum("lip,lxp->ixp", _sum("lxp,ixp->lip", by_duals, planes.duals), planes.duals)
        + _sum("lip,lp->ip", inverse, _sum("lxp,xp->lp", by_duals, planes.normal))[:, None] * planes.normal
    )
    return _sum("ijkp,ijkp->p", by_change, change) / 2


def _cyclic(tensor: Floats) -> Floats:
    """The sum over the three turns of a tensor's first three indices."""
    return tensor + np.moveaxis(tensor, 0, 2) + np.moveaxis(tensor, 2, 0)


def _fold(by: Floats, places: Floats, tensor: Floats) -> None:
    for index, place in np.ndenumerate(places):
        by[place] += tensor[index]


class SplineEnergy:
    """Bending of `order` 2 (Willmore) or 3 (Mehlum-Tarrou) + distortion since the last `anchor` + springs to `start`.

    `spring` is per area. With `scale_free`, third-order bending is multiplied by the area, or growing would lower it.
    """

    def __init__(
        self, spline: Spline, start: Floats, order: int, spring: float = 0.0, scale_free: bool = False
    ) -> None:
        self.spline = spline
        self.order = order
        self.spring = spring
        self._scale_free = scale_free
        self.weights = np.tile(spline.weights, len(spline.controls))
        self._start = spline.derivatives(start)
        self._start_areas = _TangentPlanes(self._start).area * self.weights
        self.anchor(start, 0.0)

    def anchor(self, points: Floats, weight: float) -> None:
        """Hold the parametrisation to that at `points`, with `weight` on the mean distortion."""
        self._rest = _TangentPlanes(self.spline.derivatives(points))
        areas = self._rest.area * self.weights
        self.holds = weight * (self.weights / self.weights.sum() + areas / areas.sum()) / 2

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):  # A collapsed patch makes the energy infinite.
            derivatives = self.spline.derivatives(points)
            planes = _TangentPlanes(derivatives)
            value, by = self._bending(planes, derivatives)
            value += self._distortion(planes, by)
        offsets = derivatives[0] - self._start[0]
        by[0] = self.spring * self._start_areas * offsets
        value += np.vdot(by[0], offsets) / 2
        patches, count, samples, _ = self.spline.basis.shape
        by = by.reshape(count, 3, patches, samples).transpose(2, 1, 0, 3).reshape(patches, 3, -1)
        forces = (by @ self.spline.basis.reshape(patches, count * samples, -1)).transpose(0, 2, 1)
        derivative = sum_at(self.spline.controls.ravel(), forces.reshape(-1, 3), len(points))
        return float(value) if math.isfinite(value) else math.inf, derivative

    def bending(self, points: Floats) -> float:
        derivatives = self.spline.derivatives(points)
        value, _ = self._bending(_TangentPlanes(derivatives), derivatives)
        return value

    def step_limit(self, points: Floats, direction: Floats) -> float:
        planes = _TangentPlanes(self.spline.derivatives(points))
        return _MAX_TANGENT_CHANGE / max(_strain(planes, self.spline.derivatives(direction)[_FIRST]), 1e-300)

    def _bending(self, planes: _TangentPlanes, derivatives: Floats) -> tuple[float, Floats]:
        by = np.zeros_like(derivatives)
        areas = planes.area * self.weights
        density = (_willmore if self.order == 2 else _mehlum_tarrou)(planes, derivatives, by)
        value = float(density @ areas)
        by[_FIRST] += density * planes.duals
        if self._scale_free and self.order == 3:
            by *= areas.sum()
            by[_FIRST] += value * planes.duals
            value *= areas.sum()
        return value, by * areas

    def _distortion(self, planes: _TangentPlanes, by: Floats) -> float:
        ratio = planes.area / self._rest.area
        pulled = _sum("ijp,jxp->ixp", self._rest.inverse, planes.tangents) / ratio
        growth = np.log(ratio)
        skew = _sum("ixp,ixp->p", pulled, planes.tangents) / 2  # 1 for a conformal change, else more
        by_log_area = SIZE_WEIGHT * (2 * growth + ratio - 1) - skew**2
        by[_FIRST] += self.holds * (skew * pulled + by_log_area * planes.duals)
        return float(self.holds @ ((skew**2 - 1) / 2 + SIZE_WEIGHT * (growth**2 + ratio - 1 - growth)))


def _strain(planes: _TangentPlanes, changes: Floats) -> float:
    """The largest gradient, along the surface, of a displacement whose derivatives are `changes`."""
    return float(np.sqrt(_sum("ijp,ijp->p", planes.inverse, _sum("ixp,jxp->ijp", changes, changes)).max()))


class SplineMetric(MatrixMetric):
    """The H2 or H3 inner product on the moving surface, as the energy's order is, with H1 for the hold."""

    def __init__(self, energy: SplineEnergy) -> None:
        super().__init__(energy.spline.held)
        self._energy = energy
        self._assemble = Assembler(energy.spline.controls, len(energy.spline.held))
        self._holds: Floats | None = None
        self._planes: _TangentPlanes

    def adapt(self, x: Floats) -> bool:
        energy = self._energy
        spline = self._energy.spline
        derivatives = spline.derivatives(x)
        if self._holds is energy.holds and _strain(self._planes, derivatives[_FIRST] - self._planes.tangents) < _STALE:
            return False
        self._holds = energy.holds
        self._planes = _TangentPlanes(derivatives)
        planes = self._planes
        patches, count, samples, _ = spline.basis.shape
        functions = spline.basis.transpose(1, 3, 0, 2).reshape(count, -1, patches * samples)
        christoffels = planes.christoffels(derivatives[_SECOND])
        areas = planes.area * energy.weights
        hessians = functions[_SECOND] - _sum("lijp,lmp->ijmp", christoffels, functions[_FIRST])

        def blocks(rows: Floats, weights: Floats) -> Floats:
            rows = (rows * np.sqrt(weights)).reshape(-1, rows.shape[-2], patches, samples)
            rows = rows.transpose(2, 1, 0, 3).reshape(patches, rows.shape[1], -1)
            return rows @ rows.transpose(0, 2, 1)

        if energy.order == 2:
            total = blocks(_sum("ijp,ijmp->mp", planes.inverse, hessians), areas / 2)
        else:
            third = functions[_THIRD] - _cyclic(_sum("lijp,lkmp->ijkmp", christoffels, hessians))
            slopes = _sum("kmp,kxp->xmp", _sum("ijp,ijkmp->kmp", planes.inverse, third), planes.duals)
            total = blocks(slopes, areas * 5 / 8)
        total += blocks(_sum("imp,ixp->xmp", functions[_FIRST], planes.duals), energy.holds)
        total += blocks(functions[0], energy.spring * areas)
        masses = lumped_masses(spline.controls, areas.reshape(patches, -1).sum(axis=1), len(x))
        matrix = self._assemble(total) + sp.diags(masses / masses.sum() ** 2)
        self._factor.refactor(matrix[self._free][:, self._free])
        return True
