"""One rounding of a map's integers at a time, and how good it is."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...optimize.mixed_integer.lattice import LatticeRounding
from ..field.working_mesh import WorkingMesh
from .energy import MapEnergy
from .rim_counts import RimCounts
from .separation import site_offsets

_MANY_INTEGERS = 1500  # above this, nothing is spent on loops, and a rough count will do
_COUNT_WEIGHT = 15.0  # an error in the count costs as much as about five times that stretch
_VARIATIONS = 24  # of the rounding, in search of the count: more of them gain little
_WORK_PER_FACE = 40_000  # multiplications: with many integers fewer variations are tried, so that time stays linear
_FLAW_COST = 0.1  # of broken bounds and of distortion against a miss in the count, all as logarithms
MILD = 0.1  # with more distortion the bounds set the count, and holding it would turn the rest inside out
COUNT_TOLERANCE = 0.012


class Rounding(NamedTuple):
    variables: Floats
    scale: float
    ratio: float  # of its quads to those asked for
    broken: int  # bounds
    distortion: float  # what rounding has added to the energy, per area

    @property
    def miss(self) -> float:
        return abs(np.log(self.ratio))


def cost(rounding: Rounding) -> float:
    return rounding.miss + _FLAW_COST * (np.log1p(rounding.broken) + np.log1p(rounding.distortion))


class Rounder:
    """Rounds the maps of `energy` so that singularities and features keep apart, and judges them against `count`."""

    def __init__(self, energy: MapEnergy, working_mesh: WorkingMesh, count: float) -> None:
        self.energy = energy
        self.count = count
        self.crowded = energy.integer.sum() > _MANY_INTEGERS
        self.rim_counts = RimCounts(energy.chart, working_mesh.rims)
        offsets = site_offsets(energy.chart, energy.relaxed, working_mesh)
        bounded = np.isfinite(offsets.bounds)
        self.bounds = offsets.rows[bounded], offsets.bounds[bounded]
        self._lattice = LatticeRounding(energy.matrix, energy.integer, self.rim_counts.before(offsets))

    @property
    def affordable_variations(self) -> int:
        if self.crowded:
            return 0
        return min(_VARIATIONS, _WORK_PER_FACE * len(self.energy.areas) // max(self._lattice.work, 1))

    def round(self, scale: float, passes: int) -> Rounding:
        relaxed = self.relaxed_integers(scale)
        return self.judged(self._lattice.round(relaxed, passes, self.rim_counts.goals(relaxed)), scale)

    def vary(self, rounding: Rounding, scale: float, random: np.random.Generator) -> Rounding | None:
        """Another one like `rounding`, or None if it breaks a bound."""
        relaxed = self.relaxed_integers(scale)
        before = rounding.variables[self.energy.integer]
        integers = self._lattice.vary(before, relaxed, random, self.rim_counts.goals(relaxed))
        return None if len(self._lattice.violated(integers)) else self.judged(integers, scale)

    def hold_count(self) -> None:
        """From now on, let each rounding make up for what its earlier steps did to the count."""
        self._lattice.hold_steady(np.sqrt(_COUNT_WEIGHT / self.energy.areas.sum()) * self.energy.area_gradient())

    def stiffness(self, scale: float) -> Floats:
        """The matrix of the distortion, as a quadratic form in the integers' distance from the relaxed ones."""
        return np.ascontiguousarray(self._lattice.stiffness / (2 * scale**2 * self.energy.areas.sum()))

    def relaxed_integers(self, scale: float) -> Floats:
        return scale * self.energy.relaxed[self.energy.integer]

    def judged(self, integers: Floats, scale: float) -> Rounding:
        variables = self.energy.completed(integers, scale)
        excess = self._lattice.excess_energy(integers, self.relaxed_integers(scale))
        return Rounding(
            variables=variables,
            scale=scale,
            ratio=max(self.energy.area(variables), 0.5) / self.count,
            broken=len(self._lattice.violated(integers)),
            distortion=excess / (scale**2 * self.energy.areas.sum()),
        )
