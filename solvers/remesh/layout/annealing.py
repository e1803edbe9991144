"""Simulated annealing of a map's integers, for short strips at little distortion and the right number of quads.

The cost is that of the strips, plus the distortion, the miss in the count and the broken bounds. All but the first are
known before a move is made, and only the strips through the triangles that it changes are followed again.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints
from ...core.jit import bare_helper, kernel
from .strips import Gates, Marks, Tariff, Trail, marked_cost, survey

_WITHIN_LEEWAY = 0.05  # of the price of a miss: enough to prefer the nearer of two counts


class Rows(NamedTuple):
    """A sparse matrix with a row for each move."""

    starts: Ints
    columns: Ints
    values: Ints


def rows_of(matrix: sp.spmatrix) -> Rows:
    matrix = sp.csr_matrix(matrix)
    matrix.eliminate_zeros()
    return Rows(*(each.astype(np.int64) for each in (matrix.indptr, matrix.indices, matrix.data)))


class Effects(NamedTuple):
    """What each move adds."""

    integers: Rows
    gains: Rows
    slacks: Rows
    disturbed: Rows  # its columns are the leading gates of the triangles that change


class Quadratic(NamedTuple):
    """A function x . matrix x of the integers, or of their distance from some point."""

    matrix: Floats
    slopes: Floats  # matrix x, at present
    curvatures: Floats  # per move m: m . matrix m


class Draws(NamedTuple):
    """The random numbers, per step."""

    moves: Ints
    multiples: Ints
    allowances: Floats  # how much dearer the move may make the map


class Prices(NamedTuple):
    distortion: float
    miss: float  # of the squared number of quads by which the count is missed beyond `leeway`
    leeway: float
    broken: float  # of each unit by which a bound is missed


class State(NamedTuple):
    integers: Ints
    best: Ints  # the cheapest integers so far
    slacks: Ints  # by how much each bound is met
    gates: Gates
    distortion: Quadratic
    area: Quadratic


class Scratch(NamedTuple):
    kept: Marks  # they describe the present state
    tried: Marks
    trail: Trail
    counted: Ints


@bare_helper
def _add(rows: Rows, move: int, multiple: int, values: Ints) -> None:
    for entry in range(rows.starts[move], rows.starts[move + 1]):
        values[rows.columns[entry]] += multiple * rows.values[entry]


@bare_helper
def _change_of(function: Quadratic, rows: Rows, move: int, multiple: int) -> float:
    slope = 0.0
    for entry in range(rows.starts[move], rows.starts[move + 1]):
        slope += rows.values[entry] * function.slopes[rows.columns[entry]]
    return multiple * (2 * slope + multiple * function.curvatures[move])


@bare_helper
def _update(function: Quadratic, rows: Rows, move: int, multiple: int) -> None:
    for entry in range(rows.starts[move], rows.starts[move + 1]):
        for column in range(len(function.slopes)):
            function.slopes[column] += multiple * rows.values[entry] * function.matrix[rows.columns[entry], column]


@bare_helper
def _added_shortfall(rows: Rows, move: int, multiple: int, slacks: Ints) -> int:
    added = 0
    for entry in range(rows.starts[move], rows.starts[move + 1]):
        slack = slacks[rows.columns[entry]]
        added += min(slack, 0) - min(slack + multiple * rows.values[entry], 0)
    return added


@bare_helper
def _has_room(rows: Rows, move: int, multiple: int, gates: Gates) -> bool:
    for entry in range(rows.starts[move], rows.starts[move + 1]):
        gate = rows.columns[entry]
        if abs(gates.gains[gate] + multiple * rows.values[entry]) > gates.capacities[gate]:
            return False
    return True


@bare_helper
def _miss_cost(surplus: float, prices: Prices) -> float:
    return prices.miss * (max(abs(surplus) - prices.leeway, 0.0) ** 2 + _WITHIN_LEEWAY * surplus**2)


@kernel
def anneal(
    state: State, effects: Effects, draws: Draws, tariff: Tariff, prices: Prices, surplus: float, scratch: Scratch
) -> None:
    """`surplus` is the map's quads less those wanted. The marks that are kept must be those of survey 1."""
    gates = state.gates
    cost = 0.0
    least = 0.0
    for step in range(len(draws.moves)):
        move = draws.moves[step]
        multiple = draws.multiples[step]
        number = 2 * step + 2
        grown = _change_of(state.area, effects.integers, move, multiple)
        change = _miss_cost(surplus + grown, prices) - _miss_cost(surplus, prices)
        change += prices.distortion * _change_of(state.distortion, effects.integers, move, multiple)
        change += prices.broken * _added_shortfall(effects.slacks, move, multiple, state.slacks)
        disturbed = effects.disturbed.columns[effects.disturbed.starts[move] : effects.disturbed.starts[move + 1]]
        before = marked_cost(gates, disturbed, scratch.kept, number, scratch.counted)
        most = before - change + draws.allowances[step]
        if most < 0 or not _has_room(effects.gains, move, multiple, gates):
            continue

        _add(effects.gains, move, multiple, gates.gains)
        after = survey(gates, disturbed, tariff, most, number, step < 0, scratch.tried, scratch.trail)
        if after > most:
            _add(effects.gains, move, -multiple, gates.gains)
            continue

        survey(gates, disturbed, tariff, np.inf, number + 1, step >= 0, scratch.kept, scratch.trail)
        _add(effects.integers, move, multiple, state.integers)
        _add(effects.slacks, move, multiple, state.slacks)
        _update(state.distortion, effects.integers, move, multiple)
        _update(state.area, effects.integers, move, multiple)
        surplus += grown
        cost += change + after - before
        if cost < least:
            least = cost
            for index in range(len(state.best)):
                state.best[index] = state.integers[index]
