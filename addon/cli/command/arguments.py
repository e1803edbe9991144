"""The command line's grammar and help, built from the operators."""

import argparse
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from ...formats.kinds import FORMATS, WRITTEN
from . import regions
from .task import Step, Task
from .tools import OBJECT_PROPERTIES, Option, Tool, commands

_EXAMPLES = """examples:
  meshwright add_example roof.obj --tool panelize
  meshwright panelize roof.obj panels.obj --target-quads 700
  meshwright form_find net.obj shell.obj --preset shell --group Feet "border x<1%" --pin-group Feet
  meshwright batch recipe.toml scans/ quads/ --jobs 4

meshwright COMMAND --help lists a command's options."""
_BATCH = "Run a chain of tools from a TOML recipe on every mesh file in a folder, and resume it if it was stopped"
_CHECK = "Run each solver on a small case, which also compiles it, and print a text for a bug report"
_RECIPE = """a recipe:
  format = "glb"            # of the output; by default the input's
  [[step]]
  tool = "quad_remesh"
  target_quads = 2000       # a command's options, with underscores
  [[step]]
  tool = "unwrap" """
_PROPERTY = "property:"  # before a property's name among the parsed values, which keeps it apart from the flags'


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"meshwright: error: {message} (see {self.prog} --help)\n")


def parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """Only a command that is among the `words` gets its options."""
    form: dict[str, Any] = {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
    top = _Parser(prog="meshwright", description="Geometry optimization on mesh files.", epilog=_EXAMPLES, **form)
    branches = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for tool in sorted(commands().values(), key=lambda tool: not tool.has_panel):
        branch = branches.add_parser(
            tool.name, help=_escaped(tool.description), description=tool.description, allow_abbrev=False
        )
        if tool.name in words:
            _add_tool(branch, tool)
    _add_batch(branches.add_parser("batch", help=_BATCH, description=_BATCH, epilog=_RECIPE, **form))
    branches.add_parser("check_installation", help=_CHECK, description=_CHECK, **form)
    return top


def task_of(arguments: argparse.Namespace) -> Task:
    given = vars(arguments)
    properties = {key.removeprefix(_PROPERTY): value for key, value in given.items() if key.startswith(_PROPERTY)}
    groups = [(name, rule) for name, rule in given.get("rules") or ()]
    for _, rule in groups:
        regions.terms(rule)
    step = Step(
        tool=arguments.command,
        properties=properties,
        objects=given.get("object") or [],
        groups=groups,
        select=given.get("select") or "",
    )
    task = Task(
        source=given.get("source", ""),
        target=arguments.target,
        steps=[step],
        up=arguments.up,
        unit_scale=given.get("unit_scale", 1.0),
        overwrite=arguments.force,
        report=arguments.report or "",
        writes_mesh=commands()[step.tool].command != "FILES",
    )
    if not task.writes_mesh and os.path.isdir(task.target):
        task.target = os.path.join(task.target, "")
    return task


def positive(kind: type) -> Callable[[Any], Any]:
    def number(text: Any) -> Any:
        value = kind(text)
        if not 0 < value < math.inf:
            raise argparse.ArgumentTypeError(f"{text} is out of range: give more than zero")
        return value

    return number


def _add_tool(command: argparse.ArgumentParser, tool: Tool) -> None:
    if tool.command != "NEW":
        command.add_argument("source", metavar="IN", help=f"file to read: .{' .'.join(sorted(FORMATS))}")
    output = (
        "folder, or the start of the files' names"
        if tool.command == "FILES"
        else f"file to write: .{' .'.join(WRITTEN)}"
    )
    command.add_argument("target", metavar="OUT", help=output)
    settings = command.add_argument_group("settings")
    for option in tool.options.values():
        _add_option(settings, option)
    _add_parts(command.add_argument_group("what to work on"), tool)
    _add_files(command.add_argument_group("files"), tool)


def _add_parts(parts: Any, tool: Tool) -> None:
    if tool.command != "NEW":
        usual = "every visible mesh" if tool.works_on_objects else "every visible curve and Grease Pencil object"
        parts.add_argument("--object", action="append", metavar="NAME", help=f"may be repeated (default: {usual})")
    if tool.works_on_objects:
        text = f"make a vertex group of the vertices that meet {regions.RULE_HELP}; may be repeated"
        parts.add_argument(
            "--group", dest="rules", action="append", nargs=2, metavar=("NAME", "RULE"), help=_escaped(text)
        )
    if tool.takes_selection:
        parts.add_argument(
            "--select", metavar="GROUP", help="work on this vertex group, as on a selection in Edit Mode"
        )


def _add_files(files: Any, tool: Tool) -> None:
    text = "the up axis in OBJ, PLY, STL and OFF (default: Z; Y for an OBJ made from or into glTF, FBX, USD or .blend)"
    files.add_argument("--up", type=str.upper, choices=["Y", "Z"], help=text)
    if tool.command != "NEW":
        text = "the unit of OBJ, PLY, STL and OFF files in metres, such as 0.001 (default: 1)"
        files.add_argument("--unit-scale", type=positive(float), default=1.0, metavar="X", help=text)
    files.add_argument("--report", metavar="FILE.json", help="write the report to this file")
    _add_common(files, "replace files that exist")


def _add_batch(command: argparse.ArgumentParser) -> None:
    command.add_argument("recipe", metavar="RECIPE.toml", type=Path, help="the steps to run on each file")
    command.add_argument("source", metavar="IN", type=Path, help="folder to read, with its subfolders")
    command.add_argument("target", metavar="OUT", type=Path, help="folder to write, which also gets summary.csv")
    where = command.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=positive(int), default=1, metavar="N", help="files at a time (default: 1)")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, whose workers see both folders"
    )
    text = "time limit for each file (default: the recipe's, or an hour)"
    command.add_argument("--timeout", type=positive(float), metavar="SECONDS", help=text)
    _add_common(command, "do finished files again, and replace files that exist")


def _add_common(command: Any, force: str) -> None:
    command.add_argument("--force", action="store_true", help=force)
    command.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def _add_option(command: Any, option: Option) -> None:
    def value(text: str) -> Any:
        try:
            plain = option.kind(text)
        except ValueError:
            plain = text
        try:
            return option.convert_one(plain, Path())
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    form: dict[str, Any]
    if option.kind is bool:
        form = {"action": argparse.BooleanOptionalAction}
    else:
        count = "*" if option.is_set else option.length or None
        form = {"type": value, "nargs": count, "metavar": _metavar(option)}
    meanings = "".join(f". {name}: {text}" for name, text in option.choices.items())
    text = f"{option.rna.description}{meanings} (default: {option.default_text})"
    command.add_argument(
        option.flag, dest=_PROPERTY + option.name, default=argparse.SUPPRESS, help=_escaped(text), **form
    )


def _metavar(option: Option) -> str:
    if option.choices:
        return "{" + ",".join(option.choices) + "}"
    if option.is_angle:
        return "DEGREES"
    if option.kind is not str:
        return "N" if option.kind is int else "X"
    if option.name in OBJECT_PROPERTIES:
        return "OBJECT|FILE"
    if option.rna.subtype == "FILE_PATH":
        return "FILE"
    return "GROUP" if option.name.endswith("group") else "NAME"


def _escaped(text: str) -> str:
    return text.replace("%", "%%")
