"""The search for a rounding whose strips of quads close soon.

Whether a strip closes depends on every singularity that it passes, so no rule for one pair can tell.
"""

import numpy as np

from .rounder import COUNT_TOLERANCE, Rounder, Rounding
from .winding import winding

_DISTORTION_COST = 10.0  # against `winding`
_MISS_COST = 30.0  # against `winding`
_GOOD_ENOUGH = 0.1  # a winding that is not worth a search
_LEEWAY = 0.02  # the most distortion that it may add: sizes change by a fifth
_PAINTED_LEEWAY = 0.004  # or by a tenth, where they are painted


def unwound(rounder: Rounder, start: Rounding, painted: bool) -> Rounding:
    """Of many roundings that keep the bounds and the count, the one whose strips close soonest for its distortion."""
    most_distortion = start.distortion + (_PAINTED_LEEWAY if painted else _LEEWAY)
    most_miss = max(start.miss, COUNT_TOLERANCE)
    random = np.random.default_rng(0)
    best = start
    least = _price(start) + _winding(rounder, start)
    rounder.hold_count()
    for _ in range(rounder.affordable_variations):
        if least < _GOOD_ENOUGH + _DISTORTION_COST * best.distortion:
            break
        other = rounder.vary(best, start.scale, random)
        if other is None or other.distortion > most_distortion or other.miss > most_miss or _price(other) >= least:
            continue
        total = _price(other) + _winding(rounder, other)
        if total < least:
            best = other
            least = total
    return best


def _price(rounding: Rounding) -> float:
    return _DISTORTION_COST * rounding.distortion + _MISS_COST * max(rounding.miss - COUNT_TOLERANCE, 0)


def _winding(rounder: Rounder, rounding: Rounding) -> float:
    return winding(rounder.energy.chart, rounder.energy.exact_uvs(rounding.variables), rounder.count)
