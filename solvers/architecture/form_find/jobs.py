"""The jobs of Form Find and of live mode."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import ProcessError
from ...core.progress import Progress
from ...mesh.geometry import unit
from ...mesh.intake import Intake
from ...mesh.polygons import NONE
from ..shared.findings import FAR, Findings, laid_on, surface_of
from ..shared.users_mesh import (
    clean_loads,
    errors_in_users_terms,
    members,
    take_in_for_shape,
    users_measurements,
    users_points,
)
from . import finder
from .finder import Form, Site
from .live import LiveForm
from .messages import FormFindRequest, FormReport, FormResult, Ground, LiveStep
from .settings import FormSettings

_STRETCH = 1.5  # An edge that changes by a greater factor is distorted,
_MANY = 0.05  # and so is a net with a greater share of such edges.


@dataclass
class _LiveSession:
    intake: Intake
    site: Site
    settings: FormSettings
    form: LiveForm


_session: _LiveSession | None = None  # kept between the steps of live mode


def form_find(request: FormFindRequest, progress: Progress) -> FormResult:
    settings = request.settings
    intake = take_in_for_shape(request.mesh, settings.tolerance)
    site = _site(request, intake)
    with errors_in_users_terms(intake):
        form = finder.form_find(site, settings, progress)

    report = _report(form)
    findings = Findings(site.mesh, form.points, report, intake)
    over = _measure(findings, form, intake, settings)
    _judge_design(findings, site, settings)
    if settings.use_geodesic and settings.keeps_size:
        _judge_geodesics(findings, site.points)
    measurements = users_measurements(intake, findings.measurements)
    return FormResult(report, measurements, over, points=users_points(intake, form.points))


def live_step(request: LiveStep, progress: Progress) -> FormResult:
    global _session
    if request.problem:
        _session = None  # A problem that is refused must not leave the last one running.
        _session = _begin(request.problem)
    if _session is None:
        raise ProcessError("The solver was restarted: start live mode again.")
    intake = _session.intake
    vertices = intake.vertices

    shown = request.points - intake.centre
    held = np.flatnonzero(request.handles & (vertices.index != NONE))
    points = shown[vertices.firsts()]
    points[vertices.index[held]] = shown[held]  # Of welded vertices, the one in the user's hand leads.
    if request.restart:
        _session.form.restart_from(points)
    form, resting = _session.form.step(vertices.to_clean(request.handles), points)

    report = _report(form)
    report.resting = resting
    findings = Findings(_session.site.mesh, form.points, report, intake)
    _measure(findings, form, intake, _session.settings)  # Nothing is selected: the selection is the user's.
    if not resting:
        report.warnings = []
    stepped = vertices.to_user(form.points)
    moved = (stepped != shown).any(axis=1) & (vertices.index != NONE)
    result_points = np.where(moved[:, None], stepped + intake.centre, request.points)
    return FormResult(report, users_measurements(intake, findings.measurements), points=result_points)


def _begin(request: FormFindRequest) -> _LiveSession:
    intake = take_in_for_shape(request.mesh, request.settings.tolerance)
    site = _site(request, intake)
    site.still = None  # In live mode the selection holds the handles, and all the rest follows.
    with errors_in_users_terms(intake):
        return _LiveSession(intake, site, request.settings, LiveForm(site, request.settings))


def _site(request: FormFindRequest, intake: Intake) -> Site:
    clean = intake.mesh
    return Site(
        mesh=clean.polygons(),
        points=clean.points,
        pinned=members(intake, request.pinned),
        still=~clean.selected,
        gliding=members(intake, request.gliding),
        track=request.track.about(intake.centre) if request.track else None,
        ground=Ground(request.ground.point - intake.centre, request.ground.normal),
        reference=request.reference.about(intake.centre) if request.reference else None,
        loads=clean_loads(intake, request.loads),
        matrix=clean.matrix,
        metres_per_unit=request.loads.metres_per_unit,
    )


def _report(form: Form) -> FormReport:
    return FormReport(errors={name: 100 * error for name, error in form.errors.items()}, notes=[*form.notes])


def _measure(findings: Findings, form: Form, intake: Intake, settings: FormSettings) -> Mask | None:
    """Report on the constraints. If faces are to be flat, returns those of the user's that are not."""
    worst = max(form.errors.values())
    findings.figure("Worst Error", f"{100 * worst:.3f} %")
    over = intake.faces.to_user(findings.add_warp(settings.tolerance)) if settings.flat_faces else None
    if form.forces is not None and form.reactions is not None:
        findings.add_forces(form.forces, form.reactions)
    if form.node_axes is not None:
        findings.measurements.node_axis = unit(form.node_axes @ np.linalg.inv(intake.mesh.matrix[:3, :3]).T)
    if worst > settings.tolerance:
        findings.warn(f"{finder.describe_misses(form, settings)}: this is as close as it comes.")
    elif count := findings.report.faces_over:
        findings.warn(f"{count:,} faces are warped and held at every corner: free some of them.")
    return over


def _judge_design(findings: Findings, site: Site, settings: FormSettings) -> None:
    """Warn if the surface or its outline has changed, unless a new surface is what was asked for."""
    design = surface_of(site.mesh, laid_on(site.points, site.reference))
    departure = findings.add_departure(design, site.reference)
    if settings.reshapes:
        return
    if settings.keeps_size or departure.worst <= FAR:
        findings.warn_if_far(departure, "its layout does not suit the constraints", "lay its lines out differently")
        return
    shrank = departure.size_ratio < 1
    findings.warn(
        f"The mesh {'shrank' if shrank else 'grew'} to {departure.size_ratio:.0%} of its size and left its surface or "
        f"outline by up to {departure.worst:.1%} of it, because the sizes asked for do not suit its layout: loosen "
        f"them, or start from a {'finer' if shrank else 'coarser'} mesh."
    )


def _judge_geodesics(findings: Findings, before: Floats) -> None:
    """Warn if straightening the lines has distorted the net, which can happen without its leaving the surface."""
    mesh = findings.mesh
    ratios = mesh.edge_lengths(findings.points) / mesh.edge_lengths(before)
    share = np.mean((ratios > _STRETCH) | (ratios < 1 / _STRETCH))
    if share <= _MANY:
        return
    irregular = np.count_nonzero(~mesh.on_border & (mesh.valences != 4))
    where = f" around its irregular vertices ({irregular:,})" if irregular else ""
    findings.warn(
        f"The net is distorted: {share:.0%} of its edges grew or shrank by a factor of over {_STRETCH:g}, because "
        f"straight laths cannot follow lines that bend sideways{where}. Start from one regular grid whose lines run "
        "nearly straight over the surface."
    )
