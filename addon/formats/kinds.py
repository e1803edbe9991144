"""The file formats by extension, and what to assume where a format says nothing of its axes and unit."""

from dataclasses import dataclass
from pathlib import Path

from ...solvers.core.errors import InputError

FORMATS = {name: name for name in ("obj", "ply", "stl", "off", "gltf", "fbx", "usd", "blend")}
FORMATS |= {"glb": "gltf", "usda": "usd", "usdc": "usd", "usdz": "usd"}
WRITTEN = sorted(FORMATS.keys() - {"off"})
BARE = ("obj", "ply", "stl", "off")  # They hold numbers, and do not say which axis is up or what the unit is.


@dataclass(frozen=True)
class FileConvention:
    """How the numbers of a bare format are meant: which axis is up, and what the unit is."""

    up: str = "Z"
    metres_per_unit: float = 1.0


def format_of(path: Path, writing: bool = False) -> str:
    known = WRITTEN if writing else sorted(FORMATS)
    if (extension := path.suffix.lower()[1:]) not in known:
        verb = "written" if writing else "read"
        raise InputError(f"{path} is not of a known format that can be {verb}: use one of .{', .'.join(known)}.")
    return FORMATS[extension]


def usual_up(kinds: set[str]) -> str:
    """Among bare formats numbers stay as they are. Beside only others, OBJ has Y up, as most programs take it."""
    return "Y" if len(kinds) > 1 and kinds.intersection(BARE) == {"obj"} else "Z"
