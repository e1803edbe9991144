"""FBX through Blender's importer and exporter, with a take for each clip and the file's own names."""

import contextlib
import functools
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from ...solvers.core.errors import InputError
from . import clips
from .fbx_document import START, Document
from .inventory import UNNAMED, Inventory, listed
from .pictures import gather_pictures, picture_folder
from .source import Source
from .text import Damaged

_NUMBER = re.compile(r"\.\d{3,}$")  # that Blender adds to a name that is taken
_MAY_BE_CUT = 55  # bytes of a name
_SCENE_TAKE = "Scene"
_SIMPLIFY = 0.01  # leaves out only the keys where nothing moves. At 0 every object would get every key.


def read(source: Source) -> None:
    with source.path.open("rb") as file:
        is_binary = file.read(len(START)) == START
    before = set(bpy.data.objects)
    earlier_actions = set(bpy.data.actions)
    if is_binary:
        document = Document(source.path)
        source.held = document.inventory()
        source.rounding = document.rounding()
        bpy.ops.import_scene.fbx(filepath=str(source.path.absolute()), anim_offset=0)
    else:
        _read_text(source)
    added = [obj for obj in bpy.data.objects if obj not in before]
    actions = [action for action in bpy.data.actions if action not in earlier_actions]
    if source.held:
        _find_own_names(added, source.held.objects, source)
        _stash_takes(added, actions, document.takes())
    else:
        _stash_slotted(added, actions)
    for obj in added:
        if obj.hide_viewport:  # Blender would not even work out where it is.
            obj.hide_viewport = False
            obj.hide_set(True)


def _read_text(source: Source) -> None:
    data = source.path.read_bytes()
    if b"FBXHeaderExtension" not in data:
        raise Damaged("is not FBX")
    if "fbx_import" not in dir(bpy.ops.wm):
        raise InputError(
            f"{source.path} is text FBX, which Blender reads from 4.5: update it, or save the file as binary."
        )
    syntax = re.sub(rb'"[^"\n]*"|;.*', b"", data)
    if syntax.count(b"{") != syntax.count(b"}") or b"Connections" not in syntax:
        raise Damaged("stops before its end")
    bpy.ops.wm.fbx_import(filepath=str(source.path.absolute()), anim_offset=0)


def _find_own_names(objects: list[Any], names: Counter[str], source: Source) -> None:
    lost = []
    for obj in objects:
        stem = _NUMBER.sub("", obj.name)
        is_cut = len(stem.encode()) >= _MAY_BE_CUT
        if obj.name in names or not (is_cut or stem in names):
            continue
        own = [stem] if stem in names else [name for name in names if name.startswith(stem)]
        if len(own) == 1:
            source.names[obj.name] = own[0]
        else:
            lost.append(obj.name)
    if lost:
        source.warnings.append(
            f"Blender cut long names of {source.path.name} to {listed(lost)}: shorten them in the file."
        )


def _stash_takes(objects: list[Any], actions: list[Any], takes: list[tuple[str, str]]) -> None:
    """The importer makes an action for each object and take, and only the action's name tells which."""
    waiting: dict[str, list[tuple[str, Any]]] = {}
    for take, layer in takes:
        for owner in clips.owners(objects):
            if getattr(owner, "animation_data", None):
                for name in {f"{owner.name}|{take}|{layer}", f"{owner.name}|{take}"}:
                    waiting.setdefault(name, []).append((take, owner))
    made: dict[tuple[str, Any], clips.Part] = {}
    for action in sorted(actions, key=lambda action: action.session_uid):
        stem = _NUMBER.sub("", action.name)
        names = [action.name, stem]
        if len(stem.encode()) >= _MAY_BE_CUT:
            names += [name for name in waiting if name.startswith(stem)]
        slot = next(iter(getattr(action, "slots", ())), None)
        kind = slot.target_id_type if slot else action.id_root
        for take, owner in (pair for name in names for pair in waiting.get(name, ())):
            if (take, owner) not in made and kind in (owner.id_type, ""):
                made[take, owner] = clips.Part(owner, action, slot)
                break
    for (take, _), part in reversed(made.items()):  # The first take comes to lie on top.
        clips.stash(take, part)


def _stash_slotted(objects: list[Any], actions: list[Any]) -> None:
    """The importer of text FBX makes an action for each take, with a slot for each object."""
    owners = {(owner.id_type, owner.name): owner for owner in clips.owners(objects)}
    for action in reversed(actions):
        for slot in action.slots:
            if owner := owners.get((slot.target_id_type, slot.name_display)):
                clips.stash(action.name, clips.Part(owner, action, slot))


def write(path: Path, objects: list[Any], hidden: set[Any], source: Source | None) -> Inventory:
    """The exporter has no options for what is wanted here, so three of its functions are replaced while it runs."""
    from io_scene_fbx import export_fbx_bin, fbx_utils

    gather_pictures(path)
    takes = clips.of_objects(objects)
    join_name = export_fbx_bin.fbx_name_class

    def own_name(name: bytes, kind: bytes) -> bytes:
        return join_name(source.own_name(name.decode()).encode() if source else name, kind)

    with (
        _replaced(export_fbx_bin, "fbx_animations", functools.partial(_bake_takes, export_fbx_bin, objects, takes)),
        _replaced(export_fbx_bin, "fbx_name_class", own_name),
        _replaced(fbx_utils.ObjectWrapper, "hide", property(lambda wrapper: wrapper.bdata in hidden)),
    ):
        bpy.ops.export_scene.fbx(
            filepath=str(path),
            use_selection=True,
            path_mode="COPY",
            embed_textures=True,
            add_leaf_bones=False,
            use_custom_props=True,
            use_mesh_modifiers=not any(obj.type == "MESH" and obj.data.shape_keys for obj in objects),
            bake_anim=bool(takes),
            bake_anim_simplify_factor=_SIMPLIFY,
        )
    shutil.rmtree(picture_folder(path), ignore_errors=True)
    return Document(path).inventory()


def _bake_takes(exporter: Any, objects: list[Any], takes: list[clips.Clip], scene_data: Any) -> tuple[Any, ...]:
    """Blender's own function gives a take to each object and action, so one clip of two objects would become two."""
    scene = scene_data.scene
    places = {obj: obj.matrix_basis.copy() for obj in objects if not obj.library}
    baked = []
    for clip in takes:
        if clip.name == UNNAMED:  # It is the first, and already plays.
            clip.cover(scene.frame_start, scene.frame_end)
        else:
            _switch_to(clip, takes, objects, places)
        key = bpy.data.texts.new("Take")  # The exporter tells takes apart by a data-block.
        take = exporter.fbx_animations_do(
            scene_data, key, round(clip.start), round(clip.end), False, force_keep=clip.name != UNNAMED
        )
        if take:
            stack, layers, layer, _, start, end = take
            baked.append((stack, layers, layer, (clip.name or _SCENE_TAKE).encode(), start, end))
    _switch_to(takes[0], takes, objects, places)
    scene.frame_set(scene.frame_current)
    animated = {(element, name) for _, layers, *_ in baked for element, (_, nodes) in layers.items() for name in nodes}
    return baked, animated, min(clip.start for clip in takes), max(clip.end for clip in takes)


def _switch_to(clip: clips.Clip, takes: list[clips.Clip], objects: list[Any], places: dict[Any, Any]) -> None:
    if len(takes) == 1 and clip.name == UNNAMED:
        return
    clips.stop(objects)
    for other in takes:
        clips.put_to_rest(other)
    for obj, matrix in places.items():
        obj.matrix_basis = matrix
    clips.play(clip)


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)
