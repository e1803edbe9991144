"""A worker is a Blender of its own that does one file at a time, so that it can crash or be killed at no other's cost.

Nothing here needs Blender: a Dask worker holds a `Worker` just as the command does.
"""

import os
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ....solvers.core.progress import COMPILING
from ...jobs.children import Child, readable
from ..command.task import Task
from .protocol import CRASHED, SERVE, TIMED_OUT, Result, Stage, decode_message, encode_task

SCRATCH_PREFIX = ".meshwright-batch-"
PYTHON_COMMAND = (sys.executable, "-P", "-c", "from meshwright.addon.cli import main; main()", SERVE)
_THREADS = "MESHWRIGHT_THREADS"
_ATTEMPTS = 2  # A worker may be killed for reasons of the machine's; a file that kills two is given up.
_SETUP_SECONDS = 600.0  # Starting Blender and compiling do not count against a file's time, up to this.
_POLL_SECONDS = 0.02
_CHUNK_BYTES = 1 << 16


class Worker:
    def __init__(self, command: tuple[str, ...], threads: int) -> None:
        """Its solver uses so many `threads`, unless the user has said how many."""
        self._threads = threads
        self._command = command
        self._child: Any = None
        self.task: Task | None = None
        self._reset()

    def _reset(self) -> None:
        self.stage = ""
        self.fraction = 0.0
        self._unfinished_line = b""
        self._polled = time.monotonic()
        self._setup_seconds = 0.0
        self._work_seconds = 0.0

    def submit(self, task: Task, time_limit: float) -> None:
        self.task = task
        self._time_limit = time_limit
        self._attempts = 0
        self._send()

    def poll(self) -> Result | None:
        """Never blocks. Returns the task's result once it has one."""
        self._count_time()
        while readable(self._child.output, 0):
            chunk = self._child.output.read(_CHUNK_BYTES)
            if not chunk:
                return self._try_again(f"The worker stopped ({self._child.cause_of_death()})")
            *lines, self._unfinished_line = (self._unfinished_line + chunk).split(b"\n")
            for message in map(decode_message, lines):
                if isinstance(message, Stage):
                    self.stage = message.stage
                    self.fraction = message.fraction
                elif message and message.status == CRASHED:
                    cause, _, _advice = message.message.partition("): ")
                    return self._try_again(cause + ")")
                elif message:
                    return self._end(message)
        if self._work_seconds > self._time_limit or self._setup_seconds > _SETUP_SECONDS:
            self.stop()
            text = f"Not done after {self._time_limit:g} s: raise --timeout, or ask for less."
            return self._end(Result(TIMED_OUT, message=text))
        return None

    def stop(self) -> None:
        """End the process. Its solver process ends when its pipe closes."""
        if self._child:
            self._child.kill(grace_seconds=0 if self.task else 5)
            self._child = None
            self._scratch.cleanup()

    def _count_time(self) -> None:
        now = time.monotonic()
        if self.stage in ("", COMPILING):
            self._setup_seconds += now - self._polled
        else:
            self._work_seconds += now - self._polled
        self._polled = now

    def _send(self) -> None:
        if self._child and readable(self._child.output, 0) and not self._child.output.read(_CHUNK_BYTES):
            self.stop()  # It died while idle, which is no fault of this file's.
        if self._child is None:
            self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # A killed one cannot clear up.
            environment = {_THREADS: str(self._threads)} | os.environ
            environment |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._scratch.name)
            self._child = Child("batch's worker", self._command, environment)
        assert self.task
        self._attempts += 1
        self._reset()
        line = memoryview(encode_task(self.task))
        try:
            while line:
                line = line[self._child.input.write(line) :]
        except OSError:
            pass  # `poll` finds that it has died.

    def _try_again(self, cause: str) -> Result | None:
        self.stop()
        if self._attempts == _ATTEMPTS:
            text = f"{cause} twice on this file: check the file, and free memory."
            return self._end(Result(CRASHED, message=text))
        self._send()
        return None

    def _end(self, result: Result) -> Result:
        self.task = None
        return replace(result, seconds=self._work_seconds)


def run_here(
    tasks: dict[str, Task],
    time_limit: float,
    command: tuple[str, ...],
    jobs: int,
    watch: Callable[[list[Worker]], None],
) -> Iterator[tuple[str, Result]]:
    """The tasks' results as they come, from `jobs` workers on this machine."""
    waiting = deque(tasks)
    count = min(jobs, len(tasks))
    workers = [Worker(command, threads=max(1, _cores() // count)) for _ in range(count)]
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


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def wait_for(worker: Worker) -> Result:
    while (result := worker.poll()) is None:
        time.sleep(_POLL_SECONDS)
    return result
