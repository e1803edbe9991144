"""The work for one file, in plain values that can be sent to another process. Nothing here needs Blender."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Step:
    tool: str
    properties: dict[str, Any] = field(default_factory=dict)  # as the operator takes them, with lists for sets
    objects: list[str] = field(default_factory=list)  # by default all that suit the tool
    groups: list[tuple[str, str]] = field(default_factory=list)  # vertex groups to make: a name and a rule
    select: str = ""  # a vertex group to work on as the selection in Edit Mode


@dataclass
class Task:
    source: str  # empty for a chain that starts from nothing
    target: str
    steps: list[Step]
    up: str | None = None
    unit_scale: float = 1.0
    overwrite: bool = False
    report: str = ""
    writes_mesh: bool = True  # If not, `target` is a folder or the start of the names of a tool's own files.


@dataclass
class Done:
    files: list[str]
    reports: list[dict[str, Any]]  # of each step on each object
    warnings: list[str]
    depends_on: list[str] = field(default_factory=list)  # the other files that the inputs name, also missing ones
