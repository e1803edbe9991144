"""A step along a direction that meets the strong Wolfe conditions (Nocedal and Wright, chapter 3)."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats

# The value at x and its derivative, shaped like x. The value is infinite where x is not allowed.
Energy: TypeAlias = Callable[[Floats], tuple[float, Floats]]

_SUFFICIENT_DECREASE = 1e-4
_GROWTH = 2.5
_MAX_TRIALS = 40  # enough to shrink a wild first guess by 1e-30
_NARROWEST = 0.01  # of the step: a tighter bracket is not worth another evaluation


class Point(NamedTuple):
    x: Floats
    value: float
    derivative: Floats


class _Trial(NamedTuple):
    step: float
    value: float
    slope: float


def line_search(
    energy: Energy, start: Point, direction: Floats, step: float, limit: float, flatness: float
) -> tuple[float, Point] | None:
    """A step of at most `limit` and the point that it leads to, or None if no step lowers the energy.

    `step` is the first guess. The search ends where the slope is down to `flatness` times that at the start.
    """
    origin = low = _Trial(0.0, start.value, float(np.vdot(start.derivative, direction)))
    high = None
    best = None
    step = min(step, limit)
    for _ in range(_MAX_TRIALS):
        x = start.x + step * direction
        value, derivative = energy(x)
        trial = _Trial(step, value, float(np.vdot(derivative, direction)) if math.isfinite(value) else math.nan)
        lower = value < low.value and value <= origin.value + _SUFFICIENT_DECREASE * step * origin.slope
        if lower and math.isfinite(trial.slope):
            best = step, Point(x, value, derivative)
            if abs(trial.slope) <= -flatness * origin.slope or (step >= limit and trial.slope < 0):
                break
            if trial.slope * (step - low.step) > 0:
                high = low
            low = trial
        else:
            high = trial
        if high is None:
            step = min(_GROWTH * step, limit)
        elif abs(high.step - low.step) > _NARROWEST * low.step:
            step = _between(low, high)
        else:
            break
    return best


def _between(low: _Trial, high: _Trial) -> float:
    """The minimum of the parabola through what is known, kept away from both ends."""
    width = high.step - low.step
    rise = high.value - low.value - low.slope * width
    if not math.isfinite(rise) or rise <= 0:
        return low.step + 0.3 * width
    return low.step + min(max(-low.slope * width / (2 * rise), 0.1), 0.9) * width
