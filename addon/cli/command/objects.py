"""Finding the objects that a step works on, and putting its results in their places."""

from typing import Any

import bpy

from ....solvers.core.errors import InputError
from ...formats import clips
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


def guides(names: list[str | None]) -> list[Any]:
    """The objects of these names, and those in the collections of these names."""
    found = [obj for obj in bpy.data.objects if obj.name in names]
    return found + [obj for each in bpy.data.collections if each.name in names for obj in each.all_objects]


def sources(tool: Tool, step: Step, guide_names: list[str | None]) -> list[Any]:
    """The named objects, or all visible ones that suit the tool. Bare edges count only where nothing has faces."""
    if step.objects:
        return named(step.objects)
    aside = set(guides(guide_names))
    shown = [obj for obj in bpy.context.view_layer.objects if obj.visible_get() and obj not in aside]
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


def hand_over(source: Any, result: Any) -> None:
    """The result takes the properties and the animation of its source."""
    for key in set(source.keys()) - set(result.keys()):
        if not key.startswith("meshwright"):
            result[key] = source[key]
    if source.animation_data and not result.animation_data:
        result.rotation_mode = source.rotation_mode
        select([result, source])
        bpy.ops.object.make_links_data(type="ANIMATION")
        source.hide_set(True)
        select([result])
    old_keys = getattr(source.data, "shape_keys", None)
    if old_keys and result.data.shape_keys:
        clips.copy_tracks(old_keys, result.data.shape_keys)


def replace(results: dict[Any, Any], collections: dict[Any, list[Any]]) -> None:
    """Each source's result takes its name and its users. All at once, since a removal goes through the file."""
    results = {source: result for source, result in results.items() if not source.library}  # Those stay, hidden.
    if not results:
        return
    names = {result: source.name for source, result in results.items()}
    data = {result: source.data for source, result in results.items()}
    for source in results:
        for collection in collections[source]:
            if not collection.library:
                collection.objects.unlink(source)
    bpy.context.view_layer.update()
    for source, users in bpy.data.user_map(subset=list(results)).items():
        if users:
            source.user_remap(results[source])
    bpy.data.batch_remove(list(results))
    unused = {result: old.name for result, old in data.items() if not old.users}
    bpy.data.batch_remove({data[result] for result in unused})
    for result, name in names.items():
        result.name = name
    for result, name in unused.items():
        result.data.name = name
    bpy.context.view_layer.update()
