"""Blender's end of the solver process: start it, hand it a job, and collect the answer without a thread."""

import os
import sys
from typing import Any

from ...solvers.core import wire
from ...solvers.core.errors import ERRORS_BY_NAME, ProcessError
from ...solvers.core.messages import Request
from .children import Child, readable
from .environment import solver_environment

_COMMAND = (sys.executable, "-s", "-P", "-m", "solvers.core.worker")


class SolverProcess:
    """The one child process. It starts with the first job, and again with the next job after it has died."""

    def __init__(self) -> None:
        self._child: Any = None
        self._may_be_stale = False  # whether the child is an old one that has not yet answered this job
        self.deaths = 0  # in the middle of a job
        self.job: Request | None = None
        self.stage = ""
        self.fraction = 0.0

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    def start(self) -> None:
        """Have the process load its libraries now, so that the first job need not wait for that."""
        if self._child is None:
            self._child = Child("solver process", _COMMAND, solver_environment())

    def submit(self, job: Request) -> None:
        if self.job:
            raise ProcessError("Meshwright is still working: wait for it, or press Esc to cancel.")
        self.stage = "Starting"
        self.fraction = 0.0
        self._may_be_stale = self._child is not None
        self._send(job)

    def _send(self, job: Request) -> None:
        self.start()
        try:
            wire.send_job(self._child.input, job)
            self.job = job
        except OSError:
            self._recover(job)

    def _recover(self, job: Request) -> None:
        """A child that was killed while idle shows it only now, and that is no failure of this job."""
        cause = self._child.cause_of_death()
        self.stop()
        if not self._may_be_stale:
            self.deaths += 1
            raise ProcessError(
                f"The solver process stopped ({cause}): run the tool again, and free memory if it recurs."
            ) from None
        self._may_be_stale = False
        self._send(job)

    def poll(self, seconds: float = 0.0) -> Any:
        """Take one message, waiting at most `seconds` for it; return the job's result if it is done."""
        if self.job is None:
            raise ProcessError("The solver was stopped before it finished: run the tool again.")
        if not readable(self._child.output, seconds):
            return None
        try:
            kind, *content = wire.receive(self._child.output)
        except (EOFError, OSError):
            self._recover(self.job)
            return None
        self._may_be_stale = False
        if kind == "progress":
            self.stage, self.fraction = content
            return None
        self.job = None
        if kind == "error":
            raise ERRORS_BY_NAME.get(content[0], ERRORS_BY_NAME["SolverError"])(content[1])
        return content[0]

    def drain(self) -> Any:
        """Take every message that is waiting, and never block."""
        outcome = self.poll()
        while outcome is None and readable(self._child.output, 0.0):
            outcome = self.poll()
        return outcome

    def stop(self) -> None:
        """End the process, and with it any job."""
        child = self._child
        self._child = None
        self.job = None
        if child:
            child.kill()

    def disown(self) -> None:
        """After a fork, as in `multiprocessing`: the copy must start a process of its own, and not share the pipes."""
        if self._child:
            self._child.disown()
        self._child = None
        self.job = None


solver = SolverProcess()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=solver.disown)
