"""The table of a batch: a row for each input, with the numbers of its steps' reports."""

from typing import Any

from ....solvers.core.spreadsheet import as_csv, as_text
from .protocol import Result

NAME = "summary.csv"
_FIRST_COLUMNS = ("file", "status", "seconds", "output", "message", "object")
_NOT_FIGURES = ("format_version", "seconds")


def summary(results: dict[str, Result | None]) -> bytes:
    """A file with several objects has a row for each. One without a result was not reached."""
    rows = [row for name, result in results.items() for row in _rows(name, result)]
    columns = dict.fromkeys([*_FIRST_COLUMNS, *(column for row in rows for column in row)])
    return as_csv({column: [row.get(column, "") for row in rows] for column in columns})


def _rows(name: str, result: Result | None) -> list[dict[str, str]]:
    if result is None:
        return [{"file": as_text(name), "status": "not run"}]
    shared = {
        "file": as_text(name),
        "status": result.status,
        "seconds": f"{result.seconds:.1f}",
        "output": as_text("; ".join(result.files)),
        "message": as_text(result.message),
    }
    by_object: dict[str, dict[str, str]] = {}
    for report in result.reports:
        row = by_object.setdefault(report["object"], shared | {"object": as_text(report["object"])})
        for key, value in report.items():
            if _is_figure(key, value):
                row[f"{report['tool']}.{key}"] = _number(value)
    return list(by_object.values()) or [shared]


def _is_figure(key: str, value: Any) -> bool:
    return isinstance(value, int | float) and key not in _NOT_FIGURES


def _number(value: float) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
