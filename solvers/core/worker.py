"""The solver process: take jobs from standard input until it closes, and answer on standard output.

A request names its job, a function that takes it and a `Progress` and returns a result: see `messages`.
"""

import importlib
import os
import queue
import signal
import sys
import threading
import traceback
from typing import IO, Any

from . import wire
from .errors import MeshwrightError
from .messages import Request
from .progress import COMPILING, Progress


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C in a terminal is Blender's to handle.
    requests = os.fdopen(os.dup(0), "rb", buffering=0)
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    # No library may read from the pipes or print into them.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    while True:
        _, request = inbox.get()
        wire.send(replies, *_answer(request, replies))


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[tuple[Any, ...]]") -> None:
    """Pass messages on, and end the process when Blender has gone, even in the middle of a job."""
    try:
        while True:
            inbox.put(wire.receive(requests))
    finally:
        os._exit(0)


def _answer(request: Request, replies: IO[bytes]) -> tuple[Any, ...]:
    latest = ("Starting", 0.0)

    def announce(stage: str, fraction: float) -> None:
        nonlocal latest
        latest = (stage, fraction)
        wire.send(replies, "progress", *latest)

    def announce_compiling(busy: bool) -> None:
        wire.send(replies, "progress", COMPILING if busy else latest[0], latest[1])

    announce(*latest)
    try:
        from . import cholesky, jit

        package, _, function = request.job_name.rpartition(".")
        job = getattr(importlib.import_module(f"..{package}.jobs", __package__), function)
        with jit.watch_compiler(announce_compiling):
            result = job(request, Progress(announce))
        result.report.warnings += [*cholesky.WARNINGS, *jit.WARNINGS]
        return "done", result
    except MeshwrightError as error:
        return "error", type(error).__name__, str(error)
    except MemoryError:
        return "error", "SolverError", "The solver ran out of memory: use a smaller mesh or ask for fewer faces."
    except ImportError as error:
        return "error", "ProcessError", (
            f"The solver cannot load a library ({error}): install the Meshwright zip built for this platform and "
            f"Python {sys.version_info.major}.{sys.version_info.minor}."
        )  # fmt: skip
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return "error", "SolverError", (
            f"Meshwright has a bug ({type(error).__name__}: {error}, in {os.path.basename(place.filename)} line "
            f"{place.lineno}): please report it with the mesh."
        )  # fmt: skip


if __name__ == "__main__":
    serve()
