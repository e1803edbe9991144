"""Size Beams' job for the solver process."""

import numpy as np

from ..architecture.shared.users_mesh import errors_in_users_terms, members, point_loads, users_measurements
from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.progress import Progress
from ..mesh.intake import Intake, take_in
from . import size_beams as sizing
from .borders import resting_borders
from .catalogue import Catalogue, read_catalogue
from .messages import BeamSolids, CatalogueFile, SizeBeamsRequest, SizeBeamsResult, SizingMeasurements
from .report import KILO, mode_at_nodes, sections_used, write_report
from .sections import built_in
from .solids import beam_solids
from .structure import Brief, Structure
from .supports import Supports


def size_beams(request: SizeBeamsRequest, progress: Progress) -> SizeBeamsResult:
    catalogue = _catalogue(request.catalogue)
    intake = take_in(request.mesh)
    notes = [*intake.notes, *catalogue.notes]
    warnings = [*intake.warnings, *catalogue.warnings]
    groups = request.groups if isinstance(request.groups, int) else intake.edges.to_clean(request.groups)
    with errors_in_users_terms(intake):
        structure = _structure(request, intake, _supports(request, intake, notes, warnings))
        found = sizing.size_beams(structure, catalogue.sections, groups, request.by_cost, request.evaluations, progress)

    analysis = found.best.analysis
    reactions = structure.frame.reactions(analysis.beams, analysis.response)
    report = write_report(structure, found, catalogue, reactions, request.metres_per_unit, request.by_cost)
    report.notes += notes + _notes(request, structure, catalogue)
    report.warnings += warnings + _idle_settings(request, structure)

    result = SizeBeamsResult(report, _measurements(intake, structure, found, catalogue, reactions))
    if request.build_geometry:
        result.solids = _solids(intake, structure, catalogue, found.best, request.metres_per_unit)
    return result


def _catalogue(source: str | CatalogueFile) -> Catalogue:
    if isinstance(source, str):
        return Catalogue(built_in(source), notes=[], warnings=[], priced=False)
    return read_catalogue(source.content, source.name)


def _supports(request: SizeBeamsRequest, intake: Intake, notes: list[str], warnings: list[str]) -> Supports:
    def chosen(weights: Floats | None) -> Mask:
        return np.zeros(len(intake.mesh.points), bool) if weights is None else members(intake, weights)

    main = chosen(request.supports)
    if request.supports is None and request.fixed is None:
        borders = resting_borders(intake.mesh.polygons(), intake.mesh.points)
        main = borders.supports
        notes.append("No supports were named, so the outer border carries the loads.")
        if borders.openings:
            notes.append(f"Openings ({borders.openings:,}) carry no load, and their rims are not supports.")
        if borders.seam is not None:
            warnings.append(
                f"The mesh is in separate pieces that all but touch, as at vertex "
                f"{intake.vertices.firsts()[borders.seam]}, and the border of each was taken as a support: weld them "
                "with Merge by Distance, or name the supports."
            )
    rolling = chosen(request.rolling)
    return Supports(
        hinged=main, fixed=chosen(request.fixed) | (main & ~rolling & request.fixed_supports), rolling=rolling
    )


def _hinges(request: SizeBeamsRequest, intake: Intake) -> Mask | None:
    """The ends of the marked edges, at the marked vertices. Where only one is given, the other is all."""
    if request.hinged_nodes is None and request.hinged_edges is None:
        return None
    hinges = np.ones(intake.mesh.edges.shape, bool)
    if request.hinged_nodes is not None:
        hinges &= members(intake, request.hinged_nodes)[intake.mesh.edges]
    if request.hinged_edges is not None:
        hinges &= intake.edges.to_clean(request.hinged_edges)[:, None]
    if not hinges.any():
        raise InputError("No beam end is marked as hinged: fill the hinges' group or attribute, or clear the field.")
    return hinges


def _structure(request: SizeBeamsRequest, intake: Intake, supports: Supports) -> Structure:
    """In N and m."""
    metres = request.metres_per_unit
    brief = Brief(
        panel_load=KILO * request.panel_load,
        snow_load=KILO * request.snow_load,
        wind_load=KILO * request.wind_load,
        safety_factor=request.safety_factor,
        buckling_factor=request.buckling_factor,
        max_deflection=metres * request.max_deflection,
    )
    points = metres * intake.mesh.points
    node_loads = np.zeros(len(points))
    if request.point_loads is not None:
        node_loads = KILO * point_loads(intake, request.point_loads)
    return Structure(intake.mesh.polygons(), points, supports, node_loads, brief, _hinges(request, intake))


def _measurements(
    intake: Intake, structure: Structure, found: sizing.Sizing, catalogue: Catalogue, reactions: Floats
) -> SizingMeasurements:
    """Forces and reactions are those of the first combination, so that they balance each other."""
    best = found.best
    used = sections_used(found, catalogue)
    places = np.zeros(max(used) + 1, int)
    places[used] = np.arange(len(used))
    axial = best.analysis.response.axial[:, :, 0]
    clean = SizingMeasurements(
        section=places[best.sections],
        beam_group=found.groups,
        utilisation=100 * np.maximum(best.analysis.strength, best.proof.stress),
        beam_force=axial[np.arange(len(axial)), np.abs(axial).argmax(axis=1)] / KILO,
        reaction=reactions[:, :, 0] / KILO,
    )
    users = SizingMeasurements(**users_measurements(intake, clean).taken())
    mode = mode_at_nodes(structure, best)
    if mode is not None:
        users.buckling_mode = intake.vertices.to_user(mode) @ np.linalg.pinv(intake.given.matrix[:3, :3]).T
    return users


def _notes(request: SizeBeamsRequest, structure: Structure, catalogue: Catalogue) -> list[str]:
    notes = []
    if request.by_cost and not catalogue.priced:
        notes.append("The sections have no prices, and were given a rough one per kilogram of their material.")
    if structure.has_plane_frame:
        notes.append(
            "The supports of a frame in an upright plane are pins that keep it from falling over: build them so."
        )
    if not request.wind_load:
        notes.append("No wind was counted: give a wind load, unless the structure stands indoors.")
    return [*notes, "This is sizing for early design, not a code check."]


def _idle_settings(request: SizeBeamsRequest, structure: Structure) -> list[str]:
    """Warn of loads and supports that found nothing to act on."""
    warnings = []
    idle = structure.combinations.idle
    if idle and len(request.mesh.face_sizes):
        warnings.append("The snow was left out, as all the faces are upright: add a roof, or set the snow to zero.")
    elif idle:
        warnings.append(
            f"The mesh has no faces, so the loads on them ({', '.join(idle)}) were left out: fill the faces, or give "
            "point loads and set these loads to zero."
        )
    loads = structure.frame.loads.on_nodes[:, 2, 0]
    if request.point_loads is not None and not loads[~structure.frame.joints.held[:, 2]].any():
        warnings.append(
            "The point load acts on nothing, or only on supports: assign vertices to its group, or clear the field."
        )
    for kind, weights in (("fixed", request.fixed), ("rolling", request.rolling)):
        if weights is not None and not weights.any():
            warnings.append(f"The group of {kind} supports is empty: assign vertices to it, or clear the field.")
    return warnings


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
