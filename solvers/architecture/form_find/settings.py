"""What Form Find can be asked for."""

from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ..shared.messages import check_tolerance

FORCE_SIGNS = {"COMPRESSION": 1, "TENSION": -1, "BOTH": 0, "PRESTRESS": -1}

_DEEPEST_SAG = 50  # percent: a half circle


@dataclass(frozen=True)
class FormSettings:
    """Lengths, areas and volumes are in world units. A size of zero is one that is not given."""

    tolerance: float = 1e-3  # for every constraint, as a ratio
    boundary: str = "AUTO"  # or FIXED, GLIDE, FREE
    use_planar: bool = False
    use_circular: bool = False
    use_conical: bool = False
    use_torsion_free: bool = False
    use_orthogonal: bool = False
    use_asymptotic: bool = False
    use_geodesic: bool = False
    use_s_net: bool = False
    use_surface: bool = False
    curvature: str = "FREE"  # or MINIMAL, CONSTANT
    mean_curvature: float = 0.0
    lengths: str = "FREE"  # or KEEP, EQUAL, BOUNDED
    edge_length: float = 0.0
    min_length: float = 0.0
    max_length: float = 0.0
    use_area: bool = False
    min_area: float = 0.0
    max_area: float = 0.0
    use_volume: bool = False
    volume: float = 0.0
    equilibrium: str = "NONE"  # or a key of FORCE_SIGNS
    rise: float = 0.0
    prestress: float = 1.0  # kN per metre of a sail's width
    cable_sag: float = 10.0  # percent of the span of each of its edge cables

    def __post_init__(self) -> None:
        check_tolerance(self.tolerance)
        for name in ("edge_length", "min_length", "max_length", "min_area", "max_area", "volume", "rise"):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError(f"The {name.replace('_', ' ')} is {getattr(self, name):g}: give zero or more.")
        if not (0 < self.prestress < np.inf and 0 < self.cable_sag < _DEEPEST_SAG):
            raise InputError(f"A sail needs a prestress above zero, and a cable sag between 0 and {_DEEPEST_SAG} %.")
        for used, what, least, most in (
            (self.lengths == "BOUNDED", "edge length", self.min_length, self.max_length),
            (self.use_area, "panel area", self.min_area, self.max_area),
        ):
            if used and not least and not most:
                raise InputError(f"The {what} is to be bounded, but no bound is given: set a minimum or a maximum.")
            if used and 0 < most < least:
                raise InputError(f"The minimum {what} {least:g} is above the maximum {most:g}: swap or change them.")
        if self.use_asymptotic and self.flat_faces:
            raise InputError(
                "Flat faces and an asymptotic net contradict each other, as only a plane has both: switch one off."
            )
        if self.use_asymptotic and self.curvature == "CONSTANT":
            raise InputError("An asymptotic net cannot be held to a mean curvature but zero: use Minimal, or an S-net.")
        if self.use_volume and (self.curvature == "MINIMAL" or (self.curvature == "CONSTANT" and self.mean_curvature)):
            raise InputError(
                "A given mean curvature and a given volume contradict each other, as each settles the other: choose "
                "Constant with a curvature of zero, and the solver finds it."
            )

    @property
    def flat_faces(self) -> bool:
        return self.use_planar or self.use_circular or self.use_conical

    @property
    def reshapes(self) -> bool:
        """Whether the surface itself is to be found, rather than a mesh on or near the given one."""
        return self.equilibrium != "NONE" or self.curvature != "FREE" or self.use_volume

    @property
    def keeps_size(self) -> bool:
        """Whether nothing asks the mesh or its parts to grow or shrink."""
        return not (self.reshapes or self.lengths != "FREE" or self.use_area)
