"""Sketch to 3D: dragging a primitive over the drawing in the viewport."""

import time
from typing import Any

import bpy
import numpy as np

from ..addon.jobs import settings
from ..addon.tools.sketch import placement as rough
from ..addon.tools.sketch import reading as sketch_input
from ..addon.tools.sketch.snapping import BUTTONS, Snapping
from ..addon.tools.sketch.viewport import NAVIGATION, Canvas, Style
from ..solvers.core.errors import InputError
from ..solvers.core.messages import Request, Result
from ..solvers.sketch.messages import (
    BeginDragRequest,
    PreviewRequest,
    PreviewResult,
    ReleaseRequest,
    SnapResult,
    StrokesResult,
)

_HINTS = "Click: Drop   Wheel, +/-: Size   with Shift: Length, Ctrl: Turn, Alt: Tilt, Ctrl Shift: Spin   Esc: Cancel"
_NOTCHES = {"WHEELUPMOUSE": 1, "NUMPAD_PLUS": 1, "EQUAL": 1, "WHEELDOWNMOUSE": -1, "NUMPAD_MINUS": -1, "MINUS": -1}
_RESTING_PREVIEWS = 24  # The search goes on for this many previews after the pointer has stopped.
_FEWEST_PREVIEWS = 4  # A primitive that is dropped in passing gets at least this many.


class MESHWRIGHT_OT_drag_primitive(Snapping, bpy.types.Operator):
    """Move a primitive over the sketch, and drop it where it snaps to the right strokes"""

    bl_idname = "meshwright.drag_primitive"
    bl_label = "Drag Primitive"
    bl_options = {"UNDO", "BLOCKING"}
    command = None
    settings_of = "snap_primitive"

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        if properties.replace:
            return "Pick up the active primitive and snap it again. Relations added by hand are kept"
        return f"{BUTTONS[properties.kind].description}.\nMove it over the sketch and click"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if not context.space_data or context.space_data.type != "VIEW_3D":
            return "Dragging needs a 3D View: a script calls snap_primitive"
        return super().obstacle(context)

    def read(self, context: Any) -> Request:
        raise InputError("Dragging needs a pointer: a script calls snap_primitive.")

    def begin(self, context: Any, event: Any) -> None:
        settings.copy_to_operator(context.scene, self)
        self._rotation = sketch_input.view_rotation(context)
        objects = sketch_input.selected_stroke_objects(context) or sketch_input.visible_stroke_objects(context)
        drawn = self.read_drawing(context, objects, self._rotation)
        self._insertion = self.read_insertion(context)
        if self.replace:
            self._placement = rough.around(self._assembly.primitives[self._index])
        else:
            self._placement = rough.first(self.kind, drawn)
        self._origin = self._placement.centre
        self._pressed = False
        self._dropped = False
        self._previews = 0  # since the last move
        self.submit(BeginDragRequest(drawn, self._insertion.others))
        self._canvas = Canvas(context, _HINTS)
        self._canvas.say("Reading the strokes")

    def step(self, context: Any, event: Any, result: Result | None) -> set[str]:
        if isinstance(result, SnapResult):
            return self.finish(context, result)
        if isinstance(result, StrokesResult):
            self._canvas.show_strokes(result)
        if isinstance(result, PreviewResult):
            self._show(result)
        if event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            return {"CANCELLED"}
        if not self._dropped:
            self._follow(event)
        if self._job is None:
            self._ask()
        return {"PASS_THROUGH"} if event.type in NAVIGATION else {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        self._canvas.close()
        super().cancel(context)

    def stays_selected(self, context: Any) -> list[Any]:
        """Strokes that would be used anyway need not stay, where the next Move or Delete would catch them."""
        selected = super().stays_selected(context)
        return [] if len(selected) == len(sketch_input.visible_stroke_objects(context)) else selected

    def _follow(self, event: Any) -> None:
        if event.type in ("LEFTMOUSE", "RET", "NUMPAD_ENTER"):
            self._dropped = self._pressed and event.value == "RELEASE"
            self._pressed = self._pressed or event.value == "PRESS"
        elif event.type in _NOTCHES and event.value == "PRESS":
            self._adjust(event, _NOTCHES[event.type])
        elif event.type != "MOUSEMOVE":
            return
        centre = self._canvas.pointer(event, self._origin, self._rotation[:, 2])
        self._placement = self._placement._replace(centre=centre)
        if event.type == "MOUSEMOVE" or event.type in _NOTCHES:
            self._previews = 0
        self._canvas.show(Style.ROUGH, rough.outline(self._placement, self._rotation))

    def _adjust(self, event: Any, notches: int) -> None:
        right, _, toward = self._rotation.T
        axis = self._placement.axes[2]
        if event.alt:
            sideways = np.cross(axis, toward) + 1e-6 * right
            self._placement = rough.turned(self._placement, sideways, notches)
        elif event.ctrl:
            self._placement = rough.turned(self._placement, axis if event.shift else toward, notches)
        else:
            self._placement = rough.grown(self._placement, notches, lengthwise=event.shift)

    def _ask(self) -> None:
        """Give the idle solver the next preview, or the drop once the previews have settled."""
        if self._previews < (_FEWEST_PREVIEWS if self._dropped else _RESTING_PREVIEWS):
            self._previews += 1
            self.submit(PreviewRequest(self._placement))
        elif self._dropped:
            self._started = time.perf_counter()
            self.submit(ReleaseRequest(self._placement, self._insertion))
            self._canvas.say("Solving")

    def _show(self, preview: PreviewResult) -> None:
        self._canvas.show(Style.SHOWN, preview.shown)
        self._canvas.show(Style.HIDDEN, preview.hidden)
        self._canvas.show(Style.MATCHED, preview.matched)
        state = "no strokes of about this size nearby" if preview.shown is None else "snapped to the green strokes"
        self._canvas.say(f"{BUTTONS[self.kind].label}: {state}")
