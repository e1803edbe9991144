"""The input made ready: at unit size, repaired, halved for symmetry, with its features, and in connected parts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..mesh import topology
from ..mesh.closest import ClosestPoints
from ..mesh.cutting import MarkedMesh, cut_polyline, keep_positive_side
from ..mesh.features import REQUIRED, WANTED, CreaseRule, find_features
from ..mesh.geometry import face_areas, line_length, norm, reflected, resample
from ..mesh.repair import repair
from ..mesh.slivers import without_slivers
from ..mesh.surface import Surface
from .controls import Guidance, RemeshSettings
from .limits import MAX_QUADS, check_settings
from .sizing import Sizing

_GRAIN = 2.0**-26  # of the diagonal: finer than float32, and it hides the rounding of a change of scale or place
_LEAST_AREA = 1e-12  # of the squared diagonal: what float32 leaves of a line
_SPECK = 0.03  # in quads: a part no wider than this is dust
_GUIDE_REACH = 0.15  # of the diagonal: a guide further off is meant for another object
_GUIDE_STEP = 0.4  # in quads
_GUIDE_JUMP = 8  # in samples: a guide whose foot moves further has gone over to another part of the surface
_MOST_GUIDE_SAMPLES = 20_000
_SHORTEST_LOOP = 8  # in quads: the ends of a shorter guide are near each other without meaning a loop
_NEAR_PLANE = 1e-3  # of the diagonal: a vertex this near to a mirror plane may be moved onto it
_ON_PLANE = 1e-4  # and a mesh that reaches no further over one lies on its other side
_SLIVER = 1e-5  # of the diagonal: a lower triangle is the rounding of float32 on a part that was moved or turned


@dataclass(frozen=True)
class Frame:
    """The similarity that brings the input to unit size about the origin."""

    centre: Floats
    diagonal: float

    def inward(self, points: Floats) -> Floats:
        return (points - self.centre) / self.diagonal

    def outward(self, points: Floats) -> Floats:
        return points * self.diagonal + self.centre


@dataclass(frozen=True)
class Model:
    settings: RemeshSettings
    frame: Frame
    sizing: Sizing  # it also holds the whole input, before any change
    parts: list[Surface]  # smallest first
    count: float  # the quads wanted on the parts together
    flow_guides: list[Floats]  # on the surface
    repairs: Counter[str]


def prepare(points: Floats, triangles: Ints, settings: RemeshSettings, guidance: Guidance) -> Model:
    check_settings(settings.target_quads, settings.edge_length, settings.sharp_angle)
    frame = _frame(points[topology.compact(triangles)[0]], settings.symmetry)
    marks = np.zeros(triangles.shape, np.int8) if guidance.marked is None else guidance.marked * np.int8(WANTED)
    whole = MarkedMesh(np.round(frame.inward(points) / _GRAIN) * _GRAIN, triangles.astype(np.int64), marks)
    if face_areas(whole.points, whole.triangles).sum() < _LEAST_AREA:
        raise InputError(
            "The mesh has no area: its faces are all points or lines. Give it some extent, or check its scale."
        )
    copies = 2 ** len(settings.symmetry)
    mesh, repairs = repair(whole)
    mesh = without_slivers(mesh, _SLIVER)
    if settings.symmetry:
        mesh = _one_side(mesh, settings.symmetry)
    area = face_areas(mesh.points, mesh.triangles).sum()
    count = settings.target_quads / copies
    if settings.edge_length is not None:
        count = area / (settings.edge_length / settings.unit / frame.diagonal) ** 2
        if count * copies > MAX_QUADS:
            least = settings.unit * frame.diagonal * np.sqrt(area * copies / MAX_QUADS)
            raise InputError(
                f"It would get {count * copies:,.0f} quads at that edge length, and the limit is {MAX_QUADS:,}: use an "
                f"edge length above {least:.2g}."
            )
        count = max(count, 1)
    sizing = _sizing(whole, guidance.density, np.sqrt(area / count))
    for line in _on_surface(guidance.loop_guides, frame, sizing, settings.symmetry, repairs):
        mesh = cut_polyline(mesh, line, _GUIDE_STEP * sizing.base, REQUIRED)
    parts = _parts(mesh, settings, sizing.base, repairs)
    flow_guides = _on_surface(guidance.flow_guides, frame, sizing, settings.symmetry, repairs)
    return Model(settings, frame, sizing, parts, count, flow_guides, +repairs)


def fold_over(points: Floats, symmetry: Sequence[int]) -> Floats:
    """The mirror images of `points` on the side that is remeshed."""
    return np.where(np.isin(np.arange(3), symmetry), np.abs(points), points)


def plane_bits(points: Floats, symmetry: Sequence[int]) -> Ints:
    """For each point, a bit for each mirror plane that it is exactly on."""
    return (points[:, list(symmetry)] == 0) @ (1 << np.arange(len(symmetry)))


def _frame(points: Floats, symmetry: Sequence[int]) -> Frame:
    if not len(points) or not np.isfinite(points).all():
        raise InputError("The mesh has no faces, or NaN or infinite coordinates: check its geometry and modifiers.")
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    centre[list(symmetry)] = 0
    return Frame(centre, float(norm(np.ptp(points, axis=0))) or 1.0)


def _one_side(mesh: MarkedMesh, symmetry: Sequence[int]) -> MarkedMesh:
    """The part on the positive side of each plane; of a mesh that lies wholly on the other, its mirror image."""
    for axis in symmetry:
        if (mesh.points[:, axis] < _ON_PLANE).all():
            marks = np.roll(mesh.marks[:, ::-1], -1, axis=1)
            mesh = MarkedMesh(reflected(mesh.points, axis), mesh.triangles[:, ::-1], marks)
        mesh = keep_positive_side(mesh, axis, _NEAR_PLANE)
        if face_areas(mesh.points, mesh.triangles).sum() < _LEAST_AREA:
            raise InputError(
                f"The mesh lies flat in its {'XYZ'[axis]} mirror plane: switch off symmetry in {'XYZ'[axis]}."
            )
    return repair(mesh, weld=False)[0]  # the cut can leave parts that touch in a vertex


def _sizing(whole: MarkedMesh, density: Floats | None, base: float) -> Sizing:
    if density is not None:
        areas = face_areas(whole.points, whole.triangles)
        density = density / np.average(density[whole.triangles].mean(axis=1), weights=areas)
    return Sizing(base, whole, ClosestPoints(whole.points, whole.triangles), density)


def _on_surface(
    guides: Sequence[Floats], frame: Frame, sizing: Sizing, symmetry: Sequence[int], repairs: Counter[str]
) -> list[Floats]:
    """The guides laid onto the surface, broken where they jump, and closed where their ends all but meet."""
    lines, step = [], _GUIDE_STEP * sizing.base
    for guide in map(frame.inward, guides):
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


def _parts(mesh: MarkedMesh, settings: RemeshSettings, size: float, repairs: Counter[str]) -> list[Surface]:
    """The connected parts with their features; what is left out is counted in `repairs`."""
    twin = topology.twins(mesh.triangles)
    part = topology.face_parts(twin, 3)
    areas = np.bincount(part, face_areas(mesh.points, mesh.triangles))
    faces_by_part = topology.members(part)
    rule = CreaseRule(settings.sharp_angle, settings.auto_creases)
    parts = []
    for index in np.argsort(areas, kind="stable"):
        faces = faces_by_part[index]
        used, triangles = topology.compact(mesh.triangles[faces])
        points = mesh.points[used]
        dust = norm(np.ptp(points, axis=0)) < _SPECK * size or areas[index] < (0.01 * size) ** 2
        if dust and areas[index] < areas.max():
            repairs["specks removed"] += 1
            continue
        own_twin = twin if len(areas) == 1 else topology.twins(triangles)
        on_planes = plane_bits(points, settings.symmetry)
        features = find_features(points, triangles, own_twin, mesh.marks[faces].ravel(), rule, size, on_planes)
        parts.append(Surface(points, triangles, own_twin, features.curve, features.corner, features.creases, features.fillet_sides))
        repairs["parts had more creases than quads can follow, and lost the shortest"] += features.thinned
    return parts
