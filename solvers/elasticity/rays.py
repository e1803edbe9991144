"""What lies inside the skin, along a lattice of rays in one direction."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.jit import kernel

OUTSIDE = -1
_OFF_CENTRE = 0.5 + 1e-3 * np.sqrt([2.0, 3.0])  # so that no ray meets an edge of a regular mesh exactly
_BEYOND = 2  # voxels by which rays start before the grid and end after it, since the mesh may lie on its sides


class Seen(NamedTuple):
    """What the rays show of each voxel, as arrays (boxes, n, n, n). Lengths are in voxels."""

    runs: Ints  # the number of the unbroken stretch of material in which the voxel's centre lies, or OUTSIDE
    coverages: Floats  # the share of the ray through the voxel that is in material
    offsets: Floats  # of the middle of that share, from the voxel's centre
    nearest: Ints  # the triangle that the ray crosses nearest to the centre
    distances: Floats  # to that crossing


class Rays:
    """Rays along `axis` through the voxels of `boxes`, which are indices (n, 3) of boxes with `samples` a side.

    `points` are in voxels. Material is where there is surface before and behind, so that a hole does no harm.
    Surfaces nearer than `touching` are joined.
    """

    def __init__(self, points: Floats, triangles: Ints, boxes: Ints, samples: int, axis: int, touching: float) -> None:
        self._order = np.roll(np.arange(3), -axis)
        self._boxes = boxes[:, self._order]
        self._samples = samples
        wanted = np.zeros(self._boxes[:, 1:].max(axis=0) + 1, bool)
        wanted[self._boxes[:, 1], self._boxes[:, 2]] = True
        self._width = wanted.shape[1] * samples
        self._span = max(points[:, axis].max(), (boxes[:, axis].max() + 1) * samples) + 2 * _BEYOND
        turned = np.ascontiguousarray(points[:, self._order] - (0, *_OFF_CENTRE))
        found = _crossings(turned, np.ascontiguousarray(triangles), wanted, samples).reshape(-1, 4)
        # A crossing before all rays and one after them spare the searches their special cases.
        found = np.vstack([(-1, 0, 0, 0), found, (wanted.size * samples**2, 0, 0, 0)])
        keys = self._keys(found[:, 0], found[:, 1])
        order = np.argsort(keys)
        rays, self._depths, sides, crossed = found[order].T
        self._sorted = keys[order]
        self._triangles = crossed.astype(np.int64)

        continues = np.append(rays[1:] == rays[:-1], False)
        firsts = np.searchsorted(rays, rays)
        lasts = np.searchsorted(rays, rays, "right") - 1
        windings = np.cumsum(sides)
        windings -= (windings - sides)[firsts]
        self._lengths = np.append(np.diff(self._depths), 0)
        solid = (windings != 0) & (windings != windings[lasts])
        self._inside = continues & (solid | (self._lengths < touching))  # after each crossing
        self._runs = np.where(self._inside, np.cumsum(~self._inside), OUTSIDE)
        lengths = self._lengths * self._inside
        moments = lengths * (self._depths + lengths / 2)
        self._length_before = np.cumsum(lengths) - lengths
        self._moment_before = np.cumsum(moments) - moments

    def walls(self) -> Ints:
        """The pairs (n, 2) of triangles with material between them that is too thin to hold a voxel's centre."""
        first = np.flatnonzero(self._inside & (self._lengths < 1))
        return np.column_stack([self._triangles[first], self._triangles[first + 1]])

    def look(self) -> Seen:
        steps = np.arange(self._samples)
        x, y, z = (self._boxes[:, k, None] * self._samples for k in range(3))
        rays = ((y + steps)[:, :, None] * self._width + (z + steps)[:, None])[..., None]
        sides = (x + np.arange(self._samples + 1))[:, None, None]
        last = np.searchsorted(self._sorted, self._keys(rays, sides)) - 1
        since = (sides - self._depths[last]) * self._inside[last]
        coverages = np.diff(self._length_before[last] + since).clip(0, 1)
        moments = np.diff(self._moment_before[last] + since * (sides - since / 2))

        centres = sides[..., :-1] + 0.5
        offsets = (moments - centres * coverages) / np.maximum(coverages, 1e-9)
        keys = self._keys(rays, centres)
        last = np.searchsorted(self._sorted, keys) - 1
        nearest = last + (self._sorted[last + 1] - keys < keys - self._sorted[last])
        distances = np.abs(self._sorted[nearest] - keys)
        seen = self._runs[last], coverages, offsets.clip(-0.5, 0.5), self._triangles[nearest], distances
        back = np.argsort(np.roll(self._order, -1)) + 1
        return Seen(*(values.transpose(0, *back) for values in seen))

    def _keys(self, rays: Ints, depths: Floats) -> Floats:
        """Places on all rays, laid end to end."""
        return rays * self._span + depths


@kernel
def _crossings(points: Floats, triangles: Ints, wanted: Mask, samples: int) -> Floats:
    """Where rays along X through integer Y and Z pass triangles: ray, X, side and triangle, one after the other."""
    found = [0.0 for _ in range(0)]
    rows = wanted.shape[0] * samples
    width = wanted.shape[1] * samples
    for t in range(len(triangles)):
        a = points[triangles[t, 0]]
        b = points[triangles[t, 1]]
        c = points[triangles[t, 2]]
        area = (b[1] - a[1]) * (c[2] - a[2]) - (b[2] - a[2]) * (c[1] - a[1])
        if area == 0:
            continue
        first_z = max(int(np.ceil(min(a[2], b[2], c[2]))), 0)
        end_z = min(int(np.floor(max(a[2], b[2], c[2]))) + 1, width)
        first_y = max(int(np.ceil(min(a[1], b[1], c[1]))), 0)
        end_y = min(int(np.floor(max(a[1], b[1], c[1]))) + 1, rows)
        for y in range(first_y, end_y):
            for z in range(first_z, end_z):
                if not wanted[y // samples, z // samples]:
                    continue
                at_b = ((y - a[1]) * (c[2] - a[2]) - (z - a[2]) * (c[1] - a[1])) / area
                at_c = ((b[1] - a[1]) * (z - a[2]) - (b[2] - a[2]) * (y - a[1])) / area
                if at_b >= 0 and at_c >= 0 and at_b + at_c <= 1:
                    found.append(float(y * width + z))
                    found.append(a[0] + at_b * (b[0] - a[0]) + at_c * (c[0] - a[0]))
                    found.append(1.0 if area > 0 else -1.0)
                    found.append(float(t))
    return np.array(found)
