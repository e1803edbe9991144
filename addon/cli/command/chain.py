"""A task from end to end: read a file, run the steps, and put the output in place whole or not at all."""

import json
import os
from pathlib import Path
from typing import Any

import bpy

from ....solvers.core.errors import InputError
from ...formats import reading, writing
from ...formats.kinds import FileConvention, format_of, usual_up
from ...formats.source import Source
from ...formats.staging import PREFIX, check_free, staging
from .. import interrupts
from .steps import guide_files, run_step
from .task import Done, Task
from .tools import commands

_REMEDY = "pass --force to replace it"


def run_task(task: Task, scratch_prefix: str = PREFIX) -> Done:
    tools = commands()
    target = Path(task.target).absolute()
    into_folder = not task.writes_mesh and task.target.endswith(("/", os.sep))
    folder = target if into_folder else target.parent
    kind = format_of(Path(task.target), writing=True) if task.writes_mesh else ""
    _check_places(task, folder)
    reading.require_support(kind)
    convention = _convention(task, kind)
    done = Done(files=[], reports=[], warnings=[])
    with staging(Path(task.target), scratch_prefix) as staged:
        source = _open(task, convention, done)
        scratch = staged.folder(folder)
        stem = scratch
        if not into_folder:
            stem /= target.stem if task.writes_mesh else target.name
        for step in task.steps:
            done.reports += run_step(tools[step.tool], step, convention, stem, done)
        if task.writes_mesh:
            if kind == "obj":
                _drop_groups({name for step in task.steps for name, _ in step.groups})
            written = scratch / (target.stem + target.suffix.lower())
            writing.write_scene(written, folder, convention, source, done.warnings)
            os.replace(written, scratch / target.name)
        if task.report:
            text = json.dumps(report_of(done), indent=2) + "\n"
            report = Path(task.report)
            (staged.folder(report.parent) / report.name).write_text(text, "utf-8")
        interrupts.check()
        done.files = [str(path) for path in staged.publish(task.overwrite, _REMEDY)]
    return done


def _open(task: Task, convention: FileConvention, done: Done) -> Source | None:
    if not task.source:
        reading.start_empty()
        return None
    source = reading.open_file(Path(task.source), convention, done.warnings)
    done.depends_on += map(str, source.depends_on)
    return source


def report_of(done: Done) -> dict[str, Any]:
    """The last report, with all warnings, and under `objects` the report of each step on each object."""
    last = done.reports[-1] if done.reports else {"format_version": 1}
    return last | {"warnings": all_warnings(done), "objects": done.reports}


def all_warnings(done: Done) -> list[str]:
    several = len({report["object"] for report in done.reports}) > 1
    warnings = list(done.warnings)
    for report in done.reports:
        label = f"{report['object']}: " if several else ""
        warnings += [label + text for text in report["warnings"]]
    return warnings


def _convention(task: Task, written_kind: str) -> FileConvention:
    """The task's own, or what is usual among the formats that it reads and writes."""
    kinds = {format_of(Path(task.source)) if task.source else "blend"}
    kinds |= {format_of(path) for step in task.steps for path in guide_files(step).values()}
    if written_kind:
        kinds.add(written_kind)
    return FileConvention(task.up or usual_up(kinds), task.unit_scale)


def _check_places(task: Task, folder: Path) -> None:
    """Refuse before the solve what would be refused after it."""
    names = (task.target, task.report) if task.writes_mesh else (task.report,)
    outputs = [Path(name) for name in names if name]
    for path in outputs:
        check_free(path, task.overwrite, _REMEDY)
    for name, parent in ((task.target, folder), (task.report, Path(task.report).parent)):
        if name and not (parent.is_dir() and os.access(parent, os.W_OK)):
            raise InputError(f"{name} cannot be written: its folder is missing or read-only.")
    if task.report and Path(task.report).resolve() in (Path(task.source).resolve(), Path(task.target).resolve()):
        raise InputError(f"{task.report} is also the input or the output: give the report a name of its own.")


def _drop_groups(names: set[str]) -> None:
    """OBJ has groups of faces, and the faces would be dealt out among groups that were only meant as pins."""
    for obj in bpy.context.scene.objects:
        for name in names & set(obj.vertex_groups.keys()):
            obj.vertex_groups.remove(obj.vertex_groups[name])
            obj.data.update()
