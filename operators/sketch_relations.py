"""Sketch to 3D: adding, switching and removing relations, each with a new solve."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from ..addon.tools.sketch import store as sketch_store
from ..addon.tools.sketch.objects import SceneAssembly
from ..addon.tools.sketch.operator import SketchOperator
from ..solvers.core.errors import InputError
from ..solvers.sketch.messages import SolveRequest, SolveResult
from ..solvers.sketch.relations import RELATIONS, Wish, choose_features, describe

_KINDS = [(name, kind.label, kind.description, number) for number, (name, kind) in enumerate(RELATIONS.items())]
_FEATURES = [
    ("AUTO", "Nearest", "The rim or face that comes nearest to meeting the relation", 0),
    ("BOTTOM", "Bottom", "The rim or face at the primitive's -Z end", 1),
    ("TOP", "Top", "The rim or face at the primitive's +Z end", 2),
    ("LEFT", "Left", "A box's -X face", 3),
    ("RIGHT", "Right", "A box's +X face", 4),
    ("FRONT", "Front", "A box's -Y face", 5),
    ("BACK", "Back", "A box's +Y face", 6),
    ("CENTER", "Center", "A sphere", 7),
]
_MEMBERS = ("first", "second", "third")


def _name(label: str) -> Any:
    return StringProperty(
        name=label, description="Name of a primitive. The default is the selection", options={"SKIP_SAVE"}
    )


def _feature(label: str) -> Any:
    return EnumProperty(
        name=label, description="The part of the primitive to relate", items=_FEATURES, options={"SKIP_SAVE"}
    )


class Resolving(SketchOperator):
    """Solves the assembly with changed relations, and stores the change only if that succeeds."""

    _assembly: SceneAssembly

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if not any(sketch_store.is_primitive(obj) for obj in context.scene.objects):
            return "There are no primitives yet: drag one onto the sketch"
        return super().obstacle(context)

    def write(self, context: Any, result: SolveResult) -> None:
        self._assembly.update(context, result)
        self.store(context.scene)
        sketch_store.remove_relations(context.scene)

    def store(self, scene: Any) -> None:
        pass


class MESHWRIGHT_OT_solve_sketch(Resolving, bpy.types.Operator):
    """Fit all primitives to their strokes again, and make the relations hold after primitives were moved or deleted"""

    bl_idname = "meshwright.solve_sketch"
    bl_label = "Solve"

    def read(self, context: Any) -> SolveRequest:
        assembly = self._assembly = SceneAssembly(context)
        return SolveRequest(assembly.with_relations(assembly.enabled), changed=list(range(len(assembly.primitives))))


class MESHWRIGHT_OT_add_relation(Resolving, bpy.types.Operator):
    """Relate the selected primitives, and solve the model again"""

    bl_idname = "meshwright.add_relation"
    bl_label = "Add Relation"
    bl_options = {"REGISTER", "UNDO"}

    kind: EnumProperty(name="Relation", description="What should hold", items=_KINDS)
    first: _name("First")
    first_feature: _feature("First Feature")
    second: _name("Second")
    second_feature: _feature("Second Feature")
    third: _name("Third")
    third_feature: _feature("Third Feature")

    def draw(self, context: Any) -> None:
        self.layout.use_property_split = True
        self.layout.prop(self, "kind")
        for member in _MEMBERS:
            if name := getattr(self, member):
                self.layout.prop(self, f"{member}_feature", text=name)

    def read(self, context: Any) -> SolveRequest:
        assembly = self._assembly = SceneAssembly(context)
        if not any(getattr(self, member) for member in _MEMBERS):
            self._name_the_selected(context)
        relation = self._relation = choose_features(self.kind, assembly.primitives, self._wishes())
        # One that is in the list already is switched on, and from now on counts as the user's own.
        self._twins = [place for place, known in assembly.relations.items() if known.key == relation.key]
        return SolveRequest(
            assembly.with_relations(assembly.enabled - set(self._twins), [relation]), relation.primitives
        )

    def _name_the_selected(self, context: Any) -> None:
        """The active primitive comes first."""
        selected = [obj for obj in self._assembly.objects if obj in context.view_layer.objects.selected[:]]
        if not 2 <= len(selected) <= 3:
            raise InputError(
                f"A relation joins two or three primitives, and {len(selected)} are selected: select them."
            )
        selected.sort(key=lambda obj: obj != context.active_object)
        for member, obj in zip(_MEMBERS, selected, strict=False):
            setattr(self, member, obj.name)

    def _wishes(self) -> list[Wish]:
        names = [obj.name for obj in self._assembly.objects]
        wishes = []
        for member in _MEMBERS:
            name = getattr(self, member)
            if not name:
                continue
            if name not in names:
                raise InputError(f"There is no primitive named {name} in the scene: give the name of one.")
            feature = getattr(self, f"{member}_feature")
            wishes.append(Wish(names.index(name), None if feature == "AUTO" else feature))
        return wishes

    def store(self, scene: Any) -> None:
        sketch_store.remove_relations(scene, self._twins)
        sketch_store.add_relation(scene, self._relation, self._assembly.objects, inferred=False)
        self.report({"INFO"}, f"Added {describe(self._relation, self._assembly.primitives)}")


class Changing(Resolving):
    index: IntProperty(
        name="Index",
        description="Place of the relation in the list, or -1 for the active one",
        default=-1,
        options={"SKIP_SAVE"},
    )

    def job(self, context: Any, holds: bool) -> SolveRequest:
        assembly = self._assembly = SceneAssembly(context)
        self._place = context.scene.meshwright_sketch.active_index if self.index == -1 else self.index
        if self._place not in assembly.relations:
            raise InputError(f"There is no relation at place {self._place} of the list: choose one that is shown.")
        places = assembly.enabled | {self._place} if holds else assembly.enabled - {self._place}
        changed = assembly.relations[self._place].primitives
        return SolveRequest(assembly.with_relations(places), changed, loosening=not holds)


class MESHWRIGHT_OT_enable_relation(Changing, bpy.types.Operator):
    """Switch the relation on or off, and solve the model again"""

    bl_idname = "meshwright.enable_relation"
    bl_label = "Enable Relation"
    bl_options = {"UNDO", "INTERNAL"}

    enable: BoolProperty(
        name="Enable", description="Whether the relation should hold", default=True, options={"SKIP_SAVE"}
    )

    def read(self, context: Any) -> SolveRequest:
        return self.job(context, self.enable)

    def store(self, scene: Any) -> None:
        scene.meshwright_sketch.relations[self._place].enabled = self.enable


class MESHWRIGHT_OT_remove_relation(Changing, bpy.types.Operator):
    """Remove the relation, and solve the model again"""

    bl_idname = "meshwright.remove_relation"
    bl_label = "Remove Relation"
    bl_options = {"UNDO", "INTERNAL"}

    def read(self, context: Any) -> SolveRequest:
        return self.job(context, holds=False)

    def store(self, scene: Any) -> None:
        sketch_store.remove_relations(scene, [self._place])
