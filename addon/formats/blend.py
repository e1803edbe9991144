"""Blender's own files, which keep everything."""

import os
from pathlib import Path

import bpy

from ..scene.units import metres_per_unit
from .source import Source
from .text import Damaged

_STARTS = (b"BLENDER", b"\x28\xb5\x2f\xfd", b"\x1f\x8b")  # plain, Zstandard and gzip


def open_whole(source: Source) -> None:
    _check(source.path)
    bpy.ops.wm.open_mainfile(filepath=str(source.path.absolute()), use_scripts=False)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for library in bpy.data.libraries:
        if not library.packed_file and not os.path.isfile(bpy.path.abspath(library.filepath)):
            source.warnings.append(
                f"{library.filepath} was not found, so what {source.path.name} links from it is missing."
            )


def append(source: Source) -> float:
    """Add all its objects to the scene. Returns the metres in a unit of the file."""
    _check(source.path)
    with bpy.data.libraries.load(str(source.path.absolute())) as (offered, taken):
        taken.objects = offered.objects
        taken.scenes = offered.scenes[:1]
    for appended in filter(None, taken.objects):
        bpy.context.scene.collection.objects.link(appended)
    scenes = list(filter(None, taken.scenes))
    unit = metres_per_unit(scenes[0]) if scenes else 1.0
    bpy.data.batch_remove([*scenes, *(each for scene in scenes for each in scene.collection.children_recursive)])
    return unit


def _check(path: Path) -> None:
    with path.open("rb") as file:
        if not file.read(7).startswith(_STARTS):
            raise Damaged("is not a Blender file")


def write(path: Path, destination: Path) -> None:
    """Saved in its final folder first, because that is where its relative paths must start."""
    passing = destination.absolute() / f"{path.parents[1].name}.blend"
    try:
        bpy.ops.wm.save_as_mainfile(filepath=str(passing), copy=True, relative_remap=True)
        os.replace(passing, path)
    finally:
        passing.unlink(missing_ok=True)
    with bpy.data.libraries.load(str(path)) as (written, _):
        lost = {obj.name for obj in bpy.context.scene.objects if not obj.library} - set(written.objects)
    if lost:
        raise Damaged("lacks objects")
