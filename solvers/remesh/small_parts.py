"""A small pebble or brick: a box of quads pulled onto it, with no field and no map.

That is the layout which the stages would find for it, at a tenth of their cost, and a scene may have thousands.
"""

import itertools
from collections import Counter, defaultdict
from functools import cache

import numpy as np

from ..core.arrays import Floats, Ints
from ..mesh.features import NO_CURVE
from ..mesh.geometry import corner_sines, dot, norm, unit, vertex_normals
from ..mesh.surface import Surface
from ..mesh.topology import heads
from .attempt import PartResult
from .limits import count_leeway
from .prepare.prepared import PreparedInput
from .quads.placing import PlacedQuads
from .quads.trouble import find_trouble
from .symmetry.mirrored_part import may_be_symmetric

_MOST_QUADS = 100  # with more, the flow should follow the part's own form
_LONGEST_ROW = 12
_ROUND = 0.75  # the least cosine between a face and the way out from the centre, once the part is squeezed to a ball
_LEAST_SINE = 0.6  # of the quads' corners
_MISS_COST = 3.0  # of the count, against quads that are not square
_MOST_MISS = 0.2
_FEW_QUADS = 4  # a miss that is always allowed: boxes lie so far apart in their counts
_STEPS = 4  # of finding where a ray from the centre leaves the surface
_ON_SURFACE = 1e-3  # of its size: a brick whose vertices lie further off has curved sides


def remesh_small_part(source: Surface, prepared: PreparedInput, count: float) -> PartResult | None:
    """None if the part is no pebble or brick, or the box does not fit it."""
    is_ball = len(source.triangles) == 2 * len(source.points) - 4
    if count > _MOST_QUADS or not is_ball or not may_be_symmetric(prepared):
        return None
    placed = _on_brick(source, count) if len(source.curve_edges) else _on_pebble(source, count)
    if placed is None or corner_sines(placed.points, placed.quads).min() < _LEAST_SINE:
        return None
    leeway = min(count_leeway(prepared.count) * prepared.count, _MOST_MISS * count)  # The other parts make up for it.
    if abs(len(placed.quads) - count) > max(leeway, _FEW_QUADS) and len(placed.quads) > 6:
        return None
    size = max(np.sqrt(source.areas.sum() / len(placed.quads)), prepared.sizing.base)
    trouble = find_trouble(placed, source, source.points, prepared.sizing, size, with_borders=True)
    return None if len(trouble.places) else PartResult(placed, trouble, Counter())


def _on_pebble(source: Surface, count: float) -> PlacedQuads | None:
    centre = np.average(source.centres, axis=0, weights=source.areas)
    spokes = source.points - centre
    weights = np.bincount(source.tail, np.repeat(source.areas, 3))
    axes = np.linalg.eigh((spokes.T * weights) @ spokes)[1].T
    axes[2] *= np.linalg.det(axes)
    radii = np.abs(spokes @ axes.T).max(axis=0)
    outward = unit((source.centres - centre) @ axes.T / radii.clip(min=1e-300))
    if dot(outward, unit(source.normals @ axes.T * radii)).min() < _ROUND:
        return None
    shares, quads = _box(_divisions(radii, count))
    on_ball = unit(np.tan(np.pi / 2 * (shares - 0.5)))  # at even angles
    return _placed(_along_rays(source, centre, on_ball * radii @ axes), quads, np.full(quads.size, NO_CURVE))


def _on_brick(source: Surface, count: float) -> PlacedQuads | None:
    corners = _brick_corners(source)
    if corners is None:
        return None
    lengths = np.array([norm(np.diff(corners, axis=axis)).mean() for axis in range(3)])
    shares, quads = _box(_divisions(lengths, count))
    x, y, z = np.stack([1 - shares, shares], axis=2).transpose(1, 0, 2)
    points = np.einsum("vi,vj,vk,ijkx->vx", x, y, z, corners)
    feet, faces = source.closest(points)
    inside_out = dot(vertex_normals(points, quads), source.normals[faces]).mean() < 0
    if inside_out or norm(feet - points).max() > _ON_SURFACE * lengths.min():
        return None
    halfway = (shares[quads.ravel()] + shares[heads(quads)]) / 2
    on_edge = (halfway % 1 == 0).sum(axis=1) == 2
    nearest = source.closest_on_curves((points[quads.ravel()] + points[heads(quads)]) / 2).elements
    return _placed(points, quads, np.where(on_edge, source.curve[source.curve_edges[nearest]], NO_CURVE))


def _brick_corners(source: Surface) -> Floats | None:
    """(2, 2, 2, 3), right-handed, if the features join eight corners as the edges of a cube do."""
    ends, _, curves = source.curve_ends
    at_corner = source.corner[ends]
    if source.corner.sum() != 8 or at_corner.sum() != 24:
        return None
    on_curve = defaultdict(set)
    for corner, curve in zip(ends[at_corner].tolist(), curves[at_corner].tolist(), strict=True):
        on_curve[curve].add(corner)
    joined: defaultdict[int, set[int]] = defaultdict(set)
    for pair in on_curve.values():
        for corner in pair:
            joined[corner] |= pair - {corner}
    origin = min(joined)
    if any(len(others) != 3 for others in joined.values()) or len(on_curve) != len(np.unique(curves)):
        return None
    x, y, z = sorted(joined[origin])
    if np.linalg.det(source.points[[x, y, z]] - source.points[origin]) < 0:
        x, y = y, x
    between = [joined[first] & joined[second] - {origin} for first, second in ((x, y), (x, z), (y, z))]
    if any(len(each) != 1 for each in between):
        return None
    xy, xz, yz = map(min, between)
    last = min(joined.keys() - {origin, x, y, z, xy, xz, yz})
    return source.points[[origin, z, y, yz, x, xz, xy, last]].reshape(2, 2, 2, 3)


def _placed(points: Floats, quads: Ints, side_curves: Ints) -> PlacedQuads:
    curves = np.full(len(points), NO_CURVE)
    np.maximum.at(curves, quads.ravel(), side_curves)
    return PlacedQuads(points, quads, vertex_normals(points, quads), curves, np.zeros(len(points), bool), side_curves)


def _divisions(lengths: Floats, count: float) -> tuple[int, ...]:
    """Along each axis."""
    rows, quads = _all_divisions()
    misses = np.abs(np.log(quads / max(count, 6)))
    return tuple(rows[np.argmin(_MISS_COST * misses + np.log(rows / lengths).std(axis=1))].tolist())


@cache
def _all_divisions() -> tuple[Ints, Ints]:
    """And the number of quads that each gives."""
    rows = np.array(list(itertools.product(range(1, _LONGEST_ROW + 1), repeat=3)))
    quads = 2 * dot(rows, np.roll(rows, 1, axis=1))
    kept = quads < 1.2 * _MOST_QUADS
    return rows[kept], quads[kept]


@cache
def _box(divisions: tuple[int, ...]) -> tuple[Floats, Ints]:
    """The skin of the unit cube, with so many quads along each axis."""
    corners = []
    for axis, side in itertools.product(range(3), (0, 1)):
        across, up, out = np.roll(np.eye(3, dtype=np.int64), -axis - 1, axis=0)
        for i, j in np.ndindex(divisions[(axis + 1) % 3], divisions[(axis + 2) % 3]):
            first = i * across + j * up + side * divisions[axis] * out
            ring = [first, first + across, first + across + up, first + up]
            corners += ring if side else ring[::-1]
    cells, quads = np.unique(corners, axis=0, return_inverse=True)
    return cells / divisions, quads.reshape(-1, 4)


def _along_rays(source: Surface, centre: Floats, spokes: Floats) -> Floats:
    """Where the rays from `centre` along `spokes` meet the surface: Newton's method on the nearest face's plane."""
    directions = unit(spokes)
    reach = norm(spokes)
    for _ in range(_STEPS):
        feet, faces = source.closest(centre + reach[:, None] * directions)
        reach = dot(feet - centre, source.normals[faces]) / dot(directions, source.normals[faces]).clip(min=0.1)
    return feet
