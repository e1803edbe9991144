"""The base of every tool: read the scene, solve in the solver process, write the scene once."""

import time
from typing import Any

import bpy

from ...solvers.core.errors import InputError, MeshwrightError
from ...solvers.core.messages import Request
from ..scene import reports
from . import modal, settings
from .client import solver
from .job_operator import JobOperator

_POLL_SECONDS = 0.05


class SolverOperator(JobOperator):
    """Mix into an operator, and give it `read`, `write` and `Settings`.

    `Settings` is a class of Blender properties that the operator also inherits. The scene keeps a copy of them for
    the sidebar. A click takes its values from there; a script gets the defaults.
    """

    command: str | None = "OBJECTS"  # see `command.tools`
    modes: tuple[str, ...] = ("OBJECT",)  # the object modes that the tool works in
    source_types: tuple[str, ...] = ("MESH",)  # the kinds of object that it takes
    under_gravity = False  # whether its report goes stale when the object is tilted
    Settings: type
    properties: Any

    def read(self, context: Any, source: Any) -> Request:
        """Check the input and turn it into a request, changing nothing."""
        raise NotImplementedError

    def write(self, context: Any, source: Any, outcome: Any) -> Any:
        """Put the job's `Result` into the scene, and return the object that holds it."""
        raise NotImplementedError

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        source = context.active_object
        if source is None:
            return "No active object: select a mesh"
        if source.type not in cls.source_types:
            return f"{source.name} is not a mesh: select a mesh, or convert it to one"
        if source.mode not in cls.modes:
            return "Switch to " + " or ".join(f"{mode.title()} Mode" for mode in cls.modes)
        return None

    def execute(self, context: Any) -> set[str]:
        try:
            self._submit(context)
            return self._finish(context, self.wait(self._source))
        except MeshwrightError as error:
            return self.fail(error)
        finally:
            self._abandon_job()

    def invoke(self, context: Any, event: Any) -> set[str]:
        settings.copy_to_operator(context.scene, self)
        try:
            self._submit(context)
        except MeshwrightError as error:
            return self.fail(error)
        modal.enter(self, context, _POLL_SECONDS)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type == "ESC" and event.value == "PRESS":
            self.cancel(context)
            self.report({"INFO"}, f"{self.bl_label} cancelled")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        status = {"CANCELLED"}
        try:
            self._source()
            outcome = solver.drain()
            status = {"PASS_THROUGH"} if outcome is None else self._finish(context, outcome)
        except MeshwrightError as error:
            self.fail(error)
        finally:
            text = f"{self.bl_label}: {solver.stage}, {solver.fraction:.0%}   (Esc to cancel)"
            if status != {"PASS_THROUGH"}:
                self.cancel(context)
            elif text != getattr(self, "_shown", None):  # Redrawing a heavy scene would take time from the solver.
                self._shown = text
                _show(context, text)
        return status

    def cancel(self, context: Any) -> None:
        """Leave the modal state. Blender also calls this when it loads a file or quits."""
        self._abandon_job()
        modal.leave(self, context)
        _show(context, None)

    def _submit(self, context: Any) -> None:
        source = context.active_object
        self._started = time.perf_counter()
        # Undo and deletion invalidate the object itself; its session_uid also outlasts renaming.
        self._source_id = source.session_uid
        self._source_name = source.name
        self._source_mode = source.mode
        self._job = self.read(context, source)
        solver.submit(self._job)

    def _source(self) -> Any:
        named = bpy.context.scene.objects.get(self._source_name)
        if named and named.session_uid == self._source_id:
            return named
        for obj in bpy.data.objects:
            if obj.session_uid == self._source_id and obj.users_scene:
                return obj
        raise InputError(f"{self._source_name} was deleted during the solve: bring it back and run the tool again.")

    def _finish(self, context: Any, outcome: Any) -> set[str]:
        source = self._source()
        if context.view_layer.objects.get(source.name) != source:
            raise InputError(f"{source.name} left the view layer during the solve: go back to it and run again.")
        if source.mode != self._source_mode:
            raise InputError(f"{source.name} changed mode during the solve: switch back and run the tool again.")
        result = self.write(context, source, outcome)
        seconds = time.perf_counter() - self._started
        report = reports.store(result, settings.tool_name(self), outcome.report, seconds, self.under_gravity)
        self.report({"INFO"}, f"{self.bl_label}: {reports.summary(report)}")
        for warning in report["warnings"]:
            self.report({"WARNING"}, warning)
        return {"FINISHED"}

    def _abandon_job(self) -> None:
        if solver.job is not None and solver.job is getattr(self, "_job", None):
            solver.stop()


def _show(context: Any, status: str | None) -> None:
    """Put `status` in the status bar, and redraw the sidebars, which hold the progress bar."""
    if context.workspace:
        context.workspace.status_text_set(status)
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if area.type == "VIEW_3D" and region.type == "UI":
                    region.tag_redraw()
