"""A sketch made ready for snapping: its strokes, their roles, and a map of what lies nearest to each place."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from ..mesh.geometry import arc_lengths
from .joining import Chain, chains
from .messages import Mark
from .paths import Stroke, line_misfit, looks_like_rim
from .primitive import MARK_RADIUS, Primitive
from .shapes.base import norm
from .strokes import WAVE, estimate_jitter, estimate_wander, find_strokes, sample_step

_CELLS = 224  # along each side of the map
_HALF_WIDTH = 0.56  # of the map, which reaches a little past the drawing
_DIRECTIONS = 12
_LEEWAY = np.radians(24)  # Strokes this far from a map's direction are in it: a rough placement is askew.
_NOWHERE = 1e3
_EDGE_ON = 1e-4  # of their extent in space: strokes that are narrower in the image lie in a plane seen edge-on
_DOT = 1e-3  # of the drawing: a smaller stroke is a tap of the pen
_USED = 0.6  # A stroke with this share of its samples under primitives is theirs.


class Drawing:
    """Strokes seen along Z, in a frame where they fill [-0.5, 0.5] in their longer direction.

    `view` (4, 4) takes that frame to the world. The arrays of samples are those of all strokes in a row, and `owners`
    gives each sample's stroke. `counts`, `lengths` and the `is_` masks are by stroke.
    """

    def __init__(self, lines: Sequence[Floats], rotation: Floats, marks: Sequence[Mark] = ()) -> None:
        """`lines` are in the world, and the columns of `rotation` point right, up and at the viewer."""
        seen = [line @ rotation for line in lines]
        if not seen:
            raise InputError("There are no strokes: draw with Grease Pencil or annotations, or select curves.")
        low = np.concatenate(seen).min(axis=0)
        high = np.concatenate(seen).max(axis=0)
        size = (high - low)[:2].max()
        if (high - low)[:2].min() <= _EDGE_ON * (high - low).max():
            raise InputError("The strokes are seen edge-on: turn the camera or the view to face the drawing.")
        self.view = np.eye(4)
        self.view[:3, :3] = size * rotation
        self.view[:3, 3] = rotation @ (low + high) / 2
        flat = [(line - (low + high) / 2)[:, :2] / size for line in seen]
        flat = [line for line in flat if np.ptp(line, axis=0).max() > _DOT]
        if not flat:
            raise InputError("The strokes are mere dots in this view: draw lines, or face the drawing.")
        jitter = estimate_jitter(flat)
        self.step = sample_step(jitter)
        self.strokes = find_strokes(flat, jitter)
        wander = estimate_wander(self.strokes, jitter)
        self.noise = float(np.hypot(jitter, wander))
        self.spread = float(np.hypot(jitter, 2 * wander))  # twice the deviation that smoothing leaves
        self.owners = np.repeat(np.arange(len(self.strokes)), [len(stroke.points) for stroke in self.strokes])
        self.points = np.concatenate([stroke.points for stroke in self.strokes])
        self.smooth = np.concatenate([stroke.smooth for stroke in self.strokes])
        self.tangents = np.concatenate([stroke.tangents for stroke in self.strokes])
        raw_counts = np.concatenate([stroke.weights for stroke in self.strokes])
        # Samples within one wave of the hand all err the same way, and together say no more than one.
        self.weights = self.noise**2 / (jitter**2 / raw_counts + wander**2 * WAVE / self.step)
        self.counts = np.bincount(self.owners)
        self.lengths = np.array([arc_lengths(stroke.path)[-1] for stroke in self.strokes])
        misfits = np.array([line_misfit(stroke.smooth) for stroke in self.strokes])
        self.is_straight = misfits < 0.7 * (self.noise + 0.01 * self.lengths)
        self.is_silhouette = _guess_roles(self.strokes, self.is_straight, self.noise)
        self.is_marked = np.zeros(len(self.strokes), bool)
        for mark in marks:
            stroke = self.stroke_at(mark.point)
            if stroke is not None:
                self.is_silhouette[stroke] = mark.is_silhouette
                self.is_marked[stroke] = True
        self._tree = cKDTree(self.points)
        self._maps = self._nearest_maps()
        self._ends = np.concatenate([stroke.path[[0, -1]] for stroke in self.strokes])
        self._end_map = _nearest_map(_cells(self._ends), np.arange(len(self._ends)))
        # The maps name a last, extra sample where a direction has no strokes at all.
        self._table = np.vstack([np.c_[self.smooth, self.tangents[:, ::-1] * [1, -1]], [_NOWHERE, _NOWHERE, 1, 0]])

    @functools.cached_property
    def sides(self) -> list[Chain]:
        """Paths that could be a whole silhouette: the strokes, and chains of them that were too far apart to join."""
        barred = self.is_marked & ~self.is_silhouette
        return chains([self.strokes[index].path for index in np.flatnonzero(~barred)], self.noise)

    def stroke_at(self, point: Floats) -> int | None:
        """The stroke that a point of the world is seen on, if any."""
        distances = norm(self.smooth - np.linalg.solve(self.view, [*point, 1])[:2])
        return int(self.owners[distances.argmin()]) if distances.min() < MARK_RADIUS else None

    def strokes_under(self, primitives: Sequence[Primitive]) -> Mask:
        """The strokes that the primitives were snapped to."""
        used = np.zeros(len(self.points))
        for primitive in primitives:
            distances, samples = self._tree.query(primitive.in_frame(primitive.points, self.view))
            used[samples[distances < self.step]] = 1
        return np.bincount(self.owners, used) > _USED * self.counts

    def to_world(self, points: Floats) -> Floats:
        return points @ self.view[:3, :2].T + self.view[:3, 3]

    def nearest(self, points: Floats, normals: Floats) -> tuple[Ints, Floats, Floats]:
        """For each point, the nearest sample whose stroke runs about across its normal: index, place and normal."""
        cells = _cells(points)
        directions = np.rint(np.arctan2(normals[..., 0], -normals[..., 1]) * (_DIRECTIONS / np.pi)).astype(np.int64)
        found = self._maps.take((directions % _DIRECTIONS * _CELLS + cells[..., 0]) * _CELLS + cells[..., 1])
        rows = self._table.take(found, axis=0)
        return np.minimum(found, len(self.owners) - 1), rows[..., :2], rows[..., 2:]

    def distance_to_end(self, points: Floats) -> Floats:
        """How far each point is from the nearest end or corner of a stroke."""
        cells = _cells(points)
        return norm(self._ends.take(self._end_map[cells[..., 0], cells[..., 1]], axis=0) - points)

    def _nearest_maps(self) -> Ints:
        maps = np.full((_DIRECTIONS, _CELLS, _CELLS), len(self.smooth), np.int32)
        cells = _cells(self.smooth)
        for index, angle in enumerate(np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS):
            alignments = np.abs(self.tangents @ [np.cos(angle), np.sin(angle)])
            chosen = np.argsort(alignments)[np.count_nonzero(alignments < np.cos(_LEEWAY)) :]
            if len(chosen):
                maps[index] = _nearest_map(cells[chosen], chosen)
        return maps


def _nearest_map(cells: Ints, labels: Ints) -> Ints:
    """For every cell of the map, the label of the nearest of `cells`."""
    grid = np.full((_CELLS, _CELLS), -1)
    grid[*cells.T] = labels
    return grid[*distance_transform_edt(grid < 0, return_distances=False, return_indices=True)]


def _cells(points: Floats) -> Ints:
    return np.clip((points + _HALF_WIDTH) * (_CELLS / (2 * _HALF_WIDTH)), 0, _CELLS - 1).astype(int)


def _guess_roles(strokes: list[Stroke], straight: Mask, noise: float) -> Mask:
    """Whether each stroke looks like a silhouette.

    Arcs of flat ellipses are rims. A straight line is a box's edge if it ends on straight lines at both ends, or on two
    at one end.
    """
    silhouette = np.array([not looks_like_rim(stroke.path, noise) for stroke in strokes])
    lines = np.flatnonzero(straight)
    tips = np.array([strokes[index].path[[0, -1]] for index in lines]).reshape(-1, 2)
    for number, index in enumerate(lines):
        near = norm(tips[2 * number : 2 * number + 2, None] - tips) < 0.01 + 4 * noise
        others = np.delete(near, [2 * number, 2 * number + 1], axis=1).sum(axis=1)
        silhouette[index] = others.min() < 1 and others.max() < 2
    return silhouette
