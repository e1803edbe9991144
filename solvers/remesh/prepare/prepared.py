"""The input made ready: at unit size, repaired, halved for symmetry, with its features, and in connected parts."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...mesh import topology
from ...mesh.closest import closest_points_on
from ...mesh.cutting import MarkedMesh, cut_polyline
from ...mesh.features import REQUIRED, CreaseRule, find_features
from ...mesh.geometry import norm
from ...mesh.loose_ends import cut_back_loose_ends
from ...mesh.repair import INNER_WALLS
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from ...mesh.triangle_measures import TriangleMeasures
from ..controls import Guidance, RemeshSettings
from ..limits import MAX_QUADS, check_settings
from .guides import GUIDE_STEP, on_surface
from .mended import UnitScale, mended_input
from .mirror_planes import MirrorPlane, find_plane, one_side, plane_bits
from .sizing import Sizing

THINNED = "parts had more creases than quads can follow, and lost the shortest"
_SPECKS = "specks removed"
_DUST = 0.03  # in quads: a part no wider than this is always left out


@dataclass(frozen=True)
class PreparedInput:
    settings: RemeshSettings
    unit_scale: UnitScale
    sizing: Sizing  # it also holds the whole input, before any change
    parts: list[Surface]  # smallest first
    count: float  # the quads wanted on the parts together
    flow_guides: list[Floats]  # on the surface
    repairs: Counter[str]
    reference: MarkedMesh  # what the result is held to: the input, less what was left out on purpose
    planes: list[MirrorPlane]  # with their offsets from the input's origin
    drawn_on: bool  # whether there are direction guides, painted sizes or edited singularities
    marked: bool  # whether there are marked edges, loop guides, or seams between patches that were welded
    careful: bool = False  # whether to work as finely and with as little strain as for those, after lasting trouble


def prepare(points: Floats, triangles: Ints, settings: RemeshSettings, guidance: Guidance) -> PreparedInput:
    check_settings(settings.target_quads, settings.edge_length, settings.sharp_angle)
    mended = mended_input(points, triangles, settings.symmetry, guidance)
    unit_scale = mended.unit_scale
    whole = mended.whole
    reference = mended.reference
    mesh = mended.mesh
    closest = mended.closest
    repairs = mended.repairs.copy()
    rough_size = _quad_size(mesh, settings, unit_scale, 1)
    mesh, repairs[_SPECKS] = _without_specks(mesh, _DUST * rough_size, settings.speck_size)
    if repairs[_SPECKS] or repairs[INNER_WALLS]:
        reference = mesh
    planes = [find_plane(mesh, closest, axis) for axis in settings.symmetry]
    if any(plane.offset for plane in planes):
        shift = sum(plane.offset * np.eye(3)[plane.axis] for plane in planes)
        unit_scale = UnitScale(unit_scale.centre + shift * unit_scale.diagonal, unit_scale.diagonal)
        whole, reference, mesh = (each._replace(points=each.points - shift) for each in (whole, reference, mesh))
        closest = closest_points_on(whole.points, whole.triangles)
    if planes:
        mesh, crumbs = _without_specks(one_side(mesh, planes), _DUST * rough_size, 0)
        repairs[_SPECKS] += crumbs
    size = _quad_size(mesh, settings, unit_scale, 2 ** len(planes))
    count = _areas(mesh).sum() / size**2
    sizing = Sizing(size, whole, closest, _mean_of_one(whole, guidance.density))
    for line in on_surface([*map(unit_scale.inward, guidance.loop_guides)], sizing, settings.symmetry, repairs):
        mesh = cut_polyline(mesh, line, GUIDE_STEP * size, REQUIRED)
    parts = _parts(mesh, settings, size, repairs)
    flow_guides = on_surface([*map(unit_scale.inward, guidance.flow_guides)], sizing, settings.symmetry, repairs)
    drawn_on = bool(flow_guides) or guidance.density is not None or guidance.singularities is not None
    marked = bool(mesh.marks.any() and mesh.marks.ravel()[topology.twins(mesh.triangles) != BORDER].any())
    return PreparedInput(
        settings, unit_scale, sizing, parts, count, flow_guides, +repairs, reference, planes, drawn_on, marked
    )


def _areas(mesh: MarkedMesh) -> Floats:
    return TriangleMeasures(mesh.points, mesh.triangles).areas


def _quad_size(mesh: MarkedMesh, settings: RemeshSettings, unit_scale: UnitScale, copies: int) -> float:
    """The side of a quad, if the result is to be `copies` of `mesh`."""
    area = _areas(mesh).sum()
    if settings.edge_length is None:
        return float(np.sqrt(area * copies / settings.target_quads))
    size = settings.edge_length / settings.unit / unit_scale.diagonal
    count = area * copies / size**2
    if count > MAX_QUADS:
        least = settings.edge_length * np.sqrt(count / MAX_QUADS)
        raise InputError(
            f"It would get {count:,.0f} quads at that edge length, and the limit is {MAX_QUADS:,}: use an "
            f"edge length above {least:.2g}."
        )
    return float(min(size, np.sqrt(area)))


def _mean_of_one(mesh: MarkedMesh, density: Floats | None) -> Floats | None:
    if density is None:
        return None
    areas = _areas(mesh)
    return density / np.average(density[mesh.triangles].mean(axis=1), weights=areas)


def _without_specks(mesh: MarkedMesh, dust: float, speck_size: float) -> tuple[MarkedMesh, int]:
    """The mesh less its parts narrower than `dust`, or than `speck_size` of the widest, and how many those were."""
    part = topology.vertex_parts(mesh.triangles, len(mesh.points))
    if not part.any():
        return mesh, 0
    widths = np.array([norm(np.ptp(mesh.points[vertices], axis=0)) for vertices in topology.members(part)])
    areas = np.bincount(part[mesh.triangles[:, 0]], _areas(mesh), len(widths))
    dropped = (widths < max(dust, speck_size * widths.max())) | (areas < (dust / 3) ** 2)
    dropped[areas.argmax()] = False
    kept = ~dropped[part[mesh.triangles[:, 0]]]
    used, triangles = topology.compact(mesh.triangles[kept])
    return MarkedMesh(mesh.points[used], triangles, mesh.marks[kept]), int(dropped.sum())


def _parts(mesh: MarkedMesh, settings: RemeshSettings, size: float, repairs: Counter[str]) -> list[Surface]:
    """The connected parts with their features, smallest first."""
    twin = topology.twins(mesh.triangles)
    part = topology.face_parts(twin, 3)
    areas = np.bincount(part, _areas(mesh))
    faces_by_part = topology.members(part)
    rule = CreaseRule(settings.sharp_angle, settings.auto_creases)
    parts = []
    for index in np.argsort(areas, kind="stable"):
        faces = faces_by_part[index]
        used, triangles = topology.compact(mesh.triangles[faces])
        points = mesh.points[used]
        own_twin = twin if len(areas) == 1 else topology.twins(triangles)
        on_planes = plane_bits(points, settings.symmetry)
        features = find_features(points, triangles, own_twin, mesh.marks[faces].ravel(), rule, size, on_planes)
        surface = Surface(
            points, triangles, own_twin, features.curve, features.corner, features.creases, features.fillet_sides
        )
        parts.append(cut_back_loose_ends(surface, np.append(features.creases, features.fillet_sides), size))
        repairs[THINNED] += features.thinned
    return parts
