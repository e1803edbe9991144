"""Check Installation."""

from typing import Any

import bpy

from ..addon.cli.background_check import background_check, redraw_sidebars
from ..addon.jobs import modal
from ..solvers.core.errors import ProcessError

TEXT_NAME = "Meshwright Installation"
_POLL_SECONDS = 0.2


class MESHWRIGHT_OT_check_installation(bpy.types.Operator):
    """Run each solver on a small case, and copy a text for a bug report to the clipboard. Your scene is not touched"""

    bl_idname = "meshwright.check_installation"
    bl_label = "Check Installation"
    command = None  # The command of this name runs the cases in its own Blender.

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("The check is running: wait, or press Esc")
        return not (background_check.is_running and background_check.is_asked_for)

    def execute(self, context: Any) -> set[str]:
        if not self._start():
            return {"CANCELLED"}
        try:
            while background_check.is_running:
                background_check.poll(_POLL_SECONDS)
        finally:
            background_check.stop()
        return self._finish(context)

    def invoke(self, context: Any, event: Any) -> set[str]:
        if not self._start():
            return {"CANCELLED"}
        modal.enter(self, context, _POLL_SECONDS)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type == "ESC" and event.value == "PRESS":
            self.cancel(context)
            return {"CANCELLED"}
        shown = len(background_check.lines)
        background_check.poll()
        if len(background_check.lines) > shown:
            redraw_sidebars()
        if background_check.is_running:
            return {"PASS_THROUGH"}
        self.cancel(context)
        return self._finish(context)

    def cancel(self, context: Any) -> None:
        background_check.stop()
        modal.leave(self, context)
        redraw_sidebars()

    def _start(self) -> bool:
        try:
            background_check.start(is_asked_for=True)
        except ProcessError as error:
            self.report({"ERROR"}, str(error))
        return background_check.is_running

    def _finish(self, context: Any) -> set[str]:
        text = "\n".join(background_check.lines) + "\n"
        (bpy.data.texts.get(TEXT_NAME) or bpy.data.texts.new(TEXT_NAME)).from_string(text)
        context.window_manager.clipboard = text
        verdict = "Meshwright works" if background_check.passed else "The check found a fault"
        self.report({"INFO" if background_check.passed else "WARNING"}, f"{verdict}. The text is on the clipboard.")
        return {"FINISHED"}
