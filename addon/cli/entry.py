"""`meshwright COMMAND ...` and `blender -c meshwright COMMAND ...`."""

import argparse
import contextlib
import sys
from collections.abc import Callable, Sequence

from ...solvers.core.errors import MeshwrightError
from ...solvers.core.progress import COMPILING
from ..jobs.job_operator import listening
from ..scene import reports
from . import INTERRUPTED, interrupts
from .batch.protocol import SERVE
from .command import arguments, chain
from .terminal import one_line, say


def run(argv: Sequence[str]) -> int:
    """Run a command and return the exit code: 0, 1 for a failure, 2 for a wrong command."""
    if list(argv) == [SERVE]:
        from .batch import serving

        return serving.serve()
    try:
        given = arguments.parser(argv).parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        with interrupts.raised():
            return _dispatch(given)
    except MeshwrightError as error:
        say(f"meshwright: error: {one_line(error)}")
        return 1
    except KeyboardInterrupt:
        say("meshwright: interrupted")
        return INTERRUPTED


def _dispatch(given: argparse.Namespace) -> int:
    """Each command imports only its own part, since that is a good share of the time on a small file."""
    if given.command == "batch":
        from .batch import folder

        return folder.run_batch(given)
    if given.command == "check_installation":
        from . import installation

        return int(not installation.check(lambda line: say(line, sys.stdout)))
    return _run_tool(given)


def _run_tool(given: argparse.Namespace) -> int:
    with contextlib.nullcontext() if given.quiet else listening(_progress_printer()):
        done = chain.run_task(arguments.task_of(given))
    if not given.quiet:
        for report in done.reports:
            for line in (*report["notes"], f"{report['object']}: {reports.summary(report)}"):
                say(line)
        say(f"Wrote {given.target}")
    for warning in chain.all_warnings(done):
        say(f"meshwright: warning: {warning}")
    return 0


def _progress_printer() -> Callable[[str, float], None]:
    """A listener that prints a stage once for each tenth of the job that it runs in."""
    printed: set[tuple[str, int]] = set()
    stream = sys.stderr  # While an operator runs, that name stands for another.

    def listener(stage: str, fraction: float) -> None:
        tenth = 0 if stage == COMPILING else int(10 * fraction)
        if (stage, tenth) not in printed:
            printed.add((stage, tenth))
            say(f"{fraction:4.0%} {stage}", stream)

    return listener
