"""The integer-grid map: follow the field as well as the seams allow, then round the integers."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Complexes, Mask
from ...core.errors import SolverError
from ..field.working_mesh import WorkingMesh
from .chart import Chart
from .counting import near_the_count
from .energy import MapEnergy
from .rounder import MILD, Rounder, Rounding, cost
from .unwinding import unwound

_MOST_INTEGERS = 6000  # rounding takes their cube in time and their square in memory


def grid_maps(chart: Chart, working_mesh: WorkingMesh, guided: Mask, count: float) -> Iterator[Complexes]:
    """Maps, as uv per corner, whose area and so number of quads is near `count`: the best first."""
    if chart.reduction.integer.sum() > _MOST_INTEGERS:
        raise SolverError("the map has too many singularities and features")
    energy = MapEnergy(chart, working_mesh.spacing(chart.angles), guided)
    rounder = Rounder(energy, working_mesh, count)
    ranked = sorted(_distinct(near_the_count(rounder), energy.integer), key=cost)
    if ranked[0].distortion < MILD and not rounder.crowded:
        better = unwound(rounder, ranked[0], painted=bool(np.ptp(working_mesh.painted_sizes)))
        if better is not ranked[0]:
            ranked.insert(0, better)
    for rounding in ranked:
        yield energy.exact_uvs(energy.untangled(rounding.variables, rounding.scale))


def _distinct(roundings: list[Rounding], integer: Mask) -> list[Rounding]:
    """Of those with the same integers, the first."""
    firsts: dict[bytes, Rounding] = {}
    for rounding in roundings:
        firsts.setdefault(rounding.variables[integer].tobytes(), rounding)
    return list(firsts.values())
