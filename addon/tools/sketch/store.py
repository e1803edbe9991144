"""What Sketch to 3D keeps in the file.

An object holds its own primitive, so a copy is a primitive too. The scene holds the relations, which point at objects
and so outlast renaming, and the marks that give strokes their roles.
"""
# mypy: disable-error-code="valid-type"

from collections.abc import Sequence
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from ....solvers.core.errors import InputError
from ....solvers.sketch.primitive import FORMAT_VERSION, Member, Relation
from ....solvers.sketch.relations import RELATIONS
from ....solvers.sketch.shapes import SHAPES

_MEMBERS = ("first", "second", "third")


class MESHWRIGHT_PG_sketch_primitive(bpy.types.PropertyGroup):
    kind: StringProperty(options={"HIDDEN"})
    data: StringProperty(options={"HIDDEN"})  # JSON, since Blender's own numbers have too few digits


class MESHWRIGHT_PG_sketch_relation(bpy.types.PropertyGroup):
    kind: StringProperty()
    first: PointerProperty(type=bpy.types.Object)
    second: PointerProperty(type=bpy.types.Object)
    third: PointerProperty(type=bpy.types.Object)
    features: IntVectorProperty(size=3)
    enabled: BoolProperty(default=True)
    inferred: BoolProperty()


class MESHWRIGHT_PG_sketch_mark(bpy.types.PropertyGroup):
    location: FloatVectorProperty()
    is_silhouette: BoolProperty()


class MESHWRIGHT_PG_sketch(bpy.types.PropertyGroup):
    format_version: IntProperty(options={"HIDDEN"})
    relations: CollectionProperty(type=MESHWRIGHT_PG_sketch_relation)
    active_index: IntProperty(name="Relation", description="The relation whose details are shown", options=set())
    marks: CollectionProperty(type=MESHWRIGHT_PG_sketch_mark)
    # What Set Up Sketch added, and the name of the scene's camera at that time.
    camera: PointerProperty(type=bpy.types.Object, options={"HIDDEN"})
    page: PointerProperty(type=bpy.types.Object, options={"HIDDEN"})
    reference: PointerProperty(type=bpy.types.Object, options={"HIDDEN"})
    passed_over: StringProperty(options={"HIDDEN"})


_GROUPS = (
    MESHWRIGHT_PG_sketch_primitive,
    MESHWRIGHT_PG_sketch_relation,
    MESHWRIGHT_PG_sketch_mark,
    MESHWRIGHT_PG_sketch,
)


def register() -> None:
    for group in _GROUPS:
        bpy.utils.register_class(group)
    bpy.types.Object.meshwright_primitive = PointerProperty(type=MESHWRIGHT_PG_sketch_primitive)
    bpy.types.Scene.meshwright_sketch = PointerProperty(type=MESHWRIGHT_PG_sketch)
    bpy.app.handlers.save_pre.append(_before_saving)


def unregister() -> None:
    bpy.app.handlers.save_pre.remove(_before_saving)
    del bpy.types.Scene.meshwright_sketch, bpy.types.Object.meshwright_primitive
    for group in reversed(_GROUPS):
        bpy.utils.unregister_class(group)


def is_primitive(obj: Any) -> bool:
    if obj is None or obj.type != "MESH" or obj.library or not obj.is_property_set("meshwright_primitive"):
        return False
    return obj.meshwright_primitive.kind in SHAPES


def members(item: Any) -> list[Any]:
    """The objects that a stored relation joins. One that has been removed from the file is None."""
    return [getattr(item, name) for name in _MEMBERS[: len(RELATIONS[item.kind].needs)]]


def is_alive(scene: Any, item: Any) -> bool:
    """Whether all of the relation's primitives are still in the scene."""
    return item.kind in RELATIONS and all(is_primitive(obj) and scene in obj.users_scene for obj in members(item))


def feature_names(item: Any) -> list[str]:
    pairs = zip(members(item), item.features, strict=False)
    return [SHAPES[obj.meshwright_primitive.kind].feature_names[number] for obj, number in pairs]


def check_format(scene: Any) -> None:
    if scene.meshwright_sketch.format_version > FORMAT_VERSION:
        raise InputError("This sketch was made with a newer Meshwright: update the add-on to work on it.")


def read_relations(scene: Any, objects: Sequence[Any]) -> dict[int, Relation]:
    """The living relations by their place in the scene's list, with indices into `objects`."""
    relations = {}
    for place, item in enumerate(scene.meshwright_sketch.relations):
        if is_alive(scene, item):
            indices = [objects.index(obj) for obj in members(item)]
            relations[place] = Relation(item.kind, tuple(map(Member, indices, item.features)))
    return relations


def add_relation(scene: Any, relation: Relation, objects: Sequence[Any], inferred: bool) -> None:
    sketch = scene.meshwright_sketch
    item = sketch.relations.add()
    item.kind = relation.kind
    item.inferred = inferred
    for place, member in enumerate(relation.members):
        setattr(item, _MEMBERS[place], objects[member.primitive])
        item.features[place] = member.feature
    sketch.active_index = len(sketch.relations) - 1


def remove_relations(scene: Any, places: Sequence[int] = ()) -> None:
    """Remove the relations at `places`, and those of deleted primitives, which would keep them in the file."""
    sketch = scene.meshwright_sketch
    dead = [place for place, item in enumerate(sketch.relations) if not is_alive(scene, item)]
    for place in sorted({*places, *dead}, reverse=True):
        sketch.relations.remove(place)
        sketch.active_index -= place < sketch.active_index
    sketch.active_index = max(min(sketch.active_index, len(sketch.relations) - 1), 0)
    sketch.format_version = FORMAT_VERSION


@bpy.app.handlers.persistent
def _before_saving(*_: Any) -> None:
    for scene in bpy.data.scenes:
        ours = not scene.library and scene.is_property_set("meshwright_sketch")
        if ours and scene.meshwright_sketch.format_version <= FORMAT_VERSION:
            remove_relations(scene)
            _forget_deleted(scene)


def _forget_deleted(scene: Any) -> None:
    """A pointer would keep a deleted object in the file."""
    sketch = scene.meshwright_sketch
    for name in ("camera", "page", "reference"):
        obj = getattr(sketch, name)
        if obj and scene not in obj.users_scene:
            setattr(sketch, name, None)
