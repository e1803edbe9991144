"""Which piece of the quads' border is to become which piece of the source's."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import norm
from .editor import Editor
from .outline import Loop, Outlined

_CORNER_TURN = np.radians(40)
_CORNER_REACH = 0.3  # of the edges beside it: a corner of the quads so near to one of the source's is that one
_LINE_REACH = 1.0  # the same for the end of a crease, which had better move than leave a kink


@dataclass(frozen=True)
class Stretch:
    """The quads' border from the vertex `start` to `end`, and the source's vertices that are to take its place."""

    start: int
    end: int
    places: Floats
    calm_places: Floats  # where the quads were laid up to
    angles: Floats  # of the surface at each
    originals: Ints  # (edges, 2): see `Loop`

    @property
    def edges(self) -> int:
        return len(self.originals)

    def after(self, edges: int, start: int) -> "Stretch":
        """What is left of it when so many edges are done, and the quads' border has come to `start`."""
        rest = slice(edges, None)
        return Stretch(
            start, self.end, self.places[rest], self.calm_places[rest], self.angles[rest], self.originals[rest]
        )


def pair_loops(cycles: list[Ints], points: Floats, loops: list[Loop], calm_points: Floats) -> dict[int, Ints]:
    """For the place of each of `loops` that the quads have, the one of their border `cycles` that runs along it."""
    segments = np.concatenate([np.column_stack([loop.vertices, np.roll(loop.vertices, -1)]) for loop in loops])
    owners = np.concatenate([np.full(len(loop.vertices), index) for index, loop in enumerate(loops)])
    closest = ClosestPoints(calm_points, segments)
    return {int(np.bincount(owners[closest(points[cycle]).elements]).argmax()): cycle for cycle in cycles}


def find_stretches(editor: Editor, vertex: int, loop: Loop, source: Outlined, calm_points: Floats) -> list[Stretch]:
    """The loop's edges that stay, parted at the vertices that the quads' border through `vertex` is known to share."""
    count = len(loop.vertices)
    anchors = _anchors(editor, np.array(editor.border_run(vertex, vertex)[:-1]), loop, calm_points[loop.vertices])
    stretches = []
    for (first, start), (last, end) in zip(anchors, anchors[1:] + anchors[:1], strict=True):
        if loop.kept[first]:
            run = (first + np.arange((last - first - 1) % count + 2)) % count
            vertices = loop.vertices[run]
            places = source.mesh.points[vertices], calm_points[vertices]
            stretches.append(Stretch(start, end, *places, loop.angles[run], loop.originals[run[:-1]]))
    return stretches


def _anchors(editor: Editor, cycle: Ints, loop: Loop, places: Floats) -> list[tuple[int, int]]:
    """Pairs of a place in the loop and a vertex of the quads, in the order of both."""
    ends = np.flatnonzero(loop.kept != np.roll(loop.kept, 1))
    while len(cycle) < 2 * len(ends):
        cycle = _halved(editor, cycle)
    points = np.array([editor.points[vertex] for vertex in cycle])
    lengths = norm(np.roll(places, -1, axis=0) - places)
    gaps, nearest = cKDTree(places).query(points)
    gaps = gaps / np.minimum(lengths, np.roll(lengths, 1)).clip(min=1e-300)[nearest]
    quads = np.array([len(editor.around[vertex]) for vertex in cycle])
    turns = np.pi - loop.angles[nearest]
    corners = (np.abs(turns) > _CORNER_TURN) & (np.sign(turns) == np.sign(2 - quads)) & (gaps < _CORNER_REACH)
    on_lines = np.array([editor.on_line(vertex) for vertex in cycle]) & (gaps < _LINE_REACH)
    chosen = _at_ends(ends, cKDTree(points).query(places[ends])[1], len(cycle))
    for index in np.argsort(gaps, kind="stable").tolist():
        if (corners[index] or on_lines[index]) and _fits(chosen, int(nearest[index]), index, len(cycle)):
            chosen[int(nearest[index])] = index
    if not chosen:
        chosen[int(nearest[gaps.argmin()])] = int(gaps.argmin())
    return [(place, int(cycle[index])) for place, index in sorted(chosen.items())]


def _at_ends(ends: Ints, nearest: Ints, count: int) -> dict[int, int]:
    """A vertex of its own for each end of a kept run: the `nearest` of `count`, or the next that is left."""
    if not len(ends):
        return {}
    ranks = np.arange(len(ends))
    steps = (np.diff(nearest, append=nearest[0]) + 1) % count - 1  # Neighbours may be one step out of order.
    onward = np.maximum.accumulate(np.append(0, np.cumsum(steps[:-1])) - ranks).clip(max=count - len(ends)) + ranks
    return dict(zip(ends.tolist(), ((nearest[0] + onward) % count).tolist(), strict=True))


def _fits(chosen: dict[int, int], place: int, index: int, count: int) -> bool:
    """Whether the pair is new, and lies between the same neighbours in both loops."""
    if place in chosen or index in chosen.values():
        return False
    if len(chosen) < 2:
        return True
    before = chosen[max((each for each in chosen if each < place), default=max(chosen))]
    after = chosen[min((each for each in chosen if each > place), default=min(chosen))]
    return (index - before) % count < (after - before) % count


def _halved(editor: Editor, cycle: Ints) -> Ints:
    """The cycle with a vertex more in each edge, by a loop cut through the strip that starts there."""
    start = int(cycle[0])
    run = editor.border_run(start, start)
    editor.split(side for first in pairwise(run) for side in editor.strip(first))
    return np.array(editor.border_run(start, start)[:-1])
