"""Isotropic remeshing that keeps features (Botsch and Kobbelt 2004), finer where the surface bends."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.progress import SILENT, Progress
from . import surgery, topology
from .curvature import estimate_curvature
from .features import NO_CURVE
from .geometry import area_vectors, between, dot, norm, sum_at, unit
from .surface import Surface
from .surgery import CORNER, CURVE, FREE, GHOST, ON_CURVE, TAIL, TWIN
from .topology import BORDER

_SPLIT_ABOVE, _COLLAPSE_BELOW = 1.4, 0.7  # in sizes
_TURN_PER_EDGE = 0.6  # radians of bend that one edge may span
_GRADATION = 0.5  # how fast the size may grow with distance
_ROUNDS = 3
_MOST_PASSES = 40  # each halves the longest edges, or takes out a good share of the shortest
_NEARLY_SHORT, _FEW_COLLAPSED = 1.3, 0.03  # of the limit and of the edges: with no more, a further pass gains little
_MOST_SWEEPS, _FEW_FLIPPED = 4, 1e-3  # the same for flips
# In sizes: how far a flip may move the surface. Long slivers are flipped many times before any vertex is put back.
_FIRST_LEEWAY, _LEEWAY = 0.02, 0.2
_LEAST_SHADOW = 0.2  # of a face's area: smoothing that leaves less in its old plane is about to turn it over


def remesh_isotropically(
    source: Surface, longest: float, shortest: float, relative: Callable[[Floats], Floats], progress: Progress = SILENT
) -> Surface:
    """Triangles on `source` with edges near `longest`, down to `shortest` where it bends. Topology is kept.

    `relative` gives a factor on both lengths at any points. Every border of `source` must be on a curve.
    """
    mesh = _ClosedMesh(source, longest)
    mesh.set_sizes(longest * relative(source.points))
    # Curvature means nothing on slivers, so the first pass only brings the edges into the allowed range.
    mesh.resize(_COLLAPSE_BELOW * shortest / longest, _FIRST_LEEWAY)
    for done in range(_ROUNDS):
        progress("Building the working mesh", done / _ROUNDS)
        surface = mesh.surface()
        factors = relative(surface.points)
        mesh.set_sizes(_sizes_by_curvature(surface, longest * factors, shortest * factors))
        mesh.resize(_COLLAPSE_BELOW, _LEEWAY)
        mesh.set_points(_smoothed(mesh.surface(), source, mesh.real_sizes()))
    mesh.flip(_LEEWAY)
    return mesh.surface()


def split_chords(surface: Surface) -> Surface:
    """Put a vertex on every plain edge between two feature vertices, so that no face touches two feature edges."""
    mesh = _ClosedMesh(surface, 1.0)
    enclosed = (mesh.edges[:, CURVE] != NO_CURVE).reshape(-1, 3).all(axis=1)
    mesh.split(3 * np.flatnonzero(enclosed))
    halves = mesh.real_edges()
    on_curves = (mesh.kinds[mesh.ends(halves)] != FREE).all(axis=1)
    mesh.split(halves[on_curves & (mesh.edges[halves, CURVE] == NO_CURVE)])
    return mesh.surface()


class _ClosedMesh:
    """The arrays that `surgery` works on. Ghost vertices come first."""

    def __init__(self, surface: Surface, size: float) -> None:
        border, ghost = topology.border_loops(surface.triangles, surface.twin)
        tail, head = surface.tail[border], surface.head[border]
        self.ghosts = len(np.unique(ghost))
        self.points = np.concatenate([np.zeros((self.ghosts, 3)), surface.points])
        self.sizes = np.full(len(self.points), float(size))
        kinds = np.where(surface.corner, CORNER, np.where(surface.on_curve, ON_CURVE, FREE))
        self.kinds = np.concatenate([np.full(self.ghosts, GHOST), kinds]).astype(np.int64)
        caps = np.column_stack([head + self.ghosts, tail + self.ghosts, ghost])
        faces = np.concatenate([surface.triangles + self.ghosts, caps])
        cap_curves = np.column_stack([surface.curve[border], np.full((len(border), 2), NO_CURVE)])
        twin = topology.twins(faces) if len(border) else surface.twin
        self.edges = np.column_stack([faces.ravel(), twin, np.append(surface.curve, cap_curves)]).astype(np.int64)

    def surface(self) -> Surface:
        faces = self.edges[:, TAIL].reshape(-1, 3)
        edges = _kept_rows(self.edges, faces[:, 0].clip(max=np.minimum(faces[:, 1], faces[:, 2])) >= self.ghosts)
        triangles = edges[:, TAIL].reshape(-1, 3) - self.ghosts
        real = slice(self.ghosts, None)
        return Surface(self.points[real], triangles, edges[:, TWIN], edges[:, CURVE], self.kinds[real] == CORNER)

    def real_sizes(self) -> Floats:
        return self.sizes[self.ghosts :]

    def set_sizes(self, sizes: Floats) -> None:
        self.sizes[self.ghosts :] = sizes

    def set_points(self, points: Floats) -> None:
        self.points[self.ghosts :] = points

    def ends(self, halves: Ints) -> Ints:
        return np.column_stack([self.edges[halves, TAIL], self.edges[self.edges[halves, TWIN], TAIL]])

    def real_edges(self) -> Ints:
        """One half of each edge that is neither removed nor a ghost's."""
        real = self.edges[:, TAIL] >= self.ghosts
        twin = self.edges[:, TWIN]
        return np.flatnonzero(real & real[twin] & (np.arange(len(twin)) < twin))

    def resize(self, collapse_below: float, leeway: float) -> None:
        """Split, collapse and flip until the edges are in range, as far as they can be."""
        for _ in range(_MOST_PASSES):
            halves, lengths = self._edges_by_length()
            # Only the longest go in each pass: halving every edge of a sliver would make a heap of tiny ones.
            long = halves[lengths > max(_SPLIT_ABOVE, lengths[-1] / 2)][::-1]
            if len(long):
                self.split(long)
                halves, lengths = self._edges_by_length()
            short = halves[lengths < collapse_below]
            collapsed = surgery.collapse_edges(
                self.points, self.sizes, self.kinds, self.edges, short, collapse_below, np.zeros(len(self.kinds), bool)
            )
            self._compact()
            self.flip(leeway)
            if lengths[-1] < _NEARLY_SHORT * _SPLIT_ABOVE and collapsed < _FEW_COLLAPSED * len(halves):
                break

    def split(self, halves: Ints) -> None:
        halves = np.minimum(halves, self.edges[halves, TWIN])
        halves, count = halves[np.sort(np.unique(halves, return_index=True)[1])], len(np.unique(halves))
        self.points = np.concatenate([self.points, np.zeros((count, 3))])
        self.sizes = np.concatenate([self.sizes, np.zeros(count)])
        self.kinds = np.concatenate([self.kinds, np.zeros(count, np.int64)])
        self.edges = np.concatenate([self.edges, np.zeros((6 * count, 3), np.int64)])
        turn_of = np.full(len(self.edges), -1)
        turn_of[halves] = np.arange(count)
        surgery.split_edges(self.points, self.sizes, self.kinds, self.edges, halves, turn_of)

    def flip(self, leeway: float) -> None:
        for _ in range(_MOST_SWEEPS):
            flipped = surgery.flip_edges(self.points, self.sizes, self.kinds, self.edges, leeway)
            if flipped < _FEW_FLIPPED * len(self.edges):
                break

    def _edges_by_length(self) -> tuple[Ints, Floats]:
        halves = self.real_edges()
        first, second = self.ends(halves).T
        lengths = 2 * norm(between(self.points, first, second)) / (self.sizes[first] + self.sizes[second])
        # On 16 bits NumPy sorts by radix, and a thousandth of an octave is order enough.
        order = np.argsort((1000 * np.log2(lengths.clip(1e-9, 1e9))).astype(np.int16), kind="stable")
        return halves[order], lengths[order]

    def _compact(self) -> None:
        self.edges = _kept_rows(self.edges, self.edges[::3, TAIL] >= 0)
        used, self.edges[:, TAIL] = topology.compact(self.edges[:, TAIL])
        self.points, self.sizes, self.kinds = self.points[used], self.sizes[used], self.kinds[used]


def _kept_rows(edges: Ints, kept_faces: Mask) -> Ints:
    kept = np.repeat(kept_faces, 3)
    edges = edges.compress(kept, axis=0)
    edges[:, TWIN] = np.where(kept, np.cumsum(kept) - 1, BORDER)[edges[:, TWIN]]
    return edges


def _sizes_by_curvature(surface: Surface, longest: Floats, shortest: Floats) -> Floats:
    count = len(surface.points)
    weights = np.repeat(surface.areas, 3) + 1e-300
    bend = np.repeat(estimate_curvature(surface, rings=2).greatest(), 3)
    bend = np.bincount(surface.tail, weights * bend, count) / np.bincount(surface.tail, weights, count)
    bend = np.maximum(bend, curve_bending(surface))
    sizes = (_TURN_PER_EDGE / bend.clip(min=1e-300)).clip(shortest, longest)
    for _ in range(3):
        np.minimum.at(sizes, surface.head, sizes[surface.tail] + _GRADATION * surface.lengths)
    return sizes


def curve_bending(surface: Surface) -> Floats:
    """The curvature of the feature curves at each vertex; zero at corners and off the curves."""
    (ends, others, _), count = surface.curve_ends, len(surface.points)
    away = between(surface.points, ends, others)
    lengths = norm(away).clip(min=1e-300)
    turn = norm(sum_at(ends, away / lengths[:, None], count))
    return np.where(surface.corner, 0, 2 * turn / np.bincount(ends, lengths, count).clip(min=1e-300))


def _smoothed(surface: Surface, source: Surface, sizes: Floats) -> Floats:
    """Vertices moved toward the middle of their neighbours, on `source` and its curves, without turning a face over."""
    points, triangles, count = surface.points, surface.triangles, len(surface.points)
    weights = np.repeat(surface.areas / sizes[triangles].mean(axis=1) ** 2, 3) + 1e-12
    centres = np.repeat(surface.centres, 3, axis=0)
    step = (
        sum_at(surface.tail, weights[:, None] * centres, count) / np.bincount(surface.tail, weights)[:, None] - points
    )
    normals = unit(sum_at(surface.tail, np.repeat(surface.area_vectors, 3, axis=0), count))
    step -= dot(step, normals)[:, None] * normals
    moved, free = points.copy(), ~surface.on_curve
    moved[free] = source.closest(points[free] + step[free], facing=normals[free], detour=sizes.max()).points
    if (sliding := surface.on_curve & ~surface.corner).any():
        ends, others, curves = surface.curve_ends
        evened = points / 2 + sum_at(ends, points[others], count) / 4
        curve = np.zeros(count, int)
        curve[ends] = curves
        moved[sliding] = source.closest_on_curves(evened[sliding], labels=curve[sliding]).points
    for _ in range(5):
        spoilt = dot(area_vectors(moved, triangles), surface.normals) < _LEAST_SHADOW * surface.areas
        if not spoilt.any():
            break
        moved[triangles[spoilt]] = points[triangles[spoilt]]
    return moved
