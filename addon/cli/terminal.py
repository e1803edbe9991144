"""Lines for the terminal. File names and messages may hold anything, and none of it may act as a control code."""

import shutil
import sys
from typing import Any, TextIO


def say(line: str, stream: TextIO | None = None) -> None:
    status_line("")
    print(_printable(line), file=stream or sys.stderr, flush=True)


def status_line(text: str) -> None:
    """On a terminal, a line that the next one replaces."""
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        print(_printable(text)[:width].ljust(width), end="\r", file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def one_line(message: Any) -> str:
    return " ".join(str(message).split())
