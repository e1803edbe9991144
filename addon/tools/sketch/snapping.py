"""What snapping from a script and dragging in the viewport share: their settings, and adding the primitive."""
# mypy: disable-error-code="valid-type"

import math
import time
from typing import Any, NamedTuple

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ....solvers.core.arrays import Floats
from ....solvers.core.errors import InputError
from ....solvers.sketch.messages import DrawnLines, Insertion, SnapResult
from ...scene import reports
from . import reading as sketch_input
from . import store as sketch_store
from .objects import REPORTING_TOOL, SceneAssembly
from .operator import SketchOperator, leave_drawing_mode
from .upright import stand_up


class Button(NamedTuple):
    label: str
    description: str
    icon: str


# Files store a kind by its place here.
BUTTONS = {
    "SPHERE": Button("Sphere", "A ball, snapped to its outline", "MESH_UVSPHERE"),
    "CYLINDER": Button("Cylinder", "A cylinder, snapped to its rims and sides", "MESH_CYLINDER"),
    "CONE": Button("Cone", "A cone, pointed or cut off, snapped to its rims and sides", "MESH_CONE"),
    "STRAIGHT_GENERALIZED_CYLINDER": Button("Lathe", "A straight tube whose radius follows its sides", "MOD_SCREW"),
    "BENT_GENERALIZED_CYLINDER": Button("Pipe", "A tube that bends in one plane to follow its sides", "MOD_CURVE"),
    "BOX": Button("Box", "A box, snapped to its edges", "MESH_CUBE"),
}
_KINDS = [(kind, *button, number) for number, (kind, button) in enumerate(BUTTONS.items())]
_FEWEST_SEGMENTS = 8
_MOST_SEGMENTS = 256


class SnapSettings:
    segments: IntProperty(
        name="Segments",
        description="Quads around a round primitive, rounded up to a multiple of four",
        default=32,
        soft_min=_FEWEST_SEGMENTS,
        soft_max=_MOST_SEGMENTS,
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
    use_upright: BoolProperty(
        name="Stand Upright",
        description="If the first primitive is drawn upright, turn the sketch and its camera so that it stands upright",
        default=True,
        options=set(),
    )
    use_oblique: BoolProperty(
        name="Oblique Drawings",
        description="Take a box or a cylinder with an undistorted front and slanted sides as an oblique drawing",
        default=True,
        options=set(),
    )


class Snapping(SnapSettings, SketchOperator):
    """Remembers the assembly as it was read, and adds the snapped primitive to it."""

    kind: EnumProperty(name="Kind", description="The primitive to snap", items=_KINDS, default="CYLINDER")
    replace: BoolProperty(
        name="Replace",
        description="Snap the active primitive again instead of adding one. Relations added by hand are kept",
        options={"SKIP_SAVE"},
    )

    def read_drawing(self, context: Any, objects: list[Any], rotation: Floats) -> DrawnLines:
        reading = sketch_input.read_drawing(context, objects, rotation)
        self._warnings = reading.warnings
        self._stroke_objects = objects
        return reading.drawn._replace(may_be_oblique=self.use_oblique)

    def read_insertion(self, context: Any) -> Insertion:
        if not _FEWEST_SEGMENTS <= self.segments <= _MOST_SEGMENTS:
            raise InputError(f"Segments is {self.segments}: use {_FEWEST_SEGMENTS} to {_MOST_SEGMENTS}.")
        if not 0 <= self.relation_angle < math.pi / 4:
            raise InputError(f"The relation angle is {math.degrees(self.relation_angle):.0f} degrees: use 0 to 44.")
        assembly = self._assembly = SceneAssembly(context)
        self._started = time.perf_counter()
        self._index = len(assembly.objects)
        self._outdated: set[int] = set()  # the places of relations that are to be inferred anew
        if self.replace:
            if context.active_object not in assembly.objects:
                raise InputError("The active object is no primitive: select the one to snap again.")
            self._index = assembly.objects.index(context.active_object)
            self.kind = assembly.primitives[self._index].kind
            items = context.scene.meshwright_sketch.relations
            inferred = [place for place in assembly.enabled if items[place].inferred]
            self._outdated = {place for place in inferred if self._index in assembly.relations[place].primitives}
        return Insertion(
            assembly=assembly.with_relations(assembly.enabled - self._outdated),
            index=self._index,
            relation_angle=self.relation_angle if self.use_relations else None,
            refused=[relation for place, relation in assembly.relations.items() if place not in assembly.enabled],
        )

    def write(self, context: Any, result: SnapResult) -> None:
        leave_drawing_mode(context)
        assembly = self._assembly
        if not self.replace:
            primitive = result.fitted[self._index].primitive
            if self.use_upright and not assembly.objects:
                primitive = stand_up(context, primitive, self._stroke_objects)
            assembly.add(context, primitive, segments=4 * math.ceil(self.segments / 4))
        assembly.update(context, result)
        sketch_store.remove_relations(context.scene, list(self._outdated))
        for relation in result.inferred:
            sketch_store.add_relation(context.scene, relation, assembly.objects, inferred=True)
        snapped = assembly.objects[self._index]
        kept = self.stays_selected(context)
        for obj in context.view_layer.objects.selected[:]:
            obj.select_set(obj in kept)
        snapped.select_set(True)
        context.view_layer.objects.active = snapped
        result.report.warnings += self._warnings
        report = reports.store(snapped, REPORTING_TOOL, result.report, time.perf_counter() - self._started)
        self.report({"INFO"}, f"{snapped.name}: {reports.summary(report)}")

    def stays_selected(self, context: Any) -> list[Any]:
        """The strokes do, for the next primitive."""
        return sketch_input.selected_stroke_objects(context)
