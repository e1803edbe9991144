"""Sketch to 3D: setting up a sketch, and saying which strokes are features and which silhouettes."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty, StringProperty

from ..addon.jobs import toolbox
from ..addon.scene.versions import path_options
from ..addon.tools.sketch import reading as sketch_input
from ..addon.tools.sketch import setup as sketch_setup
from ..addon.tools.sketch import store as sketch_store
from ..addon.tools.sketch.cameras import sketch_camera
from ..addon.tools.sketch.operator import SketchOperator
from ..addon.tools.sketch.viewport import NAVIGATION, Canvas
from ..solvers.core.arrays import Floats
from ..solvers.core.errors import InputError, MeshwrightError
from ..solvers.sketch.messages import StrokesRequest, StrokesResult
from ..solvers.sketch.primitive import MARK_RADIUS

_HINTS = "Click: Switch a Stroke's Role     Enter or Right Click: Done     Esc: Cancel"


class MESHWRIGHT_OT_setup_sketch(bpy.types.Operator):
    """Look through an orthographic camera at the selected strokes, or start or resume drawing with Grease Pencil"""

    bl_idname = "meshwright.setup_sketch"
    bl_label = "Set Up Sketch"
    bl_options = {"UNDO"}
    command = "SCENE"

    filepath: StringProperty(
        name="Image", description="A picture to trace", subtype="FILE_PATH", options=path_options("SKIP_SAVE")
    )
    browse: BoolProperty(options={"HIDDEN", "SKIP_SAVE"})
    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Set up a sketch with a reference image to trace" if properties.browse else ""

    @classmethod
    def poll(cls, context: Any) -> bool:
        if reason := SketchOperator.obstacle(context):
            cls.poll_message_set(reason)
        return not reason

    def invoke(self, context: Any, event: Any) -> set[str]:
        toolbox.choose(context.scene, "sketch")
        if context.area and context.area.type == "VIEW_3D":
            toolbox.open_sidebar(context.area)
        if not self.browse:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Any) -> set[str]:
        try:
            sketch_setup.set_up(context, self.filepath)
        except MeshwrightError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


class MESHWRIGHT_OT_mark_stroke(SketchOperator, bpy.types.Operator):
    """Show which strokes count as features (rims and edges) and which as silhouettes, and click those that are wrong"""

    bl_idname = "meshwright.mark_stroke"
    bl_label = "Stroke Roles"

    location: FloatVectorProperty(name="Location", description="A point on the stroke", subtype="TRANSLATION")
    role: EnumProperty(
        name="Role",
        description="What the stroke shows",
        items=[
            ("AUTO", "Guess", "Guess from the stroke's shape", 0),
            ("FEATURE", "Feature", "Only a rim or an edge may snap to it", 1),
            ("SILHOUETTE", "Silhouette", "Only the outline of a round side may snap to it", 2),
        ],
    )

    def read(self, context: Any) -> StrokesRequest:
        sketch_store.check_format(context.scene)
        rotation = sketch_input.camera_rotation(sketch_camera(context.scene))
        objects = sketch_input.selected_stroke_objects(context)
        return StrokesRequest(sketch_input.read_drawing(context, objects, rotation).drawn)

    def write(self, context: Any, result: StrokesResult) -> None:
        stroke = _stroke_at(result, np.array(self.location))
        if stroke is None:
            raise InputError("There is no stroke at that location: give a point that the camera sees on one.")
        _store_marks(context.scene, result, {stroke: None if self.role == "AUTO" else self.role == "SILHOUETTE"})

    def begin(self, context: Any, event: Any) -> None:
        if not context.space_data or context.space_data.type != "VIEW_3D":
            raise InputError("Picking strokes needs a 3D View: use the button in its sidebar.")
        sketch_store.check_format(context.scene)
        objects = sketch_input.selected_stroke_objects(context) or sketch_input.visible_stroke_objects(context)
        rotation = sketch_input.view_rotation(context)
        self.submit(StrokesRequest(sketch_input.read_drawing(context, objects, rotation).drawn))
        self._strokes: StrokesResult | None = None
        self._roles: dict[int, bool | None] = {}
        self._canvas = Canvas(context, _HINTS)
        self._canvas.say("Reading the strokes")

    def step(self, context: Any, event: Any, result: StrokesResult | None) -> set[str]:
        if result:
            self._strokes = result
            self._canvas.show_strokes(result)
            self._canvas.say("Orange: features (rims and edges)     Blue: silhouettes")
        pressed = event.type if event.value == "PRESS" else None
        if pressed == "ESC":
            return {"CANCELLED"}
        if pressed in ("RET", "NUMPAD_ENTER", "RIGHTMOUSE") and self._strokes:
            _store_marks(context.scene, self._strokes, self._roles)
            return {"FINISHED"}
        if pressed == "LEFTMOUSE" and self._strokes:
            self._switch_role(event, self._strokes)
        return {"PASS_THROUGH"} if event.type in {*NAVIGATION, "WHEELUPMOUSE", "WHEELDOWNMOUSE"} else {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        self._canvas.close()
        super().cancel(context)

    def _switch_role(self, event: Any, strokes: StrokesResult) -> None:
        pointer = self._canvas.pointer(event, origin=strokes.view[:3, 3], normal=strokes.view[:3, 2])
        stroke = _stroke_at(strokes, pointer)
        if stroke is not None:
            self._roles[stroke] = not strokes.is_silhouette[stroke]
            strokes.is_silhouette[stroke] = self._roles[stroke]
            self._canvas.show_strokes(strokes)


def _stroke_at(strokes: StrokesResult, point: Floats) -> int | None:
    offsets = (strokes.points - point) @ np.linalg.inv(strokes.view[:3, :3])[:2].T
    distances = np.linalg.norm(offsets, axis=1)
    stroke = np.searchsorted(np.cumsum(strokes.sizes), distances.argmin(), side="right")
    return int(stroke) if distances.min() < MARK_RADIUS else None


def _store_marks(scene: Any, strokes: StrokesResult, roles: dict[int, bool | None]) -> None:
    """Replace the marks on the strokes in `roles`. A mark sits in the middle, away from where strokes meet."""
    marks = scene.meshwright_sketch.marks
    for place in reversed(range(len(strokes.marked))):
        if strokes.marked[place] in roles:
            marks.remove(place)
    for stroke, is_silhouette in roles.items():
        if is_silhouette is not None:
            mark = marks.add()
            mark.location = strokes.points[strokes.sizes[:stroke].sum() + strokes.sizes[stroke] // 2]
            mark.is_silhouette = is_silhouette


class MESHWRIGHT_OT_clear_stroke_marks(bpy.types.Operator):
    """Forget the roles given to strokes by hand, and guess them again"""

    bl_idname = "meshwright.clear_stroke_marks"
    bl_label = "Clear Stroke Roles"
    bl_options = {"UNDO"}
    command = "SCENE"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("No stroke has been given a role")
        return bool(context.scene.meshwright_sketch.marks)

    def execute(self, context: Any) -> set[str]:
        context.scene.meshwright_sketch.marks.clear()
        return {"FINISHED"}
