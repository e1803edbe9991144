"""Panels laid flat, less the joint, and sorted into types."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.errors import InputError
from ...mesh.geometry import unit
from ...mesh.polygons import Polygons
from ..shared.congruence import flat_outlines, numbered, shared_outlines, sort_into_types
from ..shared.splitting import turned_corners
from .insetting import inset
from .messages import Workshop
from .plates import bevels_of, lower_outlines

_SPACING = 0.08  # between outlines, of the median panel's size
_DEGENERATE = 1e-6  # of a panel's longest edge, or its square: what float32 cannot tell from nothing
_TIE_DIGITS = 5  # Edges that agree to so many digits are equally long, and the first is taken.


@dataclass
class Outlines:
    """Each panel seen from the side of its normal, with its longest edge at the bottom.

    Arrays per corner go with `mesh`, whose faces begin with that edge. An edge that the joint has taken has no length.
    """

    mesh: Polygons
    flat: Complexes  # per corner: x + i y about the panel's centre
    lower: Complexes | None  # the same on the underside of plates
    angles: Floats  # per corner: the inner angle in radians
    bevels: Floats  # per edge that leaves a corner: in radians from square, positive where the underside is smaller
    origins: Floats  # per face: its centre in space,
    axes: Complexes  # and (faces, 3) its x + i y direction
    types: Ints  # per face, from 0 up in the order of first appearance
    misfit: float = 0.0  # if panels are cut to their type's outline: the furthest that this moves a corner

    def sides(self) -> Complexes:
        return self.flat[self.mesh.following] - self.flat

    def areas(self) -> Floats:
        return self.mesh.face_sums((self.flat.conj() * self.flat[self.mesh.following]).imag) / 2

    def rings(self) -> list[list[Complexes]]:
        """For each panel its outline, and then that of its underside if it has one, without doubled corners."""
        levels = [np.split(flat, self.mesh.starts[1:]) for flat in (self.flat, self.lower) if flat is not None]
        return [[ring[ring != np.roll(ring, -1)] for ring in rings] for rings in zip(*levels, strict=True)]

    def boxes(self) -> tuple[Complexes, Complexes]:
        """The lower left corner of each panel's blank, and its width + i height."""
        both = np.array([self.flat, self.flat if self.lower is None else self.lower])
        starts = self.mesh.starts
        low, high = (
            extreme.reduceat(extreme.reduce(both.real), starts)
            + 1j * extreme.reduceat(extreme.reduce(both.imag), starts)
            for extreme in (np.minimum, np.maximum)
        )
        return low, high - low

    def in_space(self, flat: Complexes, depth: float) -> Floats:
        """Places per corner, `depth` under their panels."""
        axes = self.axes[self.mesh.corner_faces]
        across = (flat[:, None] * axes.conj()).real
        return self.origins[self.mesh.corner_faces] + across - depth * np.cross(axes.real, axes.imag)


def flatten(mesh: Polygons, points: Floats, workshop: Workshop, designed_types: Ints | None = None) -> Outlines:
    """Project each face on its mean plane, and move its edges in by half the gap.

    `designed_types` are those that the panels were shaped for. They are used if they hold and are fewer.
    """
    mesh = _from_longest_edge(mesh, points)
    faces = mesh.corner_faces
    normals = mesh.face_normals(points)
    up = unit(np.cross(normals, points[mesh.heads[mesh.starts]] - points[mesh.corners[mesh.starts]]))
    axes = np.cross(up, normals) + 1j * up
    whole = flat_outlines(mesh, points)
    bevels = bevels_of(mesh, points) * (workshop.thickness > 0)
    margins = workshop.joint_gap / 2 / np.cos(bevels)  # The gap is measured square to the mitre.

    flat = _cut(mesh, whole, margins, workshop)
    types = sort_into_types(mesh, flat - (mesh.face_sums(flat) / mesh.sizes)[faces], workshop.type_tolerance)
    if designed_types is not None:
        designed = numbered(designed_types)
        holds = shared_outlines(mesh, whole, designed).misfits.max() <= workshop.type_tolerance
        types = designed if holds and designed.max() < types.max() else types
    misfit = 0.0
    if workshop.cut_by_type:
        whole, misfits = shared_outlines(mesh, whole, types)
        misfit = float(misfits.max())
        flat = _cut(mesh, whole, margins, workshop)
    lower = None
    if workshop.thickness:
        lower = _cut(mesh, whole, margins + workshop.thickness * np.tan(bevels), workshop)
        lower = lower_outlines(mesh, points, axes, whole, lower, workshop.thickness)

    centres = mesh.face_sums(flat) / mesh.sizes
    sides = whole[mesh.following] - whole
    return Outlines(
        mesh=mesh,
        flat=flat - centres[faces],
        lower=None if lower is None else lower - centres[faces],
        angles=np.pi - np.angle(sides / sides[mesh.preceding]),
        bevels=bevels,
        origins=mesh.face_centres(points) + (centres[:, None] * axes.conj()).real,
        axes=axes,
        types=types,
        misfit=misfit,
    )


def _from_longest_edge(mesh: Polygons, points: Floats) -> Polygons:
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
    order = turned_corners(mesh, (longest - mesh.starts)[faces])
    return Polygons(mesh.corners[order], mesh.sizes, mesh.vertex_count, mesh.edges)


def _cut(mesh: Polygons, whole: Complexes, distances: Floats, workshop: Workshop) -> Complexes:
    flat, gone = inset(mesh, whole, distances)
    if gone.any():
        mitres = f" with the mitres of {workshop.thickness:g} mm plates" if workshop.thickness else ""
        raise InputError(
            f"A joint gap of {workshop.joint_gap:g} mm{mitres} leaves nothing of an edge of face {gone.argmax()}, nor "
            "of that panel: ask for less, join the panel to a neighbour, or check the scene's unit scale."
        )
    return flat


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
