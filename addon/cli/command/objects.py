"""Finding the objects that a step works on, and putting its results in their places."""

from typing import Any

import bpy

from ....solvers.core.errors import InputError
from ...scene.shown_surfaces import has_faces
from ...tools.building.findings import BEAM_SOLIDS
from .task import Step
from .tools import Tool


def named(names: list[str]) -> list[Any]:
    present = bpy.context.view_layer.objects
    for name in names:
        if name not in present:
            raise InputError(f'There is no object "{name}": choose among {", ".join(sorted(present.keys())[:12])}.')
    return [present[name] for name in dict.fromkeys(names)]


def sources(tool: Tool, step: Step, guides: list[str | None]) -> list[Any]:
    """The named objects, or all visible ones that suit the tool. Bare edges count only where nothing has faces."""
    if step.objects:
        return named(step.objects)
    aside = set(guides)
    for collection in bpy.data.collections:
        if collection.name in guides:
            aside.update(obj.name for obj in collection.all_objects)
    shown = [obj for obj in bpy.context.view_layer.objects if obj.visible_get() and obj.name not in aside]
    fit = [obj for obj in shown if obj.type in tool.object_types and BEAM_SOLIDS not in obj]
    if not fit:
        fit = [obj for obj in shown if obj.type in tool.source_types and has_faces(bpy.context, obj)]
    if not fit:
        raise InputError("The file has no visible mesh to work on: check it, or name an object with --object.")
    solid = [obj for obj in fit if obj.type != "MESH" or len(obj.data.polygons) or obj.modifiers]
    return sorted(solid or fit, key=lambda obj: obj.name)


def by_shared_mesh(sources: list[Any], tool: Tool) -> list[list[Any]]:
    """Instances of one mesh are solved once, as the first of them, and stay instances."""
    sharing: dict[Any, list[Any]] = {}
    for obj in sources:
        alone = tool.command == "FILES" or obj.modifiers or obj.library
        sharing.setdefault(obj if alone else obj.data, []).append(obj)
    return list(sharing.values())


def select(objects: list[Any]) -> None:
    """The last one is active."""
    layer = bpy.context.view_layer
    layer.update()
    for obj in layer.objects.selected[:]:
        obj.select_set(False)
    for obj in objects:
        obj.hide_set(False)
        obj.select_set(True)
        layer.objects.active = obj


def replace(source: Any, result: Any) -> None:
    """The result takes the name, the properties, the animation and the users of its source."""
    name = source.name
    data = source.data
    for key in set(source.keys()) - set(result.keys()):
        if not key.startswith("meshwright"):
            result[key] = source[key]
    if source.animation_data and not result.animation_data:
        result.rotation_mode = source.rotation_mode
        select([result, source])
        bpy.ops.object.make_links_data(type="ANIMATION")
        source.hide_set(True)
        select([result])
    if source.library:  # It stays, hidden, in its linked collection.
        return
    for collection in source.users_collection:
        collection.objects.unlink(source)
    source.user_remap(result)
    bpy.data.objects.remove(source)
    result.name = name
    if not data.users:
        data_name = data.name
        bpy.data.batch_remove([data])
        result.data.name = data_name
    bpy.context.view_layer.update()
