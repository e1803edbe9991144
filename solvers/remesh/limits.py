"""The ranges of Quad Remesh's settings and results. Blender's process reads this too, so it imports nothing heavy."""

import math
from enum import IntEnum

from ..core.errors import InputError

MIN_QUADS = 6  # a cube
MAX_QUADS = 1_000_000
MIN_VALENCE = 2
MAX_VALENCE = 7
TOLERABLE_LOSS = 0.002  # lost crease, in quads' lengths for each quad, that is worth no other attempt and no warning

_GAP_IN_QUADS = 0.7
_COARSE_GAP_IN_QUADS = 0.35
_LEAST_GAP = 0.005  # of the diagonal: what nobody sees
_PLAIN_GAP = 0.012  # of the diagonal: what everybody sees
_WARNED_GAP = 0.014
_WARNED_GAP_IN_QUADS = 0.2
_LEAST_LEEWAY = 0.008
_LEEWAY_IN_STRIPS = 0.55


class Flaw(IntEnum):
    """What is wrong at a quad. The numbers are stored with the mesh."""

    FOLDED = 1
    OFF_SURFACE = 2
    CREASE_LOST = 3


def allowed_gap(size: float) -> float:
    """How far quads of side `size` may lie from the source, both as shares of its diagonal.

    It is most of a quad. Coarse quads are held closer, but cannot be held to less than what they cut off a curve.
    """
    return max(min(_GAP_IN_QUADS * size, _PLAIN_GAP), _COARSE_GAP_IN_QUADS * size, _LEAST_GAP)


def warned_gap(size: float) -> float:
    """The gap that is worth a warning. Coarse quads get one even where no attempt could bring them closer."""
    return min(max(_GAP_IN_QUADS * size, _LEAST_GAP), max(_WARNED_GAP, _WARNED_GAP_IN_QUADS * size))


def count_leeway(quads: float) -> float:
    """The share by which a count may be missed for a better layout. Plain layouts lie a strip apart in their counts."""
    return max(_LEAST_LEEWAY, _LEEWAY_IN_STRIPS / math.sqrt(quads))


def check_settings(target_quads: int, edge_length: float | None, sharp_angle: float | None) -> None:
    if edge_length is None and not MIN_QUADS <= target_quads <= MAX_QUADS:
        raise InputError(f"A target of {target_quads:,} quads is out of range: use {MIN_QUADS} to {MAX_QUADS:,}.")
    if edge_length is not None and not 0 < edge_length < math.inf:
        raise InputError(f"An edge length of {edge_length:g} is out of range: use a length above zero.")
    if sharp_angle is not None and not 0 < sharp_angle <= math.pi * (1 + 1e-6):  # pi in float32 is a little more
        raise InputError(
            f"A sharp angle of {math.degrees(sharp_angle):.4g} degrees is out of range: use more than 0 and at most "
            "180 degrees (in a script, give radians)."
        )
