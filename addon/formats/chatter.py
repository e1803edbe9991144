"""Keeping what Blender's C code and its importers print out of the command's output."""

import contextlib
import ctypes
import io
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def quiet(streams: tuple[int, ...] = (1, 2)) -> Iterator[None]:
    """Silence standard output and, unless `streams` leaves it out, standard error."""
    _flush()
    saved = {stream: os.dup(stream) for stream in streams}
    try:
        with open(os.devnull, "wb") as nowhere:
            for stream in saved:
                os.dup2(nowhere.fileno(), stream)
        with (
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO() if 2 in streams else sys.stderr),
        ):
            yield
    finally:
        _flush()
        for stream, original in saved.items():
            os.dup2(original, stream)
            os.close(original)


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
