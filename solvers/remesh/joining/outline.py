"""The source of a joined remeshing: its border loops, which of their edges stay, and a calmer copy to remesh."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.cutting import MarkedMesh
from ...mesh.features import WANTED
from ...mesh.geometry import area_vectors, corner_angles, dot, face_normals, norm, sum_at, vertex_normals
from ...mesh.topology import BORDER
from ..messages import FREE, KeptBorder

_SAME_PLACE = 1e-5  # of the diagonal: further than the repair welds
_JAGGED_TURN = np.radians(25)
_SHARP = np.radians(35)  # between two faces
_JAGGED_REACH = 2  # in edges: a turn that is undone so soon is a jag, and no corner
_CALMING_ROUNDS = 3
_FOLLOWING_ROUNDS = 8  # in which the inner vertices follow the border
_PARTING = 0.2  # of the way to the middle of its faces: how far a vertex moves from its double
_LEAST_AREA = 0.05  # of what it was: a triangle may not shrink further


class Loop(NamedTuple):
    """A border loop, with its faces to the left. Edge i runs from vertex i to the next."""

    vertices: Ints
    originals: Ints  # (edges, 2): the source's own vertices at the ends of an edge that stays, or FREE
    angles: Floats  # per vertex: the surface's angle there

    @property
    def kept(self) -> Mask:
        return self.originals[:, 0] != FREE


@dataclass(frozen=True)
class Outlined:
    mesh: MarkedMesh  # manifold
    loops: list[Loop]


def border_cycles(faces: Ints) -> list[Ints]:
    """The vertices of each border loop of a manifold mesh, in order."""
    border = topology.twins(faces) == BORDER
    onward = dict(zip(faces.ravel()[border].tolist(), topology.heads(faces)[border].tolist(), strict=True))
    cycles = []
    while onward:
        cycle = [next(iter(onward))]
        while (vertex := onward.pop(cycle[-1])) != cycle[0]:
            cycle.append(vertex)
        cycles.append(np.array(cycle))
    return cycles


def outline(mesh: MarkedMesh, points: Floats, triangles: Ints, border: KeptBorder) -> Outlined:
    """`mesh` is the source's `points` and `triangles` after repair."""
    edges = border.shared_edges
    if border.open_too:
        sides = np.column_stack([triangles.ravel(), topology.heads(triangles)])
        edges = np.concatenate([edges, sides[topology.twins(triangles) == BORDER]])
    edges = np.concatenate([edges, edges[:, ::-1]])
    tree = cKDTree(points[edges].reshape(-1, 6))
    edges = np.append(edges, [[FREE, FREE]], axis=0)  # what the tree answers when it finds none
    reach = _SAME_PLACE * norm(np.ptp(points, axis=0))
    angles = np.bincount(mesh.triangles.ravel(), corner_angles(mesh.points, mesh.triangles).ravel())
    loops = []
    for cycle in border_cycles(mesh.triangles):
        ends = np.hstack([mesh.points[cycle], mesh.points[np.roll(cycle, -1)]])
        loops.append(Loop(cycle, edges[tree.query(ends, distance_upper_bound=reach)[1]], angles[cycle]))
    return Outlined(mesh, loops)


def calmed(source: Outlined) -> MarkedMesh:
    """The mesh with its jagged borders evened out, since each jag would cost the quads a pole.

    The vertices keep their numbers, so some may be unused.
    """
    mesh = source.mesh
    points = mesh.points
    shifts = np.zeros_like(points)
    on_border = np.zeros(len(points), bool)
    ears = np.zeros(len(points), bool)
    pinned = _on_features(mesh)
    uses = np.bincount(mesh.triangles.ravel())
    for loop in source.loops:
        jagged = _jagged(loop) & ~pinned[loop.vertices]
        on_border[loop.vertices] = True
        ears[loop.vertices] = jagged & (uses[loop.vertices] == 1)
        line = points[loop.vertices]
        for _ in range(_CALMING_ROUNDS):
            line = np.where(
                jagged[:, None], (np.roll(line, 1, axis=0) + 2 * line + np.roll(line, -1, axis=0)) / 4, line
            )
        shifts[loop.vertices] = line - points[loop.vertices]
    parting = _parting_shifts(mesh, np.flatnonzero(on_border))
    shifts += parting
    if not shifts.any():
        return mesh
    # A triangle with all three corners on a straightened border would have no area left.
    staying = ~ears[mesh.triangles].any(axis=1)
    if not staying.any() or not _is_like(mesh.triangles[staying], mesh.triangles):
        staying[:] = True
    triangles = mesh.triangles[staying]
    for _ in range(_FOLLOWING_ROUNDS):
        shifts[~on_border] = _mean_around(mesh.triangles, shifts)[~on_border]
    shifts[pinned] = parting[pinned]
    return MarkedMesh(_moved_on_surface(mesh, triangles, shifts, on_border), triangles, mesh.marks[staying])


def _on_features(mesh: MarkedMesh) -> Mask:
    """The vertices of inner edges that are marked or sharp."""
    twin = topology.twins(mesh.triangles)
    normals = face_normals(mesh.points, mesh.triangles)
    sharp = dot(normals.repeat(3, axis=0), normals[twin // 3]) < np.cos(_SHARP)
    features = (sharp | (mesh.marks.ravel() == WANTED)) & (twin != BORDER)
    return np.bincount(mesh.triangles.ravel(), features) > 0


def _jagged(loop: Loop) -> Mask:
    """The vertices at which the loop turns to and fro, and those between them."""
    turns = np.where(loop.kept & np.roll(loop.kept, 1), np.pi - loop.angles, 0)
    steps = range(-_JAGGED_REACH, _JAGGED_REACH + 1)
    nearby = np.array([np.roll(turns, step) for step in steps])
    both_ways = (nearby.max(axis=0) > _JAGGED_TURN) & (nearby.min(axis=0) < -_JAGGED_TURN)
    return both_ways & loop.kept & np.roll(loop.kept, 1)


def _parting_shifts(mesh: MarkedMesh, border: Ints) -> Floats:
    """Where faces touch at a corner only, the border passes one place twice, and the repair would weld it again."""
    shifts = np.zeros_like(mesh.points)
    doubles = border[cKDTree(mesh.points[border]).query_pairs(0, output_type="ndarray").ravel()]
    if len(doubles):
        shifts[doubles] = _PARTING * (_mean_around(mesh.triangles, mesh.points) - mesh.points)[doubles]
    return shifts


def _mean_around(triangles: Ints, values: Floats) -> Floats:
    sums = sum_at(triangles.ravel(), values[triangles].mean(axis=1).repeat(3, axis=0), len(values))
    return sums / np.bincount(triangles.ravel())[:, None]


def _is_like(some: Ints, triangles: Ints) -> bool:
    some = topology.compact(some)[1]
    return topology.is_manifold(some) and topology.shape(some) == topology.shape(triangles)


def _moved_on_surface(mesh: MarkedMesh, triangles: Ints, shifts: Floats, on_border: Mask) -> Floats:
    """The points after as much of `shifts` as turns none of `triangles` over."""
    closest = ClosestPoints(mesh.points, mesh.triangles)
    normals = vertex_normals(mesh.points, mesh.triangles)
    before = area_vectors(mesh.points, triangles)
    shares = 1.0 * shifts.any(axis=1)
    while True:
        points = mesh.points + shares[:, None] * shifts
        inner = ~on_border & (shares > 0)
        points[inner] = closest(points[inner], facing=normals[inner]).points
        squeezed = triangles[dot(area_vectors(points, triangles), before) < _LEAST_AREA * dot(before, before)]
        if not len(squeezed):
            return points
        shares[squeezed] = (shares[squeezed] - 0.25).clip(min=0)
