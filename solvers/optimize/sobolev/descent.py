"""Minimising an energy along the gradient of any inner product."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError, SolverError
from .directions import METHODS
from .filters import Metric
from .line_search import Energy, Point, line_search

_WINDOW = 5  # steps over which the decrease is judged, since a single one may be short by chance
_CUT_SHORT = 0.25  # of the step that was wanted
_ROUNDING = 1e-13  # a relative decrease below this cannot be told from rounding


class Status(enum.Enum):
    CONVERGED = "the energy stopped falling"
    STOPPED = "the caller asked to stop"
    ITERATION_LIMIT = "the limit on iterations was reached"
    LINE_SEARCH_FAILED = "no step along the gradient lowers the energy"


@dataclass(frozen=True)
class Descent:
    """How to descend. It has converged when five steps gain less than `tolerance` * max(|energy|, `energy_scale`)."""

    method: str = "LBFGS"
    max_iterations: int = 1000
    tolerance: float = 1e-8
    energy_scale: float = 0.0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"There is no descent method {self.method!r}: use one of {', '.join(METHODS)}.")


class Result(NamedTuple):
    x: Floats
    value: float
    status: Status
    iterations: int


def minimize(
    energy: Energy,
    start: Floats,
    metric: Metric | None = None,
    settings: Descent = Descent(),
    *,
    pinned: Mask | None = None,
    step_limit: Callable[[Floats, Floats], float] | None = None,
    monitor: Callable[[Floats, float], bool | None] | None = None,
) -> Result:
    """Descend from `start`, unfiltered if there is no `metric`.

    The rows or entries `pinned` keep their values; give the metric the same pins, or the descent is slow beside them.
    `step_limit(x, direction)` caps a step. `monitor(x, value)` sees each step, and ends the descent by returning True.
    """
    metric = metric or Metric()
    if pinned is not None and np.asarray(pinned).dtype != bool:
        raise InputError("`pinned` is not a mask: give True or False for each row or entry, not their numbers.")
    held = np.zeros(0, int) if pinned is None else np.nonzero(pinned)
    x = np.array(start, float)
    point = Point(x, *energy(x))
    if not (math.isfinite(point.value) and np.isfinite(point.derivative).all()):
        raise SolverError("The energy is not finite where the descent starts: remove degenerate faces and try again.")
    method = METHODS[settings.method]()
    fresh = True  # The method has no memory yet, so starting it again would not help.
    values = [point.value]
    gain = 0.0  # of the last step
    calm = 0  # steps in a row that were not cut short

    def result(status: Status) -> Result:
        return Result(point.x, point.value, status, len(values) - 1)

    while len(values) <= settings.max_iterations:
        if metric.adapt(point.x):
            method = METHODS[settings.method]()
            fresh = True
            gain = 0.0
        if pinned is not None:
            point = point._replace(derivative=point.derivative.copy())  # The energy may still use its array.
            point.derivative[held] = 0
        gradient = metric.gradient(point.derivative)
        gradient[held] = 0
        if not gradient.any():
            return result(Status.CONVERGED)
        direction = method.direction(point, gradient)
        slope = float(np.vdot(point.derivative, direction))
        found = None
        scale = max(abs(point.value), settings.energy_scale)
        if slope < 0:
            # Unless the direction has a length of its own, expect to gain as much as in the last step.
            step = 1.0 if method.scaled or not gain else 2 * gain / -slope
            limit = step_limit(point.x, direction) if step_limit else math.inf
            found = line_search(energy, point, direction, step, limit, method.flatness)
        if found is None:
            if fresh:
                settled = min(abs(slope), gain or math.inf) <= max(settings.tolerance, _ROUNDING) * scale
                return result(Status.CONVERGED if settled else Status.LINE_SEARCH_FAILED)
            method = METHODS[settings.method]()
            fresh = True
            continue
        _, reached = found
        gain = point.value - reached.value
        point = reached
        fresh = False
        values.append(point.value)
        if monitor and monitor(point.x, point.value):
            return result(Status.STOPPED)
        # A step that the cap cut far short gains little, but is no sign of a minimum.
        cut_short = limit < _CUT_SHORT * step and -slope * step > settings.tolerance * scale
        calm = 0 if cut_short else calm + 1
        if calm >= _WINDOW and values[-1 - _WINDOW] - point.value <= settings.tolerance * scale:
            return result(Status.CONVERGED)
    return result(Status.ITERATION_LIMIT)
