"""The working mesh of one part, with the quad size wanted on it. Time follows its size, not the input's."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.progress import Progress
from ...mesh.curvature import Curvature, estimate_curvature, relief
from ...mesh.features import NO_CURVE
from ...mesh.geometry import norm, unit
from ...mesh.isotropic import curve_bending, remesh_isotropically, split_chords
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from ..prepare.mirror_planes import plane_bits
from ..prepare.prepared import PreparedInput
from ..prepare.rims import SAG, Rim, find_rims, spots_on
from ..prepare.sizing import Spots

_FINE_EDGE = 0.85  # in quads: where the artist draws or paints, and on small parts
_COARSE_EDGE = 2.2  # on the flat stretches of larger parts, where finer triangles cost time and gain nothing
_EDGES_ACROSS = 14  # at least, in the root of a part's area
_SHORTEST_EDGE = 0.3  # in quads: how fine the triangles get where the surface bends
# a part is resolved as if it had a count in this range
FEWEST_QUADS = 40
MOST_QUADS = 25_000
_OVERSHOOT = 1.25  # singularities come whole and cost energy, so the field makes fewer than a change of size needs
_CURVATURE_RINGS = 6  # averages over about one quad
_RELIEF_RINGS = 6
_DENSITY_ROUNDS = 4  # of smoothing the sizes
_BEND_ROUNDS = 12  # curvature is noisier than paint
_LONG_IN_A_TUBE = 3.0  # what a quad's length gains, in widths, for each radian that its width spans
_FIRM_ON_BENDS = 5.0
_SHORT_ARC = 6.0  # in quads
_EVEN_FIELD = 0.5  # the adaptivity up to which curvature only stretches quads, and adds no singularities


@dataclass(frozen=True)
class WorkingMesh:
    surface: Surface
    curvature: Curvature
    relief: Complexes  # per face: see `relief`
    size: float  # the quad size at which the field is resolved, where the density is one
    painted_sizes: Floats  # the same per vertex, with the density
    sizes: Floats  # and with the spots that need smaller quads
    growth: Floats  # per vertex: the logarithm of the size, as far as singularities are to support its changes
    adaptivity: float
    planes: Ints  # per vertex: a bit for each mirror plane that it is on
    rims: list[Rim]
    fewest_edges: Floats  # per feature curve, and per unit of its length

    @property
    def face_sizes(self) -> Floats:
        return self.sizes[self.surface.triangles].mean(axis=1)

    @property
    def relative_lengths(self) -> Floats:
        """Each halfedge's length in quads."""
        return 2 * self.surface.lengths / (self.sizes[self.surface.tail] + self.sizes[self.surface.head])

    @property
    def rim_of(self) -> Ints:
        """Per vertex: the place in `rims` of the rim that it is on, or -1. Only those with a ring count."""
        ends, _, curves = self.surface.curve_ends
        place_of_curve = np.full(max([curves.max(initial=0), *(rim.curve for rim in self.rims)]) + 1, -1)
        place_of_curve[[rim.curve for rim in self.rims]] = [
            place if rim.ringed else -1 for place, rim in enumerate(self.rims)
        ]
        places = np.full(len(self.surface.points), -1)
        np.maximum.at(places, ends, place_of_curve[curves])
        return places

    def spacing(self, angles: Floats) -> Floats:
        """The wanted quad lengths (faces, 2) along `angles` and across them: shorter in a direction that bends."""
        surface = self.surface
        surface_bend = np.abs(np.column_stack([self.curvature.toward(angles + turn) for turn in (0, np.pi / 2)]))
        bend = surface_bend + self._feature_bend(angles)
        painted = self.painted_sizes[surface.triangles].mean(axis=1)
        spacing = painted[:, None] * _shrinkage(bend * self.size, self.adaptivity)
        # Down the wall of a small hole the quads may stay long.
        lengthening = (
            1 + _LONG_IN_A_TUBE * (surface_bend[:, ::-1] - surface_bend).clip(min=0) * self.face_sizes[:, None]
        )
        return np.minimum(spacing, self.face_sizes[:, None] * lengthening)

    def firmness(self, angles: Floats) -> Floats:
        """The weight (faces, 2) of keeping those lengths. Longer edges on a winding feature would cut its bends off."""
        return 1 + _FIRM_ON_BENDS * (self._feature_bend(angles) * self.size).clip(max=1)

    def _feature_bend(self, angles: Floats) -> Floats:
        """(faces, 2): how the features at a face's sides bend, along `angles` and across them."""
        surface = self.surface
        edges = np.flatnonzero(surface.curve != NO_CURVE)
        across = np.abs(np.sin(np.angle(surface.flat_edges[edges]) - angles[edges // 3])) > 0.5**0.5
        turning = curve_bending(surface)
        bend = np.zeros((len(angles), 2))
        bend[edges // 3, across.astype(int)] = turning[surface.tail[edges]] + turning[surface.head[edges]]
        return bend


def build_working_mesh(source: Surface, prepared: PreparedInput, spots: Spots, progress: Progress) -> WorkingMesh:
    """At the `spots`, and at small holes, the quads are to be smaller than the settings say."""
    adaptivity = prepared.settings.adaptivity
    count = prepared.sizing.quads_on(source)
    size = prepared.sizing.base * np.sqrt(count / np.clip(count, FEWEST_QUADS, MOST_QUADS))
    rims = find_rims(source, prepared)
    # A part that is resolved finer or coarser than its quads still has its holes where they are.
    sizing = replace(prepared.sizing, base=size).with_spots(spots + spots_on(rims))
    fine = prepared.drawn_on or prepared.careful or adaptivity > _EVEN_FIELD
    edge = _FINE_EDGE if fine else np.clip(np.sqrt(count) / _EDGES_ACROSS, _FINE_EDGE, _COARSE_EDGE)
    meshing = sizing.with_spots(Spots(spots.points, spots.sizes * _FINE_EDGE / edge))
    surface = remesh_isotropically(source, edge * size, _SHORTEST_EDGE * size, meshing.relative, progress)
    if not prepared.settings.follow_borders:
        surface = _with_free_borders(surface, prepared)
    surface = split_chords(surface)
    curvature = estimate_curvature(surface, _CURVATURE_RINGS)
    beneath = source.closest(surface.centres, facing=surface.normals, detour=size).elements
    steps = relief(surface, source.normals[beneath], _RELIEF_RINGS)
    growth = _smoothed(surface, np.log(sizing.painted(surface.points)), _DENSITY_ROUNDS * (sizing.density is not None))
    painted_sizes = size * np.exp(growth)
    sizes = np.minimum(painted_sizes, sizing.spots.greatest_sizes(surface.points, painted_sizes.max()))
    growth = _OVERSHOOT * growth
    if adaptivity > _EVEN_FIELD:
        bend = _at_vertices(surface, curvature.greatest())
        shrinkage = _smoothed(surface, np.log(_shrinkage(bend * size, adaptivity)), _BEND_ROUNDS)
        growth = growth + shrinkage * (adaptivity - _EVEN_FIELD)
    planes = plane_bits(surface.points, prepared.settings.symmetry)
    fewest_edges = _fewest_edges(source, max(size, prepared.sizing.base))
    return WorkingMesh(
        surface, curvature, steps, size, painted_sizes, sizes, growth, adaptivity, planes, rims, fewest_edges
    )


def _fewest_edges(source: Surface, size: float) -> Floats:
    """What keeps the edges near a short arc, where one edge more or less makes all the difference."""
    edges = source.curve_edges
    lengths = np.bincount(source.curve[edges], source.lengths[edges]).clip(min=1e-300)
    ends, _, curves = source.curve_ends
    first = np.zeros(len(lengths), int)
    last = np.zeros(len(lengths), int)
    corners = np.flatnonzero(source.corner[ends])
    first[curves[corners[::-1]]] = ends[corners[::-1]]
    last[curves[corners]] = ends[corners]
    chords = unit(source.points[last] - source.points[first])
    sags = np.zeros(len(lengths))
    np.maximum.at(sags, curves, norm(np.cross(source.points[ends] - source.points[first[curves]], chords[curves])))
    needed = np.minimum(np.sqrt(sags / (SAG * size)), np.ceil(lengths / size))
    return np.where(lengths < _SHORT_ARC * size, needed / lengths, 0)


def _shrinkage(turn: Floats, adaptivity: float) -> Floats:
    """The factor on a side that would span `turn` radians. At the default, sides come to span about 0.6 at most."""
    return ((1 + (6.7 * adaptivity**2 * turn) ** 2) ** -0.5).clip(0.4 - 0.2 * adaptivity)


def _at_vertices(surface: Surface, face_values: Floats) -> Floats:
    return np.bincount(surface.tail, np.repeat(face_values, 3)) / np.bincount(surface.tail)


def _smoothed(surface: Surface, values: Floats, rounds: int) -> Floats:
    for _ in range(rounds):
        values = _at_vertices(surface, values[surface.triangles].mean(axis=1))
    return values


def _with_free_borders(surface: Surface, prepared: PreparedInput) -> Surface:
    """Borders as no features at all, but for those on a mirror plane."""
    planes = plane_bits(surface.points, prepared.settings.symmetry)
    mirrored = (planes[surface.tail] & planes[surface.head]) != 0
    return surface.without_curves((surface.twin == BORDER) & ~mirrored)
