"""The search for a rounding with the number of quads that was asked for."""

import numpy as np

from .rounder import COUNT_TOLERANCE, MILD, Rounder, Rounding, cost

_SCALES_TRIED = 7
_HURRIED_SCALES = 4  # where rounding is dear
_PASSES = 4
_HURRIED_PASSES = 3
_ROUGH_COUNT = 0.08
_HOPELESS_COUNT = 0.4  # beyond this miss the bounds set the count, and no scale will
_POOR_COUNT = 0.03  # a miss that is worth variations
_SCALE_SPREAD = 0.08  # how far their scales stray
_LEAST_SCALE = 0.4  # when the bounds need more quads than asked, the rest may shrink this far to make up for them


def near_the_count(rounder: Rounder, leeway: float) -> list[Rounding]:
    """The roundings that were tried and kept, the best first. A miss within `leeway` ends the search."""
    found = _over_scales(rounder, max(leeway, COUNT_TOLERANCE))
    # With few quads, one stair of the count can be higher than the tolerance.
    random = np.random.default_rng(0)
    for _ in range(rounder.affordable_variations):
        best = min(found, key=cost)
        if _meets(best, rounder.count, max(leeway, _POOR_COUNT)):
            break
        other = rounder.vary(best, best.scale * random.lognormal(0, _SCALE_SPREAD), random)
        if other is not None and cost(other) < cost(best):
            found.append(other)
    distinct = {each.variables[rounder.energy.integer].tobytes(): each for each in reversed(found)}
    return sorted(distinct.values(), key=cost)


def _meets(rounding: Rounding, count: float, tolerance: float) -> bool:
    return rounding.miss < tolerance or abs(rounding.ratio - 1) * count <= 1


def _over_scales(rounder: Rounder, tolerance: float) -> list[Rounding]:
    """Roundings at one scale after another, until one meets the count."""
    scale = rounder.energy.scale_for(rounder.count)
    least_scale = _LEAST_SCALE * scale
    hurried = rounder.affordable_variations < _SCALES_TRIED
    found: list[Rounding] = []
    too_few = too_many = None
    for attempt in range(_HURRIED_SCALES if hurried else _SCALES_TRIED):
        last = rounder.round(scale, _HURRIED_PASSES if hurried else _PASSES)
        found.append(last)
        if (hurried or not last.broken) and _meets(last, rounder.count, tolerance):
            break
        if rounder.crowded and (attempt or not _ROUGH_COUNT < last.miss < _HOPELESS_COUNT):
            break
        if attempt == 0 and not rounder.crowded and not last.broken and last.distortion < MILD:
            rounder.hold_count()
            continue
        # The count is a staircase in the scale: step by the area law until it is bracketed, then close in.
        if last.ratio < 1:
            too_few = last
        else:
            too_many = last
        if too_few and too_many:
            scale = _scale_between(too_few, too_many)
        elif scale > least_scale:
            scale = max(scale * np.clip(last.ratio, 0.5, 2) ** -0.7, least_scale)
        else:
            break
    return found


def _scale_between(too_few: Rounding, too_many: Rounding) -> float:
    """Where the count would be met if it followed a power law between two scales, though never very near either."""
    share = np.log(too_few.ratio) / np.log(too_few.ratio / too_many.ratio)
    return float(too_few.scale * (too_many.scale / too_few.scale) ** np.clip(share, 0.25, 0.75))
