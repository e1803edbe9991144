"""Check Installation: run each solver on a small case, which also compiles it, and write up how that went."""

import os
import platform
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from ...solvers.core.errors import MeshwrightError
from ...solvers.core.messages import LibrariesRequest
from ..formats.reading import start_empty
from ..jobs.client import solver
from ..jobs.environment import ROOT
from ..scene import reports
from . import compiled_mark, interrupts
from .command.steps import call_operator
from .terminal import one_line

PASSED = "Meshwright works."
FAILED = "Meshwright does not work as it should: paste this text into a bug report."
_WAIT_SECONDS = 0.1

Report = dict[str, Any]


class Case(NamedTuple):
    tool: str
    example: str  # Without one, the tool takes a cube.
    properties: dict[str, Any]
    is_right: Callable[[Report], bool]


def _near(count: int) -> Callable[[Report], bool]:
    return lambda report: abs(report["quads"] - count) < 0.1 * count


# Those that most users press first are compiled first.
CASES = (
    Case("quad_remesh", "QUAD_REMESH", {"target_quads": 1500, "symmetry": {"X"}}, _near(1500)),
    Case("quad_remesh", "", {"target_quads": 150}, _near(150)),
    Case("quad_remesh", "UNWRAP", {"target_quads": 300}, _near(300)),
    Case("unwrap", "UNWRAP", {}, lambda report: report["stretch"] < 1.2),
    Case("unwrap", "", {}, lambda report: report["stretch"] < 1.2),
    Case("planarize", "PLANARIZE", {"tolerance": 0.25}, lambda report: report["faces_over"] == 0),
    Case("panelize", "PANELIZE", {"target_quads": 300}, lambda report: report["worst_warp"] <= 0.5),
    Case("analyze", "ANALYZE", {"tolerance": 0.25}, lambda report: report["faces_over"] > 0),
    Case("fair", "FAIR", {"feature_size": 0.4}, lambda report: report["energy"] < report["energy_before"]),
    Case(
        "form_find",
        "FORM_FIND",
        {"preset": "SHELL", "pin_group": "Supports", "rise": 7},
        lambda report: report["most_tension"] < 1e-3,
    ),
    Case(
        "size_beams",
        "SIZE_BEAMS",
        {"pin_group": "Supports", "evaluations": 1, "group_count": 1},
        lambda report: report["mass"] > 0,
    ),
    Case("export_fabrication", "EXPORT_FABRICATION", {"filepath": "dome"}, lambda report: report["panels"] > 0),
    Case(
        "elastic_deform", "ELASTIC", {"pin_group": "Root", "resolution": 12}, lambda report: report["largest_move"] > 0
    ),
    Case(
        "elastic_bake",
        "ELASTIC",
        {"pin_group": "Root", "resolution": 8, "frame_end": 3},
        lambda report: report["frames"] == 3,
    ),
    Case(
        "snap_primitive",
        "SKETCH",
        {"kind": "CYLINDER", "location": (0, 0, 0.1), "size": (1.1, 1.1, 0.22)},
        lambda _: abs(bpy.context.active_object.dimensions.x - 1) < 0.02,
    ),
)


def check(show: Callable[[str], None]) -> bool:
    """Give `show` the text line by line, and return whether all is well. This replaces what Blender has open."""
    all_well = True
    for line, is_well in _findings():
        show(_without_home(line))
        all_well &= is_well
    compiled_mark.leave()
    show(PASSED if all_well else FAILED)
    return all_well


def _findings() -> Iterator[tuple[str, bool]]:
    yield f"Meshwright {_version()}, {ROOT}", True
    yield f"Blender {bpy.app.version_string}{'' if bpy.app.binary_path else ' as the bpy package'}", True
    yield f"{platform.platform()}, {platform.machine()}, {os.cpu_count()} cores", True
    try:
        solver.submit(LibrariesRequest())
        while (outcome := solver.poll(_WAIT_SECONDS)) is None:
            pass
    except MeshwrightError as error:
        solver.stop()
        yield f"FAILED  {one_line(error)}", False
        return
    yield from ((note, True) for note in outcome.report.notes)
    yield from ((f"FAILED  {warning}", False) for warning in outcome.report.warnings)
    for case in CASES:
        started = time.perf_counter()
        fault = _fault_of(case)
        name = f"{case.tool} on {case.example.lower() or 'a cube'}" if case.example.lower() != case.tool else case.tool
        yield (
            f"FAILED  {name}: {fault}" if fault else f"ok      {name}, {time.perf_counter() - started:.1f} s",
            not fault,
        )


def _fault_of(case: Case) -> str | None:
    start_empty()
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: str(Path(folder, value)) for name, value in case.properties.items() if name == "filepath"}
        try:
            if case.example:
                call_operator("add_example", {"tool": case.example})
            else:
                bpy.ops.mesh.primitive_cube_add()
            call_operator(case.tool, case.properties | paths)
        except MeshwrightError as error:
            interrupts.check()
            return one_line(error)
    report = reports.load(bpy.context.active_object)
    if report is None:
        return "it left no report"
    return None if case.is_right(report) else f"a wrong result ({reports.summary(report)})"


def _version() -> str:
    manifest = ROOT / "blender_manifest.toml"
    return (
        tomllib.loads(manifest.read_text("utf-8"))["version"] if manifest.is_file() else metadata.version("meshwright")
    )


def _without_home(line: str) -> str:
    """The text is meant to be published, and the home folder has the user's name in it."""
    home = os.path.expanduser("~")
    return line.replace(home + os.sep, "~" + os.sep) if len(home) > 1 else line
