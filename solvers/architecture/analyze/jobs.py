"""Analyze's job."""

from ...core.arrays import Mask
from ...core.progress import Progress
from ..shared import statics
from ..shared.findings import Findings
from ..shared.messages import BuildingResult
from ..shared.users_mesh import (
    clean_loads,
    errors_in_users_terms,
    supports_or_border,
    take_in_for_shape,
    users_measurements,
)
from .messages import AnalyzeReport, AnalyzeRequest

_UNBALANCED = 1.0  # percent of the load: more than this needs bending, which bars do not have


def analyze(request: AnalyzeRequest, progress: Progress) -> BuildingResult:
    flatness = request.flatness
    intake = take_in_for_shape(request.mesh, flatness.tolerance, flatness.max_gap)
    report = AnalyzeReport()
    findings = Findings(intake.mesh.polygons(), intake.mesh.points, report, intake)
    if len(findings.mesh):
        findings.add_warp(flatness.tolerance, flatness.max_gap)
    if request.reference:
        findings.add_deviation(request.reference.about(intake.centre))
    if request.loads:
        supports = supports_or_border(intake, request.supports)
        with errors_in_users_terms(intake):
            report.unbalanced = _add_bar_forces(findings, supports, clean_loads(intake, request.loads))
    return BuildingResult(report, users_measurements(intake, findings.measurements))


def _add_bar_forces(findings: Findings, supports: Mask, loads: statics.Loads) -> float:
    """Returns the percentage of the load that they leave over."""
    mesh = findings.mesh
    points = findings.points
    statics.check_supports(mesh, supports)
    vertex_loads = loads.on(mesh, points)
    densities = statics.fit_densities(mesh, points, supports, vertex_loads)
    findings.add_forces(*statics.forces_and_reactions(mesh, points, supports, densities, vertex_loads))
    unbalanced = 100 * statics.imbalance(mesh, points, supports, densities, vertex_loads)
    findings.figure("Unbalanced", f"{unbalanced:.2g} %")
    if unbalanced > _UNBALANCED:
        findings.warn(
            f"The edges alone cannot carry {unbalanced:.0f} % of the load, so this shape needs bending and the forces "
            "shown are only a part: use Form Find with Equilibrium for a shape that does not."
        )
    return unbalanced
