"""Fair, as the solver process runs it."""

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.messages import Figure
from ..core.progress import Progress
from ..mesh.geometry import norm
from ..mesh.intake import Intake, take_in
from ..mesh.triangulation import Triangulation, clean_triangulation
from ..mesh.verdict import Change, Shape, compare
from .fair_mesh import NO_AREA, fair_mesh
from .fair_spline import fair_spline
from .messages import FairReport, FairRequest, FairResult, Nurbs
from .settings import WILLMORE, FairSettings
from .spline_basis import cage_spline, nurbs_spline
from .staged_descent import Faired

_FULLY = 0.999  # A brush leaves weights just short of one.
_LARGEST_CHANGE = 0.1  # of the diagonal, the size or the volume: beyond it the form is another, and not only smoother


def fair(request: FairRequest, progress: Progress) -> FairResult:
    intake = take_in(request.mesh)
    triangulation = clean_triangulation(intake, request.triangle_corners)
    if not len(triangulation.triangles):
        raise InputError(NO_AREA)
    start = request.mesh.points
    if request.nurbs:
        # A control net keeps its rows as they are. Its points coincide only on its borders, which are held.
        faired = _fair_nurbs(start, request.nurbs, request.pin_weights >= _FULLY, request.settings, progress)
        moves = (faired.points - start) * (1 - request.pin_weights)[:, None]
        notes: list[str] = []
    else:
        pin_weights = intake.vertices.to_clean(request.pin_weights)
        faired, notes = _fair_polygons(request, intake, triangulation, pin_weights >= _FULLY, progress)
        moves = intake.vertices.to_user((faired.points - start[intake.vertices.firsts()]) * (1 - pin_weights)[:, None])

    before = Shape(intake.mesh.points, triangulation.triangles)
    after = before._replace(points=before.points + moves[intake.vertices.firsts()])
    report = _report(faired, moves, compare(before, after), request.settings)
    report.notes += notes
    report.warnings += intake.warnings
    return FairResult(report, start + moves)


def _fair_polygons(
    request: FairRequest, intake: Intake, triangulation: Triangulation, held: Mask, progress: Progress
) -> tuple[Faired, list[str]]:
    """The clean mesh's vertices faired, in the world, and the notes on that."""
    settings = request.settings
    numbers = intake.vertices.firsts()
    points = intake.given.points[numbers]  # Messages name places in the world; each region is solved about its centre.
    notes = [f"The sculpt mask held {request.masked:,} vertices."] if request.masked else []
    if request.as_cage:
        spline = cage_spline(intake.mesh.polygons(), held, settings.tangent, numbers)
        faired = fair_spline(points, spline, settings, progress)
        notes.append("The mesh was faired as a control cage: a Subdivision Surface modifier shows the surface.")
    else:
        faired, untangled = fair_mesh(points, triangulation.triangles, held, settings, triangulation.faces, progress)
        if untangled:
            notes.append(f"{untangled:,} vertices were moved first, to open folded or collapsed faces.")
    return faired, notes + intake.notes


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


def _report(faired: Faired, moves: Floats, change: Change, settings: FairSettings) -> FairReport:
    name = "Willmore" if settings.energy == WILLMORE else "Mehlum-Tarrou"
    moved = int(np.count_nonzero(moves.any(axis=1)))
    warnings = _changed_form(change, settings)
    if not faired.converged:
        warnings.append("The energy was still falling at the last step: run Fair again to go on.")
    return FairReport(
        figures=[
            Figure(f"{name} Before", f"{faired.before:,.5g}"),
            Figure(f"{name} After", f"{faired.after:,.5g}"),
            Figure("Moved Points", f"{moved:,}"),
            Figure("Deviation", change.distance),
        ],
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
