"""The worker's side: take tasks from standard input until it closes."""

import json
import os
from typing import Any

from ....solvers.core.errors import MeshwrightError, ProcessError
from ...jobs.children import readable
from ...jobs.job_operator import listening
from ..command import chain
from ..command.task import Step, Task
from ..terminal import one_line
from .workers import CRASHED, DONE, FAILED, MARK, SCRATCH_PREFIX


def serve() -> int:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    latest = None

    def send(**message: Any) -> None:
        replies.write(b"\n" + MARK + json.dumps(message).encode() + b"\n")
        replies.flush()

    def announce(stage: str, fraction: float) -> None:
        nonlocal latest
        if readable(requests, 0):  # Nothing is sent during a task, so the batch has gone.
            raise KeyboardInterrupt
        if latest != (stage, round(fraction, 2)):
            latest = (stage, round(fraction, 2))
            send(stage=stage, fraction=fraction)

    for line in requests:
        fields, latest = json.loads(line), None
        task = Task(**fields | {"steps": [Step(**step) for step in fields["steps"]]})
        try:
            announce("Reading", 0.0)
            with listening(announce):
                done = chain.run_task(task, SCRATCH_PREFIX)
            send(status=DONE, message=" ".join(chain.all_warnings(done)), files=done.files, reports=done.reports)
        except MeshwrightError as error:
            send(status=CRASHED if isinstance(error, ProcessError) else FAILED, message=one_line(error))
        except KeyboardInterrupt:
            break
    return 0
