"""What is remembered of a file that was read, so that writing can give back what Blender has no place for."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ...solvers.core.arrays import Ints
from .inventory import Inventory
from .kinds import FileConvention

_NAME_BYTES = 63  # the most that Blender keeps of a name, up to version 4.5
_STEM_BYTES = 55  # which leaves room for a number


@dataclass
class Scenes:
    """The scenes of a glTF file that has several, which are read as one."""

    names: list[str]
    default: int
    members: dict[str, set[int]]  # the scenes of each node, by its name in Blender


@dataclass
class FaceGroups:
    """Those of an object of an OBJ file."""

    names: list[str]  # of each face's group
    corners: Ints  # by which to tell that the faces are still the same


@dataclass
class Stage:
    """What Blender does not keep of a USD stage. Prims go by their paths."""

    up: str = "Z"
    metres_per_unit: float = 1.0
    frames_per_second: float | None = None  # if it is animated
    default_prim: str = ""
    paths: set[str] = field(default_factory=set)
    invisible: set[str] = field(default_factory=set)
    schemes: dict[str, str] = field(default_factory=dict)  # of subdivision
    kinds: dict[str, str] = field(default_factory=dict)
    shapes: dict[str, str] = field(default_factory=dict)  # the shape's name, by the object that is also its transform


@dataclass
class Source:
    path: Path
    kind: str
    convention: FileConvention
    warnings: list[str]
    held: Inventory | None = None  # by the file, if that can be told
    read: Inventory = field(default_factory=Inventory)  # into the scene
    names: dict[str, str] = field(default_factory=dict)  # the file's own, by the other name that Blender has for it
    depends_on: set[Path] = field(default_factory=set)  # the other files that it names, also those that are missing
    rounding: float = 0.0  # how far float32 moves its far-off coordinates, in Blender's units
    format_extras: set[str] = field(default_factory=set)  # read, and expected back only in the same format
    scenes: Scenes | None = None
    has_face_uvs: bool = False  # whether a PLY file has its UVs on the faces
    is_pbr: bool = False  # whether an OBJ file's materials have roughness and metallic values
    face_groups: dict[str, FaceGroups] = field(default_factory=dict)  # by object
    stage: Stage | None = None

    def own_name(self, name: str) -> str:
        return self.names.get(name, name)

    def aliases(self, names: Iterable[str]) -> list[str]:
        """A name for each that Blender will leave as it is: short, and like no other."""
        names = list(names)
        taken = {*names, *self.names}
        numbers = itertools.count(1)
        seen = set()
        found = []
        for name in names:
            alias = name
            encoded = name.encode(errors="replace")
            if name and (name in seen or len(encoded) > _NAME_BYTES):
                stem = encoded[:_STEM_BYTES].decode(errors="ignore")
                while alias in taken:
                    alias = f"{stem}.{next(numbers):03}"
                taken.add(alias)
                self.names[alias] = name
            seen.add(name)
            found.append(alias)
        return found
