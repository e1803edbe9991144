"""Slide the quads' vertices over the source surface toward right angles and a close fit, and undo folded quads."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from ...core.arrays import Floats, Ints, Mask
from ...core.jit import kernel
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.features import NO_CURVE
from ...mesh.geometry import corner_sines, dot, face_normals, halfedge_vectors, norm, split_quads, sum_at, unit
from ...mesh.surface import Surface
from ...mesh.vectors import add_scaled, add_to_row, cross, inner, minus, row, scaled, set_row
from ..prepare.rims import Rim
from .even_rims import even_out
from .placing import Layout

_FOLDED_BELOW = 0.05  # the sine of a corner's angle: 3 degrees from flat leaves room for float32
_SOUND_SINE = 0.4  # corners flatter than this are pushed open
_ROUNDS = 2
_SPACING, _ANCHOR, _FIT = 0.3, 0.1, 30.0  # against right angles: even sides, staying put, and reaching missed samples
_MISSED = 0.08  # in quads: a sample further from the mesh than this pulls on it
_LONGEST_MOVE = 0.4  # of the edges around a vertex, between two projections
_BARRIER, _FOLD_BARRIER = 10, 100  # the weight against flat corners: everywhere, and when only folds are worked on
_CENTRING_STEPS = 4
_UNFOLDING_ROUNDS = (4, 4, 8)  # on the surface, without its features, and off it


def relax(layout: Layout, source: Surface, samples: Floats, size: float, rims: list[Rim]) -> Layout:
    """`samples` are points of `source`; those that the quads miss by most pull the nearest vertices to them."""
    layout = _project(layout, source, size, np.ones(len(layout.points), bool))
    everywhere, lengths = np.ones(len(layout.points), bool), _even_lengths(layout)
    for done in range(_ROUNDS):
        if rims and done == _ROUNDS - 1:  # The rounds before let each rim turn to suit the quads round it.
            layout = even_out(layout, rims)
        layout = _improve(layout, source, size, everywhere, lengths, barrier=_BARRIER, samples=samples)
    return _unfold(layout, source, size, lengths)


def folded_quads(layout: Layout) -> Mask:
    """Quads with a flat or reflex corner, or that face against the surface."""
    normals = face_normals(layout.points, layout.quads)
    backward = dot(normals, layout.normals[layout.quads].sum(axis=1)) < 0
    return backward | (corner_sines(layout.points, layout.quads).min(axis=1) < _FOLDED_BELOW)


def _unfold(layout: Layout, source: Surface, size: float, lengths: Floats) -> Layout:
    """Work on the folds alone: first on the surface, then letting go of features there, then of the surface."""
    for stage in np.repeat([0, 1, 2], _UNFOLDING_ROUNDS):
        if not (folded := folded_quads(layout)).any():
            break
        near = np.zeros(len(layout.points), bool)
        near[layout.quads[folded]] = True
        loose = near & (stage > 0)
        for _ in range(2 if stage < 2 else 0):
            near[layout.quads[near[layout.quads].any(axis=1)]] = True
        layout = replace(layout, curve=np.where(loose, NO_CURVE, layout.curve), fixed=layout.fixed & ~loose)
        if stage == 1:
            layout = _project(_centred(layout, loose), source, size, loose)
        layout = _improve(layout, source if stage < 2 else None, size, near, lengths, barrier=_FOLD_BARRIER)
    return layout


def _centred(layout: Layout, chosen: Mask) -> Layout:
    """The chosen vertices moved amid their neighbours, which undoes a knot that small steps cannot."""
    tail, head = layout.quads.ravel(), topology.heads(layout.quads)
    chosen = chosen.copy()
    chosen[tail[topology.twins(layout.quads) == topology.BORDER]] = False
    tail, head = tail[chosen[tail]], head[chosen[tail]]
    vertices, place = np.unique(tail, return_inverse=True)
    points = layout.points.copy()
    for _ in range(_CENTRING_STEPS if len(vertices) else 0):
        means = sum_at(place, points[head], len(vertices)) / np.bincount(place)[:, None]
        points[vertices] = (points[vertices] + means) / 2
    return replace(layout, points=points)


def _even_lengths(layout: Layout) -> Floats:
    """A length for each side, (quads, 4): the present one, evened out with the side opposite and across."""
    twin = topology.twins(layout.quads)
    across = np.where(twin == topology.BORDER, np.arange(len(twin)), twin)
    lengths = norm(halfedge_vectors(layout.points, layout.quads))
    for _ in range(2):
        lengths = 0.75 * lengths + 0.25 * np.roll(lengths, 2, axis=1)
        lengths = (lengths + lengths.ravel()[across].reshape(-1, 4)) / 2
    return np.maximum(lengths, 0.01 * lengths.mean())


def _project(layout: Layout, source: Surface, size: float, chosen: Mask) -> Layout:
    points = layout.points.copy()
    free = chosen & (layout.curve == NO_CURVE)
    points[free] = source.closest(points[free], facing=layout.normals[free], detour=size / 2).points
    if (sliding := chosen & ~free & ~layout.fixed).any():
        points[sliding] = source.closest_on_curves(points[sliding], labels=layout.curve[sliding]).points
    return replace(layout, points=points)


def _freedom(layout: Layout, source: Surface | None, chosen: Ints) -> Floats:
    """For each chosen vertex, the projector (3, 3) onto the directions in which it may move."""
    if source is None:
        return np.broadcast_to(np.eye(3), (len(chosen), 3, 3))
    quads = layout.quads
    normals = unit(sum_at(quads.ravel(), np.repeat(face_normals(layout.points, quads), 4, axis=0), len(layout.points)))
    normals = unit(normals + layout.normals / 2)[chosen]
    projectors = np.eye(3) - normals[:, :, None] * normals[:, None, :]
    if (sliding := layout.curve[chosen] != NO_CURVE).any():
        found = source.closest_on_curves(layout.points[chosen[sliding]], labels=layout.curve[chosen[sliding]])
        tangents = unit(source.vectors[source.curve_edges[found.elements]])
        projectors[sliding] = tangents[:, :, None] * tangents[:, None, :]
    return projectors


def _improve(
    layout: Layout,
    source: Surface | None,
    size: float,
    moving: Mask,
    lengths: Floats,
    barrier: float,
    samples: Floats | None = None,
) -> Layout:
    """A few steps of L-BFGS on the `moving` vertices in their tangent spaces, then back onto the surface."""
    count, chosen = len(layout.points), np.flatnonzero(moving & ~layout.fixed)
    if not len(chosen):
        return layout
    affected = moving[layout.quads].any(axis=1)
    quads, lengths = layout.quads[affected], lengths[affected]
    reach = np.full(count, np.inf)
    np.minimum.at(reach, quads.ravel(), np.sqrt(lengths * np.roll(lengths, 1, axis=1)).ravel())
    moves = reach[chosen, None, None] * _freedom(layout, source, chosen)
    facing, normals = unit(layout.normals[quads].sum(axis=1)), face_normals(layout.points, quads)
    normals = unit(np.where(dot(normals, facing)[:, None] > 0, normals, 0) + 0.2 * facing)
    pull, goal = np.zeros(count), layout.points
    if samples is not None:
        pull, goal = _pull_to_samples(layout, samples, size)
    points, pull = layout.points.copy(), pull[chosen] + _ANCHOR / reach[chosen] ** 2

    def energy(shift: Floats) -> tuple[float, Floats]:
        points[chosen] = layout.points[chosen] + np.einsum("vxy,vy->vx", moves, shift.reshape(-1, 3))
        gradient, miss = np.zeros((count, 3)), points[chosen] - goal[chosen]
        value = shape_energy(points, quads, normals, lengths, _SPACING, float(barrier), gradient) + pull @ dot(
            miss, miss
        )
        return value, np.einsum("vxy,vx->vy", moves, gradient[chosen] + 2 * pull[:, None] * miss).ravel()

    options = {"maxiter": 10 if samples is not None else 30, "maxcor": 5}
    shift = minimize(energy, np.zeros(3 * len(chosen)), jac=True, method="L-BFGS-B", options=options).x.reshape(-1, 3)
    shift *= (_LONGEST_MOVE / norm(shift).clip(min=_LONGEST_MOVE))[:, None]
    points[chosen] = layout.points[chosen] + np.einsum("vxy,vy->vx", moves, shift)
    layout = replace(layout, points=points)
    return layout if source is None else _project(layout, source, size, moving)


def _pull_to_samples(layout: Layout, samples: Floats, size: float) -> tuple[Floats, Floats]:
    """A weight and a goal per vertex: the worst-missed sample to which it is the nearest corner."""
    found = ClosestPoints(layout.points, split_quads(layout.quads))(samples)
    gaps = norm(samples - found.points)
    missed = np.flatnonzero(gaps > _MISSED * size)
    missed = missed[np.argsort(gaps[missed], kind="stable")]
    corners = layout.quads[found.elements[missed] // 2]
    nearest = corners[np.arange(len(missed)), norm(layout.points[corners] - samples[missed, None]).argmin(axis=1)]
    pull, goal = np.zeros(len(layout.points)), layout.points.copy()
    pull[nearest], goal[nearest] = _FIT * (gaps[missed] / size - _MISSED) ** 2 / size**2, samples[missed]
    return pull, goal


@kernel
def shape_energy(
    points: Floats, quads: Ints, normals: Floats, lengths: Floats, spacing: float, barrier: float, gradient: Floats
) -> float:
    """Over all corners: cosine^2 + barrier (shortfall of the sine)^2 + spacing log(side / wanted length)^2.

    The gradient is added to `gradient`.
    """
    total = 0.0
    for quad in range(len(quads)):
        normal = row(normals, quad)
        for i in range(4):
            here, ahead, behind = quads[quad, i], quads[quad, (i + 1) % 4], quads[quad, (i + 3) % 4]
            a, b = minus(row(points, ahead), row(points, here)), minus(row(points, behind), row(points, here))
            floor = 1e-6 * lengths[quad, i] ** 2
            aa, bb = inner(a, a) + floor, inner(b, b) + floor
            scale = 1 / np.sqrt(aa * bb)
            cosine, sine = inner(a, b) * scale, inner(cross(a, b), normal) * scale
            shortfall, stretch = max(_SOUND_SINE - sine, 0.0), np.log(aa / lengths[quad, i] ** 2) / 2
            total += cosine**2 + barrier * shortfall**2 + spacing * stretch**2
            by_cosine, by_sine = 2 * cosine, -2 * barrier * shortfall
            shrink = by_cosine * cosine + by_sine * sine
            by_a = scaled((2 * spacing * stretch - shrink) / aa, a)
            by_a = add_scaled(add_scaled(by_a, by_cosine * scale, b), by_sine * scale, cross(b, normal))
            by_b = scaled(-shrink / bb, b)
            by_b = add_scaled(add_scaled(by_b, by_cosine * scale, a), by_sine * scale, cross(normal, a))
            add_to_row(gradient, ahead, 1.0, by_a)
            add_to_row(gradient, behind, 1.0, by_b)
            set_row(gradient, here, minus(minus(row(gradient, here), by_a), by_b))
    return total
