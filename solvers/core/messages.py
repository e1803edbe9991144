"""What a job is asked and what it answers. Each solver package declares its own in a `messages.py` without heavy
imports, which Blender's process reads too.
"""

from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, NamedTuple


class Request:
    """The base of a job's input, which is a dataclass."""

    job_name: ClassVar[str]  # "fairing.fair" is the function `fair(request, progress)` in `solvers/fairing/jobs.py`
    brief: ClassVar[bool] = False  # whether it is one of a stream of short jobs, during which the sidebar stays in use


@dataclass
class LibrariesRequest(Request):
    job_name = "core.describe_libraries"


class Figure(NamedTuple):
    """A row of a report's display."""

    label: str
    value: str | float  # a number is a length, which Blender's side puts into the scene's units


@dataclass(kw_only=True)
class Report:
    """What a tool tells its user. A tool's own measurements are the fields of a subclass."""

    figures: list[Figure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was done to the input
    warnings: list[str] = field(default_factory=list)  # where the result falls short

    def as_dict(self) -> dict[str, Any]:
        """The report as scripts get it. A field that is None was not measured, and is left out."""
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass
class Result:
    """The base of a job's output. A subclass narrows the type of the report, and adds the arrays."""

    report: Report
