"""Unwrap, as the solver process runs it."""

import numpy as np
from scipy.spatial import ConvexHull

from ..core.arrays import Complexes, Floats, Ints, Mask
from ..core.messages import Figure
from ..core.progress import Progress
from ..mesh import topology
from ..mesh.geometry import as_rows
from ..mesh.intake import Intake, take_in
from ..mesh.polygons import NONE, Polygons
from .joining import Joined, join, share_with_doubles
from .messages import Outlines, UnwrapReport, UnwrapRequest, UnwrapResult
from .unwrap import MarkedMesh, Unwrapped
from .unwrap import unwrap as unwrap_marked


def unwrap(request: UnwrapRequest, progress: Progress) -> UnwrapResult:
    intake = take_in(request.mesh)
    given = request.mesh.polygons()
    joined = join(intake, given, request.triangle_corners, request.chosen_faces)
    unwrapped = unwrap_marked(_marked_mesh(request, intake, given, joined), request.settings, progress)

    triangles = unwrapped.islands.atlas.triangles
    corner_vertices = np.full(len(given.corners), NONE)
    corner_vertices[joined.corners] = triangles
    corner_vertices = share_with_doubles(corner_vertices, corner_vertices != NONE, intake.corners.index)
    stretches = _face_stretches(unwrapped, given.corner_faces[joined.corners[:, 0]], len(given))
    stretches = share_with_doubles(stretches, ~np.isnan(stretches), intake.faces.index)
    return UnwrapResult(
        report=_report(unwrapped, intake, joined, request.chosen_faces),
        uv=unwrapped.uv,
        triangles=triangles,
        corner_vertices=np.where(request.chosen_faces[given.corner_faces], corner_vertices, NONE),
        outlines=_outlines(unwrapped),
        face_stretches=np.where(request.chosen_faces, stretches, np.nan),
    )


def _marked_mesh(request: UnwrapRequest, intake: Intake, given: Polygons, joined: Joined) -> MarkedMesh:
    diagonals = joined.edges == NONE
    mesh = MarkedMesh(
        request.mesh.points - intake.centre,
        given.corners[joined.corners],
        twin=joined.twin,
        seams=request.seams[joined.edges] & ~diagonals,
        diagonals=diagonals,
    )
    if request.importance.any():
        mesh.weights = intake.vertices.to_user(intake.vertices.to_clean(request.importance))
    if request.old_map:
        old_uv = np.nan_to_num(request.old_map.coordinates.astype(float), posinf=0, neginf=0) @ (1, 1j)
        pins = request.old_map.pins
        if request.settings.relax:
            chosen_corners = request.chosen_faces[given.corner_faces]
            pins = pins | _shared_with_rest(intake.vertices.index[given.corners], old_uv, chosen_corners)
        mesh.old_uv = old_uv[joined.corners]
        mesh.pins = pins[joined.corners]
    return mesh


def _shared_with_rest(vertices: Ints, uv: Complexes, chosen: Mask) -> Mask:
    """The corners that share their vertex and their UV with one that is not chosen."""
    if chosen.all():
        return ~chosen
    _, labels = np.unique(np.column_stack([vertices, uv.real, uv.imag]), axis=0, return_inverse=True)
    labels = labels.ravel()
    return np.bincount(labels, ~chosen)[labels] > 0


def _face_stretches(unwrapped: Unwrapped, triangle_faces: Ints, face_count: int) -> Floats:
    areas = unwrapped.islands.atlas.areas
    squares = np.bincount(triangle_faces, areas * unwrapped.stretches**2, face_count)
    with np.errstate(invalid="ignore"):  # Faces that were left out have no stretch to show.
        return np.sqrt(squares / np.bincount(triangle_faces, areas, face_count))


def _outlines(unwrapped: Unwrapped) -> Outlines:
    atlas = unwrapped.islands.atlas
    hulls = []
    for own in topology.members(atlas.vertex_islands[atlas.border.tails]):
        vertices = atlas.border.tails[own]
        places = unwrapped.uv[vertices] - unwrapped.uv[vertices[0]]
        hulls.append(vertices[ConvexHull(as_rows(places)).vertices])
    sizes = np.array([len(hull) for hull in hulls])
    return Outlines(np.concatenate(hulls), sizes, atlas.vertex_islands, unwrapped.pinned)


def _report(unwrapped: Unwrapped, intake: Intake, joined: Joined, chosen_faces: Mask) -> UnwrapReport:
    islands = unwrapped.islands
    cut_edges = int(islands.cuts.sum()) // 2
    warnings = []
    if cut_edges:
        reason = "is closed and has no seams to open it" if islands.closed else "has handles that no seam crosses"
        warnings.append(f"A part {reason}, so it was cut along {cut_edges:,} edges: mark seams to choose where.")
    if unwrapped.overlapping:
        warnings.append(
            f"{unwrapped.overlapping:,} of the islands lie over themselves in the map: mark seams to part them."
        )
    if not unwrapped.converged:
        warnings.append("Stretch was still falling at the last step: run Unwrap with Relax to go on.")
    return UnwrapReport(
        figures=[Figure("Islands", f"{len(unwrapped.pinned):,}"), Figure("Stretch", f"{unwrapped.stretch:.4f}")],
        notes=_notes(intake, joined, chosen_faces),
        warnings=warnings + intake.warnings,
        islands=len(unwrapped.pinned),
        stretch=unwrapped.stretch,
        overlapping_islands=unwrapped.overlapping,
        cut_edges=cut_edges,
        tutte_starts=unwrapped.restarted,
        iterations=unwrapped.iterations,
        converged=bool(unwrapped.converged),
    )


def _notes(intake: Intake, joined: Joined, chosen_faces: Mask) -> list[str]:
    clean = intake.mesh.polygons()
    clashing = clean.clashing & intake.faces.to_clean(chosen_faces)[clean.corner_faces]
    notes = []
    if count := len(np.unique(clean.corner_edges[clashing])):
        notes.append(
            f"{count:,} edges with more than two faces, or between faces whose normals disagree, were taken as seams."
        )
    notes += intake.notes
    if joined.slit_edges:
        notes.append(f"{joined.slit_edges:,} edges are slits within one piece, and stayed open as seams.")
    return notes
