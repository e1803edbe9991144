"""Edits to a set of singularities, and the reasons why some cannot be made.

A singularity's index is four minus its valence. The indices on a surface, or on a region bounded by features, have a
sum that its topology fixes (Poincare-Hopf), so every edit only moves index from one place to another.
"""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..mesh import topology
from ..mesh.geometry import norm
from .controls import Edit, Singularities
from .field.design import DesignedField
from .grid_map.chart import open_chart
from .limits import MAX_VALENCE, MIN_VALENCE
from .prepare.mirror_planes import fold_over
from .prepare.prepared import PreparedInput

_PICK_RADIUS = 3.0  # in quads: how near to a singularity a place must be to mean it
_PARTNER_DISTANCE = 3.0  # in quads
_PARTNER_PLACES = 30  # vertices at about that distance, of which the one in the most open space is taken


def apply_edit(design: DesignedField, edit: Edit, size: float) -> Singularities:
    """The field's singularities after the edit."""
    now = design.singularities()
    points = now.points.copy()
    valences = now.valences.copy()
    links = now.links
    if edit.action == "ADD":
        return _add(design, now, edit, size)
    first = _pick(now, edit.places[0], size)
    if edit.action == "MOVE":
        points[first] = edit.places[1]
    elif edit.action == "REMOVE":
        _cancel(design, points, valences, first)
    elif (second := _pick(now, edit.places[1], size)) == first:
        raise InputError("Both places mean the same singularity: choose two different ones.")
    elif edit.action == "CONNECT":
        links = np.unique(np.vstack([links, sorted([first, second])]), axis=0)
    else:
        valences[[first, second]] = 4, _checked(valences[first] + valences[second] - 4)
    return Singularities(points, valences, links).subset(valences != 4)


def check_made(design: DesignedField, wanted: Singularities) -> None:
    """Refuse an edit that the field could not take."""
    made = design.singularities()
    offsets = norm(made.points[:, None] - wanted.points) + 1e9 * (made.valences[:, None] != wanted.valences)
    if (
        len(made.points) != len(wanted.points)
        or offsets.min(axis=0, initial=np.inf).max(initial=0) > 2 * design.working_mesh.sizes.max()
    ):
        raise InputError(
            "A singularity cannot cross a sharp edge or an edge loop, since each region between them has its own fixed "
            "sum of indices: keep the edit within one region."
        )
    surface = design.working_mesh.surface
    if sorted(made.valences) == [3, 5] and not (surface.on_curve | surface.on_border).any():
        raise InputError(
            "No quad mesh of a torus has just one vertex of valence 3 and one of valence 5: use valence 2 or 6, which "
            "brings two partners."
        )
    if len(design.links):
        chart = open_chart(surface, design.field, design.sectors.singular_vertices(design.field), design.links)
        if not chart.links_keep_length:
            raise InputError("That line would force two singularities onto one vertex: connect another pair.")


def joined(sets: Sequence[Singularities]) -> Singularities:
    starts = np.cumsum([0] + [len(each.points) for each in sets])
    return Singularities(
        np.concatenate([each.points for each in sets]),
        np.concatenate([each.valences for each in sets]),
        np.concatenate([each.links + starts[index] for index, each in enumerate(sets)]),
    )


def _pick(now: Singularities, place: Floats, size: float) -> int:
    distances = norm(now.points - place)
    if distances.min(initial=np.inf) > _PICK_RADIUS * size:
        raise InputError("There is no singularity near that place: preview the field, and choose one of its dots.")
    return int(distances.argmin())


def _checked(valence: int) -> int:
    if not MIN_VALENCE <= valence <= MAX_VALENCE:
        raise InputError(
            f"That would leave a vertex with {valence} quads around it, and a mesh needs {MIN_VALENCE} to "
            f"{MAX_VALENCE}: choose other singularities."
        )
    return valence


def _cancel(design: DesignedField, points: Floats, valences: Ints, removed: int) -> None:
    """Hand a singularity's index to the nearest ones of the other sign."""
    while excess := valences[removed] - 4:
        opposite = np.flatnonzero((valences - 4) * excess < 0)
        if not len(opposite):
            euler = topology.shape(design.working_mesh.surface.triangles).euler
            raise InputError(
                f"This singularity cannot be removed: on a surface with Euler number {euler} the indices (4 minus "
                f"valence) of singularities and corners must sum to {4 * euler}, and none with "
                f"{'fewer' if excess > 0 else 'more'} than four quads is left to cancel it. Move or merge it instead."
            )
        valences[opposite[norm(points[opposite] - points[removed]).argmin()]] += np.sign(excess)
        valences[removed] -= np.sign(excess)


def _add(design: DesignedField, now: Singularities, edit: Edit, size: float) -> Singularities:
    """A new singularity, and partners that keep the sum: at the target, or else in the most open space nearby."""
    place = edit.places[0]
    index = 4 - _checked(edit.valence)
    if not index:
        raise InputError("A vertex with four quads is no singularity: choose another valence.")
    if norm(now.points - place).min(initial=np.inf) < size / 2:
        raise InputError("There is a singularity at that place already: merge another into it, or move it first.")
    points = [*now.points, place]
    valences = [*now.valences, edit.valence]
    if len(edit.places) > 1:
        points = [*points, edit.places[1]]
        valences = [*valences, _checked(4 + index)]
    else:
        surface = design.working_mesh.surface
        free = surface.points[design.sectors.vertex[design.sectors.inner]]
        ring = free[np.argsort(np.abs(norm(free - place) - _PARTNER_DISTANCE * size), kind="stable")[:_PARTNER_PLACES]]
        for _ in range(abs(index)):
            taken = np.concatenate([points, surface.points[surface.on_curve]])
            points.append(ring[norm(ring[:, None] - taken).min(axis=1).argmax()])
            valences.append(4 + np.sign(index))
    return Singularities(np.array(points), np.array(valences), now.links)


def nearest_parts(prepared: PreparedInput, points: Floats) -> Ints:
    if len(prepared.parts) == 1:
        return np.zeros(len(points), int)
    return np.argmin([norm(part.closest(points).points - points) for part in prepared.parts], axis=0)


def share_out(prepared: PreparedInput, singularities: Singularities | None) -> list[Singularities | None]:
    """For each part, its share of singularities that are given in the input's coordinates."""
    if singularities is None:
        return [None] * len(prepared.parts)
    inside = singularities.moved(prepared.unit_scale.inward(singularities.points))
    inside = inside.subset((inside.points == fold_over(inside.points, prepared.settings.symmetry)).all(axis=1))
    part = nearest_parts(prepared, inside.points)
    return [inside.subset(part == index) for index in range(len(prepared.parts))]
