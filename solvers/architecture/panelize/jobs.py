"""Panelize's job: intake, solve, verdict."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.progress import Progress
from ...mesh.cutting import MarkedMesh
from ...mesh.features import WANTED
from ...mesh.intake import Intake, take_in
from ...mesh.mesh_input import MeshInput
from ...mesh.polygons import Polygons
from ...mesh.topology import edge_keys, heads
from ..shared.congruence import flat_outlines, shared_outlines
from ..shared.findings import Findings, surface_of
from ..shared.model import to_local
from ..shared.splitting import turned_corners
from ..shared.users_mesh import errors_in_users_terms
from . import pipeline
from .design import Kind
from .gaps import measure_gaps, worst_joint_gap
from .messages import PanelizeReport, PanelizeRequest, PanelizeResult
from .pipeline import Panels
from .rating import SLIVER, untouched_by
from .sizes import size_shares

_LAYOUT_NAMES = {"ROTATIONAL": "Rings", "CONJUGATE": "Along curvature", "BORDER": "Along border"}
_MANY_SPLIT = 0.04  # of the panels: more triangles than this show in the pattern
_MANY_ODD = 0.05  # of the inner panels
_MANY_SLIVERS = 0.01
_FAR_COUNT = 0.15


def panelize(request: PanelizeRequest, progress: Progress) -> PanelizeResult:
    flatness = request.flatness
    intake = take_in(_triangulated(request))
    surface = surface_of(intake.mesh.polygons(), intake.mesh.points)
    marked = MarkedMesh(surface.points, surface.elements, _marks(request, intake, surface.elements))
    settings = replace(request.settings, floors=tuple(height - intake.centre[2] for height in request.settings.floors))
    guides = [guide - intake.centre for guide in request.guides]
    matrix = intake.mesh.matrix
    with errors_in_users_terms(intake):
        panels = pipeline.panelize(marked, settings, flatness, progress, guides, matrix)
    mesh = panels.mesh
    stored = to_local(panels.points, matrix).astype(np.float32).astype(float) @ matrix[:3, :3].T + matrix[:3, 3]

    report = PanelizeReport(
        quads=len(mesh),
        layout=panels.chosen.name,
        mirror_copies=int(panels.copies),
        split_panels=int(panels.copies * panels.chosen.split),
        panel_types=int(panels.types.max()) + 1,
        type_misfit=float(shared_outlines(mesh, flat_outlines(mesh, stored), panels.types).misfits.max()),
        max_deviation=panels.brief.deviation,
    )
    findings = Findings(mesh, stored, report, intake)
    findings.measurements.panel_type = panels.types
    report.notes += panels.notes
    report.warnings += panels.warnings
    findings.figure("Panels", f"{report.quads:,}")
    findings.figure("Panel Types", f"{report.panel_types:,}")
    findings.figure("Layout", _LAYOUT_NAMES[report.layout] + ", mirrored" * (report.mirror_copies > 1))
    findings.figure("Split", f"{report.split_panels:,}")
    findings.figure("Mean Edge", float(mesh.edge_lengths(stored).mean()))
    over = findings.add_warp(flatness.tolerance, flatness.max_gap)
    findings.add_departure(surface, uncovered=measure_gaps(mesh, stored, panels.design).worst)
    _judge_design(findings, panels)
    _judge_panels(findings, report, panels, request)

    corners = mesh.corners
    if np.linalg.det(request.mesh.matrix[:3, :3]) < 0:  # The new object is mirrored too, and Blender turns its faces.
        corners = corners[turned_corners(mesh, 2 * (mesh.starts[mesh.corner_faces] - np.arange(len(corners))))]
    points = stored + intake.centre
    return PanelizeResult(report, findings.measurements, over, points=points, corners=corners, face_sizes=mesh.sizes)


def _judge_design(findings: Findings, panels: Panels) -> None:
    limit = panels.brief.deviation
    worst = findings.report.worst_deviation or 0.0
    if worst > limit:
        findings.warn(
            f"The panels leave the surface by up to {worst:.3g} units, where {limit:.3g} are allowed, because it has "
            "bends or parts that are smaller than a panel: ask for more panels."
        )
    for kinds, name in (
        ((Kind.OUTLINE,), "The outline"),
        ((Kind.CREASE, Kind.GUIDE, Kind.FLOOR), "A crease, guide or floor"),
    ):
        gap = worst_joint_gap(panels.mesh, panels.points, panels.design, panels.brief.side, *kinds)
        if gap > max(limit, worst):
            findings.warn(
                f"{name} is up to {gap:.3g} units from the panels' edges, because it has detail that is smaller than a "
                "panel: ask for more panels."
            )


def _judge_panels(findings: Findings, report: PanelizeReport, panels: Panels, request: PanelizeRequest) -> None:
    mesh = panels.mesh
    brief = panels.brief
    if report.faces_over:
        findings.warn(
            f"{report.faces_over:,} panels are over the tolerance and are selected, because Blender stores them "
            "too coarsely: set the origin to the geometry, or raise the tolerance."
        )
    inside = untouched_by(mesh, mesh.on_border)
    odd = np.count_nonzero(mesh.sizes[inside] != brief.pattern.corners)
    split = (
        f"{report.split_panels:,} panels could not be both flat and within the deviation, and were split into triangles"
    )
    if report.split_panels > _MANY_SPLIT * len(mesh):
        findings.warn(f"{split}: for fewer, raise the tolerance or the largest deviation, or ask for more panels.")
    elif report.split_panels:
        findings.note(f"{split}.")
    if odd > _MANY_ODD * inside.sum() and report.split_panels <= _MANY_SPLIT * len(mesh):
        findings.warn(
            f"{odd:,} panels away from the outline have another number of corners, because they are split, or cut at "
            "creases, guides or floors: for a smaller share, ask for more panels."
        )
    slivers = np.count_nonzero(mesh.face_areas(panels.points) < SLIVER * brief.side**2)
    if slivers > _MANY_SLIVERS * len(mesh):
        findings.warn(
            f"{slivers:,} panels have under a twentieth of the usual area, because the design has lines or bends that "
            "are closer together than a panel is wide: ask for more panels, or keep fewer lines."
        )
    if oversize := np.count_nonzero(size_shares(mesh, findings.points, *pipeline.largest_size(request.settings)) > 1):
        findings.warn(f"{oversize:,} panels do not fit within the largest size: ask for more panels.")
    wanted = request.settings.target_quads
    by_count = request.settings.edge_length is None and not (request.settings.max_length or request.settings.max_width)
    if by_count and abs(len(mesh) / wanted - 1) > _FAR_COUNT:
        findings.warn(
            f"There are {len(mesh):,} panels for the {wanted:,} asked, because the design's lines or "
            "the deviation set their size: loosen those, or ask for about this many."
        )


def _triangulated(request: PanelizeRequest) -> MeshInput:
    given = request.mesh
    faces = Polygons(request.triangles.ravel(), np.full(len(request.triangles), 3), len(given.points))
    return replace(given, corners=faces.corners, face_sizes=faces.sizes, edges=faces.edges)


def _marks(request: PanelizeRequest, intake: Intake, triangles: Ints) -> Ints:
    """On the halfedges of the clean `triangles`."""
    if request.sharp is None:
        return np.zeros(triangles.shape, np.int8)
    sharp = edge_keys(*intake.vertices.index[request.mesh.edges[request.sharp]].T)
    return np.isin(edge_keys(triangles.ravel(), heads(triangles)), sharp).reshape(-1, 3) * np.int8(WANTED)
