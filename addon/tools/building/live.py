"""Live mode in Blender: a timer that shows the solver each edit, and the mesh each of the solver's steps.

A timer rather than a modal operator, because it has to go on while Blender's own Move tool runs.
"""

import time
from typing import Any

import bmesh
import bpy
import numpy as np

from ....solvers.architecture.form_find.messages import FormResult, LiveStep
from ....solvers.core.arrays import Floats, Mask
from ....solvers.core.errors import InputError, MeshwrightError
from ...jobs.client import solver
from ...jobs.deform import move_in_edit_mode
from ...scene import reports
from ...scene.editable import current_mesh, read_input
from ...scene.mesh_arrays import transform, world_matrix
from .findings import write_findings
from .form_settings import FormFindSettings, read_request

_BUSY_SECONDS = 0.001
_IDLE_SECONDS = 0.03
_LAST_STEP_SECONDS = 1.0  # On stopping, wait this long for the step under way, to keep the solver process.


class Session:
    """Vertices that the user moves become handles, until the selection changes. The rest follow."""

    def __init__(self, context: Any) -> None:
        self._object_id = context.active_object.session_uid
        self._job: LiveStep | None = None
        self.steps = 0
        self._begin(context, context.active_object)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def tick(self, context: Any) -> float:
        """Exchange one step with the solver if it is ready, and return the seconds until the next call."""
        obj = context.view_layer.objects.active
        if obj is None or obj.session_uid != self._object_id or obj.mode != "EDIT":
            raise _Ended
        if solver.job is not self._job:  # Another tool is at work.
            self._job = None
            return _IDLE_SECONDS
        outcome = solver.drain() if self._job else None
        if self._job and outcome is None:
            return _BUSY_SECONDS
        self._job = None
        if self._state(context, obj) != self.begun_with:
            self._begin(context, obj)
            return _BUSY_SECONDS
        moved, restart = self._notice_edits(obj)
        if outcome and not restart:
            self._take(obj, outcome)
        busy = moved or restart or bool(outcome and not outcome.report.resting)
        if busy:
            self._submit(LiveStep(transform(self._matrix, self._local), self._handles, restart=restart))
        if outcome and not restart:
            self._show(obj, outcome)  # while the solver is already at the next step
        return _BUSY_SECONDS if busy else _IDLE_SECONDS

    def close(self) -> None:
        deadline = time.monotonic() + _LAST_STEP_SECONDS
        try:
            while self._job and solver.job is self._job:
                solver.poll(0.05)
                if time.monotonic() > deadline:
                    solver.stop()
        except MeshwrightError:
            pass  # Nobody wants that step any more.

    def _begin(self, context: Any, obj: Any) -> None:
        with current_mesh(obj) as mesh:
            given = read_input(obj, mesh, need_faces=False)
        problem = read_request(context, obj, given, context.scene.meshwright.form_find)
        self.begun_with = self._state(context, obj)
        self._matrix = given.matrix
        self._under_gravity = problem.settings.equilibrium != "NONE"
        self._local, self._selected = _read_vertices(obj)
        self._handles = np.zeros(len(self._local), bool)
        self._submit(LiveStep(given.points, self._handles, problem))

    @staticmethod
    def _state(context: Any, obj: Any) -> tuple[Any, ...]:
        """What the solver's problem was built on: when it changes, the problem is built again."""
        edit_mesh = bmesh.from_edit_mesh(obj.data)
        settings = context.scene.meshwright.form_find
        names = [name for cls in FormFindSettings.__mro__ for name in vars(cls).get("__annotations__", ())]
        counts = (len(edit_mesh.verts), len(edit_mesh.edges), len(edit_mesh.faces))
        return counts, world_matrix(obj).tolist(), [getattr(settings, name) for name in names]

    def _notice_edits(self, obj: Any) -> tuple[bool, bool]:
        """Whether handles have moved, and whether other vertices have, as by an undo."""
        local, selected = _read_vertices(obj)
        changed = (local != self._local).any(axis=1)
        if not np.isfinite(local).all():
            raise InputError(f"{obj.name} has NaN or infinite coordinates: undo the last step.")
        if not np.array_equal(selected, self._selected):
            self._handles = np.zeros(len(local), bool)
        self._local = local
        self._selected = selected
        self._handles = self._handles | (changed & selected)
        return bool((changed & selected).any()), bool((changed & ~selected).any())

    def _take(self, obj: Any, outcome: FormResult) -> None:
        following = np.flatnonzero(~self._handles & (outcome.points != self._sent).any(axis=1))
        self._local[following] = transform(np.linalg.inv(self._matrix), outcome.points[following])
        self._following = following
        self.steps += 1

    def _show(self, obj: Any, outcome: FormResult) -> None:
        move_in_edit_mode(obj, self._following, self._local[self._following])
        write_findings(obj, outcome, moved=self.steps == 1)
        reports.store(obj, "live", outcome.report, self._step_seconds, self._under_gravity)

    def _submit(self, step: LiveStep) -> None:
        now = time.perf_counter()
        solver.submit(step)
        self._step_seconds = min(now - getattr(self, "_submitted", now), 60.0)
        self._job = step
        self._sent = step.points
        self._submitted = now


class _Ended(Exception):
    """The user has left the mesh or Edit Mode."""


def _read_vertices(obj: Any) -> tuple[Floats, Mask]:
    vertices = bmesh.from_edit_mesh(obj.data).verts
    return np.array([vertex.co[:] for vertex in vertices], np.float32), np.array([v.select for v in vertices], bool)


session: Session | None = None
failure = ""  # why the last session ended, unless the user ended it


def start(context: Any) -> None:
    global session, failure
    session = Session(context)
    failure = ""
    bpy.app.timers.register(tick, persistent=True)


def stop() -> None:
    global session
    if session:
        session.close()
    session = None
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)


def tick() -> float | None:
    global failure
    try:
        return session.tick(bpy.context) if session else None
    except Exception as error:
        stop()
        for window in bpy.context.window_manager.windows:
            for area in window.screen.areas:
                area.tag_redraw()
        if not isinstance(error, _Ended | MeshwrightError):
            raise
        failure = str(error)
        return None


def renew() -> None:
    """Have a running session build its problem again, after a change that it would not notice."""
    if session:
        session.begun_with = ()
