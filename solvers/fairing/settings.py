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

    def __post_init__(self) -> None:
        if self.energy not in (WILLMORE, MEHLUM_TARROU):
            raise InputError(f"There is no energy {self.energy!r}: use {WILLMORE} or {MEHLUM_TARROU}.")
        if not 0 <= self.amount <= 1:
            raise InputError(f"The amount is {self.amount:g}: use a value from 0 to 1.")
        if not 0 <= self.feature_size < math.inf:
            raise InputError(f"The feature size is {self.feature_size:g}: use a positive length, or 0 for no limit.")
