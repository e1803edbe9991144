"""One connected part, from triangles to quads. Where the result is not sound, the next attempt changes that place."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.progress import Progress
from ..mesh.surface import Surface
from .attempt import PartResult, attempt, finish
from .controls import Singularities
from .field.working_mesh import FEWEST_QUADS
from .limits import TOLERABLE_LOSS
from .prepare.prepared import PreparedInput
from .prepare.sizing import Spots
from .quads.fallback import split_triangles
from .quads.trouble import thinned, without_creases_near
from .work import budget

_FEWEST_IN_A_STAIRCASE = 50  # a part with fewer quads would lose its shape with its border
_WIDESPREAD = 0.005  # of the quads: with more places of trouble, quads are lacking
_FEW_PLACES = 12  # so many are never widespread
_COST_PER_QUAD_OFF = 0.005  # against `Trouble.cost`: more quads than asked must buy something


@dataclass(frozen=True)
class Remedy:
    """What an attempt does at the places where the one before it had trouble."""

    shrink: float = 1.0  # the factor on the size of the quads there
    creases_up_to: float = 0.0  # in quads: shorter creases there are given up
    more: float = 1.0  # the factor on the part's count, if the trouble is grave


# A few hard spots: first make room at them, then do without their smallest creases, then without the longer ones.
_FOR_SPOTS = (Remedy(shrink=0.5), Remedy(shrink=0.35, creases_up_to=1.5), Remedy(0.35, creases_up_to=8, more=1.2))
# Too much detail for the count: smaller quads in so many places would only starve the rest.
_FOR_CROWDS = (Remedy(creases_up_to=0.5, more=1.2), Remedy(0.7, creases_up_to=2, more=1.2), Remedy(0.7, 8, more=2))


def remesh_part(
    source: Surface, prepared: PreparedInput, count: float, singularities: Singularities | None, progress: Progress
) -> PartResult:
    """The first result that is sound, or else the least flawed. If no grid fits at all, split triangles."""
    if count < _FEWEST_IN_A_STAIRCASE:
        prepared = replace(prepared, settings=replace(prepared.settings, follow_borders=True))
    size = np.sqrt(source.areas.sum() / max(count, FEWEST_QUADS))
    latest = attempt(source, source, prepared, Spots(), count, singularities, progress.span(0, 0.9))
    results = [latest.result] if latest.result else []
    work_left = budget(count) - latest.work
    spots = Spots()
    surface = source
    crowded = len(thinned(latest.places, size)) > max(_WIDESPREAD * count, _FEW_PLACES)
    for remedy in _FOR_CROWDS if crowded else _FOR_SPOTS:
        if work_left < (latest.work if results else 0) or (results and _is_sound(results[-1])):
            break
        stuck = len(results) > 1 and results[-1].trouble.cost >= results[-2].trouble.cost
        if stuck and not results[-2].trouble.grave and (prepared.careful or not len(results[-2].trouble.missed)):
            break  # The trouble is slight, and the remedies do not reach it.
        places = thinned(latest.places, size / 2)
        spots += _smaller_at(places, remedy.shrink * size, prepared)
        surface = without_creases_near(surface, places, size, remedy.creases_up_to * size)
        grave = all(result.trouble.grave for result in results)
        more = remedy.more if grave and prepared.careful else 1
        prepared = replace(prepared, careful=prepared.careful or grave or stuck)
        latest = attempt(source, surface, prepared, spots, more * count, singularities, progress.span(0.9, 0.9))
        results += [latest.result] if latest.result else []
        work_left -= latest.work
    if not results:
        placed = split_triangles(source, prepared.sizing, count)
        return replace(finish(placed, source, prepared, placed.points, []), fallback=True)
    return min(results, key=lambda each: price(each, count))


def price(result: PartResult, count: float) -> float:
    return result.trouble.cost + _COST_PER_QUAD_OFF * abs(len(result.placed.quads) - count)


def _is_sound(result: PartResult) -> bool:
    trouble = result.trouble
    tolerable = TOLERABLE_LOSS * len(result.placed.quads)
    return not len(trouble.folded) and not len(trouble.missed) and len(trouble.lost) <= tolerable


def _smaller_at(places: Floats, size: float, prepared: PreparedInput) -> Spots:
    return Spots(places, size * prepared.sizing.painted(places))
