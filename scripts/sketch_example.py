"""Make Sketch to 3D's example scene: python scripts/sketch_example.py OUT.blend [MODEL] [--solved]"""

import argparse
from pathlib import Path

import bpy
import numpy as np
from support import sketches
from support.sketch_scenes import add_drawing, snap_roughly

import meshwright


def main() -> None:
    parser = argparse.ArgumentParser(description="Make a scene with a sketch to try Sketch to 3D on.")
    parser.add_argument("target", type=Path)
    parser.add_argument("model", nargs="?", default="lamp", choices=sketches.SUBJECTS)
    parser.add_argument("--solved", action="store_true", help="also snap the primitives")
    arguments = parser.parse_args()
    meshwright.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    subject = sketches.SUBJECTS[arguments.model]()
    random = np.random.default_rng(0)
    lines = sketches.draw(
        sketches.clean_lines(subject), subject.view, random, noise=2e-4, wobble=0.002, scrappy=True, spacing=0.008
    )
    add_drawing(lines, subject.view)
    for solid in subject.solids if arguments.solved else ():
        snap_roughly(solid, random)
    for area in (area for screen in bpy.data.screens for area in screen.areas if area.type == "VIEW_3D"):
        area.spaces[0].region_3d.view_perspective = "CAMERA"
        area.spaces[0].region_3d.view_camera_zoom = 28
    for area in (area for screen in bpy.data.screens for area in screen.areas):
        for space in area.spaces:
            if space.type == "FILE_BROWSER" and space.params:
                space.params.directory = b"//"  # not the home folder of whoever made the file
    bpy.context.scene.render.filepath = "//"
    bpy.ops.wm.save_as_mainfile(filepath=str(arguments.target.resolve()), compress=True)


if __name__ == "__main__":
    main()
