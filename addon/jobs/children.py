"""A child process that is talked to over pipes, without a thread and on any platform."""

import contextlib
import os
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from typing import Any

from ...solvers.core.errors import ProcessError

_NICE = 10


class Child:
    """Its standard error is kept, to tell why it died."""

    def __init__(
        self, name: str, command: Sequence[str], environment: Mapping[str, str] | None = None, is_urgent: bool = True
    ) -> None:
        priority = 0 if is_urgent else getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
        try:
            self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the child
        except OSError as error:
            raise ProcessError(f"The {name} cannot start ({error}): set TMPDIR to a writable folder.") from None
        try:
            self._process: Any = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                bufsize=0,
                env=environment,
                # Ctrl+C in a terminal is the parent's to handle, and Windows must open no console.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0) | priority,
            )
        except OSError as error:
            self._log.close()
            raise ProcessError(f"The {name} cannot start ({error}): check that Python may be run.") from None
        self.pid: int = self._process.pid
        if not is_urgent and hasattr(os, "setpriority"):
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.pid, _NICE)
        self.input: Any = self._process.stdin
        self.output: Any = self._process.stdout

    def cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._log.seek(0)
        log_lines = self._log.read().decode(errors="replace").strip().splitlines()
        code = self._process.returncode
        cause = f"killed by signal {-code}" if code and code < 0 else f"exit code {code}"
        return f"{cause}: {log_lines[-1]}" if log_lines else cause

    def kill(self, grace_seconds: float = 0.0) -> None:
        """Close its input, which asks it to end, and end it after `grace_seconds` if it has not."""
        with contextlib.suppress(OSError):
            self.input.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_seconds)
        self._process.kill()
        self._process.wait()
        self.output.close()
        self._log.close()

    def disown(self) -> None:
        """In a forked copy of the parent: let go of the pipes, and leave the child to the original."""
        for file in (self.input, self.output, self._log):
            file.close()
        self._process.returncode = 0  # Or else Python would try to wait for it.


def readable(pipe: Any, seconds: float) -> bool:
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
