"""What a tool found and did, kept as JSON on the object that holds its result.

A report has `format_version`, `tool`, `seconds`, `notes` (what was done to the input), `warnings` (where the result
falls short), `figures` (label and text pairs for display), and the tool's own measurements. Beside it lies a
fingerprint of the object, by which it is known to have gone stale.
"""

import json
from typing import Any

import bpy
import numpy as np

from ...solvers.core.messages import Report
from . import fingerprints, units
from .mesh_arrays import world_matrix

FORMAT_VERSION = 1
_KEY = "meshwright_report"
_FINGERPRINT_KEY = "meshwright_fingerprint"


def store(obj: Any, tool: str, findings: Report, seconds: float, upright: bool = False) -> dict[str, Any]:
    """Call it once the object is as the report describes it. With `upright`, tilting it makes the report stale too."""
    report: dict[str, Any] = {"format_version": FORMAT_VERSION, "tool": tool} | findings.as_dict()
    report["seconds"] = seconds
    report["figures"] = [(label, _text(value)) for label, value in report["figures"]]
    obj[_KEY] = json.dumps(report)
    fingerprint = fingerprints.take(obj, world_matrix(obj), upright)
    obj[_FINGERPRINT_KEY] = json.dumps({"format_version": FORMAT_VERSION} | fingerprint)
    return report


def staleness(obj: Any, drawing: bool = False) -> str | None:
    """A warning if the object has changed since its report was made. One from before fingerprints is trusted.

    Panels and overlays say that they are `drawing`, when the scene is evaluated already and must not be again.
    """
    report = load(obj)
    if report is None:
        return None
    matrix = np.array(obj.matrix_world, float) if drawing else world_matrix(obj)
    try:
        change = fingerprints.change_since(json.loads(obj[_FINGERPRINT_KEY]), obj, matrix)
    except (KeyError, TypeError, ValueError):
        return None
    tool = report["tool"].replace("_", " ").title()
    return change and f"{obj.name} was {change} after {tool} ran, so these results are out of date: run it again."


def current(obj: Any) -> dict[str, Any] | None:
    """The report as scripts get it, with `stale` and its warning if the object has changed since."""
    report = load(obj)
    warning = staleness(obj)
    if report is None or warning is None:
        return report
    return report | {"stale": True, "warnings": [warning, *report["warnings"]]}


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else units.length_text(bpy.context.scene, value)


def load(obj: Any) -> dict[str, Any] | None:
    try:
        report = json.loads(obj[_KEY])
    except (KeyError, TypeError, ValueError):
        return None
    return report if isinstance(report, dict) and "format_version" in report else None


def rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    return [*map(tuple, report["figures"]), ("Time", f"{report['seconds']:.1f} s")]


def summary(report: dict[str, Any]) -> str:
    return ", ".join(f"{label.lower() if label.istitle() else label} {text}" for label, text in rows(report))
