"""A grid of equal boxes around a mesh, with how much of each box the mesh fills and where."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from ..core.jit import kernel
from ..mesh import topology
from ..mesh.geometry import halfedge_vectors, norm
from .embedding import CORNERS, corner_weights

MAX_CELLS = 100_000  # The factor of the Laplacian then takes about a gigabyte.
_SAMPLES = 4e6  # to measure what lies inside the mesh; from 4 to 12 along each side of a cell
_LEAST_FILL = 0.02  # what a cell gets that only the surface touches
_THINNEST = 0.1  # of a cell's length; flatter cells would make the problem needlessly stiff
_LEAST_SPREAD = 0.02  # of 1/3 in a full cell: keeps a cell with a single layer of samples from bending freely
_ON_FACE = 1e-4  # a point this near to a cell's face, as float32 leaves it, lies on it
_OFF_CENTRE = 0.5 + 1e-3 * np.sqrt([2.0, 3.0, 5.0])  # so that no ray meets an edge of a regular mesh exactly


@dataclass
class Grid:
    origin: Floats
    spacing: Floats
    numbers: Ints  # (nx, ny, nz): each box's cell, or -1
    nodes: Floats
    cells: Ints  # (c, 8) nodes, in the order of `CORNERS`
    fills: Floats
    centres: Floats  # (c, 3): of the material in each cell, from 0 to 1
    spreads: Floats  # (c, 3): its variance along each axis, with the cell reaching from -1 to 1

    def embed(self, points: Floats) -> tuple[Ints, Floats]:
        """The nodes (n, 8) around points of the mesh, and their weights."""
        boxes, places = _locate((points - self.origin) / self.spacing, self.numbers.shape)
        places = np.where(np.abs(places - 0.5) > 0.5 - _ON_FACE, places.round(), places)
        return self.cells[self.numbers[boxes]], corner_weights(places)

    def nodes_under(self, points: Floats, triangles: Ints, chosen: Mask) -> Mask:
        """The nodes that move the chosen vertices, or the triangles between them."""
        found = np.zeros(len(self.nodes), bool)
        for samples in (
            points[chosen],
            *_surface_samples(points, triangles[chosen[triangles].all(axis=1)], self.spacing),
        ):
            corners, weights = self.embed(samples)
            found[corners[weights > 0]] = True
        return found


def build_grid(points: Floats, triangles: Ints, resolution: int) -> Grid:
    """The cells that the mesh touches or encloses. They fit its bounding box, and are longest along it."""
    low = points.min(axis=0)
    extent = np.ptp(points, axis=0)
    length = extent.max() / resolution
    counts = np.ceil(extent / length - _ON_FACE).astype(int).clip(1)
    spacing = np.maximum(extent / counts, _THINNEST * length)
    origin = low - (spacing * counts - extent) / 2
    shape = tuple(counts)
    fine = int(np.clip(np.cbrt(_SAMPLES / counts.prod()), 4, 12))
    inside = _inside((points - origin) / spacing * fine, triangles, counts * fine)
    inside = inside.reshape(counts[0], fine, counts[1], fine, counts[2], fine).transpose(0, 2, 4, 1, 3, 5)
    occupied = inside.any(axis=(3, 4, 5))
    for samples in (points, *_surface_samples(points, triangles, spacing)):
        boxes, _ = _locate((samples - origin) / spacing, shape)
        occupied[boxes] = True
    count = int(occupied.sum())
    if count > MAX_CELLS:
        raise InputError(f"The grid has {count:,} cells and the limit is {MAX_CELLS:,}: lower the resolution.")
    numbers = np.full(shape, -1)
    numbers[occupied] = np.arange(count)
    corners = np.argwhere(occupied)[:, None] + CORNERS
    used, cells = topology.compact(np.ravel_multi_index(tuple(corners.transpose(2, 0, 1)), tuple(counts + 1)))
    nodes = origin + np.column_stack(np.unravel_index(used, tuple(counts + 1))) * spacing
    return Grid(origin, spacing, numbers, nodes, cells, *_moments(inside[occupied]))


def _locate(coordinates: Floats, shape: tuple[int, ...]) -> tuple[tuple[Ints, ...], Floats]:
    boxes = np.floor(coordinates).astype(int).clip(0, np.array(shape) - 1)
    return tuple(boxes.T), coordinates - boxes


def _surface_samples(points: Floats, triangles: Ints, spacing: Floats) -> Iterator[Floats]:
    """Points on the triangles that are larger than half a cell, at most that far apart."""
    divisions = np.ceil(2 * norm(halfedge_vectors(points / spacing, triangles)).max(axis=1, initial=0)).astype(int)
    for count in np.unique(divisions[divisions > 1]):
        i, j = np.triu_indices(count + 1)
        weights = np.column_stack([i, j - i, count - j]) / count
        corners = points[triangles[divisions == count]]
        # Summed in a fixed order, a sample falls in the same cell whichever other triangles are asked for.
        a, b, c = (weights[:, k, None] * corners[:, None, k] for k in range(3))
        yield (a + b + c).reshape(-1, 3)


def _moments(inside: Mask) -> tuple[Floats, Floats, Floats]:
    counts = inside.sum(axis=(1, 2, 3))
    fine = inside.shape[1]
    layers = np.stack([inside.sum(axis=axes) for axes in ((2, 3), (1, 3), (1, 2))], axis=1).astype(float)
    layers[counts == 0] = 1
    layers /= layers.sum(axis=2, keepdims=True)
    places = (np.arange(fine) + 0.5) / fine
    centres = layers @ places
    spreads = 4 * (layers @ places**2 - centres**2) + 1 / (3 * fine**2)
    return np.maximum(counts / fine**3, _LEAST_FILL), centres, np.maximum(spreads, _LEAST_SPREAD)


def _inside(coordinates: Floats, triangles: Ints, counts: Ints) -> Mask:
    """The samples that have surface before and behind them along two axes at least, so that holes do no harm."""
    votes = np.zeros(counts, np.int8)
    for axis in range(3):
        order = np.roll(np.arange(3), -axis)
        crossings = np.zeros(np.add(counts[order], (1, 0, 0)).tolist(), np.int8)
        _add_crossings(np.ascontiguousarray((coordinates - _OFF_CENTRE)[:, order]), triangles, crossings)
        windings = np.cumsum(crossings, axis=0, dtype=np.int8)
        votes += ((windings[:-1] != 0) & (windings[:-1] != windings[-1])).transpose(np.argsort(order))
    return votes >= 2


@kernel
def _add_crossings(points: Floats, triangles: Ints, crossings: Ints) -> None:
    """Where a ray along X through integer Y and Z passes a triangle, count its side at the next integer X."""
    for t in range(len(triangles)):
        a = points[triangles[t, 0]]
        b = points[triangles[t, 1]]
        c = points[triangles[t, 2]]
        area = (b[1] - a[1]) * (c[2] - a[2]) - (b[2] - a[2]) * (c[1] - a[1])
        if area == 0:
            continue
        for y in range(int(np.ceil(min(a[1], b[1], c[1]))), int(np.floor(max(a[1], b[1], c[1]))) + 1):
            for z in range(int(np.ceil(min(a[2], b[2], c[2]))), int(np.floor(max(a[2], b[2], c[2]))) + 1):
                at_b = ((y - a[1]) * (c[2] - a[2]) - (z - a[2]) * (c[1] - a[1])) / area
                at_c = ((b[1] - a[1]) * (z - a[2]) - (b[2] - a[2]) * (y - a[1])) / area
                if at_b >= 0 and at_c >= 0 and at_b + at_c <= 1:
                    x = int(np.ceil(a[0] + at_b * (b[0] - a[0]) + at_c * (c[0] - a[0])))
                    crossings[min(max(x, 0), len(crossings) - 1), y, z] += 1 if area > 0 else -1
