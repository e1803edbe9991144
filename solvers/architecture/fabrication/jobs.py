"""Export Fabrication's job."""

import numpy as np

from ...core.progress import Progress
from ...mesh.intake import Intake, take_in
from ...mesh.polygons import NONE
from ..shared.findings import Findings
from ..shared.users_mesh import errors_in_users_terms
from . import schedules
from .documents import Order, documents
from .messages import ExportReport, ExportRequest, ExportResult

_WORKSHOP_TOLERANCE = 0.5  # mm: sizes are read to the whole millimetre


def export_fabrication(request: ExportRequest, progress: Progress) -> ExportResult:
    millimetres = 1000 * request.metres_per_unit
    intake = take_in(request.mesh, tolerance=_WORKSHOP_TOLERANCE / millimetres)
    mesh = intake.mesh.polygons()
    numbering = schedules.Numbering(intake.faces.firsts(), intake.edges.firsts(), intake.vertices.firsts())
    order = Order(request.mesh.name, mesh, intake.mesh.points * millimetres, intake.centre * millimetres, numbering)
    _add_what_is_known(order, request, intake)
    with errors_in_users_terms(intake):
        contents, outlines = documents(order, request.joint_gap, request.type_tolerance, progress)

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
    return ExportResult(report, contents)


def _add_what_is_known(order: Order, request: ExportRequest, intake: Intake) -> None:
    """The materials, and what other tools have measured."""
    known = request.measurements
    panels, beams, nodes = order.numbering
    order.panel_columns["material"] = schedules.texts(request.materials, request.face_materials[panels])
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
