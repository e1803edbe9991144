"""Blender's end of the solver process: start it, hand it a job, and collect the answer without a thread."""

import contextlib
import importlib.util
import os
import select
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import bpy

from ..solvers.core import wire
from ..solvers.core.arrays import Arrays
from ..solvers.core.errors import ERRORS_BY_NAME, ProcessError

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "cvxopt")


@dataclass
class Job:
    """A function of `solvers/<package>/jobs.py`, named "package.function", and its input."""

    name: str
    arrays: Arrays
    options: dict[str, Any]
    brief: bool = False  # one of a stream of short jobs, during which the sidebar stays in use


@dataclass
class Outcome:
    arrays: Arrays
    report: dict[str, Any]


class SolverProcess:
    """The one child process. It starts with the first job, and again with the next job after it has died."""

    def __init__(self) -> None:
        self._child: Any = None
        self._log: IO[bytes] | None = None
        self._may_be_stale = False  # whether the child is an old one that has not yet answered this job
        self.job: Job | None = None
        self.stage, self.fraction = "", 0.0

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    def submit(self, job: Job) -> None:
        if self.job:
            raise ProcessError("Meshwright is still working: wait for it, or press Esc to cancel.")
        self.stage, self.fraction = "Starting", 0.0
        self._may_be_stale = self._child is not None
        self._send(job)

    def _send(self, job: Job) -> None:
        if self._child is None:
            self._start()
        try:
            wire.send(self._child.stdin, "job", job.name, job.arrays, job.options)
            self.job = job
        except OSError:
            self._recover(job)

    def _recover(self, job: Job) -> None:
        """A child that was killed while idle shows it only now, and that is no failure of this job."""
        error = self._death()
        if not self._may_be_stale:
            raise error from None
        self._may_be_stale = False
        self._send(job)

    def poll(self, seconds: float = 0.0) -> Outcome | None:
        """Take one message, waiting at most `seconds` for it; return the outcome when the job is done."""
        if self.job is None:
            raise ProcessError("The solver was stopped before it finished: run the tool again.")
        if not _readable(self._child.stdout, seconds):
            return None
        try:
            kind, *content = wire.receive(self._child.stdout)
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
        return Outcome(*content)

    def drain(self) -> Outcome | None:
        """Take every message that is waiting, and never block."""
        outcome = self.poll()
        while outcome is None and _readable(self._child.stdout, 0.0):
            outcome = self.poll()
        return outcome

    def stop(self) -> None:
        """End the process, and with it any job."""
        child, self._child, self.job = self._child, None, None
        if child:
            child.kill()
            child.wait()
            child.stdin.close()
            child.stdout.close()
        if self._log:
            self._log.close()
            self._log = None

    def _start(self) -> None:
        self.stop()
        try:
            self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the child
            self._child = subprocess.Popen(
                [sys.executable, "-s", "-P", "-m", "solvers.core.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                bufsize=0,
                env=_environment(),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise ProcessError(f"The solver process cannot start ({error}): check that Python may be run.") from None

    def _death(self) -> ProcessError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(1)
        code, last_words = self._child.returncode, []
        if self._log:
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        self.stop()
        cause = ": ".join([f"killed by signal {-code}" if code and code < 0 else f"exit code {code}", *last_words])
        return ProcessError(f"The solver process stopped ({cause}): run the tool again, and free memory if it recurs.")


def _environment() -> dict[str, str]:
    """Let the child find our solvers and Blender's libraries, and keep its kernels with the user's data."""
    specs = [importlib.util.find_spec(name) for name in _LIBRARIES]
    folders = [Path(__file__).parents[1], *(Path(spec.origin).parents[1] for spec in specs if spec and spec.origin)]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(map(str, folders))),
        # Our dense blocks are small, and sums split among threads would differ from one machine to the next.
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
    }
    if (package := __package__.rpartition(".")[0]).startswith("bl_ext."):
        environment.setdefault("MESHWRIGHT_CACHE_DIR", bpy.utils.extension_path_user(package, create=True))
    return environment


def _readable(pipe: IO[bytes], seconds: float) -> bool:
    """Whether a read would find data or the end of the pipe."""
    if sys.platform != "win32":
        return bool(select.select([pipe], [], [], seconds)[0])
    import _winapi
    import msvcrt

    deadline = time.monotonic() + seconds
    try:
        while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()))[0]:
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.002)
    except OSError:
        pass  # The pipe is closed, as the read will find.
    return True


solver = SolverProcess()
