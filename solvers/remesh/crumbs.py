"""A crumb: a part of a few triangles that is due a few quads, and gets its own faces split at their centres.

A field and a map would give it about as many quads, at twenty times the cost, and a damaged model has hundreds.
"""

from collections import Counter

import numpy as np

from ..mesh.surface import Surface
from .attempt import PartResult
from .prepare.prepared import PreparedInput
from .quads.fallback import split_faces
from .quads.trouble import find_trouble

_MOST_DUE = 12  # quads
_MOST_TRIANGLES = 16
_MOST_SURPLUS = 0.005  # of all quads: what the larger parts can make up for
_ALL_SURPLUS = 0.3  # the same if every part were a crumb that took its share
_LEAST_SHARE = 0.5  # of its due


def remesh_crumb(source: Surface, prepared: PreparedInput, count: float) -> PartResult | None:
    """None if the part is no crumb, or its faces make no sound quads."""
    if count > _MOST_DUE or len(source.triangles) > _MOST_TRIANGLES or prepared.drawn_on:
        return None
    placed = split_faces(source)
    made = len(placed.quads)
    if not _LEAST_SHARE * count <= made <= count + _surplus(prepared):
        return None
    size = max(np.sqrt(source.areas.sum() / made), prepared.sizing.base)
    trouble = find_trouble(placed, source, source.points, prepared.sizing, size, with_borders=True)
    return None if len(trouble.places) else PartResult(placed, trouble, Counter())


def _surplus(prepared: PreparedInput) -> float:
    """How many quads more than its due a crumb may have: little in all, however many parts there are."""
    return prepared.count * min(_MOST_SURPLUS, _ALL_SURPLUS / len(prepared.parts))
