"""Sketch to 3D: snapping a primitive from a script."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatVectorProperty
from mathutils import Euler

from ..addon.tools.sketch import reading as sketch_input
from ..addon.tools.sketch import store as sketch_store
from ..addon.tools.sketch.cameras import sketch_camera
from ..addon.tools.sketch.snapping import Snapping, SnapSettings
from ..solvers.core.errors import InputError
from ..solvers.sketch.messages import Placement, SnapRequest


class MESHWRIGHT_OT_snap_primitive(Snapping, bpy.types.Operator):
    """Snap a roughly placed primitive to the selected strokes, as the sketch's camera sees them"""

    bl_idname = "meshwright.snap_primitive"
    bl_label = "Snap Primitive"
    bl_options = {"UNDO", "INTERNAL"}
    Settings = SnapSettings

    location: FloatVectorProperty(name="Location", description="Center of the rough primitive", subtype="TRANSLATION")
    rotation: FloatVectorProperty(name="Rotation", description="Its rotation. Its axis is its local Z", subtype="EULER")
    size: FloatVectorProperty(name="Size", description="Its bounding box", default=(1, 1, 1), subtype="XYZ_LENGTH")
    use_upright: BoolProperty(
        name="Stand Upright",
        description="Turn the sketch so that the first primitive stands upright. Later locations must allow for that",
        default=False,
    )

    @classmethod
    def register(cls) -> None:
        sketch_store.register()

    @classmethod
    def unregister(cls) -> None:
        sketch_store.unregister()

    def read(self, context: Any) -> SnapRequest:
        location, angles, size = np.array([self.location, self.rotation, self.size], float)
        # Blender turns an infinity into the largest float.
        if not (np.abs([location, angles, size]) < 1e30).all() or size.min() <= 0:
            raise InputError("The location, rotation and size must be finite, and each size above zero.")
        rotation = sketch_input.camera_rotation(sketch_camera(context.scene))
        drawn = self.read_drawing(context, sketch_input.selected_stroke_objects(context), rotation)
        insertion = self.read_insertion(context)
        axes = sketch_input.nearest_rotation(np.array(Euler(angles).to_matrix(), float)).T
        return SnapRequest(drawn, Placement(self.kind, location, axes, size), insertion)
