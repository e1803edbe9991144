"""What all operators share that hand a job to the solver process."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from ...solvers.core.errors import MeshwrightError
from .client import solver

_WAIT_SECONDS = 0.05

Listener = Callable[[str, float], None]
_listeners: list[Listener] = []


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Have `listener` called with the stage and the fraction done while a script waits for a job."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


class JobOperator:
    bl_options = {"UNDO"}
    bl_idname: str
    bl_label: str
    report: Any

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        """Why the tool cannot run now, if it cannot."""
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Any) -> bool:
        reason = "Meshwright is still working: wait, or press Esc" if solver.job else cls.obstacle(context)
        if reason:
            cls.poll_message_set(reason)  # type: ignore[attr-defined]
        return not reason

    def wait(self, check: Callable[[], Any] = lambda: None) -> Any:
        """The outcome of the job under way. `check` may raise an error to end the waiting."""
        while (outcome := solver.poll(_WAIT_SECONDS)) is None:
            for listener in _listeners:
                listener(solver.stage, solver.fraction)
            check()
        return outcome

    def fail(self, error: MeshwrightError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}
