"""Animation clips, which FBX calls takes. In the scene, a clip is the NLA tracks of one name."""

import contextlib
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import bpy
from mathutils import Matrix

from .inventory import UNNAMED

_NO_NAMES = ("NlaTrack", "[Action Stash]")  # of tracks, as Blender makes them
_ROUNDING = 1e-2  # frames: times in seconds give frames that are not quite whole
_STRIP_SETTINGS = (
    "action_slot",
    "action_frame_start",
    "action_frame_end",
    "scale",
    "repeat",
    "frame_start_ui",
    "blend_type",
    "extrapolation",
    "use_reverse",
    "mute",
)


class Part(NamedTuple):
    """What a clip does to one object, or to its shape keys."""

    owner: Any
    action: Any
    slot: Any = None  # from Blender 4.4


@dataclass
class Clip:
    name: str  # The unnamed one is what plays when the scene does, if that is no other clip.
    start: float = math.inf  # in frames
    end: float = -math.inf
    parts: list[Part] = field(default_factory=list)

    def cover(self, start: float, end: float) -> None:
        self.start = min(self.start, start)
        self.end = max(self.end, end)

    def add(self, part: Part) -> None:
        self.parts.append(part)
        self.cover(*part.action.frame_range)


def owners(objects: Collection[Any]) -> list[Any]:
    """All of these objects that can be animated, once each."""
    return list(dict.fromkeys(owner for obj in objects for owner in _owners(obj)))


def _owners(obj: Any) -> Iterator[Any]:
    yield obj
    if obj.data:
        yield obj.data
    if keys := getattr(obj.data, "shape_keys", None):
        yield keys


def of_objects(objects: Collection[Any]) -> list[Clip]:
    """First the one that plays."""
    playing = Clip(UNNAMED)
    named: dict[str, Clip] = {}
    animated = [owner for owner in owners(objects) if getattr(owner, "animation_data", None)]
    for owner in animated:
        _collect(owner, playing, named)
    if any(map(_follows_cache, objects)):
        playing.cover(bpy.context.scene.frame_start, bpy.context.scene.frame_end)
    _collect_spare_poses(objects, named)
    active = {owner.animation_data.action for owner in animated}
    found = sorted(named.values(), key=lambda clip: not any(part.action in active for part in clip.parts))
    actions = {part.action for part in playing.parts}
    if named and len(actions) == 1 and (playing.start, playing.end) == tuple(playing.parts[0].action.frame_range):
        playing.name = playing.parts[0].action.name  # Among other clips, it is one more.
    return [playing, *found] if playing.start <= playing.end else found


def _collect(owner: Any, playing: Clip, named: dict[str, Clip]) -> None:
    animation = owner.animation_data
    on_tracks = set()
    for track in reversed(animation.nla_tracks):
        strips = [strip for strip in track.strips if strip.action]
        if len(strips) == 1:
            (strip,) = strips
            name = strip.action.name if track.name.startswith(_NO_NAMES) else track.name
            named.setdefault(name, Clip(name)).add(Part(owner, strip.action, getattr(strip, "action_slot", None)))
            on_tracks.add(strip.action)
        # A track that plays with others, or at another time than its action, is more than that clip.
        if strips and not track.mute and (len(strips) > 1 or strips[0].frame_start != strips[0].action_frame_start):
            playing.cover(strips[0].frame_start, strips[-1].frame_end)
    if animation.action and animation.action not in on_tracks:
        playing.add(Part(owner, animation.action, getattr(animation, "action_slot", None)))


def _collect_spare_poses(objects: Collection[Any], named: dict[str, Clip]) -> None:
    """In a .blend with one rig, its other clips are often actions that nothing uses."""
    rigs = [obj for obj in objects if obj.type == "ARMATURE"]
    if len(rigs) != 1:
        return
    for action in bpy.data.actions:
        is_spare = action.use_fake_user and action.users == 1 and action.name not in named
        if is_spare and any(curve.data_path.startswith("pose.bones") for curve in _curves(action)):
            named[action.name] = Clip(action.name)
            named[action.name].add(Part(rigs[0], action, next(iter(getattr(action, "slots", ())), None)))


def _curves(action: Any) -> list[Any]:
    if not getattr(action, "layers", None):
        return list(getattr(action, "fcurves", ()))
    return [
        curve for layer in action.layers for strip in layer.strips for bag in strip.channelbags for curve in bag.fcurves
    ]


def _follows_cache(obj: Any) -> bool:
    """Blender leaves the motion of USD's objects and vertices in the file."""
    return any(each.type in ("TRANSFORM_CACHE", "MESH_SEQUENCE_CACHE") for each in (*obj.constraints, *obj.modifiers))


def stash(name: str, part: Part) -> None:
    """Make a part of the clip of this name."""
    track = (part.owner.animation_data or part.owner.animation_data_create()).nla_tracks.new()
    track.name = name
    track.mute = True
    strip = track.strips.new(name, math.floor(part.action.frame_range[0]), part.action)
    if part.slot:
        strip.action_slot = part.slot


def play(clip: Clip) -> None:
    for owner, action, slot in clip.parts:
        animation = owner.animation_data or owner.animation_data_create()
        animation.action = action
        if slot:
            animation.action_slot = slot


def put_to_rest(clip: Clip) -> None:
    """Undo what the clip did to bones and shape keys, which would stay so in a clip that does not move them."""
    for owner, action, _ in clip.parts:
        for path in {curve.data_path.rpartition(".")[0] for curve in _curves(action)}:
            with contextlib.suppress(ValueError):  # An action may also have curves for other owners.
                if path.startswith("pose.bones"):
                    owner.path_resolve(path).matrix_basis = Matrix()
                elif path.startswith("key_blocks"):
                    owner.path_resolve(path).value = 0


def stop(objects: Collection[Any]) -> None:
    for owner in owners(objects):
        if animation := getattr(owner, "animation_data", None):
            animation.use_tweak_mode = False
            animation.action = None
            for track in animation.nla_tracks:
                track.mute = True


def copy_tracks(old: Any, new: Any) -> None:
    """Give the shape keys `new` the clips of `old`."""
    if not old.animation_data or (new.animation_data and new.animation_data.nla_tracks):
        return
    animation = new.animation_data or new.animation_data_create()
    for track in old.animation_data.nla_tracks:
        copy = animation.nla_tracks.new()
        copy.name = track.name
        copy.mute = track.mute
        for strip in (strip for strip in track.strips if strip.action):
            made = copy.strips.new(strip.name, math.ceil(strip.frame_start), strip.action)
            for setting in _STRIP_SETTINGS:
                if getattr(strip, setting, None) is not None:
                    setattr(made, setting, getattr(strip, setting))


def show_whole(scene: Any, clip: Clip) -> None:
    """Set the scene's frames to the clip's. Blender would play its usual 250."""
    scene.frame_start = max(0, math.floor(clip.start + _ROUNDING))
    scene.frame_end = max(scene.frame_start, math.ceil(clip.end - _ROUNDING))
