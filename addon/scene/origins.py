"""Which object a result was made from, so that a tool can be tried again and a deleted result gives its source back.

A source has an identity: a random text in a custom property. Its result has an origin, as JSON in another. A pointer
would be simpler, but it would keep a deleted sculpt in the file and drag it along when the result is appended.
"""

import json
import uuid
from dataclasses import asdict, dataclass, field
from typing import Any

import bpy

FORMAT_VERSION = 1
_IDENTITY = "meshwright_identity"
_ORIGIN = "meshwright_origin"
_SET_ASIDE = "meshwright_set_aside"  # on an object that we, and not the user, took out of renders
_GIVEN_BACK = "meshwright_given_back"  # on one that we put back when its result was deleted


@dataclass
class Origin:
    ancestors: list[str]  # the identities of the source, of the source's source, and so on
    source_name: str  # to tell the source from its duplicates
    tool: str = ""  # empty if a press of the tool is not to replace the result: a script made it, or it was kept
    settings: dict[str, Any] = field(default_factory=dict)
    as_made: dict[str, Any] = field(default_factory=dict)  # see `user_edits`
    superseded: bool = False  # by a later try, and only kept because the user had added something to it


def load(obj: Any) -> Origin | None:
    try:
        stored = json.loads(obj[_ORIGIN])
        origin = Origin(**stored) if stored.pop("format_version") <= FORMAT_VERSION else None
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    return origin if origin and origin.ancestors else None


def store(obj: Any, origin: Origin) -> None:
    obj[_ORIGIN] = json.dumps({"format_version": FORMAT_VERSION} | asdict(origin))


def link(source: Any, result: Any) -> None:
    """Note that the new object `result` stands for `source`, of which it may be a copy."""
    result.pop(_IDENTITY, None)
    result.pop(_GIVEN_BACK, None)
    if result.pop(_SET_ASIDE, None):
        result.hide_render = False
    if _IDENTITY not in source or _is_duplicate(source):
        source[_IDENTITY] = uuid.uuid4().hex
    earlier = load(source)
    store(result, Origin([source[_IDENTITY], *(earlier.ancestors if earlier else ())], source.name))


def _is_duplicate(source: Any) -> bool:
    """Whether the object has its identity only because it was copied from another."""
    twins = [obj for obj in bpy.data.objects if obj.get(_IDENTITY) == source[_IDENTITY]]
    return len(twins) > 1 and not results_of(bpy.context.view_layer, source)


def set_aside(member: Any, source: Any) -> None:
    """Hide the linked `source`, or another `member` of its family of metaballs, in the viewport and in renders."""
    member.hide_set(True)
    member.pop(_GIVEN_BACK, None)
    if not member.library and not member.hide_render:
        member.hide_render = True
        member[_SET_ASIDE] = source[_IDENTITY]


def source_of(view_layer: Any, result: Any) -> Any:
    """The object that `result` was made from, or None if that is not in the view layer."""
    origin = load(result)
    if origin is None:
        return None
    named = view_layer.objects.get(origin.source_name)
    # A linked object cannot save its identity.
    if named and named != result and (named.library or named.get(_IDENTITY) == origin.ancestors[0]):
        return named
    found = [obj for obj in view_layer.objects if obj and obj.get(_IDENTITY) == origin.ancestors[0]]
    return min(found, key=lambda obj: obj.session_uid, default=None)  # Duplicates are younger.


def results_of(view_layer: Any, source: Any) -> list[Any]:
    """The objects that were made from `source`, the latest last."""
    if source is None or _IDENTITY not in source:
        return []
    made = [obj for obj in view_layer.objects if obj and (origin := load(obj)) and not origin.superseded]
    return sorted((obj for obj in made if source_of(view_layer, obj) == source), key=lambda obj: obj.session_uid)


@bpy.app.handlers.persistent
def give_back_sources(scene: Any, depsgraph: Any) -> None:
    """After each change of the scene: show again, also in renders, each source that has no result any more.

    Undo brings a deleted result back without taking this back, so such a source is then set aside again.
    """
    if not (depsgraph.id_type_updated("COLLECTION") or depsgraph.id_type_updated("SCENE")):
        return
    waiting = [obj for obj in scene.objects if (_SET_ASIDE in obj or _GIVEN_BACK in obj) and not obj.library]
    if not waiting:
        return
    collections = [*bpy.data.collections, *(each.collection for each in bpy.data.scenes)]
    origins = filter(None, map(load, {obj for collection in collections for obj in collection.objects}))
    stood_for = {identity for origin in origins if not origin.superseded for identity in origin.ancestors}
    for obj in waiting:
        if obj.get(_GIVEN_BACK) in stood_for:
            obj[_SET_ASIDE] = obj.pop(_GIVEN_BACK)
            obj.hide_render = True
        elif _SET_ASIDE in obj and obj[_SET_ASIDE] not in stood_for:
            obj[_GIVEN_BACK] = obj.pop(_SET_ASIDE)
            obj.hide_render = False
            for view_layer in scene.view_layers:
                if obj.name in view_layer.objects:
                    obj.hide_set(False, view_layer=view_layer)
