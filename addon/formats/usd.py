"""Importing USD, with one object for each shape and its transform."""

import shutil
from collections import Counter
from pathlib import Path
from typing import Any

import bpy

from ..scene import versions


def import_usd(path: Path, scratch: Path) -> None:
    if path.suffix.lower() == ".usdz" and path.suffix != ".usdz":  # USD knows a package by that spelling alone.
        path = Path(shutil.copy(path, scratch / "package.usdz"))
    before = set(bpy.data.objects)
    options = versions.usd_import_options(path) | {"merge_parent_xform": False}
    versions.call(bpy.ops.wm.usd_import, filepath=str(path.absolute()), support_scene_instancing=False, **options)
    added = set(bpy.data.objects) - before
    siblings = Counter(found.parent for found in added)
    for child in sorted((found for found in added if found.data and found.parent), key=lambda found: found.name):
        if child.parent.type == "EMPTY" and siblings[child.parent] == 1 and not child.parent.constraints:
            _merge_into_parent(child)


def _merge_into_parent(child: Any) -> None:
    """A transform with one shape in it is one object. Blender would give that the shape's name, and lose the other."""
    if child.constraints:  # It is animated.
        return
    parent = child.parent
    name = parent.name.partition(".")[0]  # What follows a point, Blender has added.
    child.matrix_basis = parent.matrix_basis @ child.matrix_basis
    child.parent = parent.parent
    bpy.data.objects.remove(parent)
    child.name = name
