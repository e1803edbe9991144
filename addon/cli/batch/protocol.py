"""What a batch and its workers say to each other.

Tasks go to a worker as lines of JSON. Its messages come back as such lines behind a mark, since Blender prints there
too. Nothing here needs Blender.
"""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from ..command.task import Step, Task

SERVE = "serve-batch"  # the command that makes a Blender a worker
DONE = "done"
FAILED = "failed"
TIMED_OUT = "timed out"
CRASHED = "crashed"
PASSED_OVER = "passed over"
_MARK = b"@meshwright "


@dataclass
class Stage:
    """How far a worker has come with its task."""

    stage: str
    fraction: float


@dataclass
class Result:
    """How a task ended. Journals store it under these names."""

    status: str
    seconds: float = 0.0  # as the batch measures them, without starting and compiling
    message: str = ""
    files: list[str] = field(default_factory=list)
    reports: list[dict[str, Any]] = field(default_factory=list)
    depends_on: dict[str, str] = field(default_factory=dict)  # see `dependencies`


def encode_task(task: Task) -> bytes:
    return json.dumps(asdict(task)).encode() + b"\n"


def decode_task(line: bytes) -> Task:
    fields = json.loads(line)
    steps = [Step(**step) for step in fields.pop("steps")]
    return Task(steps=steps, **fields)


def encode_message(message: Stage | Result) -> bytes:
    return b"\n" + _MARK + json.dumps(asdict(message)).encode() + b"\n"


def decode_message(line: bytes) -> Stage | Result | None:
    """None for a line that Blender printed."""
    if not line.startswith(_MARK):
        return None
    fields = json.loads(line.removeprefix(_MARK))
    return Stage(**fields) if "stage" in fields else Result(**fields)
