"""The base of Sketch to 3D's operators, which work on the scene's whole assembly rather than on one source object."""

from typing import Any

import bpy

from ....solvers.core.errors import MeshwrightError
from ....solvers.core.messages import Request, Result
from ...jobs import modal
from ...jobs.client import solver
from ...jobs.job_operator import JobOperator

_POLL_SECONDS = 0.005
_DRAWING_MODES = ("PAINT_GPENCIL", "PAINT_GREASE_PENCIL")


class SketchOperator(JobOperator):
    """Mix into an operator, and give it `read` and `write`.

    Jobs take a fraction of a second, so a click holds back other input until its job ends, and the assembly that was
    read is still the one to write. Esc cancels.
    """

    command: str | None = "SCENE"  # see `command.tools`
    _job: Request | None = None

    def read(self, context: Any) -> Request:
        """Check the input and turn it into a job, changing nothing."""
        raise NotImplementedError

    def write(self, context: Any, result: Any) -> None:
        raise NotImplementedError

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if context.mode in ("OBJECT", *_DRAWING_MODES) else "Switch to Object Mode"

    def execute(self, context: Any) -> set[str]:
        try:
            self.submit(self.read(context))
            return self.finish(context, self.wait())
        except MeshwrightError as error:
            return self.fail(error)
        finally:
            self._abandon_job()

    def invoke(self, context: Any, event: Any) -> set[str]:
        try:
            self.begin(context, event)
        except MeshwrightError as error:
            return self.fail(error)
        modal.enter(self, context, _POLL_SECONDS)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        status = {"CANCELLED"}
        try:
            result = solver.drain() if self._job else None
            self._job = None if result else self._job
            status = self.step(context, event, result)
        except MeshwrightError as error:
            self.fail(error)
        finally:
            if status & {"FINISHED", "CANCELLED"}:
                self.cancel(context)
        return status

    def begin(self, context: Any, event: Any) -> None:
        """Start from a click."""
        self.submit(self.read(context))

    def step(self, context: Any, event: Any, result: Any) -> set[str]:
        """Handle an event of the modal state. `result` is that of the job that has just ended, if one has."""
        if result:
            return self.finish(context, result)
        if event.type == "TIMER":
            context.workspace.status_text_set(f"{self.bl_label}: {solver.stage}   (Esc to cancel)")
        return {"CANCELLED"} if (event.type, event.value) == ("ESC", "PRESS") else {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        """Leave the modal state. Blender also calls this when it loads a file or quits."""
        self._abandon_job()
        modal.leave(self, context)
        if context.area:
            context.area.tag_redraw()

    def submit(self, job: Request) -> None:
        solver.submit(job)
        self._job = job

    def finish(self, context: Any, result: Result) -> set[str]:
        self.write(context, result)
        for warning in result.report.warnings:
            self.report({"WARNING"}, warning)
        return {"FINISHED"}

    def _abandon_job(self) -> None:
        """A preview is waited for: that is quicker than starting the solver process again."""
        job = self._job
        self._job = None
        if job is None or solver.job is not job:
            return
        try:
            if not (job.brief and solver.poll(0.2)):
                solver.stop()
        except MeshwrightError:
            pass  # Nobody wants that preview any more.


def leave_drawing_mode(context: Any) -> None:
    if context.mode in _DRAWING_MODES:
        bpy.ops.object.mode_set(mode="OBJECT")
