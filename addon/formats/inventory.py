"""What a file or a scene holds, in terms that all formats share, and what one inventory lacks of another.

Each format takes the inventory of its files without Blender's importer, so that the comparison also checks that.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

UNNAMED = ""  # the clip that is a scene's or a stage's one timeline
_LISTED = 4  # names in a message
_COMPARED_CHARACTERS = 48  # Blender cuts a long name, and may number it.
_SECONDS_OFF = 0.1  # Exporters round a clip to whole frames.


@dataclass
class Inventory:
    triangles: int = 0  # A face of n corners counts n - 2, and an instance counts again.
    has_polygons: bool = False  # faces of more than three corners
    has_bare_edges: bool = False
    has_rig: bool = False
    uv_maps: int = 0  # the most that one mesh has
    colour_sets: int = 0
    pictures: int = 0
    cameras: int = 0
    lights: int = 0
    objects: Counter[str] = field(default_factory=Counter)  # by name
    materials: set[str] = field(default_factory=set)
    shape_keys: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)  # also vertex groups
    clips: dict[str, float | None] = field(default_factory=dict)  # seconds, where they are known
    extras: set[str] = field(default_factory=set)  # what only this format knows, each as a phrase

    def add_faces(self, faces: int, corners: int) -> None:
        self.triangles += corners - 2 * faces
        self.has_polygons |= corners > 3 * faces


@dataclass(frozen=True)
class Loss:
    what: str
    kept_by: str = ""  # the formats that can hold it


def losses(before: Inventory, after: Inventory) -> list[Loss]:
    """All that `after` has less of, but for objects' names and the splitting of faces."""
    return [*_counted(before, after), *_named(before, after), *_clips(before, after)]


def listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    text = ", ".join(f'"{name}"' for name in ordered[:_LISTED])
    return f"{text} and {len(ordered) - _LISTED:,} more" if len(ordered) > _LISTED else text


def _counted(before: Inventory, after: Inventory) -> Iterator[Loss]:
    if after.triangles < before.triangles:
        lost = before.triangles - after.triangles
        yield Loss(
            f"faces worth {lost:,} of {before.triangles:,} triangles, such as doubled or collapsed ones", ".blend"
        )
    if before.has_bare_edges and not after.has_bare_edges:
        yield Loss("the edges without faces", ".blend, OBJ, PLY and glTF")
    if before.has_rig and not after.has_rig:
        yield Loss("the rig", ".blend, glTF, FBX and USD")
    for what, had, has, kept_by in (
        ("UV maps", before.uv_maps, after.uv_maps, ".blend, glTF, FBX and USD"),
        ("vertex or face colours", before.colour_sets, after.colour_sets, ".blend, glTF, FBX and USD"),
        ("textures", before.pictures, after.pictures, ".blend"),
        ("cameras", before.cameras, after.cameras, ".blend, glTF, FBX and USD"),
        ("lights", before.lights, after.lights, ".blend, FBX and USD"),
    ):
        if has < had:
            yield Loss(f"{had - has} of the {had} {what}" if has else f"the {what}", kept_by)


def _named(before: Inventory, after: Inventory) -> Iterator[Loss]:
    for what, had, has, kept_by in (
        ("materials", before.materials, after.materials, ".blend, OBJ, glTF, FBX and USD"),
        ("shape keys", before.shape_keys, after.shape_keys, ".blend, glTF and FBX"),
        ("attributes or groups", before.attributes, after.attributes, ".blend"),
    ):
        present = set(map(_spelling, has))
        if lost := [name for name in had if _spelling(name) not in present]:
            yield Loss(f"the {what} {listed(lost)}", kept_by)
    yield from map(Loss, sorted(before.extras - after.extras))


def _clips(before: Inventory, after: Inventory) -> Iterator[Loss]:
    """An unnamed clip stands for the first of `before`, or the longest of `after`."""
    present = {_spelling(name): seconds for name, seconds in after.clips.items()}
    if before.clips and after.clips:
        longest = max(seconds or 0 for seconds in after.clips.values())
        present.setdefault(_spelling(next(iter(before.clips))) if UNNAMED in after.clips else UNNAMED, longest)
    if lost := [name for name in before.clips if _spelling(name) not in present]:
        yield Loss(
            "the animation" if lost == [UNNAMED] else f"the animation clips {listed(filter(None, lost))}",
            ".blend, glTF and FBX",
        )
    for name, had in before.clips.items():
        has = present.get(_spelling(name))
        if had and has is not None and has < had - _SECONDS_OFF:
            yield Loss(
                f'the end of the animation "{name or "Scene"}", which lasts {has:.1f} s and not {had:.1f} s', ".blend"
            )


def _spelling(name: str) -> str:
    """What is left of a name in every format."""
    return re.sub(r"[\W_]", "", name.encode(errors="replace")[:_COMPARED_CHARACTERS].decode(errors="ignore")).casefold()
