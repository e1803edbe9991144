"""Check Installation in a second Blender without a window, so that the user's scene and solver process stay free.

The first time that the tab is shown, the same check runs unasked and at a low priority, to compile the solvers.
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy

from ...solvers.core.errors import ProcessError
from ..jobs.children import Child, readable
from ..jobs.client import solver
from ..jobs.environment import library_folders, solver_environment
from . import compiled_mark

_SCRIPT = Path(__file__).with_name("background_script.py")
_MARK = b"@meshwright "  # before the text's lines, since Blender prints there too
_ENDS = {b"@passed": True, b"@failed": False}
_POLL_SECONDS = 0.5
_CHUNK_BYTES = 1 << 16


class BackgroundCheck:
    def __init__(self) -> None:
        self._child: Any = None
        self._output = b""
        self._has_begun = False  # in this session
        self.is_asked_for = False  # and not only compiling
        self.lines: list[str] = []
        self.passed: bool | None = None  # None until a check has ended

    @property
    def is_running(self) -> bool:
        return self._child is not None

    def start(self, is_asked_for: bool) -> None:
        self.stop()
        self._has_begun = True
        self._output = b""
        self.is_asked_for = is_asked_for
        self.lines = []
        self.passed = None
        # With preferences of its own, the second Blender cannot touch the user's extensions and their wheels.
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        environment = solver_environment() | dict.fromkeys(
            ("BLENDER_USER_RESOURCES", "TMPDIR", "TEMP"), self._scratch.name
        )
        if bpy.app.binary_path:
            command = [
                bpy.app.binary_path,
                "-b",
                "--factory-startup",
                "--python-use-system-env",
                "--python",
                str(_SCRIPT),
            ]
            environment["PYTHONPATH"] = os.pathsep.join(library_folders())
        else:
            command = [sys.executable, "-P", str(_SCRIPT)]
            environment["PYTHONPATH"] = os.pathsep.join(
                filter(None, [*library_folders(), os.environ.get("PYTHONPATH")])
            )
        if not is_asked_for:
            environment["MESHWRIGHT_THREADS"] = "1"
        self._child = Child("second Blender", command, environment, is_urgent=is_asked_for)

    def poll(self, seconds: float = 0.0) -> None:
        """Take the lines that have come, waiting at most `seconds` for the first."""
        while self._child and readable(self._child.output, seconds):
            seconds = 0
            chunk = self._child.output.read(_CHUNK_BYTES)
            *lines, self._output = (self._output + chunk).split(b"\n")
            for line in lines:
                if line.startswith(_MARK):
                    self.lines.append(line.removeprefix(_MARK).decode(errors="replace").rstrip())
                self.passed = _ENDS.get(line.strip(), self.passed)
            if not chunk and self.passed is None:
                self.lines.append(f"FAILED  The second Blender stopped ({self._child.cause_of_death()}).")
                self.passed = False
            if self.passed is not None:
                self.stop()

    def stop(self) -> None:
        """Its solver process ends when its pipe closes."""
        if self._child:
            self._child.kill()
            self._child = None
            self._scratch.cleanup()

    def compile_once(self) -> None:
        """For a panel to call whenever it is drawn."""
        if not self._has_begun and not bpy.app.background:
            self._has_begun = True
            bpy.app.timers.register(_begin, persistent=True)


def _begin() -> None:
    try:
        solver.start()
        if not compiled_mark.is_there() and not background_check.is_running:
            background_check.start(is_asked_for=False)
            bpy.app.timers.register(_watch, persistent=True)
    except ProcessError as error:  # The first press of a tool will say so too.
        background_check.lines = [f"FAILED  {error}"]
        background_check.passed = False


def _watch() -> float | None:
    if background_check.is_asked_for:  # The operator has taken over.
        return None
    background_check.poll()
    if background_check.is_running:
        return _POLL_SECONDS
    redraw_sidebars()
    return None


def redraw_sidebars() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if area.type == "VIEW_3D" and region.type == "UI":
                    region.tag_redraw()


def unregister() -> None:
    for timer in filter(bpy.app.timers.is_registered, (_begin, _watch)):
        bpy.app.timers.unregister(timer)
    background_check.stop()


background_check = BackgroundCheck()
