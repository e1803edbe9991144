"""One step of a chain, on the objects of the open file. A result takes the name and the place of its source."""

import contextlib
import io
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
from .task import Done, Step
from .tools import OBJECT_PROPERTIES, Tool
from .workbench import Workbench


def run_step(tool: Tool, step: Step, convention: FileConvention, stem: Path, done: Done) -> list[dict[str, Any]]:
    """Return the reports. `stem` is where a tool's own files go: a folder, or the start of their names."""
    properties: dict[str, Any] = {
        name: set(value) if tool.options[name].is_set else value for name, value in step.properties.items()
    }
    if not tool.works_on_objects:
        return _run_on_scene(tool, step, properties)
    sources = objects.sources(tool, step, [properties.get(name) for name in OBJECT_PROPERTIES])
    borrowed: list[Any] = []
    for name, path in guide_files(step).items():
        properties[name] = _borrow(path, convention, borrowed, done).name
    found: list[dict[str, Any]] = []
    results = {}
    bench = Workbench(objects.guides([properties.get(name) for name in OBJECT_PROPERTIES]))
    for source, *copies in objects.by_shared_mesh(sources, tool):
        if tool.command == "FILES":
            label = f"_{bpy.path.clean_name(source.name)}" if len(sources) > 1 and not stem.is_dir() else ""
            properties |= {"filepath": f"{stem}{label}", "overwrite": False}
        with bench.holding(source):
            result = _run_on_object(tool, step, properties, source, found)
        if result != source:
            results[source] = result
        for copy in copies:
            copy.data = result.data
    bench.close()
    objects.replace(results, bench.collections)
    objects.select([result])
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
    call_operator(tool.name, properties)
    if step.select:
        bpy.ops.object.mode_set(mode="OBJECT")
    result = bpy.context.active_object
    if result != source:
        objects.hand_over(source, result)
    found += [report | {"object": source.name} for report in _new_report(result, earlier)]
    return result


def _run_on_scene(tool: Tool, step: Step, properties: dict[str, Any]) -> list[dict[str, Any]]:
    shown = [obj for obj in bpy.context.view_layer.objects if obj.visible_get() and obj.type in STROKE_TYPES]
    objects.select(objects.named(step.objects) or shown)
    earlier = {obj: reports.load(obj) for obj in bpy.data.objects}
    call_operator(tool.name, properties)
    return _new_report(bpy.context.active_object, earlier.get(bpy.context.active_object))


def call_operator(name: str, properties: dict[str, Any]) -> None:
    deaths = solver.deaths
    try:
        # Blender would repeat the operator's messages there, and print the traceback of an interrupt.
        with quiet(streams=(1,)), contextlib.redirect_stderr(io.StringIO()):
            getattr(bpy.ops.meshwright, name)(**properties)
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


def _borrow(path: Path, convention: FileConvention, borrowed: list[Any], done: Done) -> Any:
    """Another file's geometry as one object, for the length of a step."""
    added, holder, source = add_file(path, convention, done.warnings)
    done.depends_on += map(str, source.depends_on)
    borrowed += filter(None, [holder])
    meshes = [obj for obj in added if obj.type == "MESH" and obj.visible_get()]
    borrowed += [obj for obj in added if obj not in meshes[1:]]
    if len(meshes) > 1:
        objects.select(meshes[::-1])
        bpy.ops.object.join()
    strokes = [obj for obj in added if obj.type in STROKE_TYPES]
    return (meshes or strokes or added)[0]
