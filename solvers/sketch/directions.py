"""Inferring which directions of a new primitive are parallel or orthogonal to the model's.

Only as many relations are made as it takes to fix the new directions, so that switching one off has an effect.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .primitive import Part, Relation
from .shapes.base import cross, norm, unit
from .shapes.box import Box
from .shapes.tubes import StraightTube

_APART = np.cos(np.radians(45))  # Directions closer than this fix too little between them.
_SQUARE = np.sin(np.radians(1))
_NEIGHBOURS = 0.1  # Only parts within this share of their sizes are made orthogonal: one pair in three would qualify.
_FEW_SAMPLES, _TILT_WEIGHT = 20, 0.4  # With so little of its rims drawn, a tube's tilt counts this much.
_DISTANCE_COST = 0.1  # in radians, for a gap of both parts' sizes


class _Pair(NamedTuple):
    cost: float
    own: int
    member: tuple[int, int]
    direction: Floats


def _directions(part: Part, frame: Floats) -> dict[int, Floats]:
    """One feature for each of the part's directions."""
    features = list(enumerate(part.features(frame)))
    chosen = features[1::2] if isinstance(part.shape, Box | StraightTube) else features
    return {index: feature.normal for index, feature in chosen if feature.normal is not None}


def _has_vague_tilt(part: Part) -> bool:
    """Only rims show how far a tube leans toward the viewer."""
    return isinstance(part.shape, StraightTube) and int(np.count_nonzero(part.curves < 2)) < _FEW_SAMPLES


def infer_directions(parts: Sequence[Part], new: int, angle: float, tied: Collection[int]) -> list[Relation]:
    """Relations for the directions of `parts[new]` that are within `angle` of parallel or orthogonal to another's.

    The parts `tied` have relations already, so their tilt is not in doubt.
    """
    frame = parts[new].view
    own, ours = _directions(parts[new], frame), parts[new].surface(frame)[:, :2]
    parallel, orthogonal = [], []
    for index, part in enumerate(parts):
        if index == new:
            continue
        theirs = part.surface(frame)[:, :2]
        gaps = np.maximum(np.maximum(theirs.min(axis=0) - ours.max(axis=0), ours.min(axis=0) - theirs.max(axis=0)), 0)
        sizes = norm(np.ptp(ours, axis=0)) + norm(np.ptp(theirs, axis=0))
        far = _DISTANCE_COST * (norm(gaps) + 0.1 * norm(ours.mean(axis=0) - theirs.mean(axis=0))) / sizes
        for feature, direction in _directions(part, frame).items():
            for number, normal in own.items():
                between = np.arccos(min(abs(float(normal @ direction)), 1.0))
                if _has_vague_tilt(parts[new]) or (index not in tied and _has_vague_tilt(part)):
                    tilts = np.arcsin(np.clip([normal[2], direction[2] * np.sign(normal[:2] @ direction[:2])], -1, 1))
                    slip = np.sqrt(max(between**2 - (1 - _TILT_WEIGHT**2) * np.ptp(tilts) ** 2, 0))
                else:
                    slip = between
                if slip < angle:
                    parallel.append(_Pair(slip + far, number, (index, feature), direction))
                elif np.pi / 2 - between < angle and norm(gaps) < _NEIGHBOURS * sizes:
                    orthogonal.append(_Pair(np.pi / 2 - between + far, number, (index, feature), direction))
    parallel, orthogonal = (sorted(pairs, key=lambda pair: pair.cost) for pairs in (parallel, orthogonal))
    if isinstance(parts[new].shape, Box):
        chosen = _for_box(parallel, orthogonal)
    else:
        chosen = [found for number in own for found in _for_axis(number, own[number], parallel, orthogonal, angle)]
    return [Relation(kind, ((new, pair.own), pair.member)) for kind, pair in chosen]


def _for_axis(
    own: int, normal: Floats, parallel: list[_Pair], orthogonal: list[_Pair], angle: float
) -> list[tuple[str, _Pair]]:
    """One parallel fixes a direction, and so do two orthogonals."""
    if pairs := [pair for pair in parallel if pair.own == own]:
        return [("PARALLEL", pairs[0])]
    pairs = [pair for pair in orthogonal if pair.own == own]
    seconds = [
        pair
        for pair in pairs[1:]
        if abs(pair.direction @ pairs[0].direction) < _APART
        and abs(unit(cross(pair.direction, pairs[0].direction)) @ normal) > np.cos(angle)
    ]
    return [("ORTHOGONAL", pair) for pair in pairs[:1] + seconds[:1]]


def _for_box(parallel: list[_Pair], orthogonal: list[_Pair]) -> list[tuple[str, _Pair]]:
    """One parallel leaves a box free to turn about it; a second parallel or an orthogonal stops that."""
    if not parallel:
        return [("ORTHOGONAL", pair) for pair in orthogonal[:1]]
    first = parallel[0]
    seconds = [
        (kind, pair)
        for kind, pairs, limit in (("PARALLEL", parallel, _SQUARE), ("ORTHOGONAL", orthogonal, _APART))
        for pair in pairs
        if pair.own != first.own and abs(pair.direction @ first.direction) < limit
    ]
    return [("PARALLEL", first), *seconds[:1]]
