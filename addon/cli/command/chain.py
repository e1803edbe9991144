"""A task from end to end: read a file, run the steps, and put the output in place whole or not at all."""

import json
import os
from pathlib import Path
from typing import Any

import bpy

from ....solvers.core.errors import InputError
from ...formats import reading, writing
from ...formats.kinds import FileConvention, format_of, usual_up
from ...formats.staging import PREFIX, check_free, staging
from .steps import guide_files, run_step
from .task import Done, Task
from .tools import commands

_REMEDY = "pass --force to replace it"


def run_task(task: Task, scratch_prefix: str = PREFIX) -> Done:
    tools, target = commands(), Path(task.target).absolute()
    source = Path(task.source) if task.source else None
    writes_mesh = task.writes_mesh
    into_folder = not writes_mesh and task.target.endswith(("/", os.sep))
    folder = target if into_folder else target.parent
    kind = format_of(Path(task.target), writing=True) if writes_mesh else ""
    _check_places(task, folder, writes_mesh)
    reading.require_support(kind)
    guides = [path for step in task.steps for path in guide_files(step).values()]
    kinds = {kind, format_of(source) if source else "blend", *map(format_of, guides)} - {""}
    convention = FileConvention(task.up or usual_up(kinds), task.unit_scale)
    done = Done([], [], [])
    with staging(Path(task.target), scratch_prefix) as staged:
        reading.open_file(source, convention, done.warnings) if source else reading.start_empty()
        scratch = staged.folder(folder)
        stem = scratch if into_folder else scratch / (target.stem if writes_mesh else target.name)
        for step in task.steps:
            done.reports += run_step(tools[step.tool], step, convention, stem, done.warnings)
        if writes_mesh:
            if kind == "obj":
                _drop_groups({name for step in task.steps for name, _ in step.groups})
            writing.write_scene(
                scratch / (target.stem + target.suffix.lower()), folder, convention, source, done.warnings
            )
            os.replace(scratch / (target.stem + target.suffix.lower()), scratch / target.name)
        if task.report:
            text = json.dumps(report_of(done), indent=2) + "\n"
            (staged.folder(Path(task.report).parent) / Path(task.report).name).write_text(text, "utf-8")
        done.files = [str(path) for path in staged.publish(task.overwrite, _REMEDY)]
    return done


def report_of(done: Done) -> dict[str, Any]:
    """The last report, with all warnings, and under `objects` the report of each step on each object."""
    last = done.reports[-1] if done.reports else {"format_version": 1}
    return last | {"warnings": all_warnings(done), "objects": done.reports}


def all_warnings(done: Done) -> list[str]:
    several = len({report["object"] for report in done.reports}) > 1
    return done.warnings + [f"{r['object']}: " * several + text for r in done.reports for text in r["warnings"]]


def _check_places(task: Task, folder: Path, writes_mesh: bool) -> None:
    """Refuse before the solve what would be refused after it."""
    outputs = [Path(name) for name in (task.target * writes_mesh, task.report) if name]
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
