"""Slide the quads' vertices over the source surface toward right angles and a close fit, and undo folded quads."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.features import NO_CURVE
from ...mesh.geometry import dot, face_normals, halfedge_vectors, norm, split_quads, sum_at, unit
from ...mesh.surface import Surface
from ..prepare.rims import Rim
from .even_rims import even_out
from .placing import PlacedQuads
from .shaping import Movers, Shapes, descend, mark_folded

_FOLDED_BELOW = 0.05  # the sine of a corner's angle: 3 degrees from flat leaves room for float32
_ROUNDS = 2
_SPACING = 0.3  # the weight of even sides, against right angles
_ANCHOR = 0.1  # of staying put
_FIT = 30.0  # of reaching missed samples
_MISSED = 0.08  # in quads: a sample further from the mesh than this pulls on it
_LONGEST_MOVE = 0.4  # of the edges around a vertex, between two projections
_BARRIER = 10  # the weight against flat corners
_FOLD_BARRIER = 100  # the same when only folds are worked on
_STEPS = 10  # of L-BFGS, between two projections
_FOLD_STEPS = 30
_TIGHTENING_ROUNDS = 3
_TIGHTENED_REACH = 3.0  # in quads
_TIGHTENED_LENGTH = 0.4  # the factor on the wanted sides of a quad that misses
_CENTRING_STEPS = 4
_UNFOLDING_ROUNDS = (4, 4, 8)  # on the surface, without its features, and off it


def relax(placed: PlacedQuads, source: Surface, samples: Floats, size: float, rims: list[Rim]) -> PlacedQuads:
    """`samples` are points of `source`; those that the quads miss by most pull the nearest vertices to them."""
    placed = _project(placed, source, size, np.ones(len(placed.points), bool))
    everywhere = np.ones(len(placed.points), bool)
    lengths = _even_lengths(placed)
    for done in range(_ROUNDS):
        if rims and done == _ROUNDS - 1:  # The rounds before let each rim turn to suit the quads round it.
            placed = even_out(placed, rims)
        placed = _improve(placed, source, size, everywhere, lengths, barrier=_BARRIER, samples=samples)
    return _unfold(placed, source, size, lengths)


def tighten(placed: PlacedQuads, source: Surface, samples: Floats, size: float, places: Floats) -> PlacedQuads:
    """More of the same round `places` alone, where vertices may travel on to a tip, and quads shrink."""
    nearness = cKDTree(places)
    near = nearness.query(placed.points, distance_upper_bound=_TIGHTENED_REACH * size)[0] < np.inf
    samples = samples[nearness.query(samples, distance_upper_bound=_TIGHTENED_REACH * size)[0] < np.inf]
    missing = cKDTree(placed.points[placed.quads].mean(axis=1)).query(places)[1]
    for _ in range(_TIGHTENING_ROUNDS):
        lengths = _even_lengths(placed)
        lengths[missing] *= _TIGHTENED_LENGTH
        placed = _improve(placed, source, size, near, lengths, barrier=_BARRIER, samples=samples)
    return _unfold(placed, source, size, _even_lengths(placed))


def folded_quads(placed: PlacedQuads) -> Mask:
    """Quads with a flat or reflex corner, or that face against the surface."""
    folded = np.zeros(len(placed.quads), bool)
    mark_folded(_floats(placed.points), _indices(placed.quads), _floats(placed.normals), _FOLDED_BELOW, folded)
    return folded


def _floats(values: Floats) -> Floats:
    """In the one form that the kernels are compiled for."""
    return np.require(values, float, ["C", "W"])


def _indices(values: Ints) -> Ints:
    return np.require(values, np.int64, ["C", "W"])


def _unfold(placed: PlacedQuads, source: Surface, size: float, lengths: Floats) -> PlacedQuads:
    """Work on the folds alone: first on the surface, then letting go of features there, then of the surface."""
    for stage in np.repeat([0, 1, 2], _UNFOLDING_ROUNDS):
        if not (folded := folded_quads(placed)).any():
            break
        near = np.zeros(len(placed.points), bool)
        near[placed.quads[folded]] = True
        loose = near & (stage > 0)
        for _ in range(2 if stage < 2 else 0):
            near[placed.quads[near[placed.quads].any(axis=1)]] = True
        placed = replace(placed, curve=np.where(loose, NO_CURVE, placed.curve), fixed=placed.fixed & ~loose)
        if stage == 1:
            placed = _project(_centred(placed, loose), source, size, loose)
        placed = _improve(placed, source if stage < 2 else None, size, near, lengths, barrier=_FOLD_BARRIER)
    return placed


def _centred(placed: PlacedQuads, chosen: Mask) -> PlacedQuads:
    """The chosen vertices moved amid their neighbours, which undoes a knot that small steps cannot."""
    tail = placed.quads.ravel()
    head = topology.heads(placed.quads)
    chosen = chosen.copy()
    chosen[tail[topology.twins(placed.quads) == topology.BORDER]] = False
    tail, head = tail[chosen[tail]], head[chosen[tail]]
    vertices, place = np.unique(tail, return_inverse=True)
    points = placed.points.copy()
    for _ in range(_CENTRING_STEPS if len(vertices) else 0):
        means = sum_at(place, points[head], len(vertices)) / np.bincount(place)[:, None]
        points[vertices] = (points[vertices] + means) / 2
    return replace(placed, points=points)


def _even_lengths(placed: PlacedQuads) -> Floats:
    """A length for each side, (quads, 4): the present one, evened out with the side opposite and across."""
    twin = topology.twins(placed.quads)
    across = np.where(twin == topology.BORDER, np.arange(len(twin)), twin)
    lengths = norm(halfedge_vectors(placed.points, placed.quads))
    for _ in range(2):
        lengths = 0.75 * lengths + 0.25 * np.roll(lengths, 2, axis=1)
        lengths = (lengths + lengths.ravel()[across].reshape(-1, 4)) / 2
    return np.maximum(lengths, 0.01 * lengths.mean())


def _project(placed: PlacedQuads, source: Surface, size: float, chosen: Mask) -> PlacedQuads:
    points = placed.points.copy()
    free = chosen & (placed.curve == NO_CURVE)
    points[free] = source.closest(points[free], facing=placed.normals[free], detour=size / 2).points
    if (sliding := chosen & ~free & ~placed.fixed).any():
        points[sliding] = source.closest_on_curves(points[sliding], labels=placed.curve[sliding]).points
    return replace(placed, points=points)


def _freedom(placed: PlacedQuads, source: Surface | None, chosen: Ints) -> Floats:
    """For each chosen vertex, the projector (3, 3) onto the directions in which it may move."""
    if source is None:
        return np.broadcast_to(np.eye(3), (len(chosen), 3, 3))
    quads = placed.quads
    normals = unit(sum_at(quads.ravel(), np.repeat(face_normals(placed.points, quads), 4, axis=0), len(placed.points)))
    normals = unit(normals + placed.normals / 2)[chosen]
    projectors = np.eye(3) - normals[:, :, None] * normals[:, None, :]
    if (sliding := placed.curve[chosen] != NO_CURVE).any():
        found = source.closest_on_curves(placed.points[chosen[sliding]], labels=placed.curve[chosen[sliding]])
        tangents = unit(source.vectors[source.curve_edges[found.elements]])
        projectors[sliding] = tangents[:, :, None] * tangents[:, None, :]
    return projectors


def _improve(
    placed: PlacedQuads,
    source: Surface | None,
    size: float,
    moving: Mask,
    lengths: Floats,
    barrier: float,
    samples: Floats | None = None,
) -> PlacedQuads:
    """A few steps of L-BFGS on the `moving` vertices in their tangent spaces, then back onto the surface."""
    count = len(placed.points)
    chosen = np.flatnonzero(moving & ~placed.fixed)
    if not len(chosen):
        return placed
    affected = moving[placed.quads].any(axis=1)
    quads = placed.quads[affected]
    lengths = lengths[affected]
    reach = np.full(count, np.inf)
    np.minimum.at(reach, quads.ravel(), np.sqrt(lengths * np.roll(lengths, 1, axis=1)).ravel())
    moves = reach[chosen, None, None] * _freedom(placed, source, chosen)
    facing = unit(placed.normals.take(quads.T, axis=0).sum(axis=0))
    normals = face_normals(placed.points, quads)
    normals = unit(np.where(dot(normals, facing)[:, None] > 0, normals, 0) + 0.2 * facing)
    pull = np.zeros(count)
    goal = placed.points
    if samples is not None:
        pull, goal = _pull_to_samples(placed, samples, size)
    shapes = Shapes(_indices(quads), _floats(normals), _floats(lengths), _SPACING, float(barrier))
    movers = Movers(
        vertices=_indices(chosen),
        starts=_floats(placed.points[chosen]),
        moves=_floats(moves),
        goals=_floats(goal[chosen]),
        pulls=pull[chosen] + _ANCHOR / reach[chosen] ** 2,
    )
    points = placed.points.copy()
    shift = descend(shapes, movers, points, _FOLD_STEPS if samples is None else _STEPS)
    shift *= (_LONGEST_MOVE / norm(shift).clip(min=_LONGEST_MOVE))[:, None]
    points[chosen] = placed.points[chosen] + np.einsum("vxy,vy->vx", moves, shift)
    placed = replace(placed, points=points)
    return placed if source is None else _project(placed, source, size, moving)


def _pull_to_samples(placed: PlacedQuads, samples: Floats, size: float) -> tuple[Floats, Floats]:
    """A weight and a goal per vertex: the worst-missed sample to which it is the nearest corner."""
    found = ClosestPoints(placed.points, split_quads(placed.quads))(samples, enough=_MISSED * size)
    gaps = norm(samples - found.points)
    missed = np.flatnonzero(gaps > _MISSED * size)
    missed = missed[np.argsort(gaps[missed], kind="stable")]
    corners = placed.quads[found.elements[missed] // 2]
    nearest = corners[np.arange(len(missed)), norm(placed.points[corners] - samples[missed, None]).argmin(axis=1)]
    pull = np.zeros(len(placed.points))
    goal = placed.points.copy()
    pull[nearest] = _FIT * (gaps[missed] / size - _MISSED) ** 2 / size**2
    goal[nearest] = samples[missed]
    return pull, goal
