"""The command line: `entry` parses it, `command/` runs one file through tools, and `batch/` a folder."""

import contextlib
import importlib
import sys
from collections.abc import Sequence

from ...solvers.core.errors import ProcessError

INTERRUPTED = 130  # the exit code
_WITHOUT_SOLVER = {"batch", "serve-batch", "add_example", "-h", "--help"}


def main() -> None:
    """The command that pip installs."""
    words = sys.argv[1:]
    try:
        if words and not _WITHOUT_SOLVER & {words[0], words[-1]}:
            _start_solver()
        importlib.import_module("...", __package__).register()
        sys.exit(run(words))
    except KeyboardInterrupt:  # while Blender was starting
        print("meshwright: interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)


def run(words: Sequence[str]) -> int:
    """For Blender to call. The command line is imported only now, so that enabling the add-on stays quick."""
    from . import entry

    return entry.run(words)


def _start_solver() -> None:
    """It loads its libraries while Blender starts. If it cannot start, the first job will say so."""
    from ..jobs.client import solver

    with contextlib.suppress(ProcessError):
        solver.start()
