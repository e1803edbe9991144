"""Run in a Blender with a window and the extension enabled: draw every panel, and disturb tools while they solve."""

import importlib
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any

import bpy

MODULE = "bl_ext.user_default.meshwright"
PASSED = "WINDOW PASSED"
_PATIENCE = 120  # seconds

Steps = Iterator[None]  # Blender handles events and draws between them.


def part(name: str) -> Any:
    return importlib.import_module(f"{MODULE}.{name}")


def in_view() -> Any:
    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    return bpy.context.temp_override(window=window, area=area, region=area.regions[-1])


def until(condition: Callable[[], Any]) -> Steps:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        yield


def is_idle() -> bool:
    return not bpy.context.window_manager.windows[0].modal_operators and not part("addon.jobs.client").solver.job


def click(example: str, tool: str, **properties: Any) -> None:
    with in_view():
        bpy.ops.meshwright.add_example(tool=example)
    with in_view():
        assert getattr(bpy.ops.meshwright, tool)("INVOKE_DEFAULT", **properties) == {"RUNNING_MODAL"}


def every_panel() -> Steps:
    """Each panel's contents in a popover, which draws at once and needs no click to open."""
    click("PLANARIZE", "planarize")
    yield from until(is_idle)
    assert bpy.context.view_layer.objects.active.name == "Roof Planar"
    panels = [cls for cls in part("addon.registration").classes_in(part("panels")) if issubclass(cls, bpy.types.Panel)]
    drawn: list[type] = []

    def draw(popover: Any, context: Any) -> None:
        for panel in panels:
            holder = type("Holder", (part("panels.common").SidebarPanel,), {"layout": popover.layout})()
            panel.draw(holder, context)
            drawn.append(panel)

    for mode in ("EDIT", "OBJECT"):
        with in_view():
            bpy.ops.object.mode_set(mode=mode)
            bpy.context.window_manager.popover(draw)
    assert drawn == 2 * panels


def load_during_a_solve() -> Steps:
    solver = part("addon.jobs.client").solver
    click("QUAD_REMESH", "quad_remesh", target_quads=500_000)
    yield from until(lambda: solver.fraction > 0)
    bpy.ops.wm.read_homefile()
    yield
    assert is_idle() and solver.pid is None and bpy.data.objects.keys() == ["Camera", "Cube", "Light"]


def disable_during(example: str, tool: str, **properties: Any) -> Steps:
    solver, running = part("addon.jobs.client").solver, part("addon.jobs.modal")._running
    click(example, tool, **properties)
    yield
    with in_view():
        bpy.ops.preferences.addon_disable(module=MODULE)
        assert solver.pid is None and not running
        bpy.ops.preferences.addon_enable(module=MODULE)
    # Blender keeps the dead operator in its list until the window's next event, which no mouse sends here.
    manager = bpy.context.window_manager
    timer = manager.event_timer_add(0.01, window=manager.windows[0])
    yield from until(is_idle)
    manager.event_timer_remove(timer)


def steps() -> Steps:
    yield from load_during_a_solve()
    yield from disable_during("QUAD_REMESH", "quad_remesh", target_quads=500_000)
    yield from disable_during("SKETCH", "drag_primitive")
    yield from every_panel()
    print(PASSED, flush=True)


def main() -> None:
    tour = steps()

    def tick() -> float:
        try:
            next(tour)
        except StopIteration:
            os._exit(0)  # Quitting would ask about the unsaved file.
        except Exception:
            traceback.print_exc()
            sys.stderr.flush()
            os._exit(1)
        return 0.05

    bpy.app.timers.register(tick, first_interval=1, persistent=True)


if __name__ == "__main__":
    main()
