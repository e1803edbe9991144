"""Size Beams' job for the solver process."""

import numpy as np

from ..architecture.shared.findings import Findings
from ..architecture.shared.messages import Measurements
from ..architecture.shared.users_mesh import errors_in_users_terms, point_loads, supports_or_border, users_measurements
from ..core.progress import Progress
from ..mesh.intake import Intake, take_in
from . import size_beams as sizing
from .catalogue import Catalogue, read_catalogue
from .messages import BeamSolids, CatalogueFile, SizeBeamsReport, SizeBeamsRequest, SizeBeamsResult
from .sections import built_in
from .solids import beam_solids
from .structure import Brief, Structure

_KILO = 1000.0


def size_beams(request: SizeBeamsRequest, progress: Progress) -> SizeBeamsResult:
    catalogue = _catalogue(request.catalogue)
    intake = take_in(request.mesh)
    groups = request.groups if isinstance(request.groups, int) else intake.edges.to_clean(request.groups)
    with errors_in_users_terms(intake):
        structure = _structure(request, intake)
        found = sizing.size_beams(structure, catalogue.sections, groups, request.by_cost, request.evaluations, progress)

    used = sorted(set(found.best.sections.tolist()), key=lambda index: catalogue.sections[index].mass)
    measurements = _measurements(found, used)
    report = _report(found, catalogue, used, request.metres_per_unit)
    findings = Findings(intake.mesh.polygons(), intake.mesh.points, report, intake)
    _add_figures(findings, report, [np.count_nonzero(found.best.sections == index) for index in used], request.by_cost)
    _add_notes(findings, request, catalogue)

    result = SizeBeamsResult(report, users_measurements(intake, measurements))
    if request.build_geometry:
        result.solids = _solids(intake, structure, catalogue, found.best, request.metres_per_unit)
    return result


def _catalogue(source: str | CatalogueFile) -> Catalogue:
    if isinstance(source, str):
        return Catalogue(built_in(source), [], priced=False)
    return read_catalogue(source.content, source.name)


def _structure(request: SizeBeamsRequest, intake: Intake) -> Structure:
    """In N and m."""
    metres = request.metres_per_unit
    brief = Brief(
        panel_load=_KILO * request.panel_load,
        snow_load=_KILO * request.snow_load,
        fixed_supports=request.fixed_supports,
        safety_factor=request.safety_factor,
        buckling_factor=request.buckling_factor,
        max_deflection=metres * request.max_deflection,
    )
    supports = supports_or_border(intake, request.supports)
    node_loads = _KILO * point_loads(intake, request.point_loads)
    return Structure(intake.mesh.polygons(), metres * intake.mesh.points, supports, node_loads, brief)


def _measurements(found: sizing.Sizing, used: list[int]) -> Measurements:
    """`used` are the chosen sections' places in the catalogue."""
    best = found.best
    places = np.zeros(max(used) + 1, int)
    places[used] = np.arange(len(used))
    axial = best.response.axial
    return Measurements(
        section=places[best.sections],
        beam_group=found.groups,
        utilisation=100 * best.utilisation.strength,
        beam_force=axial[np.arange(len(axial)), np.abs(axial).argmax(axis=1)] / _KILO,
        reaction=best.response.reactions / _KILO,
    )


def _report(found: sizing.Sizing, catalogue: Catalogue, used: list[int], metres_per_unit: float) -> SizeBeamsReport:
    best = found.best
    report = SizeBeamsReport(
        sections=[catalogue.sections[index].name for index in used],
        mass=best.mass,
        cost=best.cost,
        deflection=float(best.response.deflections.max() / metres_per_unit),
        utilisation={check: float(100 * values.max()) for check, values in best.utilisation._asdict().items()},
        analyses=found.analyses,
    )
    if single := found.single:
        report.single_section = catalogue.sections[single.sections[0]].name
        report.single_mass = single.mass
        report.single_cost = single.cost
    return report


def _add_figures(findings: Findings, report: SizeBeamsReport, beam_counts: list[int], by_cost: bool) -> None:
    findings.figure("Mass", f"{report.mass:,.0f} kg")
    if by_cost:
        findings.figure("Cost", f"{report.cost:,.0f}")
    if report.single_mass is None or report.single_cost is None:
        findings.note("No single section would do for all the beams.")
    else:
        spent = report.cost / report.single_cost if by_cost else report.mass / report.single_mass
        findings.figure("With One Section", f"{report.single_mass:,.0f} kg")
        findings.figure("Saving", f"{100 * (1 - spent):.0f} %")
    for name, count in zip(report.sections or [], beam_counts, strict=True):
        findings.figure(name, f"{count:,} beams")
    for check, percent in report.utilisation.items():
        findings.figure(f"{check.title()} Used", f"{percent:.0f} %")
    findings.figure("Deflection", report.deflection)


def _add_notes(findings: Findings, request: SizeBeamsRequest, catalogue: Catalogue) -> None:
    findings.report.notes += catalogue.notes
    findings.note("This is sizing for early design, not a code check. Buckling of the whole is not checked.")
    if request.by_cost and not catalogue.priced:
        findings.note("Sections without a price were given a rough one per kilogram of their material.")
    if request.supports is None:
        findings.note("No supports were named, so the open border carries the loads.")


def _solids(
    intake: Intake, structure: Structure, catalogue: Catalogue, design: sizing.Design, metres_per_unit: float
) -> BeamSolids:
    ends = intake.mesh.points[intake.mesh.edges] * metres_per_unit
    prisms = beam_solids(ends, structure.frame.axes, catalogue.sections, design.sections)
    return BeamSolids(
        points=prisms.points / metres_per_unit + intake.centre,
        corners=prisms.corners,
        face_sizes=prisms.face_sizes,
        face_edges=intake.edges.firsts()[prisms.face_beams],
    )
