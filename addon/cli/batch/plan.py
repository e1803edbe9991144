"""Which files a batch takes, and where each one's output goes."""

import fnmatch
import hashlib
import json
import os
import re
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path, PurePosixPath

from ....solvers.core.errors import InputError
from ...formats.kinds import FORMATS
from ..command.task import Task
from .recipe import Recipe


def plan(recipe: Recipe, source: Path, target: Path) -> dict[str, Task]:
    """A task for each input, by its path within `source`. Subfolders are mirrored."""
    if not source.is_dir():
        raise InputError(f"{source} is not a folder: give the folder that holds the meshes.")
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file: give a folder for the output.")
    if target.resolve() == source.resolve():
        raise InputError(f"{target} is also the input: give the output a folder of its own.")
    names = _inputs(source, target.resolve(), recipe.patterns)
    if not names:
        raise InputError(
            f"No mesh file in {source} matches {' or '.join(recipe.patterns)}: check the folder and pattern."
        )
    outputs = _outputs(names, recipe)
    return {
        str(name): Task(
            source=str(source.absolute() / name),
            target=str(target.absolute() / outputs[name]),
            steps=recipe.steps,
            up=recipe.up,
            unit_scale=recipe.unit_scale,
            writes_mesh=recipe.writes_mesh,
        )
        for name in names
    }


def made_from(task: Task) -> str:
    """A digest of the input's content, of the other files that the steps name, and of what is asked.

    Journals store it, so a change to it, or to the fields of `Step`, makes finished batches begin anew.
    """
    paths = [task.source]
    steps = []
    for step in task.steps:  # A file counts by its content, wherever it lies.
        files = {key: value for key, value in step.properties.items() if _is_file(value)}
        others = {key: value for key, value in step.properties.items() if key not in files}
        paths += files.values()
        steps.append(asdict(replace(step, properties=others)))
    digest = hashlib.sha256()
    for path in paths:
        try:
            with open(path, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError:
            pass  # The worker will say why.
    digest.update(json.dumps([steps, task.up, task.unit_scale, Path(task.target).name], sort_keys=True).encode())
    return digest.hexdigest()


def vacant(tasks: dict[str, Task]) -> list[str]:
    """The inputs whose output's name no file begins with yet, so that one that does so later is the batch's own."""
    targets = {name: Path(task.target) for name, task in tasks.items()}
    taken = {
        (folder, entry[: mark.start()])
        for folder in {target.parent for target in targets.values()}
        for entry in os.listdir(folder)
        for mark in re.finditer(r"[._]", entry)
    }
    starts = {name: target.stem if tasks[name].writes_mesh else target.name for name, target in targets.items()}
    return [name for name, target in targets.items() if (target.parent, starts[name]) not in taken]


def _is_file(value: object) -> bool:
    return isinstance(value, str) and os.path.isabs(value) and os.path.isfile(value)


def _inputs(source: Path, output: Path, patterns: list[str]) -> list[PurePosixPath]:
    found = []
    for folder, subfolders, files in os.walk(source):
        subfolders[:] = [name for name in subfolders if name[0] != "." and Path(folder, name).resolve() != output]
        for file in files:
            name = PurePosixPath(Path(folder, file).relative_to(source).as_posix())
            is_mesh = not file.startswith(".") and name.suffix.lower()[1:] in FORMATS
            if is_mesh and any(_matches(name, pattern) for pattern in patterns):
                found.append(name)
    return sorted(found)


def _matches(name: PurePosixPath, pattern: str) -> bool:
    """By its path or by its name alone, in any case."""
    pattern = pattern.casefold().removeprefix("**/")
    return any(fnmatch.fnmatchcase(text.casefold(), pattern) for text in (str(name), name.name))


def _outputs(names: list[PurePosixPath], recipe: Recipe) -> dict[PurePosixPath, str]:
    """Inputs that would give the same files, even on a disk that ignores case, get their extensions into the names."""

    def ending(name: PurePosixPath) -> str:
        if not recipe.writes_mesh:
            return ""
        if recipe.format:
            return f".{recipe.format}"
        return name.suffix.lower().replace(".off", ".obj")

    def key(stem: str, name: PurePosixPath) -> str:
        return (stem + ("" if recipe.writes_files else ending(name))).casefold()

    counts = Counter(key(str(name.with_suffix("")), name) for name in names)
    outputs = {}
    for name in names:
        stem = str(name.with_suffix(""))
        if counts[key(stem, name)] > 1:
            while counts[key(stem, name)]:
                stem += f"_{name.suffix[1:].lower()}"
            counts[key(stem, name)] = 1
        outputs[name] = stem + ending(name)
    return outputs
