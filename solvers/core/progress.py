"""How a solver says where it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

COMPILING = "Compiling (first run only)"


@dataclass(frozen=True)
class Progress:
    """Call with a stage's name and the fraction done. Without a listener, calls do nothing."""

    listener: Callable[[str, float], None] | None = None
    start: float = 0.0
    end: float = 1.0

    def __call__(self, stage: str, fraction: float) -> None:
        if self.listener:
            self.listener(stage, self._overall(fraction))

    def span(self, start: float, end: float) -> Progress:
        """The progress of a step that fills this range of the present one."""
        return Progress(self.listener, self._overall(start), self._overall(end))

    def part(self, index: int, count: int) -> Progress:
        """The progress of one of `count` equal steps."""
        return self.span(index / count, (index + 1) / count)

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.end - self.start)


SILENT = Progress()
