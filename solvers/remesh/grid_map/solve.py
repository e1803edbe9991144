"""The integer-grid map: follow the field as well as the seams allow, then round the integers."""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Complexes, Floats, Mask
from ...core.cholesky import Cholesky
from ...core.errors import SolverError
from ...optimize.mixed_integer.lattice import LatticeRounding
from ..field.working_mesh import Domain
from ..layout.chart import Chart
from ..layout.rim_counts import RimCounts
from ..layout.separation import site_offsets
from ..layout.winding import winding
from .untangle import cofactors_of, determinants_of, untangle

_SHEAR, _GUIDED_SHEAR = 6.0, 300.0  # its weight against stretch, and the same on a guide
_STIFFENING_ROUNDS = 3
_SCALES_TRIED, _HURRIED_SCALES = 7, 4  # the second where rounding is dear
_MOST_INTEGERS = 6000  # rounding takes their cube in time and their square in memory
_MANY_INTEGERS = 1500  # above this, nothing is spent on loops, and a count within `_ROUGH_COUNT` will do
_ROUGH_COUNT, _HOPELESS_COUNT = 0.08, 0.4  # beyond the second the bounds set the count, and no scale will
_COUNT_WEIGHT = 15.0  # an error in the count costs as much as about five times that stretch
_MILD = 0.1  # with more distortion the bounds set the count, and holding it would turn the rest inside out
_COUNT_TOLERANCE = 0.012
_POOR_COUNT, _SCALE_SPREAD = 0.03, 0.08  # a miss that is worth variations, and how far their scales stray
_LEAST_SCALE = 0.4  # when the bounds need more quads than asked, the rest may shrink this far to make up for them
_VARIATIONS = 24  # of the rounding, in search of the count or of short strips: more of them gain little
_WORK_PER_FACE = 40_000  # multiplications: with many integers fewer variations are tried, so that time stays linear
_DISTORTION_COST, _MISS_COST = 10.0, 30.0  # against `winding`
_GOOD_ENOUGH = 0.1  # a winding that is not worth a search
_LEEWAY, _PAINTED_LEEWAY = 0.02, 0.004  # the most distortion that it may add: sizes change by a fifth, or by a tenth
_GRAIN = 2.0**-13  # in quads: coarser than the extraction's fixed point, which therefore holds the map exactly
_FLAW_COST = 0.1  # of broken bounds and of distortion against a miss in the count, all as logarithms
_LEAST_AREA = 1e-3  # of the wanted area: a map folded onto itself still gets a finite scale
_LEAST_STRETCH, _FOLD_STIFFENING = 0.25, 3  # limit what a squeezed and a folded face gain in weight in one round
_SLIVER = 1e-4  # of its longest side squared: the least area that a face counts with, which bounds its gradients


class _Rounded(NamedTuple):
    variables: Floats
    scale: float
    ratio: float  # of its quads to those asked for
    broken: int  # bounds
    distortion: float

    @property
    def miss(self) -> float:
        return abs(np.log(self.ratio))

    @property
    def cost(self) -> float:
        return self.miss + _FLAW_COST * (np.log1p(self.broken) + np.log1p(self.distortion))


_COST = attrgetter("cost")


class GridMap:
    """The maps of one chart, at any scale. On `guided` faces they follow the field all but exactly.

    The energy is the area-weighted distance of the Jacobian, in the field's frame and in units of the wanted sides,
    from the identity. Shear costs more than stretch, since a rectangle is a better quad than a rhombus.
    """

    def __init__(self, chart: Chart, domain: Domain, guided: Mask) -> None:
        self.chart, spacing = chart, domain.spacing(chart.angles)
        self._areas = chart.surface.areas / spacing.prod(axis=1)
        self._emphasis = np.where(guided[:, None], [1, _GUIDED_SHEAR, _GUIDED_SHEAR, 1], [1, _SHEAR, _SHEAR, 1])
        self._leeway = _PAINTED_LEEWAY if np.ptp(domain.painted_sizes) else _LEEWAY
        self._corner_jacobian = jacobian_operator(chart, spacing)
        self._jacobian = self._corner_jacobian @ chart.reduction.basis
        self._integer = chart.reduction.integer
        if self._integer.sum() > _MOST_INTEGERS:
            raise SolverError("the map has too many singularities and features")
        self._crowded = self._integer.sum() > _MANY_INTEGERS
        self._relaxed, matrix = self._stiffened_solution()
        self._coupling = matrix[~self._integer][:, self._integer]
        self._reals = Cholesky(matrix[~self._integer][:, ~self._integer])
        self._rim_counts = RimCounts(chart, domain.rims)
        offsets = self._rim_counts.before(site_offsets(chart, self._relaxed, domain, with_far=not self._crowded))
        self._rounding = LatticeRounding(matrix, self._integer, offsets)

    def roundings(self, count: float) -> Iterator[Complexes]:
        """Maps, as uv per corner, whose area and so number of quads is near `count`: the best first."""
        found = self._over_scales(count)
        self._vary_for_count(found, count)
        ranked = sorted({each.variables[self._integer].tobytes(): each for each in found[::-1]}.values(), key=_COST)
        if (best := ranked[0]).distortion < _MILD and not self._crowded:
            unwound = self._unwound(best.scale, best.variables, count)
            ranked[:0] = [] if unwound is best.variables else [best._replace(variables=unwound)]
        for each in ranked:
            jacobian = self._jacobian / each.scale
            yield self._exact_uvs(untangle(jacobian, each.variables, ~self._integer, self._areas, self.chart.surface))

    def _judged(self, integers: Floats, scale: float, count: float) -> _Rounded:
        variables = self._completed(integers, scale)
        ratio, broken = max(self._area(variables), 0.5) / count, len(self._rounding.violated(integers))
        return _Rounded(variables, scale, ratio, broken, self._distortion(variables, scale))

    def _over_scales(self, count: float) -> list[_Rounded]:
        """Roundings at one scale after another, until one meets the count."""
        scale = first = np.sqrt(count / max(self._area(self._relaxed), _LEAST_AREA * self._areas.sum()))
        too_few, too_many, found = 0.0, np.inf, []
        hurried = self._affordable_variations < _SCALES_TRIED
        for attempt in range(_HURRIED_SCALES if hurried else _SCALES_TRIED):
            relaxed = scale * self._relaxed[self._integer]
            integers = self._rounding.round(relaxed, 3 if hurried else 4, self._rim_counts.goals(relaxed))
            found.append(last := self._judged(integers, scale, count))
            if (hurried or not last.broken) and (last.miss < _COUNT_TOLERANCE or abs(last.ratio - 1) * count <= 1):
                break
            if self._crowded and (attempt or not _ROUGH_COUNT < last.miss < _HOPELESS_COUNT):
                break
            if attempt == 0 and not self._crowded and not last.broken and last.distortion < _MILD:
                self._hold_count()
                continue
            # The count is a staircase in the scale: step by the area law until it is bracketed, then bisect.
            too_few, too_many = (scale, too_many) if last.ratio < 1 else (too_few, scale)
            if too_few and too_many < np.inf:
                scale = _scale_between(found, too_few, too_many)
            elif scale > _LEAST_SCALE * first:
                scale = max(scale * np.clip(last.ratio, 0.5, 2) ** -0.7, _LEAST_SCALE * first)
            else:
                break
        return found

    def _vary_for_count(self, found: list[_Rounded], count: float) -> None:
        """Add variations while the count is poor: with few quads, one stair of it can be higher than the tolerance."""
        random = np.random.default_rng(0)
        for _ in range(self._affordable_variations):
            best = min(found, key=_COST)
            if best.miss < _POOR_COUNT or abs(best.ratio - 1) * count <= 1:
                break
            scale = best.scale * random.lognormal(0, _SCALE_SPREAD)
            relaxed = scale * self._relaxed[self._integer]
            integers = self._rounding.vary(
                best.variables[self._integer], relaxed, random, self._rim_counts.goals(relaxed)
            )
            if not (other := self._judged(integers, scale, count)).broken and other.cost < best.cost:
                found.append(other)

    @property
    def _affordable_variations(self) -> int:
        if self._crowded:
            return 0
        return min(_VARIATIONS, _WORK_PER_FACE * len(self._areas) // max(self._rounding.work, 1))

    def _unwound(self, scale: float, variables: Floats, count: float) -> Floats:
        """Of many roundings that keep the bounds and the count, the one whose strips close soonest for its distortion.

        Whether a strip closes depends on every singularity that it passes, so no rule for one pair can tell.
        """
        relaxed, random = scale * self._relaxed[self._integer], np.random.default_rng(0)
        most_distortion = self._distortion(variables, scale) + self._leeway
        most_miss = max(self._miss(variables, count), _COUNT_TOLERANCE)

        def price(variables: Floats) -> float:
            distortion, miss = self._distortion(variables, scale), self._miss(variables, count)
            if distortion > most_distortion or miss > most_miss:
                return np.inf
            return _DISTORTION_COST * distortion + _MISS_COST * max(miss - _COUNT_TOLERANCE, 0)

        least = price(variables) + winding(self.chart, self._exact_uvs(variables), count)
        self._hold_count()
        for _ in range(self._affordable_variations):
            if least < _GOOD_ENOUGH + _DISTORTION_COST * self._distortion(variables, scale):
                break
            integers = self._rounding.vary(variables[self._integer], relaxed, random, self._rim_counts.goals(relaxed))
            if (
                len(self._rounding.violated(integers))
                or (cost := price(other := self._completed(integers, scale))) >= least
            ):
                continue
            if (cost := cost + winding(self.chart, self._exact_uvs(other), count)) < least:
                variables, least = other, cost
        return variables

    def _hold_count(self) -> None:
        self._rounding.hold_steady(np.sqrt(_COUNT_WEIGHT / self._areas.sum()) * self._area_gradient())

    def _completed(self, integers: Floats, scale: float) -> Floats:
        """All variables, with the real ones following the integers."""
        variables = scale * self._relaxed
        variables[~self._integer] -= self._reals.solve(self._coupling @ (integers - variables[self._integer]))
        variables[self._integer] = integers
        return variables

    def _exact_uvs(self, variables: Floats) -> Complexes:
        """On multiples of a power of two every seam matches exactly; on odd ones nothing lies on a half-integer."""
        return self.chart.corner_uvs(np.where(self._integer, variables, (np.floor(variables / _GRAIN) + 0.5) * _GRAIN))

    def _distortion(self, variables: Floats, scale: float) -> float:
        """What rounding has added to the energy, per area."""
        excess = self._rounding.excess_energy(variables[self._integer], scale * self._relaxed[self._integer])
        return excess / (scale**2 * self._areas.sum())

    def _miss(self, variables: Floats, count: float) -> float:
        return abs(np.log(max(self._area(variables), 0.5) / count))

    def _jacobians(self, variables: Floats) -> Floats:
        return (self._jacobian @ variables).reshape(-1, 4)

    def _area(self, variables: Floats) -> float:
        return float(self._areas @ determinants_of(self._jacobians(variables)))

    def _area_gradient(self) -> Floats:
        """By the integers, with the real variables following them."""
        cofactors = cofactors_of(self._jacobians(self._relaxed))
        gradient = self._jacobian.T @ (self._areas[:, None] * cofactors).ravel()
        return gradient[self._integer] - self._coupling.T @ self._reals.solve(gradient[~self._integer])

    def _stiffened_solution(self) -> tuple[Floats, sp.csr_matrix]:
        """The relaxed map and its matrix, after a few rounds of more weight where the map is squeezed."""
        identity, factor = np.tile([1.0, 0, 0, 1], len(self._areas)), Cholesky()
        stiffness = np.ones((len(self._areas), 2))
        for _ in range(_STIFFENING_ROUNDS):
            weights = (self._areas[:, None] * np.repeat(stiffness, 2, axis=1) * self._emphasis).ravel()
            weighted = self._corner_jacobian.T.multiply(weights).tocsr()
            matrix, rhs = self.chart.reduction.restrict(weighted @ self._corner_jacobian, weighted @ identity)
            factor.refactor(matrix)
            variables = factor.solve(rhs)
            jacobians = self._jacobians(variables)
            stretch = jacobians[:, [0, 3]] / np.sqrt(max(self._area(variables) / self._areas.sum(), _LEAST_AREA))
            squeeze = (
                stretch.clip(_LEAST_STRETCH, 1) ** -2
                * np.where(determinants_of(jacobians) <= 0, _FOLD_STIFFENING, 1)[:, None]
            )
            stiffness = stiffness**0.5 * squeeze
        return variables, matrix


def _scale_between(found: list[_Rounded], too_few: float, too_many: float) -> float:
    """Where the count would be met if it followed a power law between two scales, though never very near either."""
    ratio_at = {each.scale: each.ratio for each in found}
    share = np.log(ratio_at[too_few]) / np.log(ratio_at[too_few] / ratio_at[too_many])
    return float(too_few * (too_many / too_few) ** np.clip(share, 0.25, 0.75))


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
