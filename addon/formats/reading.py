"""Files into the scene. What a file holds is compared with what arrived, and each difference is named."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import addon_utils
import bpy
import numpy as np

from ...solvers.core.errors import InputError
from ..scene.units import metres_per_unit
from . import bare_objects, blend, clips, fbx, gltf, obj, off, ply, scene_inventory, stl, usd
from .chatter import quiet
from .inventory import listed, losses
from .kinds import BARE, FileConvention, format_of
from .pictures import is_missing, picture_path
from .placing import Frame, box_corners, under_parent
from .source import Source
from .text import Damaged

_ADD_ONS = {"gltf": "io_scene_gltf2", "fbx": "io_scene_fbx"}
_NOTICEABLE = 1e-4  # the share of an object's size from which the rounding of its place is named


class Added(NamedTuple):
    objects: list[Any]
    holder: Any  # the new parent that gives them the scene's unit, if they need one
    source: Source


def open_file(path: Path, convention: FileConvention, warnings: list[str]) -> Source:
    """Replace all that Blender holds by the file, in Object Mode. A .blend's own scripts do not run."""
    source = Source(path, format_of(path), convention, warnings)
    if source.kind == "blend":
        with _reading(source):
            blend.open_whole(source)
        source.depends_on.update(map(Path, bpy.utils.blend_paths(absolute=True, packed=False)))
        source.read = scene_inventory.of_objects(
            [each for each in bpy.context.view_layer.objects if each.visible_get()]
        )
        return source
    start_empty()
    objects, _ = _import(source)
    scene = bpy.context.scene
    if source.kind in BARE:
        scene.unit_settings.scale_length = convention.metres_per_unit
    for clip in clips.of_objects(objects)[:1]:
        clips.show_whole(scene, clip)
        scene.frame_set(scene.frame_start)
    source.read = scene_inventory.of_objects(objects)
    _name_missing_pictures(source)
    _name_losses(source)
    return source


def start_empty() -> None:
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True, load_ui=False)


def add_file(path: Path, convention: FileConvention, warnings: list[str]) -> Added:
    """Add the file's objects to the scene, at their true size."""
    source = Source(path, format_of(path), convention, warnings)
    scene = bpy.context.scene
    with _settings_kept(scene):
        objects, unit = _import(source)
    scale = 1 / Frame.of(convention, scene).scale if source.kind in BARE else unit / metres_per_unit(scene)
    return Added(objects, None if scale == 1 else under_parent(objects, "Units", scale=scale), source)


def require_support(kind: str) -> None:
    if kind == "usd" and not bpy.app.build_options.usd:
        raise InputError("This Blender was built without USD: use another format, or a build from blender.org.")
    if kind in _ADD_ONS:
        _, is_loaded = addon_utils.check(_ADD_ONS[kind])
        if not is_loaded:
            addon_utils.enable(_ADD_ONS[kind])


def _import(source: Source) -> tuple[list[Any], float]:
    """The new objects, and the metres in their unit if the format says."""
    before = set(bpy.data.objects)
    unit = 1.0
    with _reading(source), tempfile.TemporaryDirectory() as scratch:
        if source.kind == "blend":
            unit = blend.append(source)
        elif source.kind == "fbx":
            fbx.read(source)
        elif source.kind == "stl":
            bare_objects.add_object(stl.read_stl(source.path.read_bytes(), source.warnings), source)
        elif source.kind in ("ply", "off"):
            parse = ply.read_ply if source.kind == "ply" else off.read_off
            bare_objects.add_object(parse(source.path.read_bytes()), source)
        else:
            {"obj": obj, "gltf": gltf, "usd": usd}[source.kind].read(source, Path(scratch))
        added = [found for found in bpy.data.objects if found not in before]
        if not added:
            raise Damaged("holds no object that Blender can read")
    bpy.context.view_layer.update()
    _name_rounding(source, added)
    return added, unit


@contextlib.contextmanager
def _reading(source: Source) -> Iterator[None]:
    """Turn each way in which reading fails into one line."""
    path = source.path
    if not path.is_file():
        raise InputError(f"{path} does not exist or is not a file: check the path.")
    require_support(source.kind)
    try:
        if not path.stat().st_size:
            raise Damaged("is empty")
        with quiet():
            yield
    except Damaged as damage:
        raise _unreadable(path, str(damage)) from None
    except OSError as error:
        cause = error.strerror or error
        raise InputError(
            f"{path} cannot be read ({cause}): check the file, and the room for temporary files."
        ) from None
    except RuntimeError as error:
        lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location")]
        cause = lines[-1].rpartition(": ")[2].strip().removesuffix(", see console for detail")
        raise _unreadable(path, f"was refused by Blender ({cause})") from None


def _unreadable(path: Path, what: str) -> InputError:
    return InputError(f"{path} {what}: check that it is a whole {path.suffix.lower()} file, or export it again.")


@contextlib.contextmanager
def _settings_kept(scene: Any) -> Iterator[None]:
    """Some importers heed the scene's unit and some do not, and some set its frame rate."""
    kept = [(scene.unit_settings, "scale_length"), (scene.render, "fps"), (scene.render, "fps_base")]
    values = [getattr(owner, name) for owner, name in kept]
    scene.unit_settings.scale_length = 1
    try:
        yield
    finally:
        for (owner, name), value in zip(kept, values, strict=True):
            setattr(owner, name, value)


def _name_rounding(source: Source, objects: list[Any]) -> None:
    if not source.rounding:
        return
    sizes = [np.ptp(box_corners([each]), axis=0).max() for each in objects if each.type == "MESH"]
    if sizes and source.rounding > _NOTICEABLE * np.median(sizes):
        source.warnings.append(
            f"{source.path.name} lies so far from the origin that Blender's precision moved it by up to "
            f"{source.rounding:.2g} m: export it nearer to the origin, or as OBJ or PLY."
        )


def _name_missing_pictures(source: Source) -> None:
    images = [image for image in bpy.data.images if image.source == "FILE" and image.filepath]
    source.depends_on.update(picture_path(image) for image in images if not image.packed_file)
    if missing := {picture_path(image).name for image in images if is_missing(image)}:
        source.warnings.append(
            f"The textures {listed(missing)} of {source.path.name} were not found: put them beside it."
        )


def _name_losses(source: Source) -> None:
    if source.held is None:
        return
    arrived = replace(
        source.read,
        materials={source.own_name(name) for name in bpy.data.materials.keys()},  # noqa: SIM118
        pictures=len(bpy.data.images),
        clips={source.own_name(name): None for name in source.read.clips},
    )
    for loss in losses(source.held, arrived):
        source.warnings.append(f"Of {source.path.name}, Blender did not take in {loss.what}.")
