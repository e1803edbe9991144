"""Make Sketch to 3D's example scene: python scripts/sketch_example.py OUT.blend [MODEL] [--solved]"""

import argparse
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix
from support import sketches

import meshwright


def add_drawing(lines: list[Any], view: Any) -> Any:
    """A selected curve object of these polylines, and an orthographic scene camera with the rotation `view`."""
    scene, curve = bpy.context.scene, bpy.data.curves.new("Sketch", "CURVE")
    curve.dimensions = "3D"
    for line in lines:
        spline = curve.splines.new("POLY")
        spline.points.add(len(line) - 1)
        spline.points.foreach_set("co", np.c_[line, np.ones(len(line))].ravel())
    drawing, lens = bpy.data.objects.new("Sketch", curve), bpy.data.cameras.new("Sketch Camera")
    drawing.show_in_front = True
    seen = np.concatenate(lines) @ view
    lens.type, lens.ortho_scale = "ORTHO", 2.1 * np.ptp(seen, axis=0).max()
    scene.camera = bpy.data.objects.new("Sketch Camera", lens)
    eye = view @ ((seen.min(axis=0) + seen.max(axis=0)) / 2 + [0, 0, 2 * lens.ortho_scale])
    scene.camera.matrix_world = Matrix.Translation(eye) @ Matrix(view.tolist()).to_4x4()
    for obj in (drawing, scene.camera):
        scene.collection.objects.link(obj)
    drawing.select_set(True)
    bpy.context.view_layer.objects.active = drawing
    return drawing


def snap_roughly(solid: sketches.Solid, random: Any, **options: Any) -> Any:
    """Snap a primitive that starts 15 % and 15 degrees off `solid`, and return its object."""
    centre, axes, size = sketches.rough(solid, random)
    rotation = Matrix(axes.tolist()).to_euler()
    bpy.ops.meshwright.snap_primitive(kind=solid.kind, location=centre, rotation=rotation, size=size, **options)
    return bpy.context.active_object


def main() -> None:
    parser = argparse.ArgumentParser(description="Make a scene with a sketch to try Sketch to 3D on.")
    parser.add_argument("target", type=Path)
    parser.add_argument("model", nargs="?", default="lamp", choices=sketches.MODELS)
    parser.add_argument("--solved", action="store_true", help="also snap the primitives")
    arguments = parser.parse_args()
    meshwright.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    model, random = sketches.MODELS[arguments.model](), np.random.default_rng(0)
    lines = sketches.draw(
        sketches.clean_lines(model), model.view, random, noise=2e-4, wobble=0.002, scrappy=True, spacing=0.008
    )
    add_drawing(lines, model.view)
    for solid in model.solids if arguments.solved else ():
        snap_roughly(solid, random)
    for area in (area for screen in bpy.data.screens for area in screen.areas if area.type == "VIEW_3D"):
        area.spaces[0].region_3d.view_perspective, area.spaces[0].region_3d.view_camera_zoom = "CAMERA", 28
    for area in (area for screen in bpy.data.screens for area in screen.areas):
        for space in area.spaces:
            if space.type == "FILE_BROWSER" and space.params:
                space.params.directory = b"//"  # not the home folder of whoever made the file
    bpy.context.scene.render.filepath = "//"
    bpy.ops.wm.save_as_mainfile(filepath=str(arguments.target.resolve()), compress=True)


if __name__ == "__main__":
    main()
