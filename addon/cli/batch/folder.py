"""The batch command from end to end."""

import argparse
import contextlib
import shutil
import sys
from collections import Counter
from collections.abc import Generator
from pathlib import Path

import bpy

from ....solvers.core.errors import InputError
from ...formats.inventory import listed
from ...formats.staging import check_free, write_all_or_none
from ..command.task import Task
from ..terminal import say, status_line
from . import cluster, dependencies, summary, workers
from .journal import Journal
from .plan import PassedOver, made_from, plan, vacant
from .protocol import DONE, PASSED_OVER, SERVE, Result
from .recipe import read_recipe
from .workers import Worker


def run_batch(given: argparse.Namespace) -> int:
    """Exit with 0 if every file is done, by this run or an earlier one."""
    recipe = read_recipe(given.recipe)
    folder = given.target
    passed = PassedOver()
    tasks = plan(recipe, given.source, folder, passed)
    check_free(folder / summary.NAME, given.force or (folder / Journal.NAME).exists(), "pass --force to replace it")
    _make_folders(folder, tasks)
    with contextlib.closing(Journal(folder)) as journal:
        digests = {name: made_from(task) for name, task in tasks.items()}
        results = {
            name: None if given.force else _finished(journal, name, digests[name], task, folder)
            for name, task in tasks.items()
        }
        waiting = {name: task for name, task in tasks.items() if not results[name]}
        _claim(journal, waiting, digests, given.force)
        _name_passed_over(passed, given.quiet)
        if not given.quiet and len(waiting) < len(tasks):
            say(f"{len(tasks) - len(waiting)} of {len(tasks)} files are done already.")
        try:
            with contextlib.closing(_run(waiting, given.timeout or recipe.timeout, given)) as coming:
                for name, result in coming:
                    result.files = [Path(file).relative_to(folder.absolute()).as_posix() for file in result.files]
                    journal.record(name, digests[name], result)
                    results[name] = result
                    _announce(name, results, given.quiet)
        finally:
            _clear_scratch(tasks)
            skipped = {name: Result(PASSED_OVER, message=why) for name, why in sorted(passed.models.items())}
            write_all_or_none(folder, {summary.NAME: summary.summary(results | skipped)}, overwrite=True)
    counts = Counter(result.status for result in results.values() if result)
    if not given.quiet or counts[DONE] < len(tasks):
        tally = ", ".join(f"{count} {status}" for status, count in counts.items())
        say(f"{tally}: see {folder / summary.NAME}")
    return int(counts[DONE] < len(tasks))


def _claim(journal: Journal, waiting: dict[str, Task], digests: dict[str, str], force: bool) -> None:
    """Let tasks replace outputs that are the batch's own, and note which outputs will be its own."""
    for name, task in waiting.items():
        done_before = journal.result(name, digests[name], DONE) is not None
        task.overwrite = force or journal.is_claimed(name) or done_before
    replacing = [name for name, task in waiting.items() if task.overwrite]
    journal.claim({*vacant(waiting), *replacing})


def _run(
    tasks: dict[str, Task], time_limit: float, given: argparse.Namespace
) -> Generator[tuple[str, Result], None, None]:
    if given.scheduler and tasks:
        yield from cluster.run_on_cluster(tasks, time_limit, given.scheduler)
        return
    command = (bpy.app.binary_path, "-c", "meshwright", SERVE) if bpy.app.binary_path else workers.PYTHON_COMMAND
    shown = sys.stderr.isatty() and not given.quiet
    try:
        yield from workers.run_here(tasks, time_limit, command, given.jobs, _show_stages if shown else lambda _: None)
    finally:
        status_line("")


def _finished(journal: Journal, name: str, digest: str, task: Task, folder: Path) -> Result | None:
    result = journal.result(name, digest, DONE)
    if result is None or not all((folder / file).is_file() for file in result.files):
        return None
    return result if dependencies.are_unchanged(task.source, result.depends_on) else None


def _name_passed_over(passed: PassedOver, quiet: bool) -> None:
    for name, why in sorted(passed.models.items()):
        say(f"meshwright: warning: {name} was passed over. {why}")
    if passed.others and not quiet:
        say(f"Passed over, since they are no mesh files: {listed(passed.others)}.")


def _make_folders(folder: Path, tasks: dict[str, Task]) -> None:
    try:
        for parent in {Path(task.target).parent for task in tasks.values()}:
            parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}): choose another folder.") from None


def _clear_scratch(tasks: dict[str, Task]) -> None:
    """Remove what killed workers had half written."""
    for parent in {Path(task.target).parent for task in tasks.values()}:
        for left in parent.glob(workers.SCRATCH_PREFIX + "*"):
            if left.is_dir():
                shutil.rmtree(left, ignore_errors=True)
            else:
                left.unlink(missing_ok=True)


def _announce(name: str, results: dict[str, Result | None], quiet: bool) -> None:
    result = results[name]
    assert result
    if not quiet or result.message:
        finished = sum(each is not None for each in results.values())
        line = f"[{finished}/{len(results)}] {name}: {result.status}, {result.seconds:.1f} s"
        say(f"{line}. {result.message}" if result.message else line)


def _show_stages(busy: list[Worker]) -> None:
    stages = [
        f"{Path(worker.task.source).name} {worker.fraction:.0%} {worker.stage or 'Starting'}"
        for worker in busy
        if worker.task
    ]
    status_line("   ".join(stages))
