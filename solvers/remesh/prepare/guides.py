"""The artist's guide lines, laid onto the surface."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...mesh.geometry import line_length, norm, resample
from .mirror_planes import fold_over
from .sizing import Sizing

_GUIDE_REACH = 0.15  # of the diagonal: a guide further off is meant for another object
GUIDE_STEP = 0.4  # in quads
_GUIDE_JUMP = 8  # in samples: a guide whose foot moves further has gone over to another part of the surface
_MOST_GUIDE_SAMPLES = 20_000
_SHORTEST_LOOP = 8  # in quads: the ends of a shorter guide are near each other without meaning a loop


def on_surface(
    guides: Sequence[Floats], sizing: Sizing, symmetry: Sequence[int], repairs: Counter[str]
) -> list[Floats]:
    """The guides laid onto the surface, broken where they jump, and closed where their ends all but meet."""
    lines = []
    step = GUIDE_STEP * sizing.base
    for guide in guides:
        spacing = max(step / 2, line_length(guide) / _MOST_GUIDE_SAMPLES)
        guide = resample(guide, spacing)
        line = sizing.closest(guide).points
        near = norm(line - guide) < _GUIDE_REACH
        pieces = np.split(
            line, 1 + np.flatnonzero((norm(np.diff(line, axis=0)) > _GUIDE_JUMP * spacing) | ~near[1:] | ~near[:-1])
        )
        pieces = [_closed(piece, sizing.base) for piece in pieces if line_length(piece) > sizing.base]
        repairs["guides ignored as too short or too far from the surface"] += not pieces
        lines += pieces
    for axis in symmetry:
        # A guide drawn on both sides, or across the plane, is taken from the positive side alone.
        lines = [line if line[:, axis].max() > step else fold_over(line, [axis]) for line in lines]
    return lines


def _closed(line: Floats, size: float) -> Floats:
    """A long line that returns to within a quad of its start, as a loop without the overlap; any other as it is."""
    ends = len(line) // 5
    gaps = norm(line[:ends, None] - line[None, len(line) - ends :]) if 0 < ends < 2000 else np.array([[np.inf]])
    if gaps.min() > size or line_length(line) < _SHORTEST_LOOP * size:
        return line
    first, last = np.unravel_index(gaps.argmin(), gaps.shape)
    return np.vstack([line[first : len(line) - ends + last + 1], line[first]])
