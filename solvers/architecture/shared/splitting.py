"""Faces as triangles, also concave ones."""

import functools
from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh.geometry import dot
from ...mesh.polygons import Polygons

_LEAST_EAR = 0.08  # of its face's area: a smaller triangle would be a sliver
_LARGEST_SEARCHED = 24  # corners: the search takes their cube, and larger faces are the round caps of domes


def split_faces(mesh: Polygons, points: Floats, chosen: Mask) -> Polygons:
    """The mesh with each `chosen` face replaced by the triangles of which the smallest is the largest."""
    normals = mesh.face_normals(points)
    taken = set(map(frozenset, mesh.edges.tolist()))
    faces = []
    for number, face in enumerate(mesh.faces()):
        if chosen[number]:
            triangles = _best_triangles(face, points[face], normals[number], taken)
            taken |= {frozenset((triangle[i - 1], triangle[i])) for triangle in triangles for i in range(3)}
            faces += triangles
        else:
            faces.append(face)
    return Polygons.from_faces(faces, len(points))


def cut_off_ears(mesh: Polygons, points: Floats, over: Callable[[Polygons], Mask]) -> Polygons:
    """Where a face is `over` its tolerance and would not be without one corner, make that corner a triangle."""
    faces = mesh.faces()
    normals = mesh.face_normals(points)
    face_areas = mesh.face_areas(points)
    taken = set(map(frozenset, mesh.edges.tolist()))
    for number in np.flatnonzero(over(mesh) & (mesh.sizes > 4) & (mesh.sizes <= _LARGEST_SEARCHED)):
        turns = [faces[number][i:] + faces[number][:i] for i in range(mesh.sizes[number])]
        ears = Polygons.from_faces([turn[:3] for turn in turns], len(points))
        rests = Polygons.from_faces([turn[:1] + turn[2:] for turn in turns], len(points))
        areas = np.minimum(ears.area_vectors(points) @ normals[number], rests.area_vectors(points) @ normals[number])
        concave = rests.face_sums((rests.corner_angles(points) > np.pi).astype(int)) > 0
        areas[over(rests) | concave | [frozenset(turn[:3:2]) in taken for turn in turns]] = 0
        if areas.max() > _LEAST_EAR * face_areas[number]:
            faces[number] = rests.faces()[areas.argmax()]
            faces.append(turns[areas.argmax()][:3])
            taken.add(frozenset(faces[-1][::2]))
    return Polygons.from_faces(faces, len(points))


def fanning_well(mesh: Polygons, points: Floats) -> Polygons:
    """The same faces, with concave ones beginning at their widest corner: many programs draw a fan from the first."""
    angles = mesh.corner_angles(points)
    widest = np.lexsort((-angles, mesh.corner_faces))[mesh.starts]
    shifts = np.where(angles[widest] > np.pi, widest - mesh.starts, 0)[mesh.corner_faces]
    return Polygons(mesh.corners[turned_corners(mesh, shifts)], mesh.sizes, mesh.vertex_count)


def turned_corners(mesh: Polygons, shifts: Ints) -> Ints:
    """For each corner, the one that is `shifts` further round its face."""
    first = mesh.starts[mesh.corner_faces]
    return first + (np.arange(len(first)) - first + shifts) % mesh.sizes[mesh.corner_faces]


def _best_triangles(face: list[int], ring: Floats, normal: Floats, taken: set[frozenset[int]]) -> list[list[int]]:
    count = len(face)
    if count > _LARGEST_SEARCHED:
        return [[face[0], face[i], face[i + 1]] for i in range(1, count - 1)]
    spokes = ring[None] - ring[:, None]
    areas = dot(np.cross(spokes[:, :, None], spokes[:, None]), normal)

    @functools.cache
    def best(first: int, last: int) -> tuple[float, list[list[int]]]:
        """The least area and the triangles for the corners from `first` to `last`."""
        if last == first + 1:
            return np.inf, []
        doubles_an_edge = last - first < count - 1 and frozenset((face[first], face[last])) in taken
        options = []
        for tip in range(first + 1, last):
            before, left = best(first, tip)
            after, right = best(tip, last)
            least = -np.inf if doubles_an_edge else min(before, after, areas[first, tip, last])
            options.append((least, [*left, [face[first], face[tip], face[last]], *right]))
        return max(options)

    return best(0, count - 1)[1]
