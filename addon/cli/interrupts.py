"""Ctrl+C and SIGTERM, with which `timeout`, Slurm and Docker stop a job. Both end a command in order."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

_received: list[int] = []


@contextlib.contextmanager
def raised() -> Iterator[None]:
    """Within this, both raise KeyboardInterrupt. Blender's own answer to Ctrl+C would leave the command running."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, _interrupt) for number in numbers}
    try:
        yield
    except Exception:
        check()  # Blender turns an interrupt within an operator into an error of its own.
        raise
    finally:
        _received.clear()
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def check() -> None:
    """Raise the interrupt again, in case an importer or an exporter has swallowed it."""
    if _received:
        raise KeyboardInterrupt from None


def _interrupt(number: int, _: Any) -> None:
    _received.append(number)
    raise KeyboardInterrupt
