"""Which files a batch takes, and where each one's output goes."""

import fnmatch
import hashlib
import json
import os
import re
from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path, PurePosixPath

from ....solvers.core.errors import InputError
from ...formats.inventory import listed
from ...formats.kinds import FORMATS
from ..command.task import Task
from .dependencies import digest_of
from .recipe import Recipe

_COMPANIONS = set("mtl bin png jpg jpeg tga tif tiff bmp exr hdr webp dds blend1".split())  # noqa: SIM905
_OTHER_MODELS = set(
    "3mf 3ds 3dm abc amf c4d dae drc dwg dxf e57 ifc iges igs las laz lwo ma max mb sat skp sldprt step stp vrml "  # noqa: SIM905
    "vtk vtp wrl x3d x_t ztl".split()
)


@dataclass
class PassedOver:
    """What the recipe's patterns take in, and the batch does not."""

    models: dict[str, str] = field(default_factory=dict)  # files and folders, each with the reason
    others: list[str] = field(default_factory=list)  # files that are not known to be models


def plan(recipe: Recipe, source: Path, target: Path, passed: PassedOver) -> dict[str, Task]:
    """A task for each input, by its path within `source`. Subfolders are mirrored."""
    if not source.is_dir():
        raise InputError(f"{source} is not a folder: give the folder that holds the meshes.")
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file: give a folder for the output.")
    if target.resolve() == source.resolve():
        raise InputError(f"{target} is also the input: give the output a folder of its own.")
    names = _inputs(source, target.resolve(), recipe.patterns, passed)
    if not names:
        but = f" (it has {listed(passed.models)}, which a batch does not read)" if passed.models else ""
        patterns = " or ".join(recipe.patterns)
        raise InputError(f"No mesh file in {source} matches {patterns}{but}: check the folder and pattern.")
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
        digest.update(digest_of(path))  # If it cannot be read, the worker will say why.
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


def _inputs(source: Path, output: Path, patterns: list[str], passed: PassedOver) -> list[PurePosixPath]:
    def name_of(path: str | Path) -> PurePosixPath:
        return PurePosixPath(Path(path).relative_to(source).as_posix())

    def unreadable(error: OSError) -> None:
        passed.models[str(name_of(error.filename))] = f"The folder cannot be read ({error.strerror})."

    found = []
    for folder, subfolders, files in os.walk(source, onerror=unreadable):
        subfolders[:] = [name for name in subfolders if name[0] != "." and Path(folder, name).resolve() != output]
        for path in (Path(folder, name) for name in subfolders):
            if path.is_symlink():
                passed.models[str(name_of(path))] = "It is a link to a folder: run a batch on that folder itself."
        for name in (name_of(Path(folder, file)) for file in files if not file.startswith(".")):
            extension = name.suffix.lower()[1:]
            if extension in _COMPANIONS or not any(_matches(name, pattern) for pattern in patterns):
                continue
            if extension in FORMATS:
                found.append(name)
            elif extension in _OTHER_MODELS:
                passed.models[str(name)] = f"Meshwright does not read .{extension}: export it as OBJ, glTF or FBX."
            else:
                passed.others.append(str(name))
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
