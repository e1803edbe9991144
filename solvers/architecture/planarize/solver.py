"""Planarize: move vertices, as little and as smoothly as may be, until every face is flat within a tolerance."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...mesh.geometry import dot, norm
from ...mesh.polygons import Polygons
from ...mesh.verdict import Shape, compare
from ..constraints.deviation import Band
from ..constraints.gliding import CurveTrack, Glide, Places, SurfaceTrack, border_corners
from ..constraints.guard import EdgeGuard, FoldGuard, Guards
from ..constraints.panels import Warp
from ..shared.findings import laid_on
from ..shared.messages import Reference
from ..shared.model import Model
from ..shared.warp import windows_of
from ..solving.giving_up import flatten_or_give_up
from ..solving.holds import fixed_vertices, hold_border, surface_glide, track_of
from ..solving.lines import line_fairness
from ..solving.projection import CAREFUL, Pace, Projection
from .messages import PlanarizeSettings

# Shares of their sizes at the start, beyond which the guards push back.
_SHORTEST_EDGE = 0.5
_LONGEST_EDGE = 2.0
_SMALLEST_CORNER = 0.25
_SHORT_EDGE = 0.33  # of its length in the user's mesh, or of its neighbours': where all searches together stop
_COLLAPSED = 0.26  # of the former: no step goes below this
# The factors by which a search that falls short must lower the excess warp, in sum or at its worst.
_FIRST_GAIN = 0.8
_FURTHER_GAIN = 0.95
_MOST_SEARCHES = 12
_NARROWINGS = 5
_SLIDE = 2.0  # largest deviations: how far a vertex may go along the surface, so that the lines stay as drawn
_HARDEST_PULL = 300.0  # within a largest deviation: more only crumples the lines
_FARTHEST = 0.1  # of the mesh's size: further from its surface it is another design, however flat its faces
_LINE_FAIRNESS = 0.2
# That term doubles the time. Lines stay fair without it on fine meshes, and on those that need only move a little.
_FINE = 10_000
_TWISTED = 0.1
# Warp is nearly linear in the moves across the surface, so a heavy, hardly damped first step removes most of it.
# That would overshoot a looser tolerance than _TIGHT, and pull a gliding border off its curve.
_BOLD = Pace(first_weight=400.0, first_drag=0.001, fairness=0.04, lands=True)
_TIGHT = 2e-3
_PATIENCE = 25  # steps without gain
_SETTLED = 0.5  # of the tolerance: a face with less warp is not flattened further
_BYSTANDER_WEIGHT = 1e4  # the most for a face that is not asked to be flat, but would be bent by those that are


class _Task(NamedTuple):
    mesh: Polygons
    points: Floats  # as the user gave them
    settings: PlanarizeSettings
    fixed: Mask
    wanted: Mask
    reference: Reference | None
    matrix: Floats | None


class _Found(NamedTuple):
    points: Floats
    before: Floats  # by how many tolerances each window was over,
    after: Floats  # and is now


def planarize(
    mesh: Polygons,
    points: Floats,
    settings: PlanarizeSettings,
    progress: Progress = SILENT,
    *,
    held: Mask | None = None,
    wanted: Mask | None = None,
    reference: Reference | None = None,
    matrix: Floats | None = None,
) -> Floats:
    """The points of a mesh whose `wanted` faces (by default all) are planar, or as nearly so as leaves it unharmed.

    `held` vertices do not move. The mesh stays close to `reference`, by default itself. For `matrix` see `Model`.
    """
    if not len(windows_of(mesh).faces):
        raise InputError("The mesh has only triangles, which are always flat: use Panelize to make quad panels of it.")
    fixed = fixed_vertices(mesh, points, np.zeros(len(points), bool) if held is None else held, settings.boundary)
    task = _Task(
        mesh, points, settings, fixed, np.ones(len(mesh), bool) if wanted is None else wanted, reference, matrix
    )
    progress = Progress(progress)
    return _within_deviation(task, progress) if settings.max_deviation else _until_settled(task, progress)


def _until_settled(task: _Task, progress: Progress) -> Floats:
    """The guards of a search are relative to where it starts. So while one falls short, another starts from its result.

    The first has to gain more than the others, so that a mesh on which they have settled is left as it is.
    """
    mesh = task.mesh
    points = task.points
    for done in range(_MOST_SEARCHES):
        found = _search(task, points, progress.span(1 - 0.5**done, 1 - 0.5 ** (done + 1)))
        if done and (dot(mesh.area_vectors(found.points), mesh.area_vectors(task.points)) < 0).any():
            break
        if not found.after.any():
            return found.points
        gain = _FURTHER_GAIN if done else _FIRST_GAIN
        gained = found.after.sum() < gain * found.before.sum() or found.after.max() < gain * found.before.max()
        if not gained and (done or task.reference is None):
            break
        points = found.points
    return points


def _within_deviation(task: _Task, progress: Progress) -> Floats:
    """Faces that slide cut across the surface's bends. Where that takes them too far, the search is narrowed."""
    limit = task.settings.max_deviation
    triangles = task.mesh.triangles
    design = Shape(laid_on(task.points, task.reference), triangles)
    for attempt in range(_NARROWINGS):
        points = _search(task, task.points, progress.span(1 - 0.5**attempt, 1 - 0.5 ** (attempt + 1))).points
        distance = compare(design, Shape(points, triangles)).distance
        if distance <= limit:
            break
        narrower = task.settings.max_deviation * max(0.9 * limit / distance, 0.5)
        task = task._replace(settings=replace(task.settings, max_deviation=narrower))
    return points


def _search(task: _Task, points: Floats, progress: Progress) -> _Found:
    mesh = task.mesh
    settings = task.settings
    first = points is task.points
    model = Model(mesh, points, task.fixed, task.matrix)
    windows = windows_of(mesh)
    movable = ~task.fixed[windows.vertices].all(axis=1)
    counted = task.wanted[windows.faces[movable]]
    warp = Warp(model, windows.vertices[movable], settings.max_gap / model.unit / settings.tolerance or np.inf)
    model.require("planar faces", warp)
    guards = _guards(
        model, mesh.edge_lengths(task.points) / model.unit, None if first else mesh.face_normals(task.points)
    )
    if task.reference is not None and first:
        _lay_on(model, task.reference, guards, mesh.on_border & (settings.boundary == "GLIDE"))
    x = model.variables.x
    shares = warp.errors(x) / settings.tolerance
    before = np.maximum(shares[counted] - 1, 0)
    if task.reference is None and not before.any():
        return _Found(points, before, before)
    # A face that is well within the tolerance, or a bystander, is asked only to stay as it is.
    warp.shift = -warp.values(x) * ((shares < _SETTLED) | ~counted)
    warp.unit = np.where(counted, 1, np.maximum(shares, 1))
    reference = task.reference or (None if first else Reference(task.points, mesh.triangles))
    model.prefer(surface := surface_glide(model, reference), model.fineness**-2)
    if (~task.fixed).sum() <= _FINE and _twist(shares, settings.tolerance) > _TWISTED:
        model.prefer(line_fairness(model), _LINE_FAIRNESS)
    hold_border(model, settings.boundary, model.current if first else model.from_world(task.points))
    if settings.max_deviation:
        _limit_deviation(model, surface, settings)
    bold = settings.tolerance <= _TIGHT and len(model.constraints) == 1 and settings.boundary != "GLIDE"
    projection = Projection(model, guards, settings.tolerance, _BOLD if bold else CAREFUL)
    projection.tightenings[0].heaviest = np.where(counted, projection.tightenings[0].heaviest, _BYSTANDER_WEIGHT)
    if settings.max_deviation:
        flatten_or_give_up(projection, windows.faces[movable], counted, _HARDEST_PULL, progress)
    else:
        astray = _astray(model, surface, from_start=task.reference is not None)
        projection.run(progress, "Planarizing", _PATIENCE, counted, astray)
    return _Found(model.to_world(model.current), before, np.maximum(projection.shares[0][counted] - 1, 0))


def _guards(model: Model, given: Floats, given_normals: Floats | None) -> Guards:
    """`given` are the edges' lengths in the user's mesh. No search may halve an edge that is short already.

    A later search also has the normals of that mesh, so that the searches together turn no face over.
    """
    mesh = model.mesh
    around = np.zeros(len(given))
    longest_sides = np.maximum.reduceat(model.lengths[mesh.corner_edges], mesh.starts)
    np.maximum.at(around, mesh.corner_edges, longest_sides[mesh.corner_faces])
    usual = np.minimum(around, np.sqrt(mesh.face_areas(model.start).mean()))
    floors = np.minimum(_SHORT_EDGE * np.maximum(given, usual), model.lengths)
    edges = EdgeGuard(model, np.maximum(model.lengths, floors / _SHORTEST_EDGE), _SHORTEST_EDGE, _LONGEST_EDGE)
    edges.never_below(_COLLAPSED * given)
    folds = [FoldGuard(model, _SMALLEST_CORNER, turning=False)]
    if given_normals is not None:
        folds.append(FoldGuard(model, _SMALLEST_CORNER, turning=False, normals=given_normals))
    return Guards(model, edges, *folds)


def _limit_deviation(model: Model, surface: Glide, settings: PlanarizeSettings) -> None:
    mesh = model.mesh
    limit = settings.max_deviation / model.unit
    moving = np.flatnonzero(~model.fixed)
    places = Places(model.current[moving])
    model.require("the largest deviation", Band(model, moving, places, np.sqrt(3) * _SLIDE * limit, settings.tolerance))
    band = Band(model, moving, surface.track, limit, settings.tolerance)
    if isinstance(surface.track, SurfaceTrack):
        band.allow_for_sag(model)
    model.require("the largest deviation", band)
    if settings.boundary == "FREE" and len(vertices := np.flatnonzero(mesh.on_border & ~model.fixed)):
        outline = CurveTrack(model.current, mesh.edges[mesh.border_edges])
        model.require("the largest deviation", Band(model, vertices, outline, limit, settings.tolerance))
        if len(corners := vertices[border_corners(mesh, model.current)[vertices]]):
            model.require(
                "the largest deviation", Band(model, corners, Places(model.current[corners]), limit, settings.tolerance)
            )


def _astray(model: Model, surface: Glide, from_start: bool) -> Callable[[], bool]:
    """A test of whether the mesh is too far from `surface`, or if `from_start`, too much further than now."""
    first = model.current
    distance = surface.errors(model.variables.x).max()
    leeway = max(1.0, _FARTHEST * norm(np.ptp(model.start[model.mesh.valences > 0], axis=0)))
    room = leeway if from_start else leeway - distance

    def astray() -> bool:
        if norm(model.current - first).max() <= room:
            return False
        surface.renew(model.variables.x)
        return bool(surface.errors(model.variables.x).max() > distance + room)

    return astray


def _twist(shares: Floats, tolerance: float) -> float:
    """The warp to be removed, summed along a typical line across the mesh: it does not change with the resolution."""
    return float(np.maximum(shares - 1, 0).sum() * tolerance / np.sqrt(max(len(shares), 1)))


def _lay_on(model: Model, reference: Reference, guards: Guards, staying: Mask) -> None:
    """Move the vertices onto the reference along its normals, as far as that harms nothing."""
    feet, normals = track_of(model, reference)(model.start)
    change = np.zeros(len(model.variables.x))
    offsets = normals[:, 0] * dot(normals[:, 0], feet - model.start)[:, None]
    model.points.of(change)[:] = offsets * ~(model.fixed | staying)[:, None]
    model.variables.x = guards.unharmed(change)
