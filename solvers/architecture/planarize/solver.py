"""Planarize: move vertices, as little and as smoothly as may be, until every face is flat within a tolerance."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...mesh.geometry import dot, norm
from ...mesh.polygons import Polygons
from ..constraints.gliding import Glide
from ..constraints.guard import EdgeGuard, FoldGuard, Guards
from ..constraints.panels import Warp
from ..shared.messages import Reference
from ..shared.model import Model
from ..shared.warp import windows_of
from ..solving.holds import fixed_vertices, hold_border, surface_glide, track_of
from ..solving.lines import line_fairness
from ..solving.projection import CAREFUL, Pace, Projection
from .messages import PlanarizeSettings

# Shares of their sizes at the start, beyond which the guards push back.
_SHORTEST_EDGE = 0.5
_LONGEST_EDGE = 2.0
_SMALLEST_CORNER = 0.25
_FARTHEST = 0.1  # of the mesh's size: further from its surface it is another design, however flat its faces
_LINE_FAIRNESS = 0.2
# That term doubles the time. Lines stay fair without it on fine meshes, and on those that need only move a little.
_FINE = 10_000
_TWISTED = 0.1
# Warp is nearly linear in the moves across the surface, so a heavy, hardly damped first step removes most of it.
# That would overshoot a looser tolerance than _TIGHT, and pull a gliding border off its curve.
_BOLD = Pace(first_weight=600.0, first_drag=0.005, fairness=0.05, lands=True)
_TIGHT = 2e-3
_PATIENCE = 15  # steps without gain
_SETTLED = 0.5  # of the tolerance: a face with less warp is not flattened further
_BYSTANDER_WEIGHT = 1e4  # the most for a face that is not asked to be flat, but would be bent by those that are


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
    windows = windows_of(mesh)
    if not len(windows.faces):
        raise InputError("The mesh has only triangles, which are always flat: use Panelize to make quad panels of it.")
    fixed = fixed_vertices(mesh, points, np.zeros(len(points), bool) if held is None else held, settings.boundary)
    model = Model(mesh, points, fixed, matrix)
    movable = ~fixed[windows.vertices].all(axis=1)
    counted = np.ones(movable.sum(), bool) if wanted is None else wanted[windows.faces[movable]]
    warp = Warp(model, windows.vertices[movable], settings.max_gap / model.unit / settings.tolerance or np.inf)
    model.require("planar faces", warp)
    guards = Guards(
        model,
        EdgeGuard(model, model.lengths, _SHORTEST_EDGE, _LONGEST_EDGE),
        FoldGuard(model, _SMALLEST_CORNER, turning=False),
    )
    if reference is not None:
        _lay_on(model, reference, guards, mesh.on_border & (settings.boundary == "GLIDE"))
    x = model.variables.x
    shares = warp.errors(x) / settings.tolerance
    if reference is None and not (shares[counted] > 1).any():
        return points
    # A face that is well within the tolerance, or a bystander, is asked only to stay as it is.
    warp.shift = -warp.values(x) * ((shares < _SETTLED) | ~counted)
    warp.unit = np.where(counted, 1, np.maximum(shares, 1))
    model.prefer(surface := surface_glide(model, reference), model.fineness**-2)
    astray = _astray(model, surface)
    if (~fixed).sum() <= _FINE and _twist(shares, settings.tolerance) > _TWISTED:
        model.prefer(line_fairness(model), _LINE_FAIRNESS)
    hold_border(model, settings.boundary, model.current)
    bold = settings.tolerance <= _TIGHT and settings.boundary != "GLIDE"
    projection = Projection(model, guards, settings.tolerance, _BOLD if bold else CAREFUL)
    projection.tightenings[0].heaviest = np.where(counted, projection.tightenings[0].heaviest, _BYSTANDER_WEIGHT)
    projection.run(progress, "Planarizing", _PATIENCE, counted, astray)
    return model.to_world(model.current)


def _astray(model: Model, surface: Glide) -> Callable[[], bool]:
    """A test of whether the mesh has gone too far from `surface` since now."""
    first = model.current
    nearest = surface.errors(model.variables.x).max()
    leeway = max(1.0, _FARTHEST * norm(np.ptp(model.start[model.mesh.valences > 0], axis=0)))

    def astray() -> bool:
        if norm(model.current - first).max() <= leeway:
            return False
        surface.renew(model.variables.x)
        return bool(surface.errors(model.variables.x).max() > nearest + leeway)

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
