"""Which files a batch takes, and where each one's output goes."""

import fnmatch
import hashlib
import json
import os
import re
from collections import Counter
from dataclasses import asdict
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
            str(source.absolute() / name), str(target.absolute() / outputs[name]), recipe.steps, recipe.up,
            recipe.unit_scale, writes_mesh=recipe.writes_mesh,
        )
        for name in names
    }  # fmt: skip


def made_from(task: Task) -> str:
    """A digest of the input's content, of the other files that the steps name, and of what is asked."""
    digest, steps = hashlib.sha256(), [asdict(step) for step in task.steps]
    named = [(s["properties"], key) for s in steps for key, v in s["properties"].items() if _is_file(v)]
    for path in (task.source, *(properties.pop(key) for properties, key in named)):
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
    return [n for n, t in targets.items() if (t.parent, t.stem if tasks[n].writes_mesh else t.name) not in taken]


def _is_file(value: object) -> bool:
    return isinstance(value, str) and os.path.isabs(value) and os.path.isfile(value)


def _inputs(source: Path, output: Path, patterns: list[str]) -> list[PurePosixPath]:
    found = []
    for folder, subfolders, files in os.walk(source):
        subfolders[:] = [name for name in subfolders if name[0] != "." and Path(folder, name).resolve() != output]
        for name in (PurePosixPath(Path(folder, file).relative_to(source).as_posix()) for file in files):
            wanted = any(
                fnmatch.fnmatchcase(text.casefold(), pattern.casefold().removeprefix("**/"))
                for pattern in patterns
                for text in (str(name), name.name)
            )
            if wanted and name.name[0] != "." and name.suffix.lower()[1:] in FORMATS:
                found.append(name)
    return sorted(found)


def _outputs(names: list[PurePosixPath], recipe: Recipe) -> dict[PurePosixPath, str]:
    """Inputs that would give the same files, even on a disk that ignores case, get their extensions into the names."""

    def ending(name: PurePosixPath) -> str:
        own = name.suffix.lower().replace(".off", ".obj")
        return "" if not recipe.writes_mesh else f".{recipe.format}" if recipe.format else own

    def key(stem: str, name: PurePosixPath) -> str:
        return (stem + ("" if recipe.writes_files else ending(name))).casefold()

    counts, outputs = Counter(key(str(name.with_suffix("")), name) for name in names), {}
    for name in names:
        stem = str(name.with_suffix(""))
        if counts[key(stem, name)] > 1:
            while counts[key(stem, name)]:
                stem += f"_{name.suffix[1:].lower()}"
            counts[key(stem, name)] = 1
        outputs[name] = stem + ending(name)
    return outputs
