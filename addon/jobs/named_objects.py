"""Keeping the sidebar's fields that name an object or a collection right when that is renamed.

The fields are text, because operators cannot have pointers and the sidebar shares their settings.
"""

import inspect
from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy

_FIELDS = ("flow_guides", "loop_guides", "guides", "reference", "glide_object")


class _Named(NamedTuple):
    name: str
    session_uid: int


_known: dict[tuple[int, str], _Named] = {}  # by the scene's session_uid and the field's path


def watching(settings: type) -> dict[str, Any]:
    """Those of the class's properties that are such fields, declared again so that they note what they are set to."""
    declared = {name: value for base in settings.__mro__[::-1] for name, value in inspect.get_annotations(base).items()}
    return {
        name: bpy.props.StringProperty(**declared[name].keywords, update=lambda _group, _context: follow_renames())
        for name in _FIELDS
        if name in declared
    }


@bpy.app.handlers.persistent
def follow_renames(*_: Any) -> None:
    for scene in bpy.data.scenes:
        for group, field in _filled_fields(scene):
            key = scene.session_uid, group.path_from_id(field)
            name = getattr(group, field)
            known = _known.get(key)
            meant = _by_uid(known.session_uid) if known and known.name == name else None
            meant = meant or bpy.data.objects.get(name) or bpy.data.collections.get(name)
            if meant is None:
                continue
            _known[key] = _Named(meant.name, meant.session_uid)
            if meant.name != name:
                setattr(group, field, meant.name)


def _filled_fields(scene: Any) -> Iterator[tuple[Any, str]]:
    if scene.library or not scene.is_property_set("meshwright"):
        return
    for tool in scene.meshwright.bl_rna.properties:
        if tool.type == "POINTER" and scene.meshwright.is_property_set(tool.identifier):
            group = getattr(scene.meshwright, tool.identifier)
            yield from ((group, field) for field in _FIELDS if getattr(group, field, ""))


def _by_uid(session_uid: int) -> Any:
    return next((each for each in (*bpy.data.objects, *bpy.data.collections) if each.session_uid == session_uid), None)
