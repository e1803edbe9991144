"""The drawings of `sketches` in a Blender scene."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from . import sketches


def add_drawing(lines: list[Any], view: Any) -> Any:
    """A selected curve object of these polylines, and an orthographic scene camera with the rotation `view`."""
    scene = bpy.context.scene
    curve = bpy.data.curves.new("Sketch", "CURVE")
    curve.dimensions = "3D"
    for line in lines:
        spline = curve.splines.new("POLY")
        spline.points.add(len(line) - 1)
        spline.points.foreach_set("co", np.c_[line, np.ones(len(line))].ravel())
    drawing = bpy.data.objects.new("Sketch", curve)
    lens = bpy.data.cameras.new("Sketch Camera")
    drawing.show_in_front = True
    seen = np.concatenate(lines) @ view
    lens.type = "ORTHO"
    lens.ortho_scale = 2.1 * np.ptp(seen, axis=0).max()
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
