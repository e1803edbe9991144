"""The parts of one step of `lattice`'s greedy pass.

Each combination has a value and a variance, given those fixed so far. It is determined once the variance is `settled`.
"""

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.jit import helper, kernel

_TIGHT = 10.0  # A bound known to be tight goes before one that is broken by less than this.
_LONGEST_EXACT = 2.0**24  # the product of two such numbers is still exact
_TIE = 1.01  # keeps the regret of a value halfway between two integers above zero


@kernel
def most_pressing(
    values: Floats, variances: Floats, settled: Floats, undecided: Mask, bounds: Floats, tight: Floats, rewards: Floats
) -> tuple[int, float, bool]:
    """The combination to fix next, near which value, and whether that is only for its reward.

    That is a tight or broken bound; else the best bargain among the rewards; else the combination that is dearest to
    round the other way.
    """
    worst = -1
    bargain = -1
    dearest = -1
    most_shortfall = 0.0
    least_price = 1.0
    most_regret = -1.0
    for row in range(len(values)):
        if not undecided[row]:
            continue
        value = values[row]
        variance = variances[row]
        shortfall = max(bounds[row] - value, 0.0) + _TIGHT * tight[row]
        if shortfall > most_shortfall:
            worst = row
            most_shortfall = shortfall
        if value**2 < least_price * 2 * variance * rewards[row]:
            bargain = row
            least_price = value**2 / (2 * variance * rewards[row])
        regret = (_TIE - 2 * abs(value - np.floor(value + 0.5))) / variance if variance > settled[row] else 0.0
        if regret > most_regret:
            dearest = row
            most_regret = regret
    if worst >= 0:
        return worst, bounds[worst], False
    if bargain >= 0:
        return bargain, 0.0, True
    return dearest, values[dearest], False


@helper
def _length(basis: Floats, row: int) -> float:
    total = 0.0
    for column in range(basis.shape[1]):
        total += abs(basis[row, column])
    return total


@kernel
def isolate(basis: Floats, columns: Ints, factors: Floats) -> float:
    """Recombine the rows of `basis` in place, by Euclid's algorithm, until only the first changes a combination.

    Returns what the first then adds to it: the gcd of what the rows added, or 0. It returns -1 if the rows have grown
    too long to be exact. The shortest row serves as the pivot where there is a choice, which keeps them short.
    """
    changes = np.zeros(len(basis))
    for row in range(len(basis)):
        for entry in range(len(columns)):
            changes[row] += basis[row, columns[entry]] * factors[entry]
    pivot = -1
    others = True
    while others:
        others = False
        least_change = np.inf
        least_length = np.inf
        for row in range(len(basis)):
            if changes[row] and abs(changes[row]) <= least_change:
                length = _length(basis, row)
                if length > _LONGEST_EXACT:
                    return -1.0
                if abs(changes[row]) < least_change or length < least_length:
                    pivot = row
                    least_change = abs(changes[row])
                    least_length = length
        if pivot < 0:
            return 0.0
        for row in range(len(basis)):
            if changes[row] and row != pivot:
                quotient = np.floor(changes[row] / changes[pivot] + 0.5)
                changes[row] -= quotient * changes[pivot]
                others = others or changes[row] != 0
                for column in range(basis.shape[1]):
                    basis[row, column] -= quotient * basis[pivot, column]
    for column in range(basis.shape[1]):
        first = basis[pivot, column] if changes[pivot] > 0 else -basis[pivot, column]
        basis[pivot, column] = basis[0, column]
        basis[0, column] = first
    return abs(changes[pivot])


@kernel
def respond(
    covariance: Floats, pending: Floats, origin: Floats, columns: Ints, factors: Floats, settled: float
) -> tuple[float, float]:
    """A combination's value at `origin`, and its variance under `covariance` less the updates in `pending`.

    The last row of `pending` becomes the next update: how the integers follow a move by one standard deviation.
    """
    response = pending[-1]
    start = 0.0
    variance = 0.0
    for column in range(len(response)):
        response[column] = 0
    for entry in range(len(columns)):
        start += origin[columns[entry]] * factors[entry]
        for column in range(len(response)):
            response[column] += factors[entry] * covariance[columns[entry], column]
    for update in range(len(pending) - 1):
        overlap = 0.0
        for entry in range(len(columns)):
            overlap += pending[update, columns[entry]] * factors[entry]
        for column in range(len(response)):
            response[column] -= overlap * pending[update, column]
    for entry in range(len(columns)):
        variance += response[columns[entry]] * factors[entry]
    variance = max(variance, settled)
    for column in range(len(response)):
        response[column] /= np.sqrt(variance)
    return start, variance


@kernel
def multiply(starts: Ints, columns: Ints, factors: Floats, vector: Floats, wanted: Mask, products: Floats) -> None:
    """The `wanted` rows of a sparse matrix times a vector."""
    for row in range(len(wanted)):
        if wanted[row]:
            total = 0.0
            for entry in range(starts[row], starts[row + 1]):
                total += factors[entry] * vector[columns[entry]]
            products[row] = total


@kernel
def breaks_a_bound(
    values: Floats, variances: Floats, settled: Floats, undecided: Mask, bounds: Floats, effects: Floats, move: float
) -> bool:
    """Whether `condition` would determine a combination at a whole number below its bound."""
    for row in range(len(values)):
        determined = undecided[row] and variances[row] - effects[row] ** 2 <= settled[row]
        if determined and values[row] + move * effects[row] < bounds[row] - 0.5:
            return True
    return False


@kernel
def condition(
    values: Floats, variances: Floats, settled: Floats, undecided: Mask, effects: Floats, move: float
) -> None:
    """Follow the fixing of a combination, `move` standard deviations away. Rows beyond `settled` stay undecided."""
    for row in range(len(values)):
        if undecided[row]:
            values[row] += move * effects[row]
            variances[row] -= effects[row] ** 2
            undecided[row] = row >= len(settled) or variances[row] > settled[row]
