"""Panels with a thickness. A plate lies under its face, and is cut along the planes that halve the folds around it."""

import numpy as np

from ...core.arrays import Complexes, Floats, Ints, enumerate_groups
from ...mesh.geometry import dot, norm, unit
from ...mesh.polygons import NONE, Polygons

_STEEPEST = np.radians(85)  # A fold right back would have an endless mitre.
_POINTED = 0.1  # the cosine of half the widest corner that can poke into a plate across the node


def folds_of(mesh: Polygons, points: Floats) -> Floats:
    """The angle in radians between the two faces of each edge, positive on a ridge; NaN unless it has just two."""
    paired = np.flatnonzero(mesh.twins != NONE)
    twins = mesh.twins[paired]
    normals = mesh.face_normals(points)
    near = normals[mesh.corner_faces[paired]]
    far = normals[mesh.corner_faces[twins]] * np.where(mesh.corners[paired] == mesh.corners[twins], -1, 1)[:, None]
    along = unit(points[mesh.heads[paired]] - points[mesh.corners[paired]])
    folds = np.full(len(mesh.edges), np.nan)
    folds[mesh.corner_edges[paired]] = np.arctan2(dot(np.cross(near, far), along), dot(near, far))
    return folds


def bevels_of(mesh: Polygons, points: Floats) -> Floats:
    """Per halfedge, half of the fold. An edge without just one neighbour is cut square."""
    return np.nan_to_num(folds_of(mesh, points) / 2).clip(-_STEEPEST, _STEEPEST)[mesh.corner_edges]


def lower_outlines(
    mesh: Polygons, points: Floats, axes: Complexes, whole: Complexes, lower: Complexes, thickness: float
) -> Complexes:
    """The mitred undersides `lower`, with corners drawn back where two would collide across a node.

    Mitres keep apart only the plates that share an edge. They meet in one line under a node only if that is conical.
    """
    faces = mesh.corner_faces
    sides = whole[mesh.following] - whole
    leaving = sides / np.abs(sides)
    inward = leaving - leaving[mesh.preceding]
    pointed = (np.abs(inward) > 2 * _POINTED) & ((leaving[mesh.preceding].conj() * leaving).imag > 0)
    inward /= np.maximum(np.abs(inward), _POINTED)
    one, other = _across_nodes(mesh)
    one, other = np.array([one, other])[:, pointed[one] & pointed[other]]

    normals = np.cross(axes.real, axes.imag)[faces]
    inward_in_space = (inward[:, None] * axes[faces].conj()).real
    apart = inward_in_space[one] - inward_in_space[other]
    up = unit(normals[one] + normals[other])
    apart = unit(apart - dot(apart, up)[:, None] * up)
    tips = mesh.face_centres(points)[faces] + (lower[:, None] * axes[faces].conj()).real - thickness * normals
    overlaps = dot(tips[other] - tips[one], apart)
    closing = np.maximum(dot(inward_in_space[one] - inward_in_space[other], apart), _POINTED)
    retreats = np.zeros(len(lower))
    np.maximum.at(retreats, one, np.where(norm(up) > 0, overlaps / closing, 0))
    # The two ends of an edge that has shrunk away stay together.
    vanished = lower == lower[mesh.following]
    moves = retreats * inward
    moves[vanished | vanished[mesh.preceding]] = 0
    return lower + moves


def _across_nodes(mesh: Polygons) -> tuple[Ints, Ints]:
    """The pairs of corners, both ways round, that are at one vertex and have no edge in common."""
    order = np.argsort(mesh.corners, kind="stable")
    counts = np.bincount(mesh.corners)
    one, rank = enumerate_groups(counts[mesh.corners])
    other = order[(np.cumsum(counts) - counts)[mesh.corners[one]] + rank]
    edges = np.column_stack([mesh.corner_edges, mesh.corner_edges[mesh.preceding]])
    apart = ~(edges[one, :, None] == edges[other, None]).any(axis=(1, 2))
    return one[apart], other[apart]


def as_obj(mesh: Polygons, upper: Floats, lower: Floats, numbers: Ints) -> bytes:
    """Each plate as a closed solid of its own. `upper` and `lower` have a point for each corner of `mesh`."""
    lines = ["# Plates, in millimetres with Z up"]
    written = 0
    for number, start, size in zip(numbers.tolist(), mesh.starts.tolist(), mesh.sizes.tolist(), strict=True):
        places = [
            f"v {x:.3f} {y:.3f} {z:.3f}" for level in (upper, lower) for x, y, z in level[start : start + size].tolist()
        ]
        indices = {place: written + 1 + index for index, place in enumerate(dict.fromkeys(places))}
        top = [indices[place] for place in places[:size]]
        bottom = [indices[place] for place in places[size:]]
        walls = [[top[i], top[i - 1], bottom[i - 1], bottom[i]] for i in range(size)]
        faces = [list(dict.fromkeys(face)) for face in (top, bottom[::-1], *walls)]
        lines += [f"o P{number}", *indices, *("f " + " ".join(map(str, face)) for face in faces if len(face) >= 3)]
        written += len(indices)
    return "\n".join([*lines, ""]).encode()
