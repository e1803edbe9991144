"""What Fair can be asked for. Only the standard library is needed, so Blender's process can check it."""

import math
from dataclasses import dataclass

from ..core.errors import InputError

WILLMORE = "WILLMORE"
MEHLUM_TARROU = "MEHLUM_TARROU"


@dataclass(frozen=True)
class FairSettings:
    energy: str = WILLMORE
    tangent: bool = True  # whether the tangent plane is held where the surface is, or only the position
    amount: float = 1.0
    feature_size: float = 0.0  # zero for no limit
    detail_size: float = 0.0  # what is narrower stays; zero to keep nothing
    auto_size: bool = False  # whether a feature size of zero is to be chosen from the mesh
    keep_creases: bool = True
    hold_borders: bool = True

    def __post_init__(self) -> None:
        if self.energy not in (WILLMORE, MEHLUM_TARROU):
            raise InputError(f"There is no energy {self.energy!r}: use {WILLMORE} or {MEHLUM_TARROU}.")
        if not 0 <= self.amount <= 1:
            raise InputError(f"The amount is {self.amount:g}: use a value from 0 to 1.")
        if not 0 <= self.feature_size < math.inf:
            raise InputError(f"The feature size is {self.feature_size:g}: use a positive length, or 0 for no limit.")
        if not 0 <= self.detail_size < (self.feature_size or math.inf):
            raise InputError(
                f"The detail size is {self.detail_size:g}: use a length below the feature size, or 0 to keep no detail."
            )
