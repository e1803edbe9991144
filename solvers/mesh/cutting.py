"""Cutting new edges into a triangle mesh, along a level set or a polyline."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .closest import ClosestPoints
from .geometry import dot, norm, resample, unit, vertex_normals
from .topology import edge_keys, heads

_SNAP = 0.05  # of an edge: a cut nearer to a vertex than this goes through it
_ZERO = 1e-4  # of the snapping distance: a smaller value is rounding
_MOST_HALVINGS = 30  # of the edges near a polyline, which is enough for any ratio of sizes
_BESIDE = 1.5  # in steps: the refined edges that cross a polyline end within this of it


class MarkedMesh(NamedTuple):
    points: Floats
    triangles: Ints
    marks: Ints  # (triangles, 3): a value per halfedge, which its pieces inherit; new edges get 0


def split_halfedges(mesh: MarkedMesh, chosen: Mask, shares: Floats, edges: Ints | None = None) -> MarkedMesh:
    """Append a vertex at `shares` along each `chosen` halfedge; both halves of an edge must be chosen alike.

    Halfedges share the vertex if they have the same ends, or, if `edges` is given, the same number there.
    """
    points, triangles, marks = mesh
    tail = triangles.ravel()
    head = heads(triangles)
    which = np.flatnonzero(chosen)
    keys = edge_keys(tail[which], head[which]) if edges is None else edges[which]
    _, first, vertex = np.unique(keys, return_index=True, return_inverse=True)
    middles = np.full(triangles.shape, -1)
    middles.ravel()[which] = len(points) + vertex
    a = points[tail[which[first]]]
    b = points[head[which[first]]]
    points = np.concatenate([points, a + shares[which[first], None] * (b - a)])
    while len(faces := np.flatnonzero((middles >= 0).any(axis=1))):
        # The longest side goes first, which keeps the pieces in better shape.
        sides = norm(points[np.roll(triangles[faces], -1, axis=1)] - points[triangles[faces]])
        order = faces[:, None], (np.where(middles[faces] >= 0, sides, -1).argmax(axis=1)[:, None] + np.arange(3)) % 3
        (i, j, k) = triangles[order].T
        (new, after, before) = middles[order].T
        (own, ahead, behind) = marks[order].T
        none = np.full(len(faces), -1)
        rest = (middles < 0).all(axis=1)
        triangles = np.vstack([triangles[rest], np.column_stack([i, new, k]), np.column_stack([new, j, k])])
        middles = np.vstack(
            [middles[rest], np.column_stack([none, none, before]), np.column_stack([none, after, none])]
        )
        marks = np.vstack(
            [marks[rest], np.column_stack([own, 0 * own, behind]), np.column_stack([own, ahead, 0 * own])]
        )
    return MarkedMesh(points, triangles, marks)


def cut_level_set(mesh: MarkedMesh, values: Floats, snap_within: float) -> tuple[MarkedMesh, Floats]:
    """Put edges along the zeros of a function given at the vertices, NaN where it is unknown.

    Returns the mesh and the function on it. Vertices that the cut would all but touch, and whose value is within
    `snap_within`, get the value zero instead.
    """
    tail = mesh.triangles.ravel()
    head = heads(mesh.triangles)
    values = np.where(np.abs(values) < _ZERO * snap_within, 0, values)
    close = (values[tail] * values[head] < 0) & (np.abs(values[tail]) < _SNAP * np.abs(values[head]))
    values[tail[close & (np.abs(values[tail]) < snap_within)]] = 0
    crossed = values[tail] * values[head] < 0
    mesh = split_halfedges(mesh, crossed, values[tail] / np.where(crossed, values[tail] - values[head], 1))
    return mesh, np.append(values, np.zeros(len(mesh.points) - len(values)))


def keep_positive_side(mesh: MarkedMesh, axis: int, snap_within: float) -> MarkedMesh:
    """What lies where coordinate `axis` is positive; vertices on the cut have that coordinate exactly zero."""
    mesh, values = cut_level_set(mesh, mesh.points[:, axis], snap_within)
    points = mesh.points.copy()
    kept = (values[mesh.triangles] > 0).any(axis=1)
    points[:, axis] = values
    return MarkedMesh(points, mesh.triangles[kept], mesh.marks[kept])


def cut_polyline(mesh: MarkedMesh, line: Floats, step: float, mark: int) -> MarkedMesh:
    """Cut in a polyline that lies on the surface, following it to about `step`, and give its edges `mark`."""
    line = resample(line, step / 2)
    segments = np.column_stack([np.arange(len(line) - 1), np.arange(1, len(line))])
    closest = ClosestPoints(line, segments)
    for _ in range(_MOST_HALVINGS):
        ends = mesh.points[mesh.triangles.ravel()], mesh.points[heads(mesh.triangles)]
        lengths = norm(ends[1] - ends[0])
        middles = (ends[0] + ends[1]) / 2
        long = np.flatnonzero(lengths > step)
        chosen = np.zeros(len(lengths), bool)
        chosen[long] = norm(closest(middles[long]).points - middles[long]) < lengths[long]
        if not chosen.any():
            break
        mesh = split_halfedges(mesh, chosen, np.full(len(chosen), 0.5))
    feet, segment = closest(mesh.points)
    offsets = mesh.points - feet
    tangents = unit(np.diff(line, axis=0))[segment]
    sideways = dot(offsets, unit(np.cross(vertex_normals(mesh.points, mesh.triangles), tangents)))
    # Beyond the line's ends, and on the far side of a thin part, the side of the line means nothing.
    beside = (norm(offsets) < _BESIDE * step) & (norm(offsets) < 1.5 * np.abs(sideways) + step / 2)
    mesh, values = cut_level_set(mesh, np.where(beside, sideways, np.nan), step / 20)
    on_line = values[mesh.triangles] == 0
    return mesh._replace(marks=np.where(on_line & np.roll(on_line, -1, axis=1), mark, mesh.marks))
