"""From sliced pieces to polygons: the pieces between joints make a cell, and it has a corner where joints meet."""

import itertools
from collections import defaultdict

import numpy as np

from ....core.arrays import Floats, Ints, Mask
from ....core.errors import SolverError
from ....mesh.chains import find_chains
from ....mesh.features import NO_CURVE
from ....mesh.geometry import dot, norm, sum_at, unit
from ....mesh.polygons import NONE, Polygons
from ....mesh.topology import components
from .slicing import Pieces
from .tidying import Cells, edge_between


def find_cells(pieces: Pieces, leeway: float) -> Cells:
    """Feature curves get further corners wherever a straight edge would be more than `leeway` from them."""
    mesh = pieces.mesh
    open_ = np.flatnonzero(~pieces.joints)
    cell_of = components(len(mesh), mesh.corner_faces[open_], mesh.corner_faces[mesh.twins[open_]])
    cells = cell_of[mesh.corner_faces]
    joints = (mesh.twins == NONE) | (cells != cells[mesh.twins])
    nodes, along = _nodes_and_curves(pieces, joints, leeway)

    curves = {}
    rings = defaultdict(list)
    for loop in _loops(mesh, joints):
        sides = loop[nodes[mesh.corners[loop]]]
        ring = mesh.corners[sides].tolist()
        if len(set(ring)) < max(len(ring), 3):
            raise SolverError("a cell of the net touches itself")
        rings[cells[loop[0]]].append(ring)
        for start, end, curve in zip(ring, ring[1:] + ring[:1], along[sides].tolist(), strict=True):
            if curve != NO_CURVE:
                curves[edge_between(start, end)] = curve
    if not rings:
        raise SolverError("the surface is smaller than a cell of the net")
    normals = unit(sum_at(cell_of, mesh.area_vectors(pieces.points), cell_of.max() + 1))
    faces = [face for cell, own in rings.items() for face in _without_holes(own, pieces.points, normals[cell])]
    return Cells(pieces.points, faces, curves, set(np.flatnonzero(pieces.corners).tolist()))


def _loops(mesh: Polygons, joints: Mask) -> list[Ints]:
    """The joint halfedges in order round each cell, and round each hole in one."""
    onward = mesh.following.copy()
    turning = np.flatnonzero(joints & ~joints[onward])
    while len(turning):
        onward[turning] = mesh.following[mesh.twins[onward[turning]]]
        turning = turning[~joints[onward[turning]]]
    left = dict(zip(np.flatnonzero(joints).tolist(), onward[joints].tolist(), strict=True))
    loops = []
    while left:
        loop = [left.popitem()[1]]
        while loop[-1] in left:
            loop.append(left.pop(loop[-1]))
        loops.append(np.array(loop))
    return loops


def _nodes_and_curves(pieces: Pieces, joints: Mask, leeway: float) -> tuple[Mask, Ints]:
    """The vertices that become corners of panels, and each halfedge's curve, if that runs from one to the next."""
    mesh = pieces.mesh
    nodes = pieces.corners.copy()
    curves = pieces.curves.copy()
    runs = []
    for chain in find_chains(np.flatnonzero(joints & (np.arange(len(joints)) > mesh.twins)), mesh.corners, mesh.heads):
        nodes[chain.vertices[[0, -1]]] = True
        for start, end in itertools.pairwise(np.flatnonzero(nodes[chain.vertices])):
            halfedges = chain.halfedges[start:end]
            on_curve = (curves[halfedges] != NO_CURVE).all()
            if not on_curve:
                curves[halfedges] = NO_CURVE
                curves[mesh.twins[halfedges]] = NO_CURVE
            runs.append((chain.vertices[start : end + 1], leeway if on_curve else np.inf))
    # Two edges cannot join the same nodes. The run with the fewest vertices comes first, as it may have none to spare.
    runs.sort(key=lambda run: -len(run[0]))
    joined = set()
    while runs:
        run, allowed = runs.pop()
        ends = edge_between(run[0], run[-1])
        taken = ends in joined or run[0] == run[-1]
        if len(run) > 2 and (taken or np.isfinite(allowed)):
            gaps = _gaps_from_chord(pieces.points[run])
            if taken or gaps.max() > allowed:
                furthest = 1 + gaps.argmax()
                nodes[run[furthest]] = True
                runs += [(run[: furthest + 1], allowed), (run[furthest:], allowed)]
                continue
        joined.add(ends)
    return nodes, curves


def _gaps_from_chord(line: Floats) -> Floats:
    spokes = line[1:-1] - line[0]
    along = unit(line[-1] - line[0])
    return norm(spokes - dot(spokes, along)[:, None] * along)


def _without_holes(rings: list[list[int]], points: Floats, normal: Floats) -> list[list[int]]:
    """A cell as simple polygons. Two joints from each hole to the outside part it in two."""
    if len(rings) == 1:
        return rings
    areas = [normal @ np.cross(points[ring], np.roll(points[ring], -1, axis=0)).sum(axis=0) for ring in rings]
    outside = rings[int(np.argmax(areas))]
    faces = [outside]
    for hole in (ring for ring in rings if ring is not outside):
        centre = points[hole].mean(axis=0)
        around = max(faces, key=lambda face: _winding(points[face] - centre, normal))
        faces.remove(around)
        distances = norm(points[around][:, None] - points[hole])
        outer, inner = np.unravel_index(distances.argmin(), distances.shape)
        around = around[outer:] + around[:outer]
        hole = hole[inner:] + hole[:inner]
        outer = 1 + dot(unit(points[around[1:]] - centre), points[around[0]] - centre).argmin()
        inner = 1 + norm(points[hole[1:]] - points[around[outer]]).argmin()
        faces.append(around[: outer + 1] + hole[inner:] + hole[:1])
        faces.append(around[outer:] + around[:1] + hole[: inner + 1])
    return faces


def _winding(spokes: Floats, normal: Floats) -> float:
    following = np.roll(spokes, -1, axis=0)
    return float(np.arctan2(np.cross(spokes, following) @ normal, dot(spokes, following)).sum())
