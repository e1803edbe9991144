"""A worker is a Blender of its own that does one file at a time, so that it can crash or be killed at no other's cost.

Tasks go to it as lines of JSON, and its messages come back as such lines behind `MARK`, since Blender prints there
too. Nothing here needs Blender: a Dask worker holds a `Worker` just as the command does.
"""

import json
import os
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from ....solvers.core.progress import COMPILING
from ...jobs.children import Child, readable
from ..command.task import Task

SERVE, MARK = "serve-batch", b"@meshwright "
DONE, FAILED, TIMED_OUT, CRASHED = "done", "failed", "timed out", "crashed"
SCRATCH_PREFIX = ".meshwright-batch-"
PYTHON_COMMAND = (sys.executable, "-P", "-c", "from meshwright.addon.cli import main; main()", SERVE)
_ATTEMPTS = 2  # A worker may be killed for reasons of the machine's; a file that kills two is given up.
_SETUP_SECONDS = 600.0  # Starting Blender and compiling do not count against a file's time, up to this.
_POLL_SECONDS = 0.02


@dataclass
class Result:
    status: str
    seconds: float
    message: str = ""
    files: list[str] = field(default_factory=list)
    reports: list[dict[str, Any]] = field(default_factory=list)


class Worker:
    def __init__(self, command: tuple[str, ...]) -> None:
        self._command = command
        self._child: Any = None
        self.task: Task | None = None
        self._reset()

    def _reset(self) -> None:
        self.stage, self.fraction, self._unfinished = "", 0.0, b""
        self._polled, self._spent = time.monotonic(), {False: 0.0, True: 0.0}  # by whether it was setting up

    def submit(self, task: Task, time_limit: float) -> None:
        self.task, self._time_limit, self._attempts = task, time_limit, 0
        self._send()

    def poll(self) -> Result | None:
        """Never blocks. Returns the task's result once it has one."""
        now = time.monotonic()
        self._spent[self.stage in ("", COMPILING)] += now - self._polled
        self._polled = now
        while readable(self._child.output, 0):
            if not (chunk := self._child.output.read(1 << 16)):
                return self._try_again(f"The worker stopped ({self._child.cause_of_death()})")
            *lines, self._unfinished = (self._unfinished + chunk).split(b"\n")
            for message in (json.loads(line.removeprefix(MARK)) for line in lines if line.startswith(MARK)):
                if "stage" in message:
                    self.stage, self.fraction = message["stage"], message["fraction"]
                elif message["status"] == CRASHED:
                    return self._try_again(message["message"].partition("): ")[0] + ")")
                else:
                    return self._end(**message)
        if self._spent[False] > self._time_limit or self._spent[True] > _SETUP_SECONDS:
            self.stop()
            return self._end(TIMED_OUT, f"Not done after {self._time_limit:g} s: raise --timeout, or ask for less.")
        return None

    def stop(self) -> None:
        """End the process. Its solver process ends when its pipe closes."""
        if self._child:
            self._child.kill(grace_seconds=0 if self.task else 5)
            self._child = None
            self._scratch.cleanup()

    def _send(self) -> None:
        if self._child and readable(self._child.output, 0) and not self._child.output.read(1 << 16):
            self.stop()  # It died while idle, which is no fault of this file's.
        if self._child is None:
            self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # A killed one cannot clear up.
            environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._scratch.name)
            self._child = Child("batch's worker", self._command, environment)
        assert self.task
        self._attempts += 1
        self._reset()
        line = memoryview(json.dumps(asdict(self.task)).encode() + b"\n")
        try:
            while line:
                line = line[self._child.input.write(line) :]
        except OSError:
            pass  # `poll` finds that it has died.

    def _try_again(self, cause: str) -> Result | None:
        self.stop()
        if self._attempts == _ATTEMPTS:
            return self._end(CRASHED, f"{cause} twice on this file: check the file, and free memory.")
        self._send()
        return None

    def _end(self, status: str, message: str = "", **more: Any) -> Result:
        self.task = None
        return Result(status, self._spent[False], message, **more)


def run_here(
    tasks: dict[str, Task],
    time_limit: float,
    command: tuple[str, ...],
    jobs: int,
    watch: Callable[[list[Worker]], None],
) -> Iterator[tuple[str, Result]]:
    """The tasks' results as they come, from `jobs` workers on this machine."""
    waiting, workers = deque(tasks), [Worker(command) for _ in range(min(jobs, len(tasks)))]
    busy: dict[Worker, str] = {}
    try:
        while waiting or busy:
            for worker in workers:
                if worker in busy and (result := worker.poll()):
                    yield busy.pop(worker), result
                if worker not in busy and waiting:
                    busy[worker] = waiting.popleft()
                    worker.submit(tasks[busy[worker]], time_limit)
            watch(list(busy))
            time.sleep(_POLL_SECONDS)
    finally:
        for worker in workers:
            worker.stop()


def wait_for(worker: Worker) -> Result:
    while (result := worker.poll()) is None:
        time.sleep(_POLL_SECONDS)
    return result
