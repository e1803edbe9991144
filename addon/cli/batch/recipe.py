"""Reading a recipe, and refusing a wrong one before any file is touched."""

import difflib
import math
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....solvers.core.errors import InputError
from ...formats.kinds import WRITTEN
from ...formats.text import plain_text
from ..command import regions
from ..command.task import Step
from ..command.tools import Tool, commands

FORMAT_VERSION = 1
KEYS = ("format_version", "pattern", "format", "up", "unit_scale", "timeout", "step")


@dataclass
class Recipe:
    steps: list[Step]
    patterns: list[str]
    format: str | None
    up: str | None
    unit_scale: float
    timeout: float
    writes_mesh: bool
    writes_files: bool  # whether a step writes files of its own, named after the input


def read_recipe(path: Path) -> Recipe:
    try:
        return _recipe(tomllib.loads(plain_text(path.read_bytes()).decode()), path.parent)
    except OSError as error:
        raise InputError(f"The recipe {path} cannot be read ({error.strerror}): check the path.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Put text in quotes, and / in paths.") from None
    except (ValueError, InputError) as error:
        raise InputError(f"{path}: {str(error).rstrip('.')}.") from None


def _recipe(table: dict[str, Any], folder: Path) -> Recipe:
    for key in table:
        _check_known(key, KEYS, "a key of a recipe")
    if table.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ValueError(f"this Meshwright reads recipes of format {FORMAT_VERSION}: update it")
    tools = {name: tool for name, tool in commands().items() if tool.command != "NEW"}
    steps = _steps(table.get("step"), tools, folder)
    extension = str(table.get("format", "")).lower().lstrip(".")
    up = str(table.get("up", "")).upper()
    if extension:
        _check_known(extension, WRITTEN, "a format that can be written")
    if up:
        _check_known(up, ("Y", "Z"), "an up axis")
    own_files = [tools[step.tool].command == "FILES" for step in steps]
    return Recipe(
        steps=steps,
        patterns=_texts(table.get("pattern", "*"), "pattern"),
        format=extension or None,
        up=up or None,
        unit_scale=_positive(table, "unit_scale", 1.0),
        timeout=_positive(table, "timeout", 3600.0),
        writes_mesh=bool(extension) or not all(own_files),
        writes_files=any(own_files),
    )


def _steps(entries: Any, tools: dict[str, Tool], folder: Path) -> list[Step]:
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError('there is no step: add a line [[step]] and under it one such as tool = "quad_remesh"')
    steps = []
    for number, entry in enumerate(entries, 1):
        try:
            steps.append(_step(dict(entry), tools, folder))
        except (ValueError, InputError) as error:
            raise ValueError(f"in step {number}, {error}") from None
    return steps


def _step(entry: dict[str, Any], tools: dict[str, Tool], folder: Path) -> Step:
    if "tool" not in entry:
        raise ValueError('no tool is named: add a line such as tool = "quad_remesh"')
    name = str(entry.pop("tool"))
    _check_known(name, tools, "a tool")
    tool = tools[name]
    known = [*tool.options, "object"]
    if tool.works_on_objects:
        known.append("group")
    if tool.takes_selection:
        known.append("select")
    step = Step(name)
    for spelling, value in entry.items():
        key = spelling.replace("-", "_")
        _check_known(key, known, f"an option of {name}")
        if key == "group" and (isinstance(value, dict) or key not in tool.options):
            step.groups = _groups(value)
        elif key == "object":
            step.objects = _texts(value, key)
        elif key == "select":
            step.select = " ".join(_texts(value, key))
        else:
            try:
                step.properties[key] = tool.options[key].convert(value, folder)
            except ValueError as error:
                raise ValueError(f"{key} = {error}") from None
    return step


def _groups(table: Any) -> list[tuple[str, str]]:
    if not isinstance(table, dict):
        raise ValueError('group is not a table: write it as group.Supports = "border"')
    groups = [(name, rule) for name, rules in table.items() for rule in _texts(rules, f"group.{name}")]
    for _, rule in groups:
        regions.terms(rule)
    return groups


def _texts(value: Any, key: str) -> list[str]:
    values = value if isinstance(value, list) else [value]
    if not all(isinstance(each, str) for each in values):
        raise ValueError(f"{key} is not text or a list of texts: put it in quotes")
    return values


def _positive(table: dict[str, Any], key: str, default: float) -> float:
    value = table.get(key, default)
    if type(value) not in (int, float) or not 0 < value < math.inf:
        raise ValueError(f"{key} = {value!r} is not a number above zero")
    return float(value)


def _check_known(word: str, known: Collection[str], what: str) -> None:
    if word not in known:
        near = difflib.get_close_matches(word, known, 1)
        advice = near[0] if near else "one of " + ", ".join(known)
        raise ValueError(f'"{word}" is not {what}: use {advice}')
