"""The input at unit size and repaired. None of that depends on the count, so the latest is kept for the next press."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError
from ...core.threads import both
from ...mesh import topology
from ...mesh.closest import ClosestPoints, closest_points_on
from ...mesh.cutting import MarkedMesh
from ...mesh.features import WANTED
from ...mesh.geometry import norm
from ...mesh.repair import repair_solids
from ...mesh.slivers import without_slivers
from ...mesh.triangle_measures import TriangleMeasures
from ..controls import Guidance
from .mirror_planes import LEAST_AREA

_GRAIN = 2.0**-26  # of the diagonal: finer than float32, and it hides the rounding of a change of scale or place
_SLIVER = 1e-5  # of the diagonal: a lower triangle is the rounding of float32 on a part that was moved or turned


@dataclass(frozen=True)
class UnitScale:
    """The similarity that brings the input to unit size about the origin."""

    centre: Floats
    diagonal: float

    def inward(self, points: Floats) -> Floats:
        return (points - self.centre) / self.diagonal

    def outward(self, points: Floats) -> Floats:
        return points * self.diagonal + self.centre


@dataclass(frozen=True)
class MendedInput:
    """Its arrays are shared between runs, and must not be changed."""

    unit_scale: UnitScale
    whole: MarkedMesh  # as it came
    closest: ClosestPoints  # on that
    reference: MarkedMesh  # the same, or the skin that is remeshed in its place
    mesh: MarkedMesh  # that, repaired
    repairs: Counter[str]


_latest: dict[bytes, MendedInput] = {}


def mended_input(points: Floats, triangles: Ints, symmetry: Sequence[int], guidance: Guidance) -> MendedInput:
    key = _digest(points, triangles, np.array(symmetry), guidance.marked, *(guidance.skin or ()))
    if key not in _latest:
        _latest.clear()
        _latest[key] = _mend(points, triangles, symmetry, guidance)
    return _latest[key]


def _digest(*arrays: Floats | None) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(b"none" if array is None else f"{array.dtype} {array.shape}".encode())
        if array is not None:
            digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


def _mend(points: Floats, triangles: Ints, symmetry: Sequence[int], guidance: Guidance) -> MendedInput:
    unit_scale = _unit_scale(points[topology.compact(triangles)[0]], symmetry)
    whole = _at_unit_scale(unit_scale, points, triangles, guidance.marked)
    reference = whole if guidance.skin is None else _at_unit_scale(unit_scale, *guidance.skin)
    if TriangleMeasures(reference.points, reference.triangles).areas.sum() < LEAST_AREA:
        raise InputError(
            "The mesh has no area: its faces are all points or lines. Give it some extent, or check its scale."
        )

    def repaired() -> tuple[MarkedMesh, Counter[str]]:
        mesh, repairs = repair_solids(reference)
        return without_slivers(mesh, _SLIVER), repairs

    outcome, closest = both(repaired, lambda: closest_points_on(whole.points, whole.triangles))
    mesh, repairs = outcome
    return MendedInput(unit_scale, whole, closest, reference, mesh, repairs)


def _at_unit_scale(unit_scale: UnitScale, points: Floats, triangles: Ints, marked: Mask | None) -> MarkedMesh:
    marks = np.zeros(triangles.shape, np.int8) if marked is None else marked * np.int8(WANTED)
    return MarkedMesh(np.round(unit_scale.inward(points) / _GRAIN) * _GRAIN, triangles.astype(np.int64), marks)


def _unit_scale(points: Floats, symmetry: Sequence[int]) -> UnitScale:
    if not len(points) or not np.isfinite(points).all():
        raise InputError("The mesh has no faces, or NaN or infinite coordinates: check its geometry and modifiers.")
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    centre[list(symmetry)] = 0
    return UnitScale(centre, float(norm(np.ptp(points, axis=0))) or 1.0)
