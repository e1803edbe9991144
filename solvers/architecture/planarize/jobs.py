"""Planarize's job: intake, solve, verdict."""

import hashlib
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.progress import Progress
from ...mesh.geometry import norm
from ...mesh.polygons import Polygons
from ..shared.findings import FAR, Findings, faces_over, laid_on, surface_of
from ..shared.messages import MovedResult, Reference
from ..shared.model import to_local
from ..shared.users_mesh import errors_in_users_terms, members, take_in_for_shape, users_measurements, users_points
from . import solver
from .messages import PlanarizeReport, PlanarizeRequest, PlanarizeSettings

_LONG_SLIDE = 0.04  # of the mesh's size: lines that slide further read as another layout, even on the same surface
_NEEDED_SLIDE = 0.12  # A layout that slid further cannot do without.
_TIDY_DEVIATION = 0.0125  # of the mesh's size: within this, no vertex may slide a long way
_QUICK = 1000  # faces
_CONCAVE = np.radians(181)  # leaves out the straight corners of T-junctions


def planarize(request: PlanarizeRequest, progress: Progress) -> MovedResult:
    settings = request.settings
    intake = take_in_for_shape(request.mesh, settings.tolerance, settings.max_gap)
    clean = intake.mesh
    mesh = clean.polygons()
    reference = request.reference.about(intake.centre) if request.reference else None
    held = members(intake, request.pinned) | ~clean.selected
    wanted = _selected_faces(mesh, clean.selected)

    solve = partial(
        solver.planarize, mesh, clean.points, held=held, wanted=wanted, reference=reference, matrix=clean.matrix
    )
    with errors_in_users_terms(intake):
        points = solve(settings, progress)
        if not (settings.max_deviation or reference) and _may_keep_lines(mesh, clean.points, points, settings, wanted):
            limit = _TIDY_DEVIATION * float(norm(np.ptp(clean.points, axis=0)))
            tidier = solve(replace(settings, max_deviation=limit), progress.span(1, 1))
            if not faces_over(mesh, tidier, settings.tolerance, settings.max_gap)[wanted].any():
                points = tidier
    moved = not np.array_equal(points, clean.points)

    report = PlanarizeReport()
    findings = Findings(mesh, points, report, intake)
    over = findings.add_warp(settings.tolerance, settings.max_gap, wanted)
    if reference or moved:
        report.worst_move = float(norm(points - clean.points).max())
        _judge_design(findings, clean.points, reference, settings.max_deviation)
        _note_bow_ties(findings, clean.points)
    if not moved:
        cause = (
            "the mesh would not get much flatter without harm"
            if report.faces_over
            else "the mesh was already within the tolerance"
        )
        findings.note(f"Nothing moved: {cause}.")
    if report.faces_over:
        findings.warn(_why_not_flat(findings, over & wanted, held, clean.matrix, settings))
    elif bent := np.count_nonzero(over & ~faces_over(mesh, clean.points, settings.tolerance, settings.max_gap)):
        findings.warn(f"{bent:,} faces beside the selection were bent beyond the tolerance: select a larger area.")

    result_points = users_points(intake, points)
    report.fingerprint = hashlib.sha256(result_points.astype(np.float32).tobytes()).hexdigest()[:32]
    measurements = users_measurements(intake, findings.measurements)
    return MovedResult(report, measurements, intake.faces.to_user(over & wanted), points=result_points)


def _may_keep_lines(mesh: Polygons, before: Floats, after: Floats, settings: PlanarizeSettings, wanted: Mask) -> bool:
    """Whether the faces became flat by a long slide, on a mesh small enough for a second search that forbids it."""
    slide = norm(after - before).max() / norm(np.ptp(before, axis=0))
    flat = not faces_over(mesh, after, settings.tolerance, settings.max_gap)[wanted].any()
    return bool(flat and _LONG_SLIDE < slide < _NEEDED_SLIDE and len(mesh) <= _QUICK)


def _selected_faces(mesh: Polygons, selected: Mask) -> Mask:
    """The faces that are wholly selected; if there are none, those that touch the selection; or else all."""
    counts = mesh.face_sums(selected[mesh.corners].astype(int))
    for faces in (counts == mesh.sizes, counts > 0):
        if faces.any():
            return faces
    return np.ones(len(mesh), bool)


def _judge_design(findings: Findings, before: Floats, reference: Reference | None, limit: float) -> None:
    """Warn where flat faces have cost the surface, or the layout on it."""
    design = laid_on(before, reference)
    departure = findings.add_departure(surface_of(findings.mesh, design), reference)
    worst = findings.report.worst_deviation or 0.0
    if not limit:
        remedy = "set a largest deviation, or use Panelize for a layout that does"
        findings.warn_if_far(departure, "its edges do not follow the curvature", remedy)
    elif worst > limit:
        findings.warn(
            f"The mesh is up to {worst:.3g} units from its surface, where {limit:.3g} are allowed, because its faces "
            "are too large for that or are held away from it: allow more, or use Panelize with more panels."
        )
    slide = norm(findings.points - design).max() / norm(np.ptp(before, axis=0))
    if slide > _LONG_SLIDE and (limit or departure.worst <= FAR):
        findings.warn(
            f"The layout has changed: vertices slid along the surface by up to {slide:.1%} of the mesh's size, because "
            "its edges do not follow the curvature. To keep the lines, raise the tolerance and bend the panels, or "
            "triangulate the faces."
        )


def _note_bow_ties(findings: Findings, before: Floats) -> None:
    mesh = findings.mesh
    if mesh.sizes.max() <= 4:
        return
    turned = (mesh.corner_angles(findings.points) > _CONCAVE) & (mesh.corner_angles(before) <= _CONCAVE)
    if count := len(np.unique(mesh.corner_faces[turned])):
        findings.note(f"{count:,} faces became concave: on a saddle, flat hexagons have to be bow-ties.")


def _why_not_flat(findings: Findings, over: Mask, held: Mask, matrix: Floats, settings: PlanarizeSettings) -> str:
    mesh = findings.mesh
    held = held | (mesh.on_border & (settings.boundary != "FREE"))
    corners = mesh.corners[over[mesh.corner_faces]]
    local = to_local(findings.points[corners], matrix)
    sides = np.median(norm(local - np.roll(local, 1, axis=0)))
    if np.spacing(np.float32(np.abs(local).max())) > settings.tolerance * sides:
        remedy = "Blender stores them too coarsely this far from the object's origin: set the origin to the geometry"
    elif settings.max_deviation:
        return (
            f"{findings.report.faces_over:,} faces cannot be both flat and within the largest deviation, and are "
            "selected: split them with Face > Triangulate Faces, or allow more."
        )
    elif held[corners].any():
        remedy = "free the boundary, pin fewer vertices, or raise the tolerance"
    else:
        remedy = "raise the tolerance, or use Panelize for a layout that follows the curvature"
    return (
        f"{findings.report.faces_over:,} faces could not be flattened to the tolerance without harming the mesh (worst "
        f"warp {findings.report.worst_warp:.3g} %) and are selected; {remedy}."
    )
