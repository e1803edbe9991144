"""Inferring which directions of a new primitive are parallel or orthogonal to those of the others.

Only as many relations are made as it takes to fix the new directions, so that switching one off has an effect.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .primitive import Member, Primitive, Relation
from .shapes.base import cross, norm, unit
from .shapes.box import Box
from .shapes.straight_tube import StraightTube

_APART = np.cos(np.radians(45))  # Directions closer than this fix too little between them.
_SQUARE = np.sin(np.radians(1))
_NEIGHBOURS = 0.1  # of their sizes: only primitives this near are made orthogonal, as one pair in three would qualify
_FEW_SAMPLES = 20  # With fewer on its rims, a tube's tilt is vague.
_TILT_WEIGHT = 0.4  # what a vague tilt counts
_DISTANCE_COST = 0.1  # in radians, for a gap of both primitives' sizes


class _Pair(NamedTuple):
    """A direction of the new primitive, and one of another that it could be related to."""

    kind: str
    cost: float
    own: int  # the feature of the new primitive
    member: Member
    direction: Floats  # of `member`


def _directions(primitive: Primitive, frame: Floats) -> dict[int, Floats]:
    """One feature for each of the primitive's directions."""
    features = list(enumerate(primitive.features(frame)))
    chosen = features[1::2] if isinstance(primitive.shape, Box | StraightTube) else features
    return {index: feature.normal for index, feature in chosen if feature.normal is not None}


def _has_vague_tilt(primitive: Primitive) -> bool:
    """Only rims show how far a tube leans toward the viewer."""
    return isinstance(primitive.shape, StraightTube) and int(np.count_nonzero(primitive.curves < 2)) < _FEW_SAMPLES


def infer_directions(primitives: Sequence[Primitive], new: int, angle: float, tied: Collection[int]) -> list[Relation]:
    """Relations for the directions of `primitives[new]` that are within `angle` of parallel or orthogonal to another's.

    The primitives `tied` have relations already, so their tilt is not in doubt.
    """
    frame = primitives[new].view
    own = _directions(primitives[new], frame)
    ours = primitives[new].surface_points(frame)[:, :2]
    parallel = []
    orthogonal = []
    for index, primitive in enumerate(primitives):
        if index == new:
            continue
        theirs = primitive.surface_points(frame)[:, :2]
        gaps = np.maximum(np.maximum(theirs.min(axis=0) - ours.max(axis=0), ours.min(axis=0) - theirs.max(axis=0)), 0)
        sizes = norm(np.ptp(ours, axis=0)) + norm(np.ptp(theirs, axis=0))
        far = _DISTANCE_COST * (norm(gaps) + 0.1 * norm(ours.mean(axis=0) - theirs.mean(axis=0))) / sizes
        for feature, direction in _directions(primitive, frame).items():
            for number, normal in own.items():
                between = np.arccos(min(abs(float(normal @ direction)), 1.0))
                if _has_vague_tilt(primitives[new]) or (index not in tied and _has_vague_tilt(primitive)):
                    tilts = np.arcsin(np.clip([normal[2], direction[2] * np.sign(normal[:2] @ direction[:2])], -1, 1))
                    slip = np.sqrt(max(between**2 - (1 - _TILT_WEIGHT**2) * np.ptp(tilts) ** 2, 0))
                else:
                    slip = between
                if slip < angle:
                    parallel.append(_Pair("PARALLEL", slip + far, number, Member(index, feature), direction))
                elif np.pi / 2 - between < angle and norm(gaps) < _NEIGHBOURS * sizes:
                    orthogonal.append(
                        _Pair("ORTHOGONAL", np.pi / 2 - between + far, number, Member(index, feature), direction)
                    )
    parallel.sort(key=lambda pair: pair.cost)
    orthogonal.sort(key=lambda pair: pair.cost)
    if isinstance(primitives[new].shape, Box):
        chosen = _for_box(parallel, orthogonal)
    else:
        chosen = [found for number in own for found in _for_axis(number, own[number], parallel, orthogonal, angle)]
    return [Relation(pair.kind, (Member(new, pair.own), pair.member)) for pair in chosen]


def _for_axis(own: int, normal: Floats, parallel: list[_Pair], orthogonal: list[_Pair], angle: float) -> list[_Pair]:
    """One parallel fixes a direction, and so do two orthogonals."""
    if pairs := [pair for pair in parallel if pair.own == own]:
        return pairs[:1]
    pairs = [pair for pair in orthogonal if pair.own == own]
    seconds = [
        pair
        for pair in pairs[1:]
        if abs(pair.direction @ pairs[0].direction) < _APART
        and abs(unit(cross(pair.direction, pairs[0].direction)) @ normal) > np.cos(angle)
    ]
    return pairs[:1] + seconds[:1]


def _for_box(parallel: list[_Pair], orthogonal: list[_Pair]) -> list[_Pair]:
    """One parallel leaves a box free to turn about it; a second parallel or an orthogonal stops that."""
    if not parallel:
        return orthogonal[:1]
    first = parallel[0]
    seconds = [
        pair
        for pairs, limit in ((parallel, _SQUARE), (orthogonal, _APART))
        for pair in pairs
        if pair.own != first.own and abs(pair.direction @ first.direction) < limit
    ]
    return [first, *seconds[:1]]
