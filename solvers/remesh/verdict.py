"""The finished quads, measured against the user's own input: distance both ways, volume, and where they fall short."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.threads import both
from ..mesh import topology
from ..mesh.closest import Closest, ClosestPoints
from ..mesh.cutting import MarkedMesh
from ..mesh.geometry import face_areas, norm, reflected, sample_surface, split_quads
from ..mesh.topology import BORDER
from ..mesh.verdict import volume
from .faces import folded
from .finishing.detail import Subdivided
from .limits import TOLERABLE_LOSS, Flaw, warned_gap
from .pipeline import RemeshResult
from .prepare.mirror_planes import fold_over
from .prepare.prepared import PreparedInput
from .quads.mirroring import mirror

_SAMPLES = 10_000
_MOST_VERTICES = 20_000  # of the input to check besides: they hold its tips
_NO_VOLUME = 1e-6  # of the cubed diagonal


@dataclass(frozen=True)
class Verdict:
    """Lengths are shares of the input's diagonal."""

    gaps: Floats  # from samples by area of each surface to the other
    limit: float  # the gap beyond which the result is off the input
    worst_miss: float  # on the side that was remeshed
    lopsided: float  # the same on the sides that symmetry put an image in the place of
    volume_ratio: float | None  # the result's over the input's, if both are closed
    trouble: Ints  # per quad: its `Flaw`, or 0


def judge(result: RemeshResult, subdivided: Subdivided | None = None) -> Verdict:
    """A cage is judged by its `subdivided` surface, which is what the user sees."""
    prepared = result.prepared
    reference = result.prepared.reference
    points = prepared.unit_scale.inward(subdivided.points if subdivided else result.points)
    shown = subdivided.level.quads if subdivided else result.quads
    origins = subdivided.level.origins if subdivided else np.arange(len(shown))
    triangles = split_quads(shown)
    size = np.sqrt(face_areas(points, triangles).sum() / len(result.quads))
    limit = warned_gap(size) if prepared.settings.follow_borders else 2 * size

    def from_source() -> tuple[ClosestPoints, Floats, Closest]:
        to_quads = ClosestPoints(points, triangles)
        samples = _source_samples(reference)
        by_area = to_quads(samples[:_SAMPLES])
        # Vertices matter only if they lie further off than those, or beyond the limit.
        enough = min(norm(by_area.points - samples[:_SAMPLES]).max(), limit) if not prepared.planes else 0
        tips = to_quads(samples[_SAMPLES:], enough=enough)
        nearest = Closest(np.vstack([by_area.points, tips.points]), np.append(by_area.elements, tips.elements))
        return to_quads, samples, nearest

    def from_quads() -> tuple[Floats, Ints, Floats]:
        to_source = prepared.sizing.closest if reference is prepared.sizing.mesh else ClosestPoints(*reference[:2])
        samples, sampled = sample_surface(points, triangles, _SAMPLES)
        samples = _onto_half(samples, prepared)
        return samples, sampled, norm(to_source(samples).points - samples)

    there, back = both(from_source, from_quads)
    to_quads, on_source, nearest = there
    on_quads, sampled, inward = back
    outward = norm(nearest.points - on_source)

    gaps = np.concatenate([outward, inward])
    quads = origins[np.concatenate([nearest.elements, sampled]) // 2]
    places = np.concatenate([on_source, on_quads])
    remeshed = _on_remeshed_side(places, prepared)
    far = gaps > limit
    far[far] = gaps[far] > limit * prepared.sizing.painted(places[far])  # Larger quads were asked for there.
    trouble = np.zeros(len(result.quads), int)
    trouble[origins[to_quads(_lost_creases(result)).elements // 2]] = Flaw.CREASE_LOST
    trouble[quads[remeshed & far]] = Flaw.OFF_SURFACE
    trouble[subdivided.level.folded_faces(subdivided.smooth) if subdivided else folded(points, shown)] = Flaw.FOLDED
    return Verdict(
        gaps=np.concatenate([outward[:_SAMPLES], inward]),
        limit=limit,
        worst_miss=float(gaps[remeshed].max(initial=0)),
        lopsided=float(gaps[~remeshed].max(initial=0)),
        volume_ratio=_volume_ratio(prepared, points, shown),
        trouble=trouble,
    )


def _source_samples(source: MarkedMesh) -> Floats:
    """First those that are spread by area, then vertices."""
    vertices = topology.compact(source.triangles)[0]
    by_area = sample_surface(source.points, source.triangles, _SAMPLES)[0]
    return np.concatenate([by_area, source.points[vertices[:: 1 + len(vertices) // _MOST_VERTICES]]])


def loop_length(quads: Ints) -> float:
    """The geometric mean, over each quad's two strips, of the strip's quads over the root of its part's quads."""
    twin = topology.twins(quads)
    inner = np.flatnonzero(twin != BORDER)
    crossing = np.arange(quads.size) // 4 * 2 + np.arange(quads.size) % 2  # Opposite sides of a quad share a number.
    strips = topology.components(2 * len(quads), crossing[inner], crossing[twin[inner]])
    parts = topology.face_parts(twin, 4)
    return float(np.exp(np.log(np.bincount(strips)[strips]).mean() - np.log(np.bincount(parts)[parts]).mean() / 2))


def _sides(prepared: PreparedInput) -> Floats:
    """For each axis: -1 or 1 if the mirror image is made from that side, and 0 without symmetry."""
    sides = np.zeros(3)
    for plane in prepared.planes:
        sides[plane.axis] = plane.side
    return sides


def _on_remeshed_side(points: Floats, prepared: PreparedInput) -> Mask:
    return (points * _sides(prepared) >= 0).all(axis=1)


def _onto_half(points: Floats, prepared: PreparedInput) -> Floats:
    """Points of the result, mirrored to where a half model has something to compare them with."""
    halved = [plane.axis for plane in prepared.planes if plane.halved]
    return fold_over(points, halved) * np.where(np.isin(np.arange(3), halved), _sides(prepared), 1)


def _lost_creases(result: RemeshResult) -> Floats:
    places = np.concatenate([part.trouble.lost for part in result.parts])
    for axis in result.prepared.settings.symmetry:
        places = np.concatenate([places, reflected(places, axis)])
    return places if len(places) > TOLERABLE_LOSS * len(result.quads) else places[:0]


def _volume_ratio(prepared: PreparedInput, points: Floats, quads: Ints) -> float | None:
    """The parts' own volumes are compared, since only they are known to be closed and to face one way."""
    if (topology.twins(quads) == BORDER).any():
        return None
    before = sum(volume(*mirror(part.points, part.triangles, prepared.settings.symmetry)) for part in prepared.parts)
    # A quad's volume is the mean of those of its two splits.
    after = (volume(points, split_quads(quads)) + volume(points, split_quads(np.roll(quads, 1, axis=1)))) / 2
    return after / before if abs(before) > _NO_VOLUME else None
