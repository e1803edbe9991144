"""A hand on the mouse and the keyboard of a Blender that was started with `--enable-event-simulate`.

Each action is a generator, between whose steps Blender handles events and draws.
"""

import os
import sys
import time
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

Steps = Iterator[None]
Pixel = tuple[int, int]

_PATIENCE = 120  # seconds
_SLIDE_SECONDS = 0.5  # for the sidebar to open
_ROW = 19  # pixels: a little less than a button's height
_COLUMNS = (0.72, 0.2, 0.46)  # across the sidebar: its right half has the fields
_KEYS = dict(
    zip("0123456789", ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"], strict=True)
)
_KEYS |= {" ": "SPACE", ".": "PERIOD"}


def window() -> Any:
    return bpy.context.window_manager.windows[0]


def view_area() -> Any:
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def region(kind: str) -> Any:
    return next(each for each in view_area().regions if each.type == kind)


def in_view(kind: str = "WINDOW") -> Any:
    return bpy.context.temp_override(window=window(), area=view_area(), region=region(kind))


def until(condition: Callable[[], Any]) -> Steps:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "Blender did not get there in time"
        yield


def pause(steps: int = 3) -> Steps:
    for _ in range(steps):
        yield


def play(steps: Steps) -> None:
    """Take the steps from a timer, and then end Blender. Quitting would ask about the unsaved file."""
    view = bpy.context.preferences.view
    view.show_splash = view.show_tooltips = False
    view.smooth_view = 0
    bpy.context.preferences.system.viewport_aa = "FXAA"  # The default is slow without a graphics card.

    def tick() -> float:
        try:
            next(steps)
        except StopIteration:
            os._exit(0)
        except Exception:
            traceback.print_exc()
            sys.stderr.flush()
            os._exit(1)
        return 0.01

    bpy.app.timers.register(tick, first_interval=1, persistent=True)


def pixel_of(point: Sequence[float]) -> Pixel:
    """Where in the window a point of the world is drawn."""
    view = region("WINDOW")
    x, y = location_3d_to_region_2d(view, view.data, Vector(point))
    return round(view.x + x), round(view.y + y)


class Hand:
    def __init__(self) -> None:
        self.at: Pixel = (0, 0)

    def send(self, key: str, value: str, **details: Any) -> None:
        window().event_simulate(key, value, x=self.at[0], y=self.at[1], **details)

    def move(self, to: Pixel) -> Steps:
        """In two moves: Blender leaves one button with the first, and finds the next with the second."""
        for pixel in ((to[0] - 1, to[1]), to):
            self.at = pixel
            self.send("MOUSEMOVE", "NOTHING")
        yield

    def tap(self, key: str, **modifiers: bool) -> Steps:
        self.send(key, "PRESS", **modifiers)
        yield
        self.send(key, "RELEASE", **modifiers)
        yield from pause()

    def type(self, text: str) -> Steps:
        for letter in text:
            key = _KEYS.get(letter, letter.upper())
            self.send(key, "PRESS", unicode=letter)
            self.send(key, "RELEASE")
        yield from pause()

    def drag(self, path: Sequence[Pixel]) -> Steps:
        yield from self.move(path[0])
        self.send("LEFTMOUSE", "PRESS")
        yield
        for pixel in path[1:]:
            yield from self.move(pixel)
        self.send("LEFTMOUSE", "RELEASE")
        yield from pause()

    def to_viewport(self) -> Steps:
        view = region("WINDOW")
        yield from self.move((view.x + view.width // 6, view.y + view.height // 2))
        yield

    def wait_for_sidebar(self) -> Steps:
        yield from until(lambda: region("UI").active_panel_category == "Meshwright")
        settled = time.monotonic() + _SLIDE_SECONDS
        yield from until(lambda: time.monotonic() > settled)

    def accept_folder(self, folder: str) -> Steps:
        """In the file browser that has just been asked for, go to the folder and press Enter."""
        windows = bpy.context.window_manager.windows
        yield from until(lambda: len(windows) == 2 and windows[1].screen.areas[0].spaces[0].params)
        browser = windows[1]
        browser.screen.areas[0].spaces[0].params.directory = os.fsencode(folder)
        middle = {"x": browser.width // 2, "y": browser.height // 2}
        for key, value in (("MOUSEMOVE", "NOTHING"), ("RET", "PRESS")):
            yield from pause()
            browser.event_simulate(key, value, **middle)
        yield from until(lambda: len(windows) == 1)

    def search(self, words: str) -> Steps:
        """Run the first thing that F3 finds."""
        yield from self.to_viewport()
        yield from self.tap("F3")
        yield from self.type(words)
        yield from self.tap("RET")

    def press(self, command: str) -> Steps:
        """Click the sidebar's button whose Python command starts with `bpy.ops.meshwright.` and this text."""
        found = yield from self._find(lambda: _hovered_command().startswith(f"bpy.ops.meshwright.{command}"))
        assert found, f"The sidebar has no button for {command}"
        yield from self.tap("LEFTMOUSE")

    def fill(self, setting: str, text: str) -> Steps:
        """Type into the sidebar's field for that property."""
        found = yield from self._find(lambda: _is_hovered(setting))
        assert found, f"The sidebar has no field for {setting}"
        yield from self.tap("RET")
        yield from self.type(text)
        yield from self.tap("RET")

    def choose(self, setting: str, value: str) -> Steps:
        """Click the buttons of one of the scene's choices in turn, until it has that value."""
        for pixel in _grid(by_rows=True):
            if window().scene.path_resolve(setting) == value:
                return
            yield from self.move(pixel)
            if _is_hovered(setting):
                yield from self.tap("LEFTMOUSE")
        raise AssertionError(f"The sidebar has no button for {value}")

    def _find(self, is_hovered: Callable[[], bool]) -> Generator[None, None, bool]:
        """Blender does not tell where its buttons are, only which one is under the mouse."""
        for pixel in _grid():
            yield from self.move(pixel)
            if is_hovered():
                return True
        return False


def _grid(by_rows: bool = False) -> list[Pixel]:
    sidebar = region("UI")
    heights = range(sidebar.y + sidebar.height - _ROW, sidebar.y, -_ROW)
    pixels = [(sidebar.x + round(share * sidebar.width), y) for share in _COLUMNS for y in heights]
    return sorted(pixels, key=lambda pixel: -pixel[1]) if by_rows else pixels


def _hovered_command() -> str:
    with in_view("UI"):
        if not bpy.ops.ui.copy_python_command_button.poll():
            return ""
        bpy.ops.ui.copy_python_command_button()
    return bpy.context.window_manager.clipboard


def _is_hovered(setting: str) -> bool:
    with in_view("UI"):
        hovered = bpy.context.property
    return bool(hovered) and hovered[1].rpartition(".")[2] == setting.rpartition(".")[2]
