"""Lengths, areas, normals and angles of meshes whose faces all have k corners."""

from functools import lru_cache

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, enumerate_groups

_TINY = np.finfo(float).tiny
_NO_AREA = 1e-14  # of the fourth power of its reach: a triangle with less squared area is rounding


def dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...x,...x->...", first, second)


def norm(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def cross(first: Floats, second: Floats) -> Floats:
    """As np.cross on equal shapes, in half its time."""
    result = np.empty(first.shape)
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        np.subtract(first[..., j] * second[..., k], first[..., k] * second[..., j], out=result[..., i])
    return result


def between(points: Floats, tails: Ints, heads: Ints) -> Floats:
    """The vectors from `tails` to `heads`. `take` gathers rows several times faster than indexing."""
    return points.take(heads, axis=0) - points.take(tails, axis=0)


def unit(vectors: Floats) -> Floats:
    """The vectors at length one; zero stays zero."""
    return vectors / np.maximum(norm(vectors), _TINY)[..., None]


def reflected(points: Floats, axis: int) -> Floats:
    """The mirror images in the plane where coordinate `axis` is zero."""
    return points * np.where(np.arange(3) == axis, -1, 1)


def as_rows(numbers: Complexes) -> Floats:
    """Complex numbers as points (n, 2)."""
    return np.column_stack([numbers.real, numbers.imag])


def sum_complex_at(indices: Ints, values: Complexes) -> Complexes:
    """As np.bincount, which takes only real weights."""
    return np.bincount(indices, values.real) + 1j * np.bincount(indices, values.imag)


def sum_at(indices: Ints, values: Floats, count: int) -> Floats:
    """`count` rows, each the sum of the rows of `values` whose index names it."""
    return np.stack([np.bincount(indices, column, count) for column in values.T], axis=1)


def halfedge_vectors(points: Floats, faces: Ints) -> Floats:
    """From each corner to the next, (faces, k, 3)."""
    return between(points, faces, np.roll(faces, -1, axis=1))


def area_vectors(points: Floats, faces: Ints) -> Floats:
    """Each triangle's or quad's normal times its area."""
    return cross(between(points, faces[:, 0], faces[:, 2]), between(points, faces[:, 1], faces[:, -1])) / 2


def face_areas(points: Floats, faces: Ints) -> Floats:
    return norm(area_vectors(points, faces))


def face_normals(points: Floats, faces: Ints) -> Floats:
    return unit(area_vectors(points, faces))


def vertex_normals(points: Floats, faces: Ints) -> Floats:
    """The area-weighted mean of the normals around each vertex."""
    return unit(sum_at(faces.ravel(), np.repeat(area_vectors(points, faces), faces.shape[1], axis=0), len(points)))


def corner_angles(points: Floats, faces: Ints) -> Floats:
    """In radians, (faces, k)."""
    forward = halfedge_vectors(points, faces)
    back = -np.roll(forward, 1, axis=1)
    return np.arctan2(norm(cross(forward, back)), dot(forward, back))


def corner_sines(points: Floats, faces: Ints) -> Floats:
    """The sine of each corner's angle as seen along its face's normal, (faces, k): negative at a reflex corner."""
    forward = unit(halfedge_vectors(points, faces))
    return dot(cross(np.roll(forward, 1, axis=1), forward), face_normals(points, faces)[:, None])


def split_quads(quads: Ints) -> Ints:
    """Two triangles per quad: 2 q and 2 q + 1 are those of quad q."""
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def sample_surface(points: Floats, triangles: Ints, count: int) -> tuple[Floats, Ints]:
    """`count` points spread evenly by area, the same every time, and the triangle of each."""
    running = np.cumsum(face_areas(points, triangles))
    chosen = np.searchsorted(running, (np.arange(count) + 0.5) * (running[-1] / count))
    corners = points.take(triangles.take(chosen, axis=0), axis=0)
    return np.einsum("nc,ncx->nx", _random_weights(count), corners), chosen


@lru_cache(maxsize=4)
def _random_weights(count: int) -> Floats:
    return np.random.default_rng(0).dirichlet(np.ones(3), count)


def sample_segments(starts: Floats, ends: Floats, step: float) -> tuple[Floats, Ints]:
    """Points along segments, at most `step` apart and at least one on each, and the segment of each."""
    counts = (norm(ends - starts) // step).astype(int) + 1
    segment, rank = enumerate_groups(counts)
    shares = (rank + 0.5) / counts[segment]
    return starts[segment] + shares[:, None] * (ends - starts)[segment], segment


def barycentric(queries: Floats, corners: Floats) -> Floats:
    """Weights (n, 3) that give each query's foot in the plane of its triangle `corners` (n, 3, 3)."""
    spokes = corners - queries[:, None]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    weights = dot(np.cross(np.roll(spokes, -1, axis=1), np.roll(spokes, 1, axis=1)), normals[:, None])
    total = weights.sum(axis=1, keepdims=True)
    flat = total <= _NO_AREA * dot(spokes, spokes).max(axis=1, keepdims=True) ** 2
    return np.where(flat, np.eye(3)[norm(spokes).argmin(axis=1)], weights / np.where(flat, 1, total))


def arc_lengths(line: Floats) -> Floats:
    """The distance along a polyline from its start to each of its points."""
    return np.concatenate([[0], np.cumsum(norm(np.diff(line, axis=0)))])


def line_length(line: Floats) -> float:
    return float(norm(np.diff(line, axis=0)).sum())


def points_along(line: Floats, arc: Floats, distances: Floats) -> Floats:
    """The points at `distances` along a polyline whose `arc_lengths` are `arc`."""
    return np.column_stack([np.interp(distances, arc, column) for column in line.T])


def resample(line: Floats, step: float) -> Floats:
    """A polyline through points of `line` at even distances of at most `step`."""
    arc = arc_lengths(line)
    return points_along(line, arc, np.linspace(0, arc[-1], int(arc[-1] / step) + 2))
