"""Sketch to 3D: snapping a primitive from a script, and dragging one in the viewport."""

import math
import time
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty, IntProperty
from mathutils import Euler, Matrix

from ..addon.jobs import settings
from ..addon.jobs.client import Job, Outcome
from ..addon.scene import reports
from ..addon.tools.sketch import reading as sketch_input
from ..addon.tools.sketch import store as sketch_store
from ..addon.tools.sketch.objects import SceneModel, local_mesh, pose
from ..addon.tools.sketch.operator import SketchOperator, leave_drawing_mode
from ..addon.tools.sketch.viewport import NAVIGATION, Canvas
from ..solvers.core.arrays import Arrays, Floats
from ..solvers.core.errors import InputError
from ..solvers.sketch.primitive import Relation
from ..solvers.sketch.shapes import SHAPES

KINDS = [
    ("SPHERE", "Sphere", "A ball, snapped to its outline", "MESH_UVSPHERE", 0),
    ("CYLINDER", "Cylinder", "A cylinder, snapped to its rims and sides", "MESH_CYLINDER", 1),
    ("CONE", "Cone", "A cone, pointed or cut off, snapped to its rims and sides", "MESH_CONE", 2),
    ("STRAIGHT_GENERALIZED_CYLINDER", "Lathe", "A straight tube whose radius follows its sides", "MOD_SCREW", 3),
    ("BENT_GENERALIZED_CYLINDER", "Pipe", "A tube that bends in one plane to follow its sides", "MOD_CURVE", 4),
    ("BOX", "Box", "A box, snapped to its edges", "MESH_CUBE", 5),
]
_SEGMENTS = (8, 256)
_HINTS = "Click: Drop   Wheel, +/-: Size   with Shift: Length, Ctrl: Turn, Alt: Tilt, Ctrl Shift: Spin   Esc: Cancel"
_NOTCHES = {"WHEELUPMOUSE": 1, "NUMPAD_PLUS": 1, "EQUAL": 1, "WHEELDOWNMOUSE": -1, "NUMPAD_MINUS": -1, "MINUS": -1}
_GROWTH, _TURN = 1.15, math.radians(15)  # for each notch
_FIRST_SIZES = {"SPHERE": (0.35, 0.35, 0.35), "BOX": (0.35, 0.35, 0.3), "BENT_GENERALIZED_CYLINDER": (0.15, 0.15, 0.5)}
_FIRST_SIZE = (0.35, 0.35, 0.35)  # as shares of the drawing
_RESTING_PREVIEWS = 24  # The search goes on for this many previews after the pointer has stopped.
_FEWEST_PREVIEWS = 4  # A primitive that is dropped in passing gets at least this many.


class SnapSettings:
    segments: IntProperty(
        name="Segments",
        description="Quads around a round primitive, rounded up to a multiple of four",
        default=32,
        soft_min=_SEGMENTS[0],
        soft_max=_SEGMENTS[1],
        options=set(),
    )
    use_relations: BoolProperty(
        name="Infer Relations",
        description="Make a new primitive parallel, concentric or flush with the others where it nearly is",
        default=True,
        options=set(),
    )
    relation_angle: FloatProperty(
        name="Angle",
        description="Directions within this angle of parallel or orthogonal are made so",
        default=math.radians(20),
        soft_min=0,
        soft_max=math.radians(30),
        step=100,
        subtype="ANGLE",
        options=set(),
    )


class Snapping(SnapSettings, SketchOperator):
    """What the two operators share: the model as it was, and adding the snapped primitive to it."""

    kind: EnumProperty(name="Kind", description="The primitive to snap", items=KINDS, default="CYLINDER")
    replace: BoolProperty(
        name="Replace",
        description="Snap the active primitive again instead of adding one. Relations added by hand are kept",
        options={"SKIP_SAVE"},
    )

    def read_model(self, context: Any) -> dict[str, Any]:
        if not _SEGMENTS[0] <= self.segments <= _SEGMENTS[1]:
            raise InputError(f"Segments is {self.segments}: use {_SEGMENTS[0]} to {_SEGMENTS[1]}.")
        if not 0 <= self.relation_angle < math.pi / 4:
            raise InputError(f"The relation angle is {math.degrees(self.relation_angle):.0f} degrees: use 0 to 44.")
        model = self._model = SceneModel(context)
        self._index, self._outdated, self._started = len(model.objects), set[int](), time.perf_counter()
        if self.replace:
            if context.active_object not in model.objects:
                raise InputError("The active object is no primitive: select the one to snap again.")
            self._index = model.objects.index(context.active_object)
            self.kind, items = model.parts[self._index].kind, context.scene.meshwright_sketch.relations
            self._outdated = {
                p for p in model.enabled if items[p].inferred and self._index in dict(model.relations[p].members)
            }
        return model.options(model.enabled - self._outdated) | {
            "index": self._index,
            "angle": self.relation_angle if self.use_relations else None,
            "refused": [tuple(each) for place, each in model.relations.items() if place not in model.enabled],
        }

    def write(self, context: Any, outcome: Outcome) -> None:
        leave_drawing_mode(context)
        model, findings = self._model, outcome.report
        model.write(context, findings.pop("parts"), 4 * -(-self.segments // 4))
        sketch_store.remove_relations(context.scene, list(self._outdated))
        for relation in findings.pop("inferred"):
            sketch_store.add_relation(context.scene, Relation(*relation), model.objects, inferred=True)
        result, kept = model.objects[self._index], self.stays_selected(context)
        for obj in context.view_layer.objects.selected[:]:
            obj.select_set(obj in kept)
        result.select_set(True)
        context.view_layer.objects.active = result
        report = reports.store(result, "snap_primitive", findings, time.perf_counter() - self._started)
        self.report({"INFO"}, f"{result.name}: {reports.summary(report)}")

    def stays_selected(self, context: Any) -> list[Any]:
        """The strokes do, for the next primitive."""
        return sketch_input.selected_stroke_objects(context)


class MESHWRIGHT_OT_snap_primitive(Snapping, bpy.types.Operator):
    """Snap a roughly placed primitive to the selected strokes, as the scene's camera sees them"""

    bl_idname = "meshwright.snap_primitive"
    bl_label = "Snap Primitive"
    bl_options = {"UNDO", "INTERNAL"}
    Settings = SnapSettings

    location: FloatVectorProperty(name="Location", description="Center of the rough primitive", subtype="TRANSLATION")
    rotation: FloatVectorProperty(name="Rotation", description="Its rotation. Its axis is its local Z", subtype="EULER")
    size: FloatVectorProperty(name="Size", description="Its bounding box", default=(1, 1, 1), subtype="XYZ_LENGTH")

    @classmethod
    def register(cls) -> None:
        sketch_store.register()

    @classmethod
    def unregister(cls) -> None:
        sketch_store.unregister()

    def read(self, context: Any) -> Job:
        location, angles, size = np.array([self.location, self.rotation, self.size], float)
        # Blender turns an infinity into the largest float.
        if not (np.abs([location, angles, size]) < 1e30).all() or size.min() <= 0:
            raise InputError("The location, rotation and size must be finite, and each size above zero.")
        rotation = sketch_input.camera_rotation(context, context.scene.camera)
        drawing = sketch_input.read_drawing(context, sketch_input.selected_stroke_objects(context), rotation)
        options = self.read_model(context)
        axes = sketch_input.nearest_rotation(np.array(Euler(angles).to_matrix(), float)).T
        return Job("sketch.snap", drawing, options | {"placement": (self.kind, location, axes, size)})


class MESHWRIGHT_OT_drag_primitive(Snapping, bpy.types.Operator):
    """Move a primitive over the sketch, and drop it where it snaps to the right strokes"""

    bl_idname = "meshwright.drag_primitive"
    bl_label = "Drag Primitive"
    bl_options = {"UNDO", "BLOCKING"}
    command = None
    settings_of = "snap_primitive"

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        if properties.replace:
            return "Pick up the active primitive and snap it again. Relations added by hand are kept"
        return next(
            f"{text}.\nMove it over the sketch and click" for kind, _, text, *_ in KINDS if kind == properties.kind
        )

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if not context.space_data or context.space_data.type != "VIEW_3D":
            return "Dragging needs a 3D View: a script calls snap_primitive"
        return super().obstacle(context)

    def read(self, context: Any) -> Job:
        raise InputError("Dragging needs a pointer: a script calls snap_primitive.")

    def begin(self, context: Any, event: Any) -> None:
        settings.copy_to_operator(context.scene, self)
        self._rotation = sketch_input.view_rotation(context)
        objects = sketch_input.selected_stroke_objects(context) or sketch_input.visible_stroke_objects(context)
        drawing = sketch_input.read_drawing(context, objects, self._rotation)
        self._options = self.read_model(context)
        self._centre, self._axes, self._extents = self._first_placement(drawing)
        self._origin, self._pressed, self._dropped = self._centre, False, False
        self._previews = 0  # since the last move
        self.submit(Job("sketch.strokes", drawing, self._options, brief=True))
        self._canvas, self._waiting_for = Canvas(context, _HINTS), "strokes"
        self._canvas.say("Reading the strokes")

    def step(self, context: Any, event: Any, outcome: Outcome | None) -> set[str]:
        if outcome and self._waiting_for == "release":
            return self.finish(context, outcome)
        if outcome:
            self._show(outcome.arrays)
        if event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            return {"CANCELLED"}
        if not self._dropped:
            self._follow(event)
        if self._job is None:
            self._ask()
        return {"PASS_THROUGH"} if event.type in NAVIGATION else {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        self._canvas.close()
        super().cancel(context)

    def stays_selected(self, context: Any) -> list[Any]:
        """Strokes that would be used anyway need not stay, where the next Move or Delete would catch them."""
        selected = super().stays_selected(context)
        return [] if len(selected) == len(sketch_input.visible_stroke_objects(context)) else selected

    def _first_placement(self, drawing: Arrays) -> tuple[Floats, Floats, Floats]:
        """The centre, the axes and the extents: upright, and turned as far as things are usually drawn."""
        if self.replace:
            part = self._model.parts[self._index]
            return (
                pose(part)[:3, 3],
                sketch_input.nearest_rotation(pose(part)[:3, :3]).T,
                np.ptp(local_mesh(part, 16)[0], axis=0),
            )
        seen, rotation = drawing["points"] @ self._rotation, self._rotation
        axes = np.eye(3)
        if not 0.1 < abs(rotation[2, 2]) < 0.9:  # The view is level or looks straight down: the tilt is in the drawing.
            axes = (rotation @ np.array(Euler((math.radians(-70), 0, 0)).to_matrix())).T
        if self.kind == "BOX" and np.abs(axes[:2] @ rotation[:, 0]).max() > 0.98:
            axes = axes @ np.array(Matrix.Rotation(math.radians(35), 3, axes[2]))
        extents = np.ptp(seen[:, :2], axis=0).max() * np.array(_FIRST_SIZES.get(self.kind, _FIRST_SIZE))
        return rotation @ (seen.min(axis=0) + seen.max(axis=0)) / 2, axes, extents

    def _follow(self, event: Any) -> None:
        if event.type in ("LEFTMOUSE", "RET", "NUMPAD_ENTER"):
            self._dropped = self._pressed and event.value == "RELEASE"
            self._pressed = self._pressed or event.value == "PRESS"
        elif event.type in _NOTCHES and event.value == "PRESS":
            self._adjust(event, _NOTCHES[event.type])
        elif event.type != "MOUSEMOVE":
            return
        self._centre = self._canvas.pointer(event, self._origin, self._rotation[:, 2])
        if event.type == "MOUSEMOVE" or event.type in _NOTCHES:
            self._previews = 0
        shape = SHAPES[self.kind]
        x = shape.rough(self._centre @ self._rotation, self._axes @ self._rotation, self._extents)
        outline = shape.outline(shape.variants(x)[0], shape.fine, 0.0)
        flat = shape.segments(outline, outline.shown) @ self._rotation[:, :2].T
        self._canvas.show(rough=flat + self._rotation[:, 2] * (self._centre @ self._rotation[:, 2]))

    def _adjust(self, event: Any, notches: int) -> None:
        toward, axis = self._rotation[:, 2], self._axes[2]
        if event.ctrl or event.alt:
            sideways = np.cross(axis, toward) + 1e-6 * self._rotation[:, 0]
            pivot = sideways if event.alt else axis if event.shift else toward
            self._axes = self._axes @ np.array(Matrix.Rotation(notches * _TURN, 3, pivot)).T
        else:
            lengthwise = event.shift and self.kind != "SPHERE"
            self._extents = self._extents * _GROWTH ** (notches * np.array([not lengthwise, not lengthwise, 1]))

    def _ask(self) -> None:
        """Give the idle solver the next preview, or the drop once the previews have settled."""
        placement = {"placement": (self.kind, self._centre, self._axes, self._extents)}
        if self._previews < (_FEWEST_PREVIEWS if self._dropped else _RESTING_PREVIEWS):
            self._previews, self._waiting_for = self._previews + 1, "preview"
            self.submit(Job("sketch.preview", {}, placement, brief=True))
        elif self._dropped:
            self._waiting_for, self._started = "release", time.perf_counter()
            self.submit(Job("sketch.release", {}, self._options | placement))
            self._canvas.say("Solving")

    def _show(self, arrays: Arrays) -> None:
        if self._waiting_for == "strokes":
            self._canvas.show_strokes(arrays)
            return
        self._canvas.show(**{name: arrays.get(name) for name in ("shown", "hidden", "matched")})
        label = SHAPES[self.kind].label
        self._canvas.say(
            f"{label}: snapped to the green strokes" if arrays else f"{label}: no strokes of about this size nearby"
        )
