"""Reading a surface for its seams: what each edge would cost, and which creases part it into patches."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh import topology
from ...mesh.geometry import dot, face_areas, face_normals, halfedge_vectors, norm, unit
from ...mesh.topology import BORDER
from ..marked_mesh import MarkedMesh
from .hiding import exposure, mirror_plane
from .paths import BARRED, Terrain

# What a seam costs per length, if 1 is its cost on a smooth surface in plain sight.
_HIDDEN = 0.3
_ON_MIRROR = 0.4
_ON_CREASE = 0.25
_ACROSS_FLAT = 2.0  # of a hard-surface part
_LOOP_TURN = 4.0  # edges of detour that are better than leaving an edge loop
_PLAIN_TURN = 0.3  # the same among triangles, where no path is straight

_CREASE = np.radians(44)  # just short of a chamfer
_BENT = np.radians(10)  # A mark on a flatter edge says nothing of the shape.
_FLAT = np.radians(1)
_SLIVER = 1e-4  # height over length: the normal of a thinner triangle is noise
_DESIGNED = 0.7  # of a part's steep edges: so many close up into patches on a made thing, and few on a grown one
_FEW_CREASES = 0.3  # of the root of a part's area: shorter creases are blemishes
_MOST_MARKED = 0.5  # of a part's edges: importers mark all of a flat-shaded mesh


class Survey(NamedTuple):
    terrain: Terrain
    creases: Mask  # the halfedges between the patches of a hard-surface part
    marked: Mask  # those of them that the user marked sharp
    flat: Mask  # the halfedges that do not bend


def survey(mesh: MarkedMesh, twin: Ints) -> Survey:
    """`twin` is open along the user's seams."""
    points = mesh.points / np.sqrt(face_areas(mesh.points, mesh.triangles).sum())
    vectors = halfedge_vectors(points, mesh.triangles).reshape(-1, 3)
    lengths = norm(vectors)
    cuttable = mesh.cuttable
    angles = _bends(points, mesh.triangles, twin, lengths) * cuttable
    parts = np.repeat(topology.face_parts(twin, 3), 3)

    marked = np.zeros(len(twin), bool) if mesh.sharp is None else mesh.sharp.ravel() & cuttable
    marked = marked & (np.bincount(parts, marked) <= _MOST_MARKED * np.bincount(parts, cuttable))[parts]
    marked = (marked | marked[twin]) & (angles > _BENT)
    steep = (angles > _CREASE) | marked
    closing = _between_patches(twin, steep)
    sizes = np.sqrt(np.bincount(parts[::3], face_areas(points, mesh.triangles)))
    enough = np.maximum(_DESIGNED * np.bincount(parts, lengths * steep), 2 * _FEW_CREASES * sizes)
    designed = (np.bincount(parts, lengths * closing) > enough)[parts]
    creases = np.where(designed, closing, _between_patches(twin, marked))

    rates = np.interp(np.where(marked, np.pi, angles), [_BENT, 1.5 * _CREASE], [1, _ON_CREASE])
    rates[designed & (angles < _FLAT)] = _ACROSS_FLAT
    objects = np.zeros(len(mesh.triangles), int) if mesh.objects is None else mesh.objects
    for own in topology.members(objects):
        used, triangles = topology.compact(mesh.triangles[own])
        rates.reshape(-1, 3)[own] *= _conspicuousness(points[used], triangles)
    costs = rates * np.maximum(lengths, 1e-9)
    in_polygon = np.repeat(~cuttable.reshape(-1, 3).all(axis=1), 3)
    turn_costs = costs * np.where(in_polygon, _LOOP_TURN, _PLAIN_TURN)
    terrain = Terrain(np.where(cuttable, costs, BARRED), turn_costs, unit(vectors))
    return Survey(terrain, creases, marked & creases, angles < _FLAT)


def _bends(points: Floats, triangles: Ints, twin: Ints, lengths: Floats) -> Floats:
    """The angle between the faces at each halfedge. A sliver counts as lying in the plane of its long side's face."""
    normals = face_normals(points, triangles)
    sides = lengths.reshape(-1, 3)
    slivers = np.flatnonzero(2 * face_areas(points, triangles) <= _SLIVER * sides.max(axis=1) ** 2)
    beyond = twin[3 * slivers + sides[slivers].argmax(axis=1)]
    for _ in range(3):  # Slivers come in stacks.
        normals[slivers[beyond != BORDER]] = normals[beyond[beyond != BORDER] // 3]
    cosines = dot(np.repeat(normals, 3, axis=0), normals[twin // 3])
    return np.where(twin == BORDER, 0, np.arccos(cosines.clip(-1, 1)))


def _between_patches(twin: Ints, edges: Mask) -> Mask:
    """Those of `edges` that have different patches on their two sides, if all of them are cut."""
    if not edges.any():
        return edges
    patches = np.repeat(topology.face_parts(np.where(edges, BORDER, twin), 3), 3)
    return edges & (patches != patches[twin])


def _conspicuousness(points: Floats, triangles: Ints) -> Floats:
    """For each halfedge (m, 3) of one object."""
    ahead = np.roll(triangles, -1, axis=1)
    seen = exposure(points, triangles)
    rates = _HIDDEN + (1 - _HIDDEN) * (seen[triangles] + seen[ahead]) / 2
    if plane := mirror_plane(points, triangles):
        heights = np.abs((points - plane.point) @ plane.normal)
        lengths = norm(points[triangles] - points[ahead])
        # Without an edge loop in the plane, the edges beside it get part of the discount.
        away = (heights[triangles] + heights[ahead]) / np.maximum(lengths, 1e-300)
        rates *= np.interp(away, [0, 1.5], [_ON_MIRROR, 1])
    return rates
