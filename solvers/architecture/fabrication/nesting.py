"""Outlines on stock sheets.

A sheet is filled like a heap. Its skyline and each outline's lower and upper profile are kept in narrow columns,
rounded outward, so that slanted and pointed outlines settle into each other and never come closer than the kerf.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.jit import kernel
from ...core.progress import SILENT, Progress

_COLUMNS_PER_PART = 40
_COLUMNS = (128, 512)  # the fewest and the most across a sheet
_EDGES_TRIED = 4  # a part's longest, each of which may lie along the sheet's side
_CANDIDATES = 24  # parts to choose the next from: half are the largest left, and half are spread over all sizes
_LAST_CANDIDATES = 80  # the same, before a sheet is closed
_FAVOUR_LARGE = 1.3  # the power of the areas by which a sheet's fill is rated, so that small parts are kept for gaps
_ROUNDING = 1e-9  # of the sheet's size


class Style(NamedTuple):
    """A place costs the room that it shuts in, as a share of the part's area, plus these times:"""

    height: float  # its height over the skyline's lowest point, in sizes of the part
    smallness: float  # the share by which the part is smaller than the largest left, which are the hardest to place
    sideways: float  # its distance from the left, in sizes of the part


_STYLES = (
    Style(height=1.0, smallness=0.3, sideways=0.1),
    Style(height=1.0, smallness=1.0, sideways=0.5),
    Style(height=0.25, smallness=0.3, sideways=0.3),
    Style(height=0.25, smallness=0.3, sideways=0.02),
    Style(height=3.0, smallness=0.5, sideways=0.1),
)


class _Spot(NamedTuple):
    part: int
    pose: int  # which of its turns
    column: int
    height: float


class Blank(NamedTuple):
    rings: Sequence[Complexes]  # what has to be within it
    turns: Complexes  # the rotations in which it fits on a sheet


class Nest(NamedTuple):
    """Per blank: a point z of it goes to z turn + shift on its sheet, which has a corner at the origin."""

    sheets: Ints
    turns: Complexes
    shifts: Complexes


def blank_of(rings: Sequence[Complexes], stock: complex, grain: complex | None) -> Blank:
    """The direction `grain` in the outline, if given, is to lie along the stock's real axis."""
    corners = np.concatenate(rings)
    sides = np.roll(rings[0], -1) - rings[0]
    along = (np.abs(sides) / sides)[np.argsort(-np.abs(sides), kind="stable")]
    choices = [np.outer(along[:_EDGES_TRIED], [1, -1]).ravel(), np.outer(along, [1, 1j, -1, -1j]).ravel()]
    choices[0] = np.append(choices[0], along[0] * np.array([1j, -1j]))
    if grain is not None:
        choices = [abs(grain) / grain * np.array([1, -1])]
    for turns in choices:
        sizes = _sizes(corners, turns) / (1 + _ROUNDING)
        fitting = turns[(sizes.real <= stock.real) & (sizes.imag <= stock.imag)]
        if len(fitting):
            break
    return Blank(rings, fitting)


def nest(blanks: Sequence[Blank], stock: complex, kerf: float, progress: Progress = SILENT) -> Nest:
    """Each sheet is the fullest of several heaps. Shelves, where rectangles fit without rounding, may do better."""
    count = len(blanks)
    areas = np.array([(blank.rings[0].conj() * np.roll(blank.rings[0], -1)).imag.sum() / 2 for blank in blanks])
    heaps = [_Heap(blanks, areas, stock, kerf, upright) for upright in (False, True)]
    result = Nest(np.zeros(count, int), np.ones(count, complex), np.zeros(count, complex))
    left = np.argsort(-areas, kind="stable").tolist()
    sheet = 0
    while left:
        progress("Nesting", 1 - len(left) / count)
        fills = [heap.fill(left, style) for heap in heaps for style in _STYLES]
        fullest = max(fills, key=lambda placed: (areas[list(placed)] ** _FAVOUR_LARGE).sum())
        for part, (turn, shift) in fullest.items():
            result.sheets[part] = sheet
            result.turns[part] = turn
            result.shifts[part] = shift
        left = [part for part in left if part not in fullest]
        sheet += 1
    return min(on_shelves(blanks, stock, kerf), result, key=lambda each: each.sheets.max())


def on_shelves(blanks: Sequence[Blank], stock: complex, kerf: float) -> Nest:
    """Each blank's smallest box, the tallest first, on the first shelf that has room for it."""
    count = len(blanks)
    result = Nest(np.zeros(count, int), np.ones(count, complex), np.zeros(count, complex))
    sizes = np.zeros(count, complex)
    for index, blank in enumerate(blanks):
        corners = np.concatenate(blank.rings)
        options = _sizes(corners, blank.turns)
        areas = options.real * options.imag
        best = np.lexsort((options.imag, np.round(areas / areas.min(), 6)))[0]
        result.turns[index] = blank.turns[best]
        result.shifts[index] = -_lower_left(corners * blank.turns[best])
        sizes[index] = options[best] + kerf * (1 + 1j)
    room = (stock + kerf * (1 + 1j)) * (1 + _ROUNDING)
    heights = np.zeros(count)  # in use on each sheet
    shelf_sheets = np.zeros(count, int)
    shelf_ends = np.full(count, complex(np.inf))
    shelves = 0
    for index in np.argsort(-sizes.imag, kind="stable"):
        roomy = np.flatnonzero(shelf_ends[:shelves].real + sizes[index].real <= room.real)
        shelf = roomy[0] if len(roomy) else shelves
        if shelf == shelves:
            shelves += 1
            sheet = shelf_sheets[shelf] = np.argmax(heights + sizes[index].imag <= room.imag)
            shelf_ends[shelf] = 1j * heights[sheet]
            heights[sheet] += sizes[index].imag
        result.sheets[index] = shelf_sheets[shelf]
        result.shifts[index] += shelf_ends[shelf]
        shelf_ends[shelf] += sizes[index].real
    return result


def _sizes(corners: Complexes, turns: Complexes) -> Complexes:
    turned = turns[:, None] * corners
    return np.ptp(turned.real, axis=1) + 1j * np.ptp(turned.imag, axis=1)


def _lower_left(corners: Complexes) -> complex:
    return complex(corners.real.min(), corners.imag.min())


class _Heap:
    """Fills sheets from their long side, or if `upright` from their short one."""

    def __init__(self, blanks: Sequence[Blank], areas: Floats, stock: complex, kerf: float, upright: bool) -> None:
        self._areas = areas
        self._back = -1j if upright else 1  # this turn and this shift take the heap to the sheet
        self._offset = 1j * stock.imag if upright else 0
        self._blanks = [Blank(blank.rings, blank.turns / self._back) for blank in blanks]
        width, height = (stock.imag, stock.real) if upright else (stock.real, stock.imag)
        self._columns = int(np.clip(_COLUMNS_PER_PART * width / np.sqrt(np.median(areas)), *_COLUMNS))
        self._pitch = (width + kerf) / self._columns
        self._ceiling = (height + kerf) * (1 + 2 * _ROUNDING)
        self._profiles = [_profiles(blank, kerf, self._pitch, self._columns) for blank in self._blanks]

    def fill(self, parts: list[int], style: Style) -> dict[int, tuple[complex, complex]]:
        """The turn and the shift of those that go on one sheet. `parts` are in falling order of area."""
        left = parts.copy()
        placed = {}
        skyline = np.zeros(self._columns)
        while left:
            spot = self._best(skyline, left, style, _CANDIDATES) or self._best(skyline, left, style, _LAST_CANDIDATES)
            if spot is None:
                break
            profiles = self._profiles[spot.part]
            width = profiles.widths[spot.pose]
            skyline[spot.column : spot.column + width] = spot.height + profiles.upper[spot.pose, :width]
            blank = self._blanks[spot.part]
            turn = blank.turns[spot.pose]
            shift = complex(spot.column * self._pitch, spot.height) - _lower_left(np.concatenate(blank.rings) * turn)
            placed[spot.part] = (turn * self._back, shift * self._back + self._offset)
            left.remove(spot.part)
        return placed

    def _best(self, skyline: Floats, left: list[int], style: Style, number: int) -> _Spot | None:
        best = None
        least = np.inf
        place = np.zeros(3)
        for part in left[: number // 2] + left[number // 2 :][:: -max(1, 2 * len(left) // number)]:
            area = self._areas[part]
            handicap = style.smallness * (1 - area / self._areas[left[0]])
            bound = least - handicap - _ROUNDING
            cost = _settle(skyline, *self._profiles[part], self._pitch, area, self._ceiling, bound, style, place)
            if cost < bound:
                least = cost + handicap
                best = _Spot(part, int(place[0]), int(place[1]), place[2])
        return best


class _Profiles(NamedTuple):
    """For each turn of a blank, with the kerf added above it and to its right."""

    lower: Floats  # (turns, columns)
    upper: Floats
    widths: Ints  # in columns


def _profiles(blank: Blank, kerf: float, pitch: float, most: int) -> _Profiles:
    starts = blank.turns[:, None] * np.concatenate(blank.rings)
    ends = blank.turns[:, None] * np.concatenate([np.roll(ring, -1) for ring in blank.rings])
    origins = (starts.real.min(axis=1) + 1j * starts.imag.min(axis=1))[:, None]
    widths = np.ceil((np.ptp(starts.real, axis=1) + kerf) / pitch - _ROUNDING).astype(np.int64).clip(1, most)
    starts = (starts - origins)[..., None]
    ends = (ends - origins)[..., None]
    runs = (ends - starts).real
    runs = np.where(np.abs(runs) < _ROUNDING * pitch, _ROUNDING * pitch, runs)
    lefts = np.arange(widths.max()) * pitch
    first, last = np.sort([(lefts - kerf - starts.real) / runs, (lefts + pitch - starts.real) / runs], axis=0)
    within = (last >= 0) & (first <= 1)
    heights = starts.imag + (ends - starts).imag * np.clip([first, last], 0, 1)
    lower = np.where(within, heights.min(axis=0), np.inf).min(axis=1)
    upper = np.where(within, heights.max(axis=0), -np.inf).max(axis=1)
    return _Profiles(lower, upper + kerf, widths)


@kernel
def _settle(
    skyline: Floats,
    lower: Floats,
    upper: Floats,
    widths: Ints,
    pitch: float,
    area: float,
    ceiling: float,
    bound: float,
    style: Style,
    place: Floats,
) -> float:
    """The least cost below `bound`, or infinity. Its turn, column and height go into `place`."""
    best = np.inf
    floor = skyline.min()
    size = area**0.5
    for pose in range(len(widths)):
        width = widths[pose]
        top = upper[pose, :width].max()
        last = len(skyline) - width
        for column in range(last + 1):
            highest = min(ceiling - top, floor + min(best, bound) * size / style.height)
            height = 0.0
            beneath = 0.0
            for offset in range(width):
                needed = skyline[column + offset] - lower[pose, offset]
                beneath += needed
                height = max(height, needed)
                if height > highest:
                    break
            if height > highest:
                continue
            cost = (height * width - beneath) * pitch / area + style.height * max(height - floor, 0.0) / size
            cost += style.sideways * column * pitch / size
            if cost < min(best, bound):
                best = cost
                place[0] = pose
                place[1] = column
                place[2] = height
    return best
