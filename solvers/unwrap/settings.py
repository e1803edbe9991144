"""What Unwrap can be asked for. Only the standard library is needed, so Blender's process can check it."""

from dataclasses import dataclass
from enum import Enum

from ..core.errors import InputError

MAX_IMPORTANCE = 100.0


class Cutting(Enum):
    """Which parts get seams of ours. One that cannot lie flat without gets them in any case."""

    AUTO = "those that have neither seams nor one main opening"
    ALWAYS = "all"
    NEVER = "none"


@dataclass(frozen=True)
class UnwrapSettings:
    symmetric: bool = False  # symmetric Dirichlet energy, and not Sander's stretch
    relax: bool = False  # start from the old map, and keep its islands
    importance: float = 2.0  # texels per length at weight one, over those at weight zero
    cutting: Cutting = Cutting.AUTO

    def __post_init__(self) -> None:
        if not 1 / MAX_IMPORTANCE <= self.importance <= MAX_IMPORTANCE:
            raise InputError(
                f"The importance is {self.importance:g}: use {1 / MAX_IMPORTANCE:g} to {MAX_IMPORTANCE:g}."
            )
