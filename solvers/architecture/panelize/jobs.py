"""Panelize's job: intake, solve, verdict."""

from dataclasses import replace

import numpy as np

from ...core.progress import Progress
from ...mesh.intake import take_in
from ...mesh.mesh_input import MeshInput
from ...mesh.polygons import Polygons
from ..shared.findings import Findings, surface_of
from ..shared.users_mesh import errors_in_users_terms
from . import pipeline
from .messages import PanelizeReport, PanelizeRequest, PanelizeResult


def panelize(request: PanelizeRequest, progress: Progress) -> PanelizeResult:
    settings = request.settings
    intake = take_in(_triangulated(request))
    surface = surface_of(intake.mesh.polygons(), intake.mesh.points)
    with errors_in_users_terms(intake):
        panels = pipeline.panelize(
            surface, request.target_quads, request.edge_length, settings, progress, intake.mesh.matrix
        )

    report = PanelizeReport(quads=len(panels.mesh))
    findings = Findings(panels.mesh, panels.points, report, intake)
    report.notes += panels.notes
    report.warnings += panels.warnings
    findings.figure("Panels", f"{report.quads:,}")
    findings.figure("Mean Edge", float(panels.mesh.edge_lengths(panels.points).mean()))
    over = findings.add_warp(settings.tolerance, settings.max_gap)
    findings.warn_if_far(findings.add_departure(surface), "the panels are large for its curvature", "ask for more")
    if report.faces_over:
        findings.warn(
            f"{report.faces_over:,} panels could not be flattened to the tolerance without harming the mesh and are "
            "selected; ask for more panels, free the boundary, or raise the tolerance."
        )
    quads = panels.mesh.corners.reshape(-1, 4)
    if np.linalg.det(request.mesh.matrix[:3, :3]) < 0:
        quads = quads[:, ::-1]  # The new object is mirrored like its source, and Blender turns its faces.
    return PanelizeResult(report, findings.measurements, over, points=panels.points + intake.centre, quads=quads)


def _triangulated(request: PanelizeRequest) -> MeshInput:
    given = request.mesh
    faces = Polygons(request.triangles.ravel(), np.full(len(request.triangles), 3), len(given.points))
    return replace(given, corners=faces.corners, face_sizes=faces.sizes, edges=faces.edges)
