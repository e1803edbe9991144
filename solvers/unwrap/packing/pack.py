"""Packing by shape: the islands are drawn on a grid in several poses, and dropped into ever smaller squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...mesh import topology
from ..atlas import Atlas
from ..plane import hull
from .grid import empty_sheet, place_all, spans_of, take

_FIRST_FILL = 0.62  # of the square: a guess that mostly fits at once
_CELLS_PER_ISLAND = 32  # along one side of a typical island, so that rounding to cells wastes little
_MOST_CELLS = 4096
_BOXY = 0.9  # An island that fills this much of its box stays square to the texture's pixels.
_LARGE = 0.01  # of all islands' area: for smaller ones, quarter turns are enough
_TINY = 0.001  # and for these, lying and standing
_WORTH_A_SLANT = 1.1  # how much larger a lone island must come out if it is not to stand square
_HAIR = 1e-6  # of the square: keeps rounding from pushing a UV out of it
_MOST_MARGIN = 0.6  # of the square that margins alone may take
_CROWDED = 0.1  # of their first size: islands that must shrink further to fit between pinned ones have no room
_SQUARED = 0.8  # of a border: if this much runs in two directions, the island is laid along those
_QUARTERS = np.array([1, 1j, -1, -1j])
_SHUFFLE = 0.35  # the spread of the logarithm by which sizes are misjudged, to try other orders


class Outline(NamedTuple):
    """The sides of an island's border."""

    tails: Complexes
    heads: Complexes

    @property
    def area(self) -> float:
        origin = self.tails[0]
        return abs(float(np.vdot(self.tails - origin, self.heads - origin).imag)) / 2


class Effort(NamedTuple):
    cells: int  # along the square
    turns: int  # of a large island
    tries: int


THOROUGH = Effort(cells=720, turns=16, tries=20)
ROUGH = Effort(cells=240, turns=12, tries=8)


class Layout(NamedTuple):
    """Island i goes from z to `factors[i] z + offsets[i]`."""

    factors: Complexes
    offsets: Complexes
    gap: float  # between islands, as a share of the square; less than was asked for if that left no room
    beside: bool = False  # whether pinned islands left no room, so that the others lie in the next square


def outlines_of(atlas: Atlas, uv: Complexes) -> list[Outline]:
    _, tails, heads = atlas.border
    return [Outline(uv[tails[own]], uv[heads[own]]) for own in topology.members(atlas.vertex_islands[tails])]


def pack(
    outlines: Sequence[Outline],
    gap: float,
    fixed: Sequence[Outline] = (),
    effort: Effort = THOROUGH,
    progress: Progress = SILENT,
) -> Layout:
    """Turn, move and scale alike the `outlines`, to lie `gap` apart in the unit square and around the `fixed` ones.

    Half the gap is kept to the square's edge, so that a texture that repeats has the whole.
    """
    count = len(outlines)
    gap = min(gap, float(np.sqrt(_MOST_MARGIN)) / np.ceil(np.sqrt(count)))
    if count == 1 and not fixed:
        return _alone(outlines[0], gap)
    cells = int(np.clip(_CELLS_PER_ISLAND * np.sqrt(count) * effort.cells / THOROUGH.cells, effort.cells, _MOST_CELLS))
    areas = np.array([outline.area for outline in outlines])
    hulls = [hull(outline.tails) for outline in outlines]
    turns = [_turns(*island, areas.sum(), effort) for island in zip(outlines, hulls, areas, strict=True)]
    extents = [_extents(corners, own) for corners, own in zip(hulls, turns, strict=True)]
    boxes = np.array([own[0] for own in extents])
    widest = max(own.max(axis=1).min() for own in extents)
    rim = sum(np.abs(outline.heads - outline.tails).sum() for outline in outlines) * (gap + 1 / cells) / 4
    side = (rim + np.sqrt(rim**2 + 4 * _FIRST_FILL * areas.sum())) / (2 * _FIRST_FILL)
    first_scale = min(cells / side, (cells * (1 - gap) - 2) / widest)
    bulks = np.sqrt(areas * boxes.prod(axis=1)) + 0.1 * boxes.max(axis=1) ** 2

    scale = first_scale
    shrink = 0.93
    while True:
        progress("Packing", 0)
        poses = _Poses(outlines, hulls, turns, scale, gap * cells / 2)
        places = poses.drop(cells, np.argsort(-bulks, kind="stable"), fixed)
        if len(places):
            break
        scale *= shrink
        shrink *= 0.97
        if fixed and scale < _CROWDED * first_scale:
            layout = pack(outlines, gap, (), effort, progress)
            right = np.ceil(max(outline.tails.real.max() for outline in fixed))
            return layout._replace(offsets=layout.offsets + right, beside=True)
        if scale < _CROWDED**2 * first_scale:
            raise InputError(f"{count:,} islands do not fit into one map: unwrap fewer faces at a time.")

    random = np.random.default_rng(0)
    step = 0.05
    tries = max(effort.tries * 200 // (200 + count), 5)  # With many islands, one order is as good as another.
    for attempt in range(tries):
        progress("Packing", attempt / tries)
        smaller = int(cells * (1 - step))
        judged = bulks * np.exp(_SHUFFLE * random.normal(size=count) * (attempt > 1))
        found = poses.drop(smaller, np.argsort(-judged, kind="stable"), fixed)
        if len(found):
            cells = smaller
            places = found
        else:
            step = max(0.6 * step, 0.006)
    return poses.layout(places, cells, gap)


def _extents(corners: Complexes, turns: Complexes) -> Floats:
    """Width and height (turns, 2) of a polygon after each turn."""
    turned = (corners[:, None] * turns).view(float)
    return (turned.max(axis=0) - turned.min(axis=0)).reshape(-1, 2)


def _squarely(corners: Complexes) -> tuple[complex, float]:
    """The turn that lays a convex polygon lengthwise in its least box, and the area of that."""
    sides = np.append(corners[1:], corners[0]) - corners
    longest = sides[np.argsort(-np.abs(sides), kind="stable")[:64]]
    turns = np.exp(-1j * np.angle(longest))
    extents = _extents(corners, turns)
    best = extents.prod(axis=1).argmin()
    width, height = extents[best]
    return turns[best] * (1 if width >= height else 1j), width * height


def _turns(outline: Outline, corners: Complexes, area: float, total: float, effort: Effort) -> Complexes:
    turn, box = _squarely(corners)
    sides = outline.heads - outline.tails
    grain = np.vdot(np.abs(sides), np.exp(4j * np.angle(sides)))
    if area <= _BOXY * box and abs(grain) > _SQUARED * np.abs(sides).sum():
        return np.exp(-0.25j * np.angle(grain)) * _QUARTERS
    if area > _BOXY * box or box < _TINY * total:
        return turn * np.array([1, 1j])
    count = effort.turns if box > _LARGE * total else 4
    return turn * np.outer(np.exp(2j * np.pi * np.arange(count // 4) / count), _QUARTERS).ravel()


def _alone(outline: Outline, gap: float) -> Layout:
    corners = hull(outline.tails)
    turns = _squarely(corners)[0] * np.exp(1j * np.radians(np.arange(90)))
    sides = _extents(corners, turns).max(axis=1)
    best = sides.argmin() if sides[0] > _WORTH_A_SLANT * sides.min() else 0
    factor = turns[best] * (1 - gap - _HAIR) / sides[best]
    placed = factor * corners
    middle = complex(placed.real.min() + placed.real.max(), placed.imag.min() + placed.imag.max()) / 2
    return Layout(np.array([factor]), np.array([0.5 + 0.5j - middle]), gap)


class _Poses:
    """Every island in each of its turns, as cells. `reach` is half the gap, in cells."""

    def __init__(
        self,
        outlines: Sequence[Outline],
        hulls: Sequence[Complexes],
        turns: Sequence[Complexes],
        scale: float,
        reach: float,
    ) -> None:
        self._reach = reach
        self._factors = scale * np.concatenate(turns)
        self._pose_starts = np.cumsum([0, *map(len, turns)], dtype=np.int64)
        spans = []
        offsets = []
        sizes = []
        for outline, corners, own in zip(outlines, hulls, turns, strict=True):
            turned = scale * own[:, None] * corners
            shifts = (reach + 0.01) * (1 + 1j) - turned.real.min(axis=1) - 1j * turned.imag.min(axis=1)
            extents = (scale * _extents(corners, own) + 2 * reach + 1.02).astype(np.int64)
            for factor, shift, (width, height) in zip(scale * own, shifts, extents.tolist(), strict=True):
                tails = factor * outline.tails + shift
                spans.append(spans_of(tails, factor * outline.heads + shift, reach, width, height))
            offsets.append(shifts)
            sizes.append(extents)
        self._offsets = np.concatenate(offsets)
        self._sizes = np.concatenate(sizes)
        self._spans = np.concatenate(spans)
        self._span_starts = np.cumsum([0, *map(len, spans)], dtype=np.int64)
        rows, _, lengths = self._spans.T.astype(float)
        starts = self._span_starts[:-1]
        centres = np.add.reduceat(rows * lengths, starts) / np.add.reduceat(lengths, starts)
        self._levels = centres + 0.25 * self._sizes[:, 1]  # A low centre leaves few gaps, and a low top a level floor.

    def drop(self, cells: int, order: Ints, fixed: Sequence[Outline]) -> Ints:
        sheet = empty_sheet(cells)
        if fixed:
            # Mirrored islands wind the other way, and would cancel those that they are stacked on.
            windings = [np.vdot(outline.tails, outline.heads).imag > 0 for outline in fixed]
            sides = [outline if ccw else outline[::-1] for outline, ccw in zip(fixed, windings, strict=True)]
            tails, heads = (cells * np.concatenate(ends) for ends in zip(*sides, strict=True))
            take(sheet, spans_of(tails, heads, self._reach, cells, cells), 0, 0)
        return place_all(sheet, self._spans, self._span_starts, self._sizes, self._levels, self._pose_starts, order)

    def layout(self, places: Ints, cells: int, gap: float) -> Layout:
        pose, x, y = places.T
        return Layout(self._factors[pose] / cells, (self._offsets[pose] + x + 1j * y) / cells, gap)
