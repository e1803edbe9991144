"""Algorithm 2 of the paper: descend with one filter after another, from fine to coarse and back."""

from collections.abc import Callable, Sequence
from typing import Any

from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from .descent import Descent, Result, Status, minimize
from .filters import BAND_PASS, HIGH_PASS, L2, LOW_PASS, Filter, Laplacian, SobolevMetric
from .line_search import Energy

PAPER_FILTERS = (L2, HIGH_PASS, BAND_PASS, LOW_PASS)


def v_cycle(
    energy: Energy,
    start: Floats,
    laplacian_at: Callable[[Floats], Laplacian],
    length: float,
    filters: Sequence[Filter] = PAPER_FILTERS,
    settings: Descent = Descent(max_iterations=20),  # noqa: B008 - frozen
    *,
    cycles: int = 50,
    pinned: Mask | None = None,
    **hooks: Any,
) -> Result:
    """Run at most `cycles` cycles, each level by `minimize` with `settings` and `hooks`.

    It has converged when a whole cycle gains less than the tolerance. `length` is that of `SobolevMetric`.
    """
    if not filters:
        raise InputError("A V-cycle needs a filter: give at least one.")
    metrics: dict[Filter, SobolevMetric] = {}
    x = start
    value = energy(start)[0]
    iterations = 0
    for _ in range(cycles):
        before = value
        failed = True
        for response in (*filters, *filters[-2:0:-1]):
            if response in metrics:
                metrics[response].update(laplacian_at(x))
            else:
                metrics[response] = SobolevMetric(laplacian_at(x), response, length, pinned)
            x, value, status, steps = minimize(energy, x, metrics[response], settings, pinned=pinned, **hooks)
            iterations += steps
            failed &= status is Status.LINE_SEARCH_FAILED
            if status is Status.STOPPED:
                return Result(x, value, status, iterations)
        if before - value <= settings.tolerance * max(abs(value), settings.energy_scale):
            return Result(x, value, Status.LINE_SEARCH_FAILED if failed else Status.CONVERGED, iterations)
    return Result(x, value, Status.ITERATION_LIMIT, iterations)
