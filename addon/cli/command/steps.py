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
from ...scene.strokes import STROKE_TYPES
from . import objects, regions
from .task import Step
from .tools import OBJECT_PROPERTIES, Tool


def run_step(
    tool: Tool, step: Step, convention: FileConvention, stem: Path, warnings: list[str]
) -> list[dict[str, Any]]:
    """Return the reports. `stem` is where a tool's own files go: a folder, or the start of their names."""
    properties: dict[str, Any] = {
        name: set(value) if tool.options[name].is_set else value for name, value in step.properties.items()
    }
    if not tool.works_on_objects:
        return _run_on_scene(tool, step, properties)
    sources = objects.sources(tool, step, [properties.get(name) for name in OBJECT_PROPERTIES])
    borrowed: list[Any] = []
    for name, path in guide_files(step).items():
        properties[name] = _borrow(path, convention, borrowed, warnings).name
    found: list[dict[str, Any]] = []
    for source, *copies in objects.by_shared_mesh(sources, tool):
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
    objects.select([source])
    if source.type == "MESH":
        regions.make_groups(source, step.groups)
        groups = [value for key, value in properties.items() if key.endswith("group")]
        for name in (step.select, *groups):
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
    result = bpy.context.active_object
    if result != source:
        objects.replace(source, result)
    found += _new_report(result, earlier)
    return result


def _run_on_scene(tool: Tool, step: Step, properties: dict[str, Any]) -> list[dict[str, Any]]:
    shown = [obj for obj in bpy.context.view_layer.objects if obj.visible_get() and obj.type in STROKE_TYPES]
    objects.select(objects.named(step.objects) or shown)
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
        if solver.deaths > deaths:
            raise ProcessError(message) from None
        raise InputError(message) from None


def _new_report(obj: Any, earlier: dict[str, Any] | None) -> list[dict[str, Any]]:
    report = reports.load(obj)
    return [report | {"object": obj.name}] if report and report != earlier else []


def _borrow(path: Path, convention: FileConvention, borrowed: list[Any], warnings: list[str]) -> Any:
    """Another file's geometry as one object, for the length of a step."""
    added = add_file(path, convention, warnings)
    meshes = [obj for obj in added if obj.type == "MESH" and obj.visible_get()]
    borrowed += [obj for obj in added if obj not in meshes[1:]]
    if len(meshes) > 1:
        objects.select(meshes[::-1])
        bpy.ops.object.join()
    strokes = [obj for obj in added if obj.type in STROKE_TYPES]
    return (meshes or strokes or added)[0]
