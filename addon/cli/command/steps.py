"""One step of a chain, on the objects of the open file. A result takes the name and the place of its source."""

import os
import re
from pathlib import Path
from typing import Any

import bpy

from ....solvers.core.errors import InputError, ProcessError
from ...formats.chatter import quiet
from ...formats.kinds import FileConvention
from ...formats.reading import add_file
from ...jobs.client import solver
from ...scene import reports
from ...scene.shown_surfaces import has_faces
from ...scene.strokes import STROKE_TYPES
from ...tools.building.findings import BEAM_SOLIDS
from . import regions
from .task import Step
from .tools import OBJECT_PROPERTIES, Tool


def run_step(
    tool: Tool, step: Step, convention: FileConvention, stem: Path, warnings: list[str]
) -> list[dict[str, Any]]:
    """Return the reports. `stem` is where a tool's own files go: a folder, or the start of their names."""
    properties: dict[str, Any] = {
        name: set(v) if tool.options[name].is_set else v for name, v in step.properties.items()
    }
    if not tool.works_on_objects:
        return _run_on_scene(tool, step, properties)
    sources = _sources(tool, step, [properties.get(name) for name in OBJECT_PROPERTIES])
    borrowed: list[Any] = []
    for name, path in guide_files(step).items():
        properties[name] = _borrow(path, convention, borrowed, warnings).name
    found: list[dict[str, Any]] = []
    for source, *copies in _by_shared_mesh(sources, tool):
        if tool.command == "FILES":
            label = f"_{bpy.path.clean_name(source.name)}" if len(sources) > 1 and not stem.is_dir() else ""
            properties |= {"filepath": f"{stem}{label}", "overwrite": False}
        result = _run_on_object(tool, step, properties, source, found)
        for copy in copies:
            copy.data = result.data
    bpy.data.batch_remove(borrowed)
    bpy.context.view_layer.update()
    return found


def guide_files(step: Step) -> dict[str, Path]:
    """The properties that name a file in place of an object."""
    values = {name: step.properties.get(name, "") for name in OBJECT_PROPERTIES}
    return {name: Path(value) for name, value in values.items() if os.path.isabs(value)}


def _run_on_object(tool: Tool, step: Step, properties: dict[str, Any], source: Any, found: list[dict[str, Any]]) -> Any:
    _select([source])
    if source.type == "MESH":
        regions.make_groups(source, step.groups)
        for name in (step.select, *(value for key, value in properties.items() if key.endswith("group"))):
            if name:
                regions.require_group(source, name)
    if step.select:
        if source.type != "MESH":
            raise InputError(f"{source.name} has no vertex groups to select: name the meshes, with --object.")
        regions.select_group(source, step.select)
        bpy.context.scene.tool_settings.mesh_select_mode = (True, False, False)
        bpy.ops.object.mode_set(mode="EDIT")
    earlier = reports.load(source)
    _call(tool, properties)
    if step.select:
        bpy.ops.object.mode_set(mode="OBJECT")
    if (result := bpy.context.active_object) != source:
        _replace(source, result)
    found += _new_report(result, earlier)
    return result


def _run_on_scene(tool: Tool, step: Step, properties: dict[str, Any]) -> list[dict[str, Any]]:
    shown = [obj for obj in bpy.context.view_layer.objects if obj.visible_get() and obj.type in STROKE_TYPES]
    _select(_named(step.objects) or shown)
    earlier = {obj: reports.load(obj) for obj in bpy.data.objects}
    _call(tool, properties)
    return _new_report(bpy.context.active_object, earlier.get(bpy.context.active_object))


def _call(tool: Tool, properties: dict[str, Any]) -> None:
    deaths = solver.deaths
    try:
        with quiet(streams=(1,)):  # Blender would repeat the operator's messages there.
            getattr(bpy.ops.meshwright, tool.name)(**properties)
    except RuntimeError as error:
        if "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from None
        message = re.sub(r"^Error: |^Operator \S+poll\(\) ", "", str(error))
        raise (ProcessError if solver.deaths > deaths else InputError)(message) from None


def _new_report(obj: Any, earlier: dict[str, Any] | None) -> list[dict[str, Any]]:
    report = reports.load(obj)
    return [report | {"object": obj.name}] if report and report != earlier else []


def _named(names: list[str]) -> list[Any]:
    present = bpy.context.view_layer.objects
    for name in names:
        if name not in present:
            raise InputError(f'There is no object "{name}": choose among {", ".join(sorted(present.keys())[:12])}.')
    return [present[name] for name in dict.fromkeys(names)]


def _sources(tool: Tool, step: Step, guides: list[str | None]) -> list[Any]:
    """The named objects, or all visible ones that suit the tool. Bare edges count only where nothing has faces."""
    if named := _named(step.objects):
        return named
    aside = {*guides, *(obj.name for c in bpy.data.collections if c.name in guides for obj in c.all_objects)}
    shown = [obj for obj in bpy.context.view_layer.objects if obj.visible_get() and obj.name not in aside]
    fit = [obj for obj in shown if obj.type in tool.object_types and BEAM_SOLIDS not in obj]
    if not fit:
        fit = [obj for obj in shown if obj.type in tool.source_types and has_faces(bpy.context, obj)]
    if not fit:
        raise InputError("The file has no visible mesh to work on: check it, or name an object with --object.")
    solid = [obj for obj in fit if obj.type != "MESH" or len(obj.data.polygons) or obj.modifiers]
    return sorted(solid or fit, key=lambda obj: obj.name)


def _by_shared_mesh(sources: list[Any], tool: Tool) -> list[list[Any]]:
    """Instances of one mesh are solved once, as the first of them, and stay instances."""
    sharing: dict[Any, list[Any]] = {}
    for obj in sources:
        alone = tool.command == "FILES" or obj.modifiers or obj.library
        sharing.setdefault(obj if alone else obj.data, []).append(obj)
    return list(sharing.values())


def _borrow(path: Path, convention: FileConvention, borrowed: list[Any], warnings: list[str]) -> Any:
    """Another file's geometry as one object, for the length of a step."""
    added = add_file(path, convention, warnings)
    meshes = [obj for obj in added if obj.type == "MESH" and obj.visible_get()]
    borrowed += [obj for obj in added if obj not in meshes[1:]]
    if len(meshes) > 1:
        _select(meshes[::-1])
        bpy.ops.object.join()
    return next(iter(meshes or [obj for obj in added if obj.type in STROKE_TYPES] or added))


def _select(objects: list[Any]) -> None:
    """The last one is active."""
    layer = bpy.context.view_layer
    layer.update()
    for obj in layer.objects.selected[:]:
        obj.select_set(False)
    for obj in objects:
        obj.hide_set(False)
        obj.select_set(True)
        layer.objects.active = obj


def _replace(source: Any, result: Any) -> None:
    name, data = source.name, source.data
    for key in set(source.keys()) - set(result.keys()):
        if not key.startswith("meshwright"):
            result[key] = source[key]
    if source.animation_data and not result.animation_data:
        result.rotation_mode = source.rotation_mode
        _select([result, source])
        bpy.ops.object.make_links_data(type="ANIMATION")
        source.hide_set(True)
        _select([result])
    if source.library:  # It stays, hidden, in its linked collection.
        return
    for collection in source.users_collection:
        collection.objects.unlink(source)
    source.user_remap(result)
    bpy.data.objects.remove(source)
    result.name, data_name = name, data.name
    if not data.users:
        bpy.data.batch_remove([data])
        result.data.name = data_name
    bpy.context.view_layer.update()
