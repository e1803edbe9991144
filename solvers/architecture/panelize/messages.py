"""What Panelize is asked, and what it answers."""

from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError
from ...core.messages import Request
from ...mesh.mesh_input import MeshInput
from ..planarize.messages import PlanarizeSettings
from ..shared.messages import BuildingReport, BuildingResult


@dataclass(frozen=True)
class PanelSettings:
    """Lengths are in world units, and zero is one that is not given."""

    target_quads: int = 1000
    edge_length: float | None = None  # used instead, if given
    shape: str = "QUADS"  # or TRIANGLES, HEXAGONS
    layout: str = "AUTO"  # or CONJUGATE, BORDER
    max_length: float = 0.0
    max_width: float = 0.0
    type_tolerance: float = 0.0
    use_creases: bool = True
    floors: tuple[float, ...] = ()  # heights in the world
    floor_spacing: float = 0.0  # if given, floors repeat at this distance from the first, or from the lowest point

    def __post_init__(self) -> None:
        for name in ("max_length", "max_width", "type_tolerance", "floor_spacing"):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError(f"The {name.replace('_', ' ')} is {getattr(self, name):g}: give a length, or zero.")
        if not np.isfinite(self.floors).all():
            raise InputError("A floor's height is infinite or not a number: correct it.")


@dataclass
class PanelizeRequest(Request):
    job_name = "architecture.panelize.panelize"

    mesh: MeshInput
    triangles: Ints  # of its faces, as Blender shows them
    flatness: PlanarizeSettings
    settings: PanelSettings
    sharp: Mask | None = None  # per edge of the mesh: whether the user has marked it
    guides: list[Floats] = field(default_factory=list)  # polylines in the world


@dataclass(kw_only=True)
class PanelizeReport(BuildingReport):
    quads: int  # the number of panels, whatever their shape
    layout: str  # ROTATIONAL, CONJUGATE or BORDER
    mirror_copies: int  # how many copies and images of one wedge make the whole; 1 without symmetry
    split_panels: int
    panel_types: int
    type_misfit: float  # the furthest that a corner is from its type's outline
    max_deviation: float  # the limit that was held


@dataclass(kw_only=True)
class PanelizeResult(BuildingResult):
    """The measurements are those of the new mesh."""

    points: Floats  # in the world
    corners: Ints
    face_sizes: Ints
