"""Three ways to make a search direction from gradients, in any inner product.

Each is given the point and its filtered gradient, so each needs one solve per step.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from .line_search import Point

_MEMORY = 8  # pairs that L-BFGS keeps; more cost as much time as they save steps


class GradientDescent:
    flatness = 0.5  # how exact a line search the method needs
    scaled = False  # whether the last direction has the length of a good step

    def direction(self, point: Point, gradient: Floats) -> Floats:
        return -gradient


class ConjugateGradients(GradientDescent):
    """Algorithm 1 of the paper, but with the Polak-Ribiere factor, which restarts by itself after a poor step."""

    flatness = 0.2

    def __init__(self) -> None:
        self._last: tuple[Floats, float, Floats] | None = None

    def direction(self, point: Point, gradient: Floats) -> Floats:
        direction = -gradient
        square = float(np.vdot(point.derivative, gradient))
        if self._last:
            last_gradient, last_square, last_direction = self._last
            factor = (square - np.vdot(point.derivative, last_gradient)) / last_square
            direction += max(0.0, factor) * last_direction
        self._last = gradient, square, direction
        return direction


class _Pair(NamedTuple):
    """What one step has shown of the Hessian."""

    move: Floats
    change: Floats  # of the derivative
    filtered_change: Floats
    curvature: float  # move . change


class LimitedMemoryBFGS(GradientDescent):
    """The two-loop recursion, with the filter as its first guess at the inverse Hessian."""

    flatness = 0.9

    def __init__(self) -> None:
        self._last: tuple[Point, Floats] | None = None
        self._pairs: deque[_Pair] = deque(maxlen=_MEMORY)

    def direction(self, point: Point, gradient: Floats) -> Floats:
        self._remember(point, gradient)
        self.scaled = bool(self._pairs)
        if not self._pairs:
            return -gradient
        # The filter is linear, so filtering the residual is the same sum over the filtered changes.
        residual = point.derivative.copy()
        result = gradient.copy()
        shares = []
        for pair in reversed(self._pairs):
            share = np.vdot(pair.move, residual) / pair.curvature
            shares.append(share)
            residual -= share * pair.change
            result -= share * pair.filtered_change
        latest = self._pairs[-1]
        result *= latest.curvature / np.vdot(latest.change, latest.filtered_change)
        for pair, share in zip(self._pairs, reversed(shares), strict=True):
            result += (share - np.vdot(pair.change, result) / pair.curvature) * pair.move
        return -result

    def _remember(self, point: Point, gradient: Floats) -> None:
        """Keep the step that led to `point`, if the energy curved upward along it."""
        if self._last:
            last_point, last_gradient = self._last
            move = point.x - last_point.x
            change = point.derivative - last_point.derivative
            filtered_change = gradient - last_gradient
            curvature = float(np.vdot(move, change))
            if curvature > 0 and np.vdot(change, filtered_change) > 0:
                self._pairs.append(_Pair(move, change, filtered_change, curvature))
        self._last = point, gradient


METHODS: dict[str, type[GradientDescent]] = {
    "GRADIENT": GradientDescent,
    "CG": ConjugateGradients,
    "LBFGS": LimitedMemoryBFGS,
}
