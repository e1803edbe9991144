"""Pressing a tool again: it starts from the source of its result, and the new result takes the old one's place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ..scene import origins, user_edits
from ..scene.results import swap_in_view
from ..scene.user_edits import Edits
from ..scene.weights import carry_group
from . import settings


def source_for(view_layer: Any, obj: Any, tool: str) -> Any:
    """The object that `tool` made `obj` from by a click, if it is still there. `obj` may have been edited since."""
    origin = origins.load(obj)
    return origins.source_of(view_layer, obj) if origin and origin.tool == tool else None


def latest_result(source: Any, tool: str) -> Any:
    """The last result that a click on `tool` made from `source`, or None."""
    view_layer = bpy.context.view_layer
    return next(
        (obj for obj in origins.results_of(view_layer, source)[::-1] if source_for(view_layer, obj, tool)), None
    )


def edits_of(result: Any, also_steering: Sequence[str] = ()) -> Edits:
    origin = origins.load(result)
    if origin is None:
        return Edits.EDITED
    try:
        return user_edits.since(origin.as_made, result, [*_steering_groups(result, origin.tool), *also_steering])
    except (AttributeError, KeyError, TypeError, ValueError):  # Nothing is replaced on the word of a damaged record.
        return Edits.EDITED


def _steering_groups(result: Any, tool: str) -> list[str]:
    """The groups that the sidebar names. Painting density or choosing pins on a result is meant for the next try."""
    source = origins.source_of(bpy.context.view_layer, result)
    if source is None or source.type != "MESH" or source.library or source.data.library:
        return []
    scene = bpy.context.scene
    values = settings.plain_values(scene, tool, getattr(scene.meshwright, tool))
    return [value for name, value in values.items() if name.endswith("_group")]


def hand_back(context: Any, obj: Any, tool: str, also_steering: Sequence[str] = ()) -> Any:
    """If `obj` is an unedited result of `tool`: copy its changed steering groups to its source, and return that."""
    source = source_for(context.view_layer, obj, tool)
    origin = origins.load(obj)
    if origin is None or source is None or source.hide_viewport or edits_of(obj, also_steering) == Edits.EDITED:
        return None
    for name in user_edits.changed_groups(origin.as_made, obj):
        carry_group(name, obj, source)
    origin.as_made["groups"] = user_edits.group_digests(obj)  # so that they are not carried over later painting
    origins.store(obj, origin)
    return source


def go_to_source(context: Any, obj: Any, tool: str) -> Any:
    """Show and select the source of `obj` in its stead, if `obj` is an unedited result of `tool`. Else None."""
    if source := hand_back(context, obj, tool):
        swap_in_view(context, obj, source)
    return source


@dataclass
class _Swap:
    """By session_uid, which outlasts undo and renaming."""

    result: int
    source: int


class Retry:
    """One click on a tool, from before it reads the scene until after it has written."""

    def __init__(self, context: Any, tool: str, objects: list[Any]) -> None:
        """Of `objects`, the results of `tool` give way to their sources. The active one comes last."""
        self._tool = tool
        self._swaps = [
            _Swap(obj.session_uid, source.session_uid)
            for obj in objects
            if (source := go_to_source(context, obj, tool))
        ]

    def abandon(self, context: Any) -> None:
        """Show again the results that no new one has replaced."""
        for swap in self._swaps:
            result = _find(context, swap.result)
            source = _find(context, swap.source)
            if result and source and source.mode == "OBJECT":
                swap_in_view(context, source, result)
        self._swaps = []

    def stay_on_sources(self) -> None:
        self._swaps = []

    def adopt(self, context: Any, result: Any, values: dict[str, Any], upright: bool) -> list[str]:
        """Put a new result in the place of the last try, and let it remember this one. Returns notes for its report."""
        origin = origins.load(result)
        source = origins.source_of(context.view_layer, result)
        if origin is None or source is None:
            return []
        earlier = self._last_try(context, source)
        notes = _succeed(context, earlier, result) if earlier else []
        context.view_layer.update()
        made = user_edits.as_made(result, upright)
        origins.store(result, replace(origin, tool=self._tool, settings=values, as_made=made))
        return notes

    def _last_try(self, context: Any, source: Any) -> Any:
        """The result that the click was on or, if it was on the source, the latest."""
        for swap in self._swaps:
            if swap.source == source.session_uid:
                self._swaps.remove(swap)
                return _find(context, swap.result)
        return latest_result(source, self._tool)


def _succeed(context: Any, old: Any, new: Any) -> list[str]:
    origin = origins.load(old)
    if origin is None or origins.results_of(context.view_layer, old):  # Other results stand on it.
        return []
    if old.mode != "OBJECT" or edits_of(old) != Edits.NONE:
        origins.store(old, replace(origin, superseded=True))
        old.hide_set(True)
        old.hide_render = True
        return [f"{old.name} has your own changes, so it was hidden and not replaced."]
    name = old.name
    data = old.data
    if not np.allclose(old.matrix_world, new.matrix_world):
        new.matrix_world = old.matrix_world
    for collection in old.users_collection:
        collection.objects.unlink(old)
    old.user_remap(new)  # for its children, and for modifiers and constraints that aim at it
    bpy.data.objects.remove(old)
    if not data.users:
        bpy.data.batch_remove([data])
    new.name = new.data.name = name
    return []


def _find(context: Any, session_uid: int) -> Any:
    return next((obj for obj in context.view_layer.objects if obj and obj.session_uid == session_uid), None)
