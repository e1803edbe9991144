"""A surface in the form that `surgery` works on, and whole passes of its operations."""

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.jit import kernel
from . import surgery, topology
from .features import NO_CURVE
from .surface import Surface
from .surgery import CORNER, CURVE, FREE, GHOST, ON_CURVE, TAIL, TWIN
from .topology import BORDER
from .vectors import row, squared_distance

_SPLIT_ABOVE = 1.4  # in sizes
_MOST_PASSES = 40  # each halves the longest edges, or takes out a good share of the shortest
_NEARLY_SHORT = 1.3  # of the limit
_FEW_COLLAPSED = 0.03  # of the edges: with no more, a further pass gains little
_MOST_SWEEPS = 4  # of flips
_FEW_FLIPPED = 1e-3  # of the edges: with no more, a further sweep gains little


class ClosedMesh:
    """The arrays that `surgery` works on. Ghost vertices come first."""

    def __init__(self, surface: Surface, size: float) -> None:
        border, ghost = topology.border_loops(surface.triangles, surface.twin)
        tail = surface.tail[border]
        head = surface.head[border]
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
        chosen = np.zeros(len(self.edges), bool)
        _mark_real_edges(self.edges, self.ghosts, chosen)
        return np.flatnonzero(chosen)

    def resize(self, collapse_below: float, leeway: float) -> None:
        """Split, collapse and flip until the edges are in range, as far as they can be."""
        for _ in range(_MOST_PASSES):
            halves, lengths = self._edges_by_length()
            # Only the longest go in each pass: halving every edge of a sliver would make a heap of tiny ones.
            long = halves[lengths > max(_SPLIT_ABOVE, lengths[-1] / 2)][::-1]
            if len(long):
                self.split(long)
                halves, lengths = self._edges_by_length()
            collapsed = self._collapse(halves[lengths < collapse_below], collapse_below)
            self.flip(leeway)
            if lengths[-1] < _NEARLY_SHORT * _SPLIT_ABOVE and collapsed < _FEW_COLLAPSED * len(halves):
                break

    def remove_slivers(self, lowest: float) -> None:
        """Collapse the edges shorter than `lowest` sizes, and flip away the triangles that are lower than that."""
        for _ in range(_MOST_PASSES):
            halves, lengths = self._edges_by_length()
            collapsed = self._collapse(halves[lengths < lowest], lowest)
            flipped = surgery.flip_edges(self.points, self.sizes, self.kinds, self.edges, lowest, lowest)
            if not collapsed and not flipped:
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
            flipped = surgery.flip_edges(self.points, self.sizes, self.kinds, self.edges, leeway, np.inf)
            if flipped < _FEW_FLIPPED * len(self.edges):
                break

    def _collapse(self, halves: Ints, shortest: float) -> int:
        received = np.zeros(len(self.kinds), bool)
        count = surgery.collapse_edges(self.points, self.sizes, self.kinds, self.edges, halves, shortest, received)
        self._compact()
        return count

    def _edges_by_length(self) -> tuple[Ints, Floats]:
        halves = self.real_edges()
        lengths = np.zeros(len(halves))
        _measure_edges(self.points, self.sizes, self.edges, halves, lengths)
        # On 16 bits NumPy sorts by radix, and a thousandth of an octave is order enough.
        order = np.argsort((1000 * np.log2(lengths.clip(1e-9, 1e9))).astype(np.int16), kind="stable")
        return halves[order], lengths[order]

    def _compact(self) -> None:
        self.edges = _kept_rows(self.edges, self.edges[::3, TAIL] >= 0)
        used, self.edges[:, TAIL] = topology.compact(self.edges[:, TAIL])
        self.points = self.points[used]
        self.sizes = self.sizes[used]
        self.kinds = self.kinds[used]


def _kept_rows(edges: Ints, kept_faces: Mask) -> Ints:
    kept = np.repeat(kept_faces, 3)
    rows = np.empty((np.count_nonzero(kept), 3), np.int64)
    _copy_rows(edges, kept, np.full(len(edges), BORDER, np.int64), rows)
    return rows


@kernel
def _copy_rows(edges: Ints, kept: Mask, places: Ints, rows: Ints) -> None:
    """Twins that are not kept become BORDER, which `places` must be filled with."""
    count = 0
    for half in range(len(edges)):
        if kept[half]:
            places[half] = count
            count += 1
    for half in range(len(edges)):
        if kept[half]:
            rows[places[half], TAIL] = edges[half, TAIL]
            rows[places[half], TWIN] = places[edges[half, TWIN]]
            rows[places[half], CURVE] = edges[half, CURVE]


@kernel
def _mark_real_edges(edges: Ints, ghosts: int, chosen: Mask) -> None:
    for half in range(len(edges)):
        twin = edges[half, TWIN]
        chosen[half] = half < twin and edges[half, TAIL] >= ghosts and edges[twin, TAIL] >= ghosts


@kernel
def _measure_edges(points: Floats, sizes: Floats, edges: Ints, halves: Ints, lengths: Floats) -> None:
    """In sizes."""
    for index, half in enumerate(halves):
        tail = edges[half, TAIL]
        head = edges[edges[half, TWIN], TAIL]
        lengths[index] = (
            2 * np.sqrt(squared_distance(row(points, tail), row(points, head))) / (sizes[tail] + sizes[head])
        )
