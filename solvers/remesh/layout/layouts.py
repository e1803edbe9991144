"""From a chart to its maps: a first rounding, the search for closed loops, and the real variables that follow."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Complexes, Mask
from ...core.errors import SolverError
from ..field.working_mesh import WorkingMesh
from ..grid_map.chart import Chart
from ..grid_map.counting import near_the_count
from ..grid_map.energy import MapEnergy
from ..grid_map.rounder import Rounder, Rounding
from ..limits import count_leeway
from ..prepare.prepared import PreparedInput
from .search import LayoutProblem, LayoutSearch
from .skeleton import Skeleton, skeleton_of

_MOST_INTEGERS = 6000  # rounding takes their cube in time and their square in memory
_FEWEST_QUADS = 20  # a smaller part has no room for a spiral
_PLIANT = 40  # integers: with so many, the search can meet the count by itself
_ROUGH_COUNT = 0.08  # the miss that it can make up for
_MINOR = 0.03  # of all quads: the larger parts make up for what such a part misses its count by
_WITHIN_REACH = 0.15  # a rounding that misses the count by more is held there by its bounds
_STIFFNESS = 4.0  # at the default: loops half as long are worth a mean squared strain of a sixth
_STIFFNESS_RANGE = 6.0  # the factor on it toward either end of the setting
_DRAWN_ON = 5.0  # the factor with painted sizes, drawn lines or placed singularities, which strain would spoil


def grid_maps(
    chart: Chart, working_mesh: WorkingMesh, guided: Mask, count: float, prepared: PreparedInput
) -> Iterator[Complexes]:
    """Maps, as uv per corner, whose area and so number of quads is near `count`: the best first."""
    settings = prepared.settings
    integers = chart.reduction.integer.sum()
    if integers > _MOST_INTEGERS:
        raise SolverError("the map has too many singularities and features")
    energy = MapEnergy(chart, working_mesh, guided)
    rounder = Rounder(energy, working_mesh, count)
    skeleton = None if rounder.crowded or count < _FEWEST_QUADS or not integers else skeleton_of(chart)
    leeway = _ROUGH_COUNT if integers >= _PLIANT else min(count_leeway(count), _ROUGH_COUNT)
    leeway = 0 if skeleton is None else leeway
    is_minor = count < _MINOR * prepared.count
    ranked = near_the_count(rounder, _WITHIN_REACH if is_minor else leeway)
    if skeleton is not None:
        stiffness = _STIFFNESS * _STIFFNESS_RANGE ** (1 - 2 * settings.loop_closing)
        if prepared.drawn_on or prepared.careful:
            stiffness *= _DRAWN_ON
        copies = 2 ** int(np.bitwise_or.reduce(working_mesh.planes)).bit_count()
        search = LayoutSearch(layout_problem(skeleton, rounder, ranked[0], copies), stiffness, settings.seed)
        start = ranked[0].variables[energy.integer].astype(np.int64)
        found = search.closed(start) if settings.loop_closing else search.settled(start)
        if not np.array_equal(found, start):
            ranked.insert(0, rounder.judged(found.astype(float), ranked[0].scale))
    for rounding in ranked:
        yield energy.exact_uvs(energy.untangled(rounding.variables, rounding.scale))


def layout_problem(skeleton: Skeleton, rounder: Rounder, start: Rounding, copies: int) -> LayoutProblem:
    bound_rows, bounds = rounder.bounds
    return LayoutProblem(
        skeleton=skeleton,
        relaxed=rounder.relaxed_integers(start.scale),
        stiffness=rounder.stiffness(start.scale),
        bound_rows=bound_rows,
        bounds=bounds,
        held=rounder.rim_counts.rows,
        count=rounder.count * (1 if start.miss < _WITHIN_REACH else start.ratio),
        leeway=count_leeway(rounder.count * copies),
        copies=copies,
    )
