"""`meshwright TOOL IN OUT` and `blender -c meshwright TOOL IN OUT`, built from the operators' properties."""

import argparse
import contextlib
import importlib
import json
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

import bpy

from ..solvers.core.errors import InputError, MeshwrightError
from ..solvers.core.progress import COMPILING
from . import files, reports
from .solver_operator import SolverOperator, progress_listeners

_INTERRUPTED = 130


def main() -> None:
    """The command that pip installs."""
    importlib.import_module("..", __package__).register()
    sys.exit(run(sys.argv[1:]))


def run(argv: Sequence[str]) -> int:
    """Run one tool on one file and return the exit code: 0, 1 for a failure, 2 for a wrong command."""
    try:
        arguments = vars(_parser().parse_args(argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        _run_tool(**arguments)
    except MeshwrightError as error:
        _say("meshwright: error: " + " ".join(str(error).split()))
        return 1
    except KeyboardInterrupt:
        _say("meshwright: interrupted")
        return _INTERRUPTED
    return 0


def _run_tool(
    tool: str, source: Path, target: Path, report: Path | None, force: bool, quiet: bool, **properties: Any
) -> None:
    operator = getattr(bpy.ops.meshwright, tool)
    declared = operator.get_rna_type().properties
    properties = {k: set(v) if getattr(declared[k], "is_enum_flag", False) else v for k, v in properties.items()}
    if writes_own_files := "filepath" in declared:
        properties |= {"filepath": str(target.resolve()), "overwrite": force}
    else:
        files.mesh_format(target)
        files.check_writable(target, force)
    if report:
        files.check_writable(report, force)
    if report and report.resolve() in (source.resolve(), target.resolve()):
        raise InputError(f"{report} is also the input or the output: give the report a name of its own.")
    bpy.data.batch_remove(list(bpy.data.objects))
    files.import_mesh(source)
    listeners = [] if quiet else [_progress_printer()]
    progress_listeners.extend(listeners)
    try:
        with files.quiet(streams=(1,)):  # Blender would repeat the operator's messages there.
            operator(**properties)
    except RuntimeError as error:
        if "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from None
        raise InputError(str(error).removeprefix("Error: ")) from None
    finally:
        del progress_listeners[len(progress_listeners) - len(listeners) :]
    findings = reports.load(bpy.context.active_object)
    assert findings is not None
    with contextlib.ExitStack() as outputs:
        if report:
            scratch = outputs.enter_context(files.whole_or_not_at_all(report))
            scratch.write_text(json.dumps(findings, indent=2) + "\n", encoding="utf-8")
        if not writes_own_files:
            files.export_selected(outputs.enter_context(files.whole_or_not_at_all(target)))
    if not quiet:
        for line in (*findings["notes"], f"Wrote {target}: {reports.summary(findings)}"):
            _say(line)
    for warning in findings["warnings"]:
        _say(f"meshwright: warning: {warning}")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _progress_printer() -> Callable[[str, float], None]:
    """A listener that prints a stage once for each tenth of the job that it runs in."""
    printed: set[tuple[str, int]] = set()

    def listener(stage: str, fraction: float) -> None:
        if (key := (stage, 0 if stage == COMPILING else int(10 * fraction))) not in printed:
            printed.add(key)
            _say(f"{fraction:4.0%} {stage}")

    return listener


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"meshwright: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="meshwright", description="Geometry optimization on mesh files.", allow_abbrev=False)
    commands = parser.add_subparsers(dest="tool", required=True, metavar="TOOL")
    for tool in dir(bpy.ops.meshwright):
        rna = getattr(bpy.ops.meshwright, tool).get_rna_type()
        operator = bpy.types.Operator.bl_rna_get_subclass_py(rna.identifier)
        if not issubclass(operator, SolverOperator) or not getattr(operator, "on_command_line", True):
            continue
        command = commands.add_parser(
            tool, help=rna.description.replace("%", "%%"), description=rna.description, allow_abbrev=False
        )
        command.add_argument("source", metavar="IN", type=Path, help=f"mesh to read ({files.FORMAT_NAMES})")
        own_file = rna.properties.get("filepath")
        command.add_argument(
            "target", metavar="OUT", type=Path, help=own_file.description if own_file else "mesh to write"
        )
        for prop in rna.properties:
            if prop.identifier not in ("rna_type", "filepath", "overwrite") and not prop.is_hidden:
                _add_option(command, prop)
        command.add_argument("--report", metavar="FILE.json", type=Path, help="write the report to this file")
        command.add_argument("--force", action="store_true", help="replace files that exist")
        command.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    return parser


def _add_option(command: argparse.ArgumentParser, prop: Any) -> None:
    is_set = getattr(prop, "is_enum_flag", False)
    default: Any = " ".join(sorted(prop.default_flag)) if is_set else prop.default
    form: dict[str, Any] = {}
    if prop.type == "BOOLEAN":
        form, default = {"action": argparse.BooleanOptionalAction}, "on" if default else "off"
    elif prop.type == "ENUM":
        form = {"type": str.upper, "choices": [item.identifier for item in prop.enum_items]}
        form["nargs"] = "*" if is_set else None
    elif prop.type == "INT":
        form = {"type": _number(prop, int), "metavar": "N"}
    elif prop.type == "FLOAT" and prop.unit == "ROTATION":
        form, default = {"type": _number(prop, float, math.radians(1)), "metavar": "DEGREES"}, math.degrees(default)
    elif prop.type == "FLOAT":
        form = {"type": _number(prop, float), "metavar": "X"}
    if getattr(prop, "is_array", False):
        form["nargs"], default = prop.array_length, " ".join(f"{value:.5g}" for value in prop.default_array)
    description = (
        f"{prop.description} (default: {f'{default:.5g}' if isinstance(default, float) else default or 'none'})"
    )
    flag = "--" + prop.identifier.replace("_", "-")
    command.add_argument(flag, default=argparse.SUPPRESS, help=description.replace("%", "%%"), **form)


def _number(prop: Any, kind: type, unit: float = 1) -> Callable[[str], Any]:
    """A reader that refuses what Blender would clamp in silence."""

    def number(text: str) -> Any:
        if not prop.hard_min <= (value := kind(text) * unit) <= prop.hard_max:
            low, high = prop.soft_min / unit, prop.soft_max / unit
            raise argparse.ArgumentTypeError(f"{text} is out of range: use {low:g} to {high:g}")
        return value

    return number
