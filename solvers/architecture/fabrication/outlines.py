"""Panels laid flat, less the joint, and sorted into types."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Complexes, Floats, Ints
from ...core.errors import InputError
from ...mesh.geometry import dot, unit
from ...mesh.polygons import Polygons

_SPACING = 0.08  # between outlines, of the median panel's size
_DEGENERATE = 1e-6  # of a panel's longest edge, or its square: what float32 cannot tell from nothing
_TIE_DIGITS = 5  # Edges that agree to so many digits are equally long, and the first is taken.
_ROUNDING = 1e-9  # of the panels' size: equal panels are alike even at a tolerance of zero
_HAIRPIN = 1e-12  # 1 + the cosine of a turn right back, whose mitre would be endless


@dataclass
class Outlines:
    """Each panel seen from the side of its normal, with its longest edge at the bottom."""

    mesh: Polygons
    order: Ints  # the mesh's corners, each face's turned to begin with that edge
    flat: Complexes  # for each of those corners, x + i y about the panel's centre
    types: Ints  # per face, from 0 up in the order of first appearance

    def sides(self) -> Complexes:
        return self.flat[self.mesh.following] - self.flat

    def areas(self) -> Floats:
        return self.mesh.face_sums((self.flat.conj() * self.flat[self.mesh.following]).imag) / 2

    def angles(self) -> Floats:
        """The inner angle at each corner, in radians."""
        sides = self.sides()
        return np.pi - np.angle(sides / sides[self.mesh.preceding])

    def boxes(self) -> tuple[Complexes, Complexes]:
        """Each outline's lower left corner, and its width + i height."""
        low, high = (
            extreme.reduceat(self.flat.real, self.mesh.starts) + 1j * extreme.reduceat(self.flat.imag, self.mesh.starts)
            for extreme in (np.minimum, np.maximum)
        )
        return low, high - low


def flatten(mesh: Polygons, points: Floats, joint_gap: float, type_tolerance: float) -> Outlines:
    """Project each face on its mean plane, and move its edges in by half the gap."""
    faces = mesh.corner_faces
    lengths = mesh.edge_lengths(points)[mesh.corner_edges]
    sizes = np.maximum.reduceat(lengths, mesh.starts)
    broken = np.minimum.reduceat(lengths, mesh.starts) <= _DEGENERATE * sizes
    broken |= mesh.face_areas(points) <= _DEGENERATE * sizes**2
    if broken.any():
        raise InputError(
            f"Face {broken.argmax()} has no area or an edge without length, so it cannot be a panel: use Mesh > Clean "
            "Up > Degenerate Dissolve."
        )
    longest = np.lexsort((-np.round(lengths / sizes[faces], _TIE_DIGITS), faces))[mesh.starts]
    first = mesh.starts[faces]
    order = first + (np.arange(len(faces)) + longest[faces] - 2 * first) % mesh.sizes[faces]
    normals = mesh.face_normals(points)
    up = unit(np.cross(normals, points[mesh.heads[longest]] - points[mesh.corners[longest]]))
    spokes = points[mesh.corners[order]] - mesh.face_centres(points)[faces]
    flat = _inset(mesh, dot(spokes, np.cross(up, normals)[faces]) + 1j * dot(spokes, up[faces]), joint_gap)
    flat -= (mesh.face_sums(flat) / mesh.sizes)[faces]
    return Outlines(mesh, order, flat, _sort_into_types(mesh, flat, type_tolerance))


def _inset(mesh: Polygons, flat: Complexes, joint_gap: float) -> Complexes:
    sides = flat[mesh.following] - flat
    after = sides / np.abs(sides)
    before = after[mesh.preceding]
    inset = flat + joint_gap / 2 * 1j * (before + after) / np.maximum(1 + (before.conj() * after).real, _HAIRPIN)
    turned = ((inset[mesh.following] - inset) * after.conj()).real <= 0
    if turned.any():
        raise InputError(
            f"A joint gap of {joint_gap:g} mm leaves nothing of an edge of face {mesh.corner_faces[turned.argmax()]}: "
            "make the gap smaller, or check the scene's unit scale."
        )
    return inset


def _sort_into_types(mesh: Polygons, flat: Complexes, tolerance: float) -> Ints:
    """A panel has the type of the first that, when turned but not flipped, has each corner within `tolerance`."""
    firsts = np.arange(len(mesh))
    for faces, corners in mesh.by_size():
        shapes = flat[corners]
        taken = np.zeros(len(faces), bool)
        # Alike panels have alike distances from centre to corners, and alike sides.
        marks = np.hstack([np.sort(np.abs(shapes)), np.sort(np.abs(shapes - np.roll(shapes, 1, axis=1))) / 2])
        tree = cKDTree(marks)
        reach = tolerance + _ROUNDING * marks.max()
        distances, _ = tree.query(marks, k=2, p=np.inf, distance_upper_bound=2 * reach)
        to_nearest_other = distances[:, 1]
        for first in np.flatnonzero(to_nearest_other <= reach):
            if taken[first]:
                continue
            near = np.array(tree.query_ball_point(marks[first], reach, p=np.inf))
            near = near[~taken[near]]
            turns = np.stack([np.roll(shapes[first], shift) for shift in range(shapes.shape[1])])
            rotations = np.exp(1j * np.angle(shapes[near] @ turns.conj().T))
            gaps = np.abs(shapes[near, None] - rotations[..., None] * turns).max(axis=2).min(axis=1)
            taken[near[gaps <= reach]] = True
            firsts[faces[near[gaps <= reach]]] = faces[first]
    _, types = np.unique(firsts, return_inverse=True)
    return types


def lay_out(outlines: Outlines) -> tuple[Complexes, complex]:
    """Where each outline's centre goes, in rows from the top left in order of number; and the sheet's size."""
    low, sizes = outlines.boxes()
    gap = _SPACING * float(np.median(np.abs(sizes)))
    width = max(np.sqrt(((sizes.real + gap) * (sizes.imag + gap)).sum()), sizes.real.max()) + 2 * gap
    places = []
    left = gap
    top = -gap
    row_height = 0.0
    for size in sizes.tolist():
        if left > gap and left + size.real + gap > width:
            left = gap
            top = top - row_height - gap
            row_height = 0.0
        places.append(complex(left, top - size.imag))
        left = left + size.real + gap
        row_height = max(row_height, size.imag)
    height = row_height + gap - top
    return np.array(places) + 1j * height - low, complex(width, height)
