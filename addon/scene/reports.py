"""What a tool found and did, kept as JSON on the object that holds its result.

A report has `format_version`, `tool`, `seconds`, `notes` (what was done to the input), `warnings` (where the result
falls short), `figures` (label and text pairs for display), and the tool's own measurements.
"""

import json
from typing import Any

FORMAT_VERSION = 1
_KEY = "meshwright_report"


def store(obj: Any, tool: str, findings: dict[str, Any], seconds: float) -> dict[str, Any]:
    report = {"format_version": FORMAT_VERSION, "tool": tool, "figures": [], "notes": [], "warnings": []}
    report |= findings | {"seconds": seconds}
    obj[_KEY] = json.dumps(report)
    return report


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
