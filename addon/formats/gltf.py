"""glTF through Blender's importer and exporter, which are shown one scene and names that they can keep."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import bpy
import numpy as np

from ...solvers.core.arrays import Floats
from ..scene import versions
from . import clips, companions
from .gltf_document import Document, Entry
from .inventory import Inventory
from .origin import rounding
from .pictures import picture_folder
from .source import Scenes, Source
from .text import Damaged
from .welding import weld

_RATES = (24, 30, 25, 60, 50, 48, 120, 100, 90)  # frames a second. The first on which all keys lie is taken.
_OTHER_RATE = 60
_OFF_FRAME = 0.02


def read(source: Source, scratch: Path) -> None:
    document = Document.load(source.path)
    with _as_damage():
        document.check_buffers()
        source.held = document.inventory()
        source.format_extras = document.extensions()
        source.rounding = rounding(np.array([_translation(node) for node in document.all("nodes")]))
        times = document.key_times()
        _give_aliases(document, source)
        _merge_scenes(document, source)
        _use_full_paths(document, source)
    if len(times) and not bpy.data.objects:
        bpy.context.scene.render.fps = _frame_rate(times)
    copy = scratch / ("copy.gltf" if document.rest is None else "copy.glb")
    document.save(copy)
    before = set(bpy.data.objects)
    versions.call(bpy.ops.import_scene.gltf, filepath=str(copy), disable_bone_shape=True)
    added = set(bpy.data.objects) - before
    weighted = {obj.data for obj in added if obj.vertex_groups}
    for mesh in {obj.data for obj in added if obj.type == "MESH"}:
        weld(mesh, mesh in weighted)


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise Damaged(f"has JSON that is not glTF ({type(error).__name__}: {error})") from None


def _translation(node: Entry) -> list[float]:
    return node["matrix"][12:15] if "matrix" in node else node.get("translation", [0, 0, 0])


def _frame_rate(times: Floats) -> int:
    """The file has seconds. Exporters sample whole frames, so those should be where the keys are."""
    fitting = (rate for rate in _RATES if np.abs(times * rate - np.rint(times * rate)).max() < _OFF_FRAME)
    return next(fitting, _OTHER_RATE)


def _give_aliases(document: Document, source: Source) -> None:
    for key in ("nodes", "materials", "animations"):
        named = [entry for entry in document.all(key) if entry.get("name")]
        for entry, alias in zip(named, source.aliases(entry["name"] for entry in named), strict=True):
            entry["name"] = alias


def _merge_scenes(document: Document, source: Source) -> None:
    scenes = document.all("scenes")
    default = document.json.get("scene", 0)
    roots = document.roots()
    if len(scenes) > 1:
        source.scenes = Scenes([scene.get("name", "") for scene in scenes], default, {})
        for number, scene in enumerate(scenes):
            for root in scene.get("nodes", ()):
                for node in document.below(root):
                    node["name"] = node.get("name") or f"Node {number}.{root}.{len(source.scenes.members)}"
                    source.scenes.members.setdefault(node["name"], set()).add(number)
    for root in roots:
        list(document.below(root))  # Blender would never come out of a loop.
    own = scenes[default] if scenes else {}
    document.json |= {"scene": 0, "scenes": [own | {"nodes": roots}]}
    if own.get("name") and not bpy.data.objects:
        bpy.context.scene.name = own["name"]


def _use_full_paths(document: Document, source: Source) -> None:
    for entry in (*document.all("buffers"), *document.all("images")):
        if path := document.file_of(entry):
            path = path if path.is_file() else companions.find(path.parent, path.name) or path
            source.depends_on.add(path)
            entry["uri"] = quote(path.as_posix())


def write(path: Path, shown: list[Any], source: Source | None) -> Inventory:
    for owner in clips.owners(shown):
        animation = getattr(owner, "animation_data", None)
        if animation is None:
            continue
        tracks = [track.strips for track in animation.nla_tracks]
        if any(len(strips) == 1 and strips[0].action == animation.action for strips in tracks):
            animation.action = None  # It would be named for itself, and not for its clip.
    has_keys = any(obj.type == "MESH" and obj.data.shape_keys for obj in shown)
    if has_keys:  # The exporter would drop the shape keys if it applied modifiers.
        _apply_modifiers([obj for obj in shown if obj.type == "MESH" and not obj.data.shape_keys])
    has_actions = any(clip.parts for clip in clips.of_objects(shown))
    versions.call(
        bpy.ops.export_scene.gltf,
        filepath=str(path),
        export_format="GLB" if path.suffix == ".glb" else "GLTF_SEPARATE",
        export_texture_dir=picture_folder(path).name,
        use_selection=True,
        use_active_scene=True,
        export_apply=not has_keys,
        export_extras=True,
        export_cameras=True,
        export_lights=True,
        export_attributes=True,
        export_vertex_color="ACTIVE",
        export_all_influences=True,
        use_mesh_edges=True,
        export_merge_animation="NLA_TRACK",
        export_animation_mode="ACTIONS" if has_actions or not clips.of_objects(shown) else "SCENE",
        export_anim_scene_split_object=False,
    )
    document = Document.load(path)
    document.check_buffers()
    written = document.inventory()
    # The exporter packs pictures into the channels of one, and joins their names.
    written.pictures += sum(image.get("name", "").count("-") for image in document.all("images"))
    written.extras = document.extensions()
    if source and (source.names or source.scenes):
        _restore(document, source)
        document.save(path)
        written.objects = document.inventory().objects
    return written


def _apply_modifiers(objects: list[Any]) -> None:
    for obj in objects:
        if obj.library or all(modifier.type == "ARMATURE" for modifier in obj.modifiers):
            continue
        rigs = [modifier for modifier in obj.modifiers if modifier.type == "ARMATURE" and modifier.show_viewport]
        for modifier in rigs:
            modifier.show_viewport = False
        graph = bpy.context.evaluated_depsgraph_get()
        obj.data = bpy.data.meshes.new_from_object(
            obj.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph
        )
        for modifier in obj.modifiers[:]:
            if modifier in rigs:
                modifier.show_viewport = True
            else:
                obj.modifiers.remove(modifier)


def _restore(document: Document, source: Source) -> None:
    if scenes := source.scenes:
        (merged,) = document.all("scenes")
        document.json["scenes"] = [{"name": name} if name else {} for name in scenes.names]
        document.json["scene"] = scenes.default
        document.json["scenes"][scenes.default] |= {"extras": merged["extras"]} if "extras" in merged else {}
        for root in merged.get("nodes", ()):
            numbers = set().union(*(scenes.members.get(node.get("name", ""), ()) for node in document.below(root)))
            for number in numbers or [scenes.default]:
                document.json["scenes"][number].setdefault("nodes", []).append(root)
    for key in ("nodes", "materials", "animations"):
        for entry in document.all(key):
            if "name" in entry:
                entry["name"] = source.own_name(entry["name"])
