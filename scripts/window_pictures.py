"""Photograph the window for the manual, into the folder given after `--`.

It needs an X server without a window manager, such as Xvfb, ImageMagick's `import`, and a Blender with the
extension enabled:

    blender --enable-event-simulate --window-geometry 0 0 1280 860 --python scripts/window_pictures.py -- docs/images

Blender's own screenshots are black without a graphics card, so the X server is asked for them.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import bpy
import numpy as np

sys.path.append(str(Path(__file__).parent))

from window_hand import Hand, Steps, in_view, pause, pixel_of, play, until, view_area, window
from window_tutorials import active, roof_to_cutting_files, sculpt_to_quads

ops = bpy.ops.meshwright


def grab(name: str) -> Steps:
    """The 3D View."""
    yield from pause(6)
    area = view_area()
    crop = f"{area.width}x{area.height}+{area.x}+{window().height - area.y - area.height}"
    target = Path(sys.argv[sys.argv.index("--") + 1], f"{name}.png")
    subprocess.run(["import", "-window", "root", "-crop", crop, "+repage", "-depth", "8", target], check=True)


def click(operator: str, **properties: object) -> Steps:
    with in_view():
        getattr(ops, operator)("INVOKE_DEFAULT", **properties)
    yield from until(lambda: not window().modal_operators)


def singularities(hand: Hand) -> Steps:
    yield from click("add_example", tool="QUAD_REMESH")
    active().show_wire = False
    yield from hand.to_viewport()
    yield from hand.tap("NUMPAD_1")
    view_area().spaces[0].region_3d.view_distance *= 0.75
    yield from click("preview_field")
    places = np.array([each["location"] for each in json.loads(active()["meshwright_report"])["singularities"]])
    brow = places[np.linalg.norm(places - (0.3, -0.8, 0.55), axis=1).argmin()]
    x, y = pixel_of(brow)
    yield from hand.move((x, y))
    hand.send("LEFTMOUSE", "PRESS")
    yield from hand.move((x + 15, y + 40))
    yield from grab("singularities")
    yield from hand.tap("ESC")
    hand.send("LEFTMOUSE", "RELEASE")


def supports(hand: Hand) -> Steps:
    yield from click("add_example", tool="FORM_FIND")
    crown = [vertex.index for vertex in active().data.vertices if vertex.co.length < 1.5]
    active().vertex_groups.new(name="Lantern").add(crown, 1.0, "REPLACE")
    window().scene.meshwright.form_find.load_group = "Lantern"
    yield from click("form_find")
    yield from grab("supports")


def sketch(hand: Hand) -> Steps:
    yield from click("add_example", tool="SKETCH")
    with in_view():
        ops.snap_primitive(kind="CYLINDER", location=(0, 0, 0.1), size=(1, 1, 0.2))
        ops.snap_primitive(kind="CYLINDER", location=(0, 0, 0.7), size=(0.2, 0.2, 1))
    yield from hand.press("drag_primitive(kind='CONE'")
    yield from hand.move(pixel_of((0, 0, 1.55)))
    previewed = time.monotonic() + 3
    yield from until(lambda: time.monotonic() > previewed)
    yield from grab("sketch")
    yield from hand.tap("ESC")


def steps() -> Steps:
    hand = Hand()

    def picture(name: str) -> Steps:
        yield from hand.to_viewport()
        yield from grab(name)

    yield from hand.to_viewport()
    yield from hand.tap("ESC")
    for tutorial in (sculpt_to_quads, roof_to_cutting_files):
        yield from tutorial(hand, picture)
    for scene in (singularities, supports, sketch):
        yield from scene(hand)


if __name__ == "__main__":
    play(steps())
