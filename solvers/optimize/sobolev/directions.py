"""Three ways to make a search direction from gradients, in any inner product.

Each is given the point and its filtered gradient, so each needs one solve per step.
"""

from collections import deque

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
        direction, square = -gradient, float(np.vdot(point.derivative, gradient))
        if self._last:
            last_gradient, last_square, last_direction = self._last
            direction += max(0.0, (square - np.vdot(point.derivative, last_gradient)) / last_square) * last_direction
        self._last = gradient, square, direction
        return direction


class LimitedMemoryBFGS(GradientDescent):
    """The two-loop recursion, with the filter as its first guess at the inverse Hessian."""

    flatness = 0.9

    def __init__(self) -> None:
        self._last: tuple[Point, Floats] | None = None
        self._pairs: deque[tuple[Floats, Floats, Floats, float]] = deque(maxlen=_MEMORY)

    def direction(self, point: Point, gradient: Floats) -> Floats:
        if self._last:
            move, change = point.x - self._last[0].x, point.derivative - self._last[0].derivative
            filtered_change = gradient - self._last[1]
            if (curvature := float(np.vdot(move, change))) > 0 and np.vdot(change, filtered_change) > 0:
                self._pairs.append((move, change, filtered_change, curvature))
        self._last, self.scaled = (point, gradient), bool(self._pairs)
        if not self._pairs:
            return -gradient
        # The filter is linear, so filtering the residual is the same sum over the filtered changes.
        residual, result, shares = point.derivative.copy(), gradient.copy(), []
        for move, change, filtered_change, curvature in reversed(self._pairs):
            shares.append(share := np.vdot(move, residual) / curvature)
            residual -= share * change
            result -= share * filtered_change
        _, change, filtered_change, curvature = self._pairs[-1]
        result *= curvature / np.vdot(change, filtered_change)
        for (move, change, _, curvature), share in zip(self._pairs, reversed(shares), strict=True):
            result += (share - np.vdot(change, result) / curvature) * move
        return -result


METHODS: dict[str, type[GradientDescent]] = {
    "GRADIENT": GradientDescent,
    "CG": ConjugateGradients,
    "LBFGS": LimitedMemoryBFGS,
}
