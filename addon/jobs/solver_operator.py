"""The base of every tool: read the scene, solve in the solver process, write the scene once."""

import time
from typing import Any, NamedTuple

import bpy
from bpy.props import BoolProperty

from ...solvers.core.errors import InputError, MeshwrightError
from ...solvers.core.messages import Request
from ..scene import modes, origins, reports
from ..viewport import until_changed
from . import modal, settings, toolbox
from .client import solver
from .job_operator import JobOperator
from .retry import Retry

_POLL_SECONDS = 0.05
_DOUBLE_CLICK_SECONDS = 0.5


class Failure(NamedTuple):
    session_uid: int  # of the object that was left active
    message: str


failures: dict[str, Failure] = {}  # by tool: why its last click came to nothing, for its panel


class SolverOperator(JobOperator):
    """Mix into an operator, and give it `read`, `write` and `Settings`.

    `Settings` is a class of Blender properties that the operator also inherits. The scene keeps a copy of them for
    the sidebar. A click takes its values from there; a script gets the defaults.

    A click also works from any mode and returns to it, and on the tool's own result it starts again from the source.
    """

    bl_options = {"REGISTER", "UNDO"}
    # A property, so that Adjust Last Operation and Repeat Last behave as the click did.
    as_click: BoolProperty(options={"HIDDEN", "SKIP_SAVE"})  # type: ignore[valid-type]

    command: str | None = "OBJECTS"  # see `command.tools`
    modes: tuple[str, ...] = ("OBJECT",)  # the object modes that the tool works in
    source_types: tuple[str, ...] = ("MESH",)  # the kinds of object that it takes
    under_gravity = False  # whether its report goes stale when the object is tilted
    shows_wire = False  # whether a click turns on the wireframe of a new object
    adjustable: tuple[str, ...] = ()  # the settings in Adjust Last Operation; none for all of them
    Settings: type
    properties: Any
    options: Any
    layout: Any
    start_mode = "OBJECT"  # the mode that the user was in
    is_asked_to_cancel = False
    _retry: Retry | None = None
    _returning: tuple[int, ...] = ()  # the session_uids of the objects that go back to that mode, if left active

    def read(self, context: Any, source: Any) -> Request:
        """Check the input and turn it into a request, changing nothing."""
        raise NotImplementedError

    def write(self, context: Any, source: Any, outcome: Any) -> Any:
        """Put the job's `Result` into the scene, and return the object that holds it."""
        raise NotImplementedError

    @classmethod
    def subject(cls, context: Any) -> Any:
        """The object that the tool would work on."""
        return context.active_object

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        source = cls.subject(context)
        if source is None:
            return "No active object: select a mesh"
        if source.type not in cls.source_types:
            return f"{source.name} is not a mesh: select a mesh, or convert it to one"
        return None

    def works_in_mode(self, source: Any) -> bool:
        """Whether the tool can read the object in the mode that it is in."""
        return source.mode in self.modes

    def draw(self, context: Any) -> None:
        """Adjust Last Operation."""
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        for name in self.adjustable or settings.plain_values(context.scene, settings.owner_name(self), self):
            self.layout.row().prop(self, name)

    def execute(self, context: Any) -> set[str]:
        try:
            self._submit(context)
            return self._finish(context, self.wait(self._source))
        except MeshwrightError as error:
            return self._give_up(context, error)
        finally:
            self._abandon_job()

    def invoke(self, context: Any, event: Any) -> set[str]:
        settings.copy_to_operator(context.scene, self)
        self.as_click = True
        try:
            self._submit(context)
        except MeshwrightError as error:
            return self._give_up(context, error)
        modal.enter(self, context, _POLL_SECONDS)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if time.perf_counter() - self._started < _DOUBLE_CLICK_SECONDS:  # Cancel takes the button's place.
            self.is_asked_to_cancel = False
        if self.is_asked_to_cancel or (event.type, event.value) == ("ESC", "PRESS"):
            self.cancel(context)
            self._put_back(context)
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
            self._give_up(context, error)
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
        if self.as_click:
            self._prepare_click(context)
        source = self.subject(context)
        if not self.works_in_mode(source):
            raise InputError(f"{self.bl_label} cannot start in {modes.name_of(source.mode)}: switch to Object Mode.")
        self._started = time.perf_counter()
        # Undo and deletion invalidate the object itself; its session_uid also outlasts renaming.
        self._source_id = source.session_uid
        self._source_name = source.name
        self._source_mode = source.mode
        self._job = self.read(context, source)
        solver.submit(self._job)

    def _prepare_click(self, context: Any) -> None:
        """Go to Object Mode if need be, and from the tool's own results to their sources."""
        tool = settings.owner_name(self)
        failures.pop(settings.tool_name(self), None)
        toolbox.choose(context.scene, tool)
        subject = self.subject(context)
        self.start_mode = subject.mode
        if subject.mode == "EDIT" and self.works_in_mode(subject):  # The selection is changed in place.
            return
        self._returning = (subject.session_uid,)
        modes.switch(context, "OBJECT")
        self._retry = Retry(context, tool, [*self.companions(context, subject), subject])

    def companions(self, context: Any, subject: Any) -> list[Any]:
        """The other objects that the same click works on."""
        return []

    def _put_back(self, context: Any) -> None:
        """Undo what `_prepare_click` did, but for the results that have been replaced."""
        if self._retry:
            self._retry.abandon(context)
        active = context.view_layer.objects.active
        if active and active.mode == "OBJECT" and active.session_uid in self._returning:
            modes.switch(context, self.start_mode)
        self._returning = ()

    def _give_up(self, context: Any, error: MeshwrightError) -> set[str]:
        self._put_back(context)
        if self.as_click and (subject := self.subject(context)):
            failures[settings.tool_name(self)] = Failure(subject.session_uid, str(error))
        return self.fail(error)

    def _adopt(self, context: Any, known: set[int]) -> list[str]:
        """After a click: let the results that are not among the `known` objects replace the last try's."""
        tool = settings.owner_name(self)
        values = settings.plain_values(context.scene, tool, self)
        if self.options.is_repeat:
            settings.copy_to_sidebar(context.scene, tool, values)
        notes: list[str] = []
        if self._retry is None:
            return notes
        made = [obj for obj in context.view_layer.objects if obj and obj.session_uid not in known and origins.load(obj)]
        for result in made:
            notes += self._retry.adopt(context, result, values, self.under_gravity)
            if self.shows_wire:
                result.show_wire = result.show_all_edges = True
        if not made:
            self._retry.stay_on_sources()
        return notes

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
        known = {obj.session_uid for obj in bpy.data.objects}
        result = self.write(context, source, outcome)
        if self.as_click:
            outcome.report.notes += self._adopt(context, known)
            self._returning = (result.session_uid,)
        seconds = time.perf_counter() - self._started
        report = reports.store(result, settings.tool_name(self), outcome.report, seconds, self.under_gravity)
        self.report({"INFO"}, f"{self.bl_label}: {reports.summary(report)}")
        for warning in report["warnings"]:
            self.report({"WARNING"}, warning)
        self._put_back(context)
        until_changed.forget()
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
