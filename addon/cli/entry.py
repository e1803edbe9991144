"""`meshwright COMMAND ...` and `blender -c meshwright COMMAND ...`."""

import argparse
import contextlib
from collections.abc import Callable, Sequence

from ...solvers.core.errors import MeshwrightError
from ...solvers.core.progress import COMPILING
from ..jobs.job_operator import listening
from ..scene import reports
from .batch import folder, serving, workers
from .command import arguments, chain
from .terminal import one_line, say

_INTERRUPTED = 130


def run(argv: Sequence[str]) -> int:
    """Run a command and return the exit code: 0, 1 for a failure, 2 for a wrong command."""
    if list(argv) == [workers.SERVE]:
        return serving.serve()
    try:
        given = arguments.parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        return folder.run_batch(given) if given.command == "batch" else _run_tool(given)
    except MeshwrightError as error:
        say(f"meshwright: error: {one_line(error)}")
        return 1
    except KeyboardInterrupt:
        say("meshwright: interrupted")
        return _INTERRUPTED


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

    def listener(stage: str, fraction: float) -> None:
        tenth = 0 if stage == COMPILING else int(10 * fraction)
        if (stage, tenth) not in printed:
            printed.add((stage, tenth))
            say(f"{fraction:4.0%} {stage}")

    return listener
