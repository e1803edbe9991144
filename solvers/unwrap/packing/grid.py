"""Shapes as runs of cells in the rows of a grid, and finding room for them.

A shape is a list of spans (row, first cell, length). The sheet holds, for each free cell, the distance to the next
taken one in its row, and for each taken cell minus the distance to the next free one. So one look tells whether a span
fits and, if not, how far to move on.
"""

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.jit import kernel

_ON_BORDER = 1 << 12  # more than any winding number
_SMALLER = 0.7  # Once shapes have shrunk by this much, gaps that were passed over are worth another look.


@kernel
def spans_of(tails: Complexes, heads: Complexes, reach: float, width: int, height: int) -> Ints:
    """The cells of a grid that lie inside a border, or within `reach` of it."""
    changes = np.zeros((height, width + 1), np.int32)
    for side in range(len(tails)):
        rising = heads[side].imag > tails[side].imag
        low = tails[side] if rising else heads[side]
        high = heads[side] if rising else tails[side]
        rise = high.imag - low.imag
        run = high.real - low.real
        for row in range(max(int(low.imag - reach), 0), min(int(np.floor(high.imag + reach)) + 1, height)):
            start = low.real + run * (max((row - reach - low.imag) / rise, 0.0) if rise > 0 else 0.0)
            end = low.real + run * (min((row + 1 + reach - low.imag) / rise, 1.0) if rise > 0 else 1.0)
            changes[row, min(max(int(min(start, end) - reach), 0), width)] += _ON_BORDER
            changes[row, min(max(int(np.floor(max(start, end) + reach)) + 1, 0), width)] -= _ON_BORDER
            if low.imag <= row + 0.5 < high.imag:
                crossing = low.real + run * (row + 0.5 - low.imag) / rise
                changes[row, min(max(int(crossing), 0), width)] += -1 if rising else 1
    spans = np.empty((height * (width // 2 + 1), 3), np.int32)
    count = 0
    for row in range(height):
        cover = 0
        first = 0
        for cell in range(width + 1):
            if changes[row, cell]:
                if cover == 0:
                    first = cell
                cover += changes[row, cell]
                if cover == 0:
                    spans[count, 0] = row
                    spans[count, 1] = first
                    spans[count, 2] = cell - first
                    count += 1
    return spans[:count].copy()


@kernel
def take(sheet: Ints, spans: Ints, x: int, y: int) -> None:
    """Mark free cells as taken."""
    for span in range(len(spans)):
        row = sheet[y + spans[span, 0]]
        first = x + spans[span, 1]
        end = first + spans[span, 2]
        free = end - min(row[end], 0)
        cell = end - 1
        while cell >= first or (cell >= 0 and row[cell] < 0):
            row[cell] = cell - free
            cell -= 1
        taken = cell + 1
        while cell >= 0 and row[cell] > 0:
            row[cell] = taken - cell
            cell -= 1


@kernel
def _lowest_place(sheet: Ints, spans: Ints, last_x: int, first_y: int, last_y: int) -> tuple[int, int]:
    """The lowest place at which a shape fits, and of those the leftmost. (-1, -1) if there is none."""
    count = len(spans)
    stride = 1  # Spans far apart are tried first, since neighbours mostly agree.
    for prime in (37, 41, 43):
        if count % prime:
            stride = prime % count
    span = 0
    for y in range(first_y, last_y + 1):
        x = 0
        fitted = 0
        while x <= last_x:
            row = y + spans[span, 0]
            cell = x + spans[span, 1]
            room = sheet[row, cell]
            if room >= spans[span, 2]:
                fitted += 1
                if fitted == count:
                    return x, y
                span += stride
                if span >= count:
                    span -= count
            else:
                fitted = 0
                x += -room if room < 0 else room - sheet[row, cell + room]
    return -1, -1


@kernel
def place_all(
    sheet: Ints, spans: Ints, span_starts: Ints, sizes: Ints, levels: Floats, pose_starts: Ints, order: Ints
) -> Ints:
    """Put each island in turn as low as it goes; return its pose, x and y, or no rows if one finds no room.

    An island has the poses from its `pose_starts` to the next. A pose has spans, a size (width, height), and a level:
    the height within it that is to be low.
    """
    side = len(sheet)
    places = np.full((len(order), 3), -1)
    floor = 0
    floor_size = np.inf
    for island in order:
        size = sizes[pose_starts[island], 0] * sizes[pose_starts[island], 1]
        if size < _SMALLER * floor_size or size * 1000 > side * side:
            floor = 0
            floor_size = size
        lowest = 2.0 * side
        for first_y in (floor, 0):
            for pose in range(pose_starts[island], pose_starts[island + 1]):
                own = spans[span_starts[pose] : span_starts[pose + 1]]
                last_y = min(side - sizes[pose, 1], int(np.ceil(lowest - levels[pose])) - 1)
                x, y = _lowest_place(sheet, own, side - sizes[pose, 0], first_y, last_y)
                if y >= 0:
                    lowest = y + levels[pose]
                    places[island, 0] = pose
                    places[island, 1] = x
                    places[island, 2] = y
            if places[island, 0] >= 0 or floor == 0:
                break
        pose = places[island, 0]
        if pose < 0:
            return places[:0]
        take(sheet, spans[span_starts[pose] : span_starts[pose + 1]], places[island, 1], places[island, 2])
        floor = max(places[island, 2] - sizes[pose, 1], 0)
    return places


def empty_sheet(side: int) -> Ints:
    """Its last column is a wall."""
    row = np.arange(side, -1, -1, dtype=np.int16)
    row[-1] = -1
    return np.tile(row, (side, 1))
