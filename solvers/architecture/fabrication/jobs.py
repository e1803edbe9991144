"""Export Fabrication's job."""

import numpy as np

from ...core.progress import Progress
from ...mesh.intake import Intake, take_in
from ...mesh.polygons import NONE
from ..shared.congruence import flat_outlines, numbered, shared_outlines
from ..shared.findings import Findings
from ..shared.users_mesh import errors_in_users_terms
from . import schedules
from .documents import Documents, Order, documents
from .labels import LEGIBLE
from .messages import ExportReport, ExportRequest, ExportResult, Workshop
from .outlines import Outlines

_WORKSHOP_TOLERANCE = 0.5  # mm: sizes are read to the whole millimetre


def export_fabrication(request: ExportRequest, progress: Progress) -> ExportResult:
    millimetres = 1000 * request.metres_per_unit
    intake = take_in(request.mesh, tolerance=_WORKSHOP_TOLERANCE / millimetres)
    mesh = intake.mesh.polygons()
    numbering = schedules.Numbering(intake.faces.firsts(), intake.edges.firsts(), intake.vertices.firsts())
    materials = request.face_materials[numbering.panels]
    points = intake.mesh.points * millimetres
    order = Order(request.mesh.name, mesh, points, intake.centre * millimetres, numbering, materials)
    _add_what_is_known(order, request, intake)
    with errors_in_users_terms(intake):
        made = documents(order, request.workshop, progress)

    outlines = made.outlines
    types = int(outlines.types.max()) + 1 if outlines else 0
    report = ExportReport(panels=len(mesh), panel_types=types, beams=len(mesh.edges), nodes=mesh.vertex_count)
    findings = Findings(mesh, intake.mesh.points, report, intake)
    findings.figure("Panels", f"{report.panels:,}")
    findings.figure("Panel Types", f"{report.panel_types:,}")
    findings.figure("Beams", f"{report.beams:,}")
    findings.figure("Nodes", f"{report.nodes:,}")
    if outlines and findings.add_warp(request.warp_tolerance).any():
        findings.warn(
            f"{report.faces_over:,} panels are warped by more than {100 * request.warp_tolerance:.3g} %, so their flat "
            "outlines will fit only if bent: use Planarize first."
        )
    if outlines:
        _judge_cutting(findings, order, made, outlines, request.workshop)
    if outlines and made.sheets:
        stock = request.workshop.stock
        report.sheets = made.sheets
        report.sheet_yield = float(100 * outlines.areas().sum() / (made.sheets * stock.real * stock.imag))
        findings.figure("Sheets", f"{report.sheets:,}")
        findings.figure("Yield", f"{report.sheet_yield:.1f} %")
    return ExportResult(report, made.files)


def _judge_cutting(findings: Findings, order: Order, made: Documents, outlines: Outlines, workshop: Workshop) -> None:
    mesh = order.mesh
    if vanished := np.count_nonzero(outlines.sides() == 0):
        findings.note(f"{vanished:,} edges are shorter than the joint takes, and are listed with a length of zero.")
    if tiny := sum(part.label.height < LEGIBLE for part in made.parts):
        findings.warn(
            f"{tiny:,} panels are too small for a label with letters of {LEGIBLE:g} mm, and have a smaller one: mark "
            "them by hand, or check the scene's unit scale."
        )
    if outlines.misfit > workshop.joint_gap / 2 + _WORKSHOP_TOLERANCE:
        findings.warn(
            f"Shared outlines are up to {outlines.misfit:.1f} mm off their panels' own, so they may collide: make "
            f"the joint gap {np.ceil(2 * outlines.misfit):.0f} mm or more, or lower the tolerance for types."
        )
    if workshop.thickness and (crowded := np.count_nonzero(mesh.edge_face_counts > 2)):
        findings.warn(f"{crowded:,} edges have three or more plates, which are cut square and overlap: part them.")
    if order.designed_types is not None:
        designed = numbered(order.designed_types)
        misfit = shared_outlines(mesh, flat_outlines(mesh, order.points), designed).misfits.max()
        if designed.max() < outlines.types.max() and misfit > workshop.type_tolerance:
            findings.note(
                f"The panels were shaped for {designed.max() + 1:,} types: to get those, set Alike Within to "
                f"{np.ceil(misfit):.0f} mm."
            )


def _add_what_is_known(order: Order, request: ExportRequest, intake: Intake) -> None:
    """The materials, and what other tools have measured."""
    known = request.measurements
    panels, beams, nodes = order.numbering
    order.panel_columns["material"] = schedules.texts(request.materials, request.face_materials[panels])
    if known.panel_type is not None:
        order.designed_types = known.panel_type[panels].astype(np.int64)
    if known.node_axis is not None:
        order.node_axes = known.node_axis[nodes] @ request.mesh.matrix[:3, :3].T
    if known.section is not None and known.utilisation is not None:
        order.beam_columns["section"] = schedules.texts(request.sections, known.section[beams].astype(int))
        order.beam_columns["utilisation_percent"] = schedules.numbers(known.utilisation[beams], 1)
    if known.beam_force is not None:
        order.beam_columns["force_kN"] = schedules.numbers(known.beam_force[beams], 3)
    if known.reaction is not None:
        kept = intake.vertices.index != NONE
        reactions = np.zeros((len(nodes), 3))
        np.add.at(reactions, intake.vertices.index[kept], known.reaction[kept])
        for axis, column in zip("xyz", reactions.T, strict=True):
            order.node_columns[f"reaction_{axis}_kN"] = schedules.numbers(column, 3)
