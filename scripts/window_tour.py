"""Follow the tutorials, draw every panel, and disturb tools while they solve.

Run it in a Blender with a window and the extension enabled: `blender --enable-event-simulate --python window_tour.py`.
"""

import importlib
import inspect
import sys
from pathlib import Path
from typing import Any

import bpy

sys.path.append(str(Path(__file__).parent))

from window_hand import Hand, Steps, in_view, play, until, view_area, window
from window_tutorials import roof_to_cutting_files, sculpt_to_quads

MODULE = "bl_ext.user_default.meshwright"
PASSED = "WINDOW PASSED"


def part(name: str) -> Any:
    return importlib.import_module(f"{MODULE}.{name}")


def is_idle() -> bool:
    return not bpy.context.window_manager.windows[0].modal_operators and not part("addon.jobs.client").solver.job


def click(example: str, tool: str, **properties: Any) -> None:
    with in_view():
        bpy.ops.meshwright.add_example(tool=example)
    with in_view():
        assert getattr(bpy.ops.meshwright, tool)("INVOKE_DEFAULT", **properties) == {"RUNNING_MODAL"}


def every_panel() -> Steps:
    """Each panel's contents in one more panel of the tab, which needs no click to open."""
    click("PLANARIZE", "planarize")
    yield from until(is_idle)
    assert bpy.context.view_layer.objects.active.name == "Roof Planar"
    sidebar_panel = part("panels.common").SidebarPanel
    panels = [cls for cls in part("addon.registration").classes_in(part("panels")) if issubclass(cls, bpy.types.Panel)]
    drawn_in: set[str] = set()

    class TOUR_PT_everything(sidebar_panel, bpy.types.Panel):  # type: ignore[valid-type, misc]
        bl_label = "Everything"

        def draw(self, context: Any) -> None:
            for panel in panels:
                methods = {name: value for name, value in vars(panel).items() if inspect.isfunction(value)}
                type("Holder", (sidebar_panel,), methods | {"layout": self.layout})().draw(context)
            drawn_in.add(context.active_object.mode)

    bpy.utils.register_class(TOUR_PT_everything)
    for mode in ("EDIT", "SCULPT", "WEIGHT_PAINT", "OBJECT"):
        with in_view():
            bpy.ops.object.mode_set(mode=mode)
        view_area().tag_redraw()
        yield from until(lambda mode=mode: mode in drawn_in)


def load_during_a_solve() -> Steps:
    solver = part("addon.jobs.client").solver
    click("QUAD_REMESH", "quad_remesh", target_quads=500_000)
    yield from until(lambda: solver.fraction > 0)
    bpy.ops.wm.read_homefile()
    yield
    assert is_idle() and solver.pid is None and bpy.data.objects.keys() == ["Camera", "Cube", "Light"]


def cancel_by_click(hand: Hand) -> Steps:
    click("QUAD_REMESH", "quad_remesh", target_quads=500_000)
    yield from hand.wait_for_sidebar()
    yield from hand.press("cancel")
    yield from until(is_idle)
    assert window().scene.objects.keys() == ["Suzanne"]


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
    hand = Hand()
    yield from hand.to_viewport()
    yield from hand.tap("ESC")  # the splash screen
    yield from sculpt_to_quads(hand)
    yield from roof_to_cutting_files(hand)
    yield from load_during_a_solve()
    yield from cancel_by_click(hand)
    yield from disable_during("QUAD_REMESH", "quad_remesh", target_quads=500_000)
    yield from disable_during("SKETCH", "drag_primitive")
    yield from every_panel()
    print(PASSED, flush=True)


if __name__ == "__main__":
    play(steps())
