"""How far the strips of quads in an integer-grid map wind before they close, without extracting the quads."""

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.jit import helper, kernel
from ...mesh.geometry import as_rows
from ...mesh.topology import BORDER
from .chart import Chart

_TURN = 1.5  # a strip's length over the root of the number of quads: a ball's equator has 1.77


def winding(chart: Chart, uvs: Complexes, quads: float) -> float:
    """The mean logarithm of a strip's length in turns around the surface, with one or less as zero.

    Longer strips weigh more. No point of `uvs` may lie on a half-integer line.
    """
    cells = np.floor(as_rows(uvs) + 0.5).astype(np.int64)
    twin = chart.surface.twin
    counts = np.abs(cells[chart.surface.following] - cells).ravel()
    order = np.argsort(twin != BORDER, kind="stable")
    lengths = _strip_lengths(cells.ravel(), np.append(0, np.cumsum(counts)), twin, chart.turn, order)
    shares = lengths / max(lengths.sum(), 1)
    return float(shares @ np.log((shares * 2 * np.sqrt(quads) / _TURN).clip(min=1)))


@helper
def _after(halfedge: int) -> int:
    return halfedge + 1 if halfedge % 3 < 2 else halfedge - 2


@kernel
def _strip_lengths(cells: Ints, starts: Ints, twin: Ints, turn: Ints, order: Ints) -> Floats:
    """The faces that each half-integer line crosses. Ports are numbered as in `extract`, and begun at in `order`."""
    passed = np.zeros(starts[-1], np.bool_)
    lengths = np.zeros(starts[-1])
    found = 0
    for first in order:
        for first_group in range(2 * first, 2 * first + 2):
            for port in range(starts[first_group], starts[first_group + 1]):
                group = first_group
                fresh = not passed[port]
                while not passed[port]:
                    passed[port] = True
                    halfedge = group // 2
                    axis = group % 2
                    rank = port - starts[group]
                    second = _after(halfedge)
                    third = _after(second)
                    here = cells[group]
                    there = cells[2 * second + axis]
                    apex = cells[2 * third + axis]
                    line = here + rank if there > here else here - rank - 1
                    leaving, tail = (second, there) if (there > line) != (apex > line) else (third, apex)
                    rank = line - tail if tail <= line else tail - line - 1
                    passed[starts[2 * leaving + axis] + rank] = True
                    lengths[found] += 1
                    if twin[leaving] == BORDER:
                        break
                    group = 2 * twin[leaving] + (axis ^ turn[leaving] % 2)
                    port = starts[group + 1] - 1 - rank
                    if port < starts[group]:  # The seams do not match, which the extraction reports.
                        break
                found += fresh
    return lengths[:found]
