"""Tasks on a Dask cluster. Each of its threads drives a worker of ours, so Blender never runs in Dask's process."""

import contextlib
import importlib.util
import logging
import queue
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from ....solvers.core.errors import InputError, ProcessError
from ..command.task import Task
from ..terminal import one_line, say
from .protocol import CRASHED, Result
from .workers import PYTHON_COMMAND, Worker, wait_for

_CONNECT_SECONDS = 15
_idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()  # in a Dask worker, between its tasks


def run_on_cluster(tasks: dict[str, Task], time_limit: float, address: str) -> Iterator[tuple[str, Result]]:
    """The tasks' results as they come. Dask gives the task of a worker that dies to another."""
    try:
        if not __name__.startswith("meshwright."):
            raise ImportError("an extension cannot be imported by the cluster")
        import distributed
    except ImportError:
        raise InputError(
            'A cluster needs the pip package with Dask: install it with pip install ".[cluster]".'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No scheduler answers at {address} ({error}): check the address, and that it runs.") from None
    try:
        if not client.nthreads():
            say("The cluster has no workers yet: waiting for one.")
        _check_installed(client)
        names = {client.submit(_run, task, time_limit, key=_key(name)): name for name, task in tasks.items()}
        for future in distributed.as_completed(list(names), loop=client.loop):
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = Result(CRASHED, 0.0, "Dask's workers kept dying on this file: check their memory.")
            name = names.pop(future)
            future.release()  # Dask would run a task again whose result is still wanted when its worker dies.
            yield name, result
        client.run(_stop_idle, on_error="ignore")
    except (OSError, CancelledError) as error:
        raise ProcessError(f"The cluster was lost ({one_line(error)}): run the batch again to resume it.") from None
    finally:
        client.close()


def _key(name: str) -> str:
    """Dask would take two tasks of one key for the same."""
    return f"meshwright-{uuid.uuid4().hex}-{name}"


def _check_installed(client: Any) -> None:
    for address, found in client.run(importlib.util.find_spec, "meshwright", on_error="return").items():
        if found is None:
            raise InputError(f"The Dask worker {address} lacks Meshwright: install the pip package on every worker.")


def _run(task: Task, time_limit: float) -> Result:
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        worker = Worker(PYTHON_COMMAND, threads=1)  # Dask has a thread for each core.
    worker.submit(task, time_limit)
    result = wait_for(worker)
    _idle.put(worker)
    return result


def _stop_idle() -> None:
    with contextlib.suppress(queue.Empty):
        while True:
            _idle.get_nowait().stop()
