"""Fair, as the solver process runs it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.messages import Figure
from ..core.progress import Progress
from ..mesh.geometry import norm
from ..mesh.intake import Intake, take_in
from ..mesh.triangulation import Triangulation, clean_triangulation
from ..mesh.verdict import Change, Shape, compare
from .band import without_detail
from .fair_mesh import NO_AREA, fair_mesh
from .fair_spline import fair_spline
from .messages import FairReport, FairRequest, FairResult, Nurbs
from .settings import WILLMORE, FairSettings
from .spline_basis import cage_spline, nurbs_spline
from .staged_descent import Faired

_FULLY = 0.999  # A brush leaves weights just short of one.
_LARGEST_CHANGE = 0.1  # of the diagonal, the size or the volume: beyond it the form is another, and not only smoother
_MOSTLY = 0.5
_AUTO_EDGES = 3.0  # the feature size that takes off noise best
_AUTO_SHARES = (0.01, 0.08)  # of the diagonal: less would not show on a dense mesh, and more would melt a coarse one
_AUTO_BAND = 5.0  # detail sizes: a narrower band takes off little


class _Outcome(NamedTuple):
    faired: Faired
    notes: list[str]
    warnings: list[str]
    creases: int = 0


def fair(request: FairRequest, progress: Progress) -> FairResult:
    intake = take_in(request.mesh)
    triangulation = clean_triangulation(intake, request.triangle_corners)
    if not len(triangulation.triangles):
        raise InputError(NO_AREA)
    start = request.mesh.points
    pin_weights = intake.vertices.to_clean(request.pin_weights)
    settings = _with_size_chosen(request, intake, pin_weights >= _FULLY)
    firsts = intake.vertices.firsts()
    if request.nurbs:
        # A control net keeps its rows as they are. Its points coincide only on its borders, which are held.
        outcome = _Outcome(_fair_nurbs(start, request.nurbs, request.pin_weights >= _FULLY, settings, progress), [], [])
        moves = outcome.faired.points - start
        pin_weights = request.pin_weights
    else:
        outcome = _fair_polygons(request, settings, intake, triangulation, pin_weights >= _FULLY, progress)
        moves = intake.vertices.to_user(outcome.faired.points - start[firsts])
        pin_weights = intake.vertices.to_user(pin_weights)

    before = Shape(intake.mesh.points, triangulation.triangles)
    if settings.detail_size and moves.any():
        progress("Keeping the detail", 1)
        moves = intake.vertices.to_user(without_detail(moves[firsts], *before, settings.detail_size))
    moves *= (1 - pin_weights)[:, None]
    after = before._replace(points=before.points + moves[firsts])
    report = _report(outcome, moves, compare(before, after), settings)
    if settings.feature_size != request.settings.feature_size:
        report.figures.append(Figure("Feature Size", settings.feature_size))
    report.warnings += intake.warnings
    return FairResult(report, start + moves)


def _with_size_chosen(request: FairRequest, intake: Intake, held: Mask) -> FairSettings:
    """Automatic Size blends in a patch whose surroundings are held, and elsewhere takes off small bumps."""
    settings = request.settings
    is_cage = request.nurbs or request.as_cage
    if settings.feature_size or not settings.auto_size or is_cage or held.mean() > _MOSTLY:
        return settings
    points = intake.mesh.points
    edge = float(np.median(intake.mesh.polygons().edge_lengths(points)))
    diagonal = float(norm(np.ptp(points, axis=0)))
    size = np.clip(_AUTO_EDGES * edge, _AUTO_SHARES[0] * diagonal, _AUTO_SHARES[1] * diagonal)
    return replace(settings, feature_size=max(float(size), _AUTO_BAND * settings.detail_size))


def _fair_polygons(
    request: FairRequest,
    settings: FairSettings,
    intake: Intake,
    triangulation: Triangulation,
    held: Mask,
    progress: Progress,
) -> _Outcome:
    """The clean mesh's vertices faired, in the world."""
    numbers = intake.vertices.firsts()
    points = intake.given.points[numbers]  # Messages name places in the world; each region is solved about its centre.
    notes = [f"The sculpt mask held {request.masked:,} vertices."] if request.masked else []
    if request.as_cage:
        spline = cage_spline(intake.mesh.polygons(), held, settings.tangent, numbers)
        notes.append("The mesh was faired as a control cage: a Subdivision Surface modifier shows the surface.")
        return _Outcome(fair_spline(points, spline, settings, progress), notes + intake.notes, [])

    marked = np.zeros(len(intake.mesh.edges), bool)
    if request.marked is not None and settings.keep_creases:
        marked = intake.edges.to_clean(request.marked)
    if marked.mean() > _MOSTLY:
        notes.append(
            "Most edges are marked sharp, as flat shading leaves them, so the marks were not taken as creases."
        )
        marked[:] = False
    triangles, faces = triangulation
    result = fair_mesh(points, triangles, held, settings, faces, progress, intake.mesh.edges[marked])
    if result.untangled:
        notes.append(f"{result.untangled:,} vertices were moved first, to open folded or collapsed faces.")
    if result.creases:
        notes.append(f"{result.creases:,} edges were kept as creases.")
    warnings = []
    if result.too_coarse:
        warnings.append(
            f"{result.too_coarse:,} of the mesh's parts have all their vertices on creases, and were left as they "
            "are: subdivide them to round them."
        )
    return _Outcome(result.faired, notes + intake.notes, warnings, result.creases)


def _fair_nurbs(start: Floats, nurbs: Nurbs, held: Mask, settings: FairSettings, progress: Progress) -> Faired:
    splines = {
        grid: nurbs_spline(grid.u, grid.v, nurbs.weights[grid.span], held[grid.span], settings.tangent)
        for grid in nurbs.grids
    }
    # With nothing to move anywhere, the first surface is left in to say so.
    grids = [grid for grid in nurbs.grids if len(splines[grid].controls)] or nurbs.grids[:1]
    points = start.copy()
    results = []
    for number, grid in enumerate(grids):
        faired = fair_spline(points[grid.span], splines[grid], settings, progress.part(number, len(grids)))
        points[grid.span] = faired.points
        results.append(faired)
    return Faired.combine(points, results)


def _report(outcome: _Outcome, moves: Floats, change: Change, settings: FairSettings) -> FairReport:
    faired = outcome.faired
    name = "Willmore" if settings.energy == WILLMORE else "Mehlum-Tarrou"
    moved = int(np.count_nonzero(moves.any(axis=1)))
    warnings = outcome.warnings + _changed_form(change, settings)
    if not faired.converged:
        warnings.append("The energy was still falling at the last step: run Fair again to go on.")
    return FairReport(
        figures=[
            Figure(f"{name} Before", f"{faired.before:,.5g}"),
            Figure(f"{name} After", f"{faired.after:,.5g}"),
            Figure("Moved Points", f"{moved:,}"),
            Figure("Deviation", change.distance),
        ],
        notes=outcome.notes,
        warnings=warnings,
        energy_before=float(faired.before),
        energy=float(faired.after),
        moved=moved,
        largest_move=float(norm(moves).max()),
        iterations=faired.iterations,
        converged=bool(faired.converged),
        deviation=change.distance,
        size_ratio=change.size_ratio,
        volume_ratio=change.volume_ratio,
        feature_size=settings.feature_size,
        crease_edges=outcome.creases,
    )


def _changed_form(change: Change, settings: FairSettings) -> list[str]:
    findings = []
    if change.distance > _LARGEST_CHANGE * change.diagonal:
        findings.append(f"the surface moved by {change.distance / change.diagonal:.0%} of its diagonal")
    for name, ratio in (("size", change.size_ratio), ("volume", change.volume_ratio)):
        if ratio is not None and abs(ratio - 1) > _LARGEST_CHANGE:
            findings.append(f"its {name} {'grew' if ratio > 1 else 'shrank'} by {abs(ratio - 1):.0%}")
    if not findings:
        return []
    remedy = "lower Feature Size" if settings.feature_size else "set Feature Size to the width of the bumps"
    return [f"Fair changed the form ({', '.join(findings)}): to keep it, {remedy}, or lower Amount."]
