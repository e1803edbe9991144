"""The solver process: take jobs from standard input until it closes, and answer on standard output.

A request names its job, a function that takes it and a `Progress` and returns a result: see `messages`.
"""

import contextlib
import gc
import importlib
import os
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from typing import IO, Any

from . import libraries, wire
from .errors import MeshwrightError
from .progress import COMPILING, Progress

_OFTEN_NEEDED = ("scipy.sparse.csgraph", "scipy.spatial")


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C in a terminal is Blender's to handle.
    requests = os.fdopen(os.dup(0), "rb", buffering=0)
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    # No library may read from the pipes or print into them.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    libraries.find_cpp_runtime()
    inbox: queue.SimpleQueue[bytearray] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    _load_libraries(inbox)
    while True:
        wire.send(replies, *_answer(inbox.get(), replies))


def _load_libraries(inbox: "queue.SimpleQueue[bytearray]") -> None:
    """Use the time until the first job for what most jobs need. If one does not load, that job will say so."""
    with contextlib.suppress(Exception), _loading():
        from . import cholesky, jit  # noqa: F401

        for name in _OFTEN_NEEDED:
            if inbox.empty():
                importlib.import_module(name)
        if inbox.empty():
            jit.prepare()


@contextlib.contextmanager
def _loading() -> Iterator[None]:
    """Hide what is imported from the garbage collector, which would else spend 50 ms on it in nearly every job."""
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
    if len(sys.modules) > modules:
        if gc.get_freeze_count():
            gc.collect()  # An earlier job's garbage must not be kept for ever.
        gc.freeze()


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[bytearray]") -> None:
    """Pass messages on, and end the process when Blender has gone, even in the middle of a job."""
    try:
        while True:
            inbox.put(wire.receive_bytes(requests))  # Decoding imports, which is for one thread alone.
    finally:
        os._exit(0)


def _answer(message: bytearray, replies: IO[bytes]) -> tuple[Any, ...]:
    latest = ("Starting", 0.0)

    def announce(stage: str, fraction: float) -> None:
        nonlocal latest
        latest = (stage, fraction)
        wire.send(replies, "progress", *latest)

    def announce_compiling(busy: bool) -> None:
        wire.send(replies, "progress", COMPILING if busy else latest[0], latest[1])

    announce(*latest)
    try:
        with _loading():
            from . import cholesky, jit

            _, request = wire.decode(message)
            package, _, function = request.job_name.rpartition(".")
            job = getattr(importlib.import_module(f"..{package}.jobs", __package__), function)
            jit.prepare()
        with jit.watch_compiler(announce_compiling):
            result = job(request, Progress(announce))
        result.report.warnings += [*cholesky.WARNINGS, *jit.WARNINGS]
        return "done", result
    except MeshwrightError as error:
        return "error", type(error).__name__, str(error)
    except MemoryError:
        return "error", "SolverError", "The solver ran out of memory: use a smaller mesh or ask for fewer faces."
    except ImportError as error:
        return "error", "ProcessError", f"The solver cannot load a library ({error}): {libraries.remedy()}."
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return "error", "SolverError", (
            f"Meshwright has a bug ({type(error).__name__}: {error}, in {os.path.basename(place.filename)} line "
            f"{place.lineno}): please report it with the mesh."
        )  # fmt: skip


if __name__ == "__main__":
    serve()
