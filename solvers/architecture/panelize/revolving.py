"""Panels on a surface of revolution: rings of equal trapezoids, which are exactly flat, or of equal triangles."""

import itertools

import numpy as np

from ...core.arrays import Complexes, Floats
from ...core.errors import SolverError
from ...mesh import topology
from ...mesh.chains import find_chains
from ...mesh.geometry import arc_lengths, as_rows
from ...mesh.polygons import Polygons
from .design import Design, cut_by_plane
from .layouts import Brief, Layout
from .symmetry import Axis

_ON_AXIS = 0.1  # in sides: a profile that comes this near the axis closes there
_CAP = 0.6  # in sides: the radius of the one panel that closes a pole, where the wedges would be needles
_POINTED = 0.7  # of the largest deviation: a pole that a cap would cut down by more keeps its tip
_BEARING = 0.0  # of the profile; surfaces that were spun have vertices there
_FEWEST_AROUND = 4


def revolved(design: Design, axis: Axis, brief: Brief) -> Layout:
    side = brief.side
    pattern = brief.pattern
    row = side if pattern.corners == 4 else side * pattern.width / np.sqrt(pattern.cell_area)
    profiles = _profiles(design, axis, side)
    if not profiles:
        raise SolverError("the surface has no profile")
    faces: list[list[int]] = []
    parts: list[Floats] = []
    for profile, breaks in profiles:
        closed = profile[0] == profile[-1]
        poles = profile[[0, -1]].real < _ON_AXIS * side
        if pattern.corners == 3 and poles.any():
            raise SolverError("rings of triangles would end in needles at the pole")
        tips = poles & (_cap_heights(profile, side) > _POINTED * brief.deviation)
        rings = _rings(profile, breaks, poles & ~tips, min(row, brief.widest), side)
        area = np.pi * (profile[1:] + profile[:-1]).real @ np.abs(np.diff(profile))
        around = round(area / side**2 / (len(rings) - 1) / (1 if pattern.corners == 4 else 2))
        around = max(around, _FEWEST_AROUND, int(np.ceil(2 * np.pi * rings.real.max() / brief.widest)))
        stagger = 0.5 * (pattern.corners != 4 and not (closed and len(rings) % 2 == 0))
        rings = rings[:-1] if closed else rings
        steps = np.arange(around) + stagger * (np.arange(len(rings))[:, None] % 2)
        plan = rings.real[:, None] * np.exp(1j * (_BEARING + 2 * np.pi * steps / around))
        grid = sum(map(len, parts)) + np.arange(plan.size).reshape(plan.shape)
        parts.append(axis.points_at(plan, rings.imag[:, None]).reshape(-1, 3))
        for end in np.array([0, -1])[tips]:
            parts[-1][grid[end, 0] - grid[0, 0]] = axis.points_at(np.zeros(1, complex), rings.imag[end])[0]
            grid[end] = grid[end, 0]
        faces += _bands(np.vstack([grid, grid[:1]]) if closed else grid, pattern.corners != 4)
        faces += [grid[0, ::-1].tolist()] * int(poles[0]) + [grid[-1].tolist()] * int(poles[1])
    distinct = [
        list(dict.fromkeys(face)) for face in faces
    ]  # At a tip the trapezoids are triangles, and there is no cap.
    loose = Polygons.from_faces([face for face in distinct if len(face) >= 3], 0)
    used, corners = topology.compact(loose.corners)
    points = np.vstack(parts)[used]
    return Layout(_facing_like(design, Polygons(corners, loose.sizes, len(used)), points), points)


def _profiles(design: Design, axis: Axis, side: float) -> list[tuple[Complexes, Floats]]:
    """The section on one side of the axis as radius + i height, and the distances along it at which curves cross."""
    mesh, heights = cut_by_plane(design.marked_mesh(), axis.plane_at(_BEARING), side)
    tails = mesh.triangles.ravel()
    heads = topology.heads(mesh.triangles)
    places = (axis.plan(mesh.points) * np.exp(-1j * _BEARING)).real + 1j * axis.heights(mesh.points)
    in_section = np.flatnonzero((heights[tails] == 0) & (heights[heads] == 0))
    in_section = in_section[np.unique(topology.edge_keys(tails, heads)[in_section], return_index=True)[1]]
    in_section = in_section[np.maximum(places.real[tails], places.real[heads])[in_section] > _ON_AXIS * side / 10]
    marked = np.zeros(len(places), bool)
    marked[tails[mesh.marks.ravel() > 0]] = True
    marked[heads[mesh.marks.ravel() > 0]] = True
    profiles = []
    for chain in find_chains(in_section, tails, heads):
        vertices = chain.vertices
        if chain.closed and marked[vertices].any():
            first = marked[vertices].argmax()
            vertices = np.append(vertices[first:-1], vertices[: first + 1])
        line = places[vertices]
        for end, inner in ((0, 1), (-1, -2)):
            if line[end].real < 0:
                line[end] += (line[inner] - line[end]) * line[end].real / (line[end] - line[inner]).real
        profiles.append((line, arc_lengths(as_rows(line))[marked[vertices]]))
    return profiles


def _cap_heights(profile: Complexes, side: float) -> Floats:
    """How much a flat cap would cut off at each end."""
    arc = arc_lengths(as_rows(profile))
    return np.abs(np.interp([_CAP * side, arc[-1] - _CAP * side], arc, profile.imag) - profile.imag[[0, -1]])


def _rings(profile: Complexes, breaks: Floats, poles: Floats, row: float, side: float) -> Complexes:
    """Places on the profile about `row` apart, with one at each break."""
    line = as_rows(profile)
    arc = arc_lengths(line)
    cap = min(_CAP * side, _CAP * row, arc[-1] / 3)
    start = cap * poles[0]
    end = arc[-1] - cap * poles[1]
    stops = [start, *breaks[(breaks > start + _ON_AXIS * side) & (breaks < end - _ON_AXIS * side)], end]
    spans = [np.linspace(a, b, max(1, round((b - a) / row)), endpoint=False) for a, b in itertools.pairwise(stops)]
    distances = np.append(np.concatenate(spans), end)
    return np.interp(distances, arc, profile)


def _bands(grid: Floats, triangles: bool) -> list[list[int]]:
    faces = []
    for number, (ring, onward) in enumerate(itertools.pairwise(grid)):
        quads = np.column_stack([ring, np.roll(ring, -1), np.roll(onward, -1), onward])
        halves = [[0, 1, 2], [0, 2, 3]] if number % 2 else [[0, 1, 3], [1, 2, 3]]
        faces += (quads[:, halves].reshape(-1, 3) if triangles else quads).tolist()
    return faces


def _facing_like(design: Design, mesh: Polygons, points: Floats) -> Polygons:
    nearest = design.surface.closest(mesh.face_centres(points)).elements
    agreement = (design.surface.normals[nearest] * mesh.area_vectors(points)).sum(axis=1)
    parts = topology.components(len(points), *mesh.edges.T)[mesh.corners[mesh.starts]]
    backward = np.bincount(parts, agreement)[parts] < 0
    faces = [face[::-1] if turn else face for face, turn in zip(mesh.faces(), backward, strict=True)]
    return Polygons.from_faces(faces, len(points))
