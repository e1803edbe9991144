"""The worker's side: take tasks from standard input until it closes."""

import os

from ....solvers.core.errors import MeshwrightError, ProcessError
from ...jobs.children import readable
from ...jobs.job_operator import listening
from ..command import chain
from ..terminal import one_line
from . import dependencies
from .protocol import CRASHED, DONE, FAILED, Result, Stage, decode_task, encode_message
from .workers import SCRATCH_PREFIX


def serve() -> int:
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    latest = None

    def send(message: Stage | Result) -> None:
        replies.write(encode_message(message))
        replies.flush()

    def announce(stage: str, fraction: float) -> None:
        nonlocal latest
        if readable(requests, 0):  # Nothing is sent during a task, so the batch has gone.
            raise KeyboardInterrupt
        shown = Stage(stage, round(fraction, 2))
        if shown != latest:
            latest = shown
            send(Stage(stage, fraction))

    for line in requests:
        task = decode_task(line)
        latest = None
        try:
            announce("Reading", 0.0)
            with listening(announce):
                done = chain.run_task(task, SCRATCH_PREFIX)
            warnings = " ".join(chain.all_warnings(done))
            depends_on = dependencies.digests(task.source, done.depends_on)
            send(Result(DONE, message=warnings, files=done.files, reports=done.reports, depends_on=depends_on))
        except MeshwrightError as error:
            status = CRASHED if isinstance(error, ProcessError) else FAILED
            send(Result(status, message=one_line(error)))
        except KeyboardInterrupt:
            break
    return 0
