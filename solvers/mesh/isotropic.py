"""Isotropic remeshing that keeps features (Botsch and Kobbelt 2004), finer where the surface bends."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..core.progress import SILENT, Progress
from .closed_mesh import ClosedMesh
from .curvature import estimate_curvature
from .features import NO_CURVE
from .geometry import area_vectors, between, dot, norm, sum_at, unit
from .surface import Surface
from .surgery import CURVE, FREE

_COLLAPSE_BELOW = 0.7  # in sizes
_TURN_PER_EDGE = 0.6  # radians of bend that one edge may span
_SAG = 0.25  # of the shortest edge: how far an edge may pass beneath a bend
_GRADATION = 0.5  # how fast the size may grow with distance
_ROUNDS = 3
# In sizes: how far a flip may move the surface. Long slivers are flipped many times before any vertex is put back.
_FIRST_LEEWAY = 0.02
_LEEWAY = 0.2
_LEAST_SHADOW = 0.2  # of a face's area: smoothing that leaves less in its old plane is about to turn it over


def remesh_isotropically(
    source: Surface, longest: float, shortest: float, relative: Callable[[Floats], Floats], progress: Progress = SILENT
) -> Surface:
    """Triangles on `source` with edges near `longest`, down to `shortest` where it bends. Topology is kept.

    `relative` gives a factor on both lengths at any points. Every border of `source` must be on a curve.
    """
    mesh = ClosedMesh(source, longest)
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
    mesh = ClosedMesh(surface, 1.0)
    enclosed = (mesh.edges[:, CURVE] != NO_CURVE).reshape(-1, 3).all(axis=1)
    mesh.split(3 * np.flatnonzero(enclosed))
    halves = mesh.real_edges()
    on_curves = (mesh.kinds[mesh.ends(halves)] != FREE).all(axis=1)
    mesh.split(halves[on_curves & (mesh.edges[halves, CURVE] == NO_CURVE)])
    return mesh.surface()


def _sizes_by_curvature(surface: Surface, longest: Floats, shortest: Floats) -> Floats:
    count = len(surface.points)
    weights = np.repeat(surface.areas, 3) + 1e-300
    bend = np.repeat(estimate_curvature(surface, rings=2).greatest(), 3)
    bend = np.bincount(surface.tail, weights * bend, count) / np.bincount(surface.tail, weights, count)
    bend = np.maximum(bend, curve_bending(surface))
    radii = 1 / bend.clip(min=1e-300)
    sizes = np.minimum(_TURN_PER_EDGE * radii, np.sqrt(8 * _SAG * shortest * radii)).clip(shortest, longest)
    for _ in range(3):
        np.minimum.at(sizes, surface.head, sizes[surface.tail] + _GRADATION * surface.lengths)
    return sizes


def curve_bending(surface: Surface) -> Floats:
    """The curvature of the feature curves at each vertex; zero at corners and off the curves."""
    (ends, others, _) = surface.curve_ends
    count = len(surface.points)
    away = between(surface.points, ends, others)
    lengths = norm(away).clip(min=1e-300)
    turn = norm(sum_at(ends, away / lengths[:, None], count))
    return np.where(surface.corner, 0, 2 * turn / np.bincount(ends, lengths, count).clip(min=1e-300))


def _smoothed(surface: Surface, source: Surface, sizes: Floats) -> Floats:
    """Vertices moved toward the middle of their neighbours, on `source` and its curves, without turning a face over."""
    points = surface.points
    triangles = surface.triangles
    count = len(surface.points)
    weights = np.repeat(surface.areas / sizes[triangles].mean(axis=1) ** 2, 3) + 1e-12
    centres = np.repeat(surface.centres, 3, axis=0)
    step = (
        sum_at(surface.tail, weights[:, None] * centres, count) / np.bincount(surface.tail, weights)[:, None] - points
    )
    normals = unit(sum_at(surface.tail, np.repeat(surface.area_vectors, 3, axis=0), count))
    step -= dot(step, normals)[:, None] * normals
    moved = points.copy()
    free = ~surface.on_curve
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
