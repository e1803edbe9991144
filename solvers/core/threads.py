"""Work side by side, on as many threads as MESHWRIGHT_THREADS says or else as there are cores.

Only compiled kernels and large array operations let go of Python's lock, so only work that is mostly those gains. How
the work is divided never depends on the number of threads, and so no result does.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def _thread_count() -> int:
    asked = os.environ.get("MESHWRIGHT_THREADS", "")
    if asked.isdecimal():
        return max(int(asked), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Crew:
    """The threads besides the caller's. Work that is started from within other work takes only those that are idle."""

    def __init__(self) -> None:
        helpers = _thread_count() - 1
        self.idle = threading.Semaphore(helpers)
        self.pool = ThreadPoolExecutor(max(helpers, 1))


_crew = _Crew()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_crew.__init__)  # type: ignore[misc]


def side_by_side(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """`function` of each item, in their order."""
    outcomes: list[Any] = [None] * len(items)
    waiting = iter(range(len(items)))

    def work() -> None:
        for index in waiting:
            outcomes[index] = function(items[index])

    def help_out() -> None:
        try:
            work()
        finally:
            _crew.idle.release()

    helpers: list[Future[None]] = []
    while len(helpers) < len(items) - 1 and _crew.idle.acquire(blocking=False):
        helpers.append(_crew.pool.submit(help_out))
    try:
        work()
    finally:
        for helper in helpers:
            helper.result()
    return outcomes


def in_slices(function: Callable[[slice], None], count: int, size: int) -> None:
    """Call `function` with slices of about `size` that together cover range(count)."""
    slices = max(round(count / size), 1)
    side_by_side(function, [slice(count * each // slices, count * (each + 1) // slices) for each in range(slices)])


def both(first: Callable[[], Item], second: Callable[[], Outcome]) -> tuple[Item, Outcome]:
    """Two different pieces of work, side by side."""
    outcomes: list[Any] = side_by_side(lambda work: work(), [first, second])
    return outcomes[0], outcomes[1]
