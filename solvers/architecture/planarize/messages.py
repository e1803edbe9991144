"""What Planarize is asked, and what it answers."""

from dataclasses import dataclass

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.messages import Request
from ...mesh.mesh_input import MeshInput
from ..shared.messages import BuildingReport, Reference, check_tolerance


@dataclass(frozen=True)
class PlanarizeSettings:
    tolerance: float = 1e-3  # warp as a ratio
    max_gap: float = 0.0  # between the diagonals, in world units; zero for no cap
    boundary: str = "FREE"
    max_deviation: float = 0.0  # from the surface, in world units; zero if none is given

    def __post_init__(self) -> None:
        check_tolerance(self.tolerance)
        if not self.max_gap >= 0:
            raise InputError(f"The largest gap is {self.max_gap:g}: give a length, or zero for no cap.")
        if not 0 <= self.max_deviation < float("inf"):
            raise InputError(f"The largest deviation is {self.max_deviation:g}: give a length, or zero.")


@dataclass
class PlanarizeRequest(Request):
    """Answered by a `MovedResult` with a `PlanarizeReport`."""

    job_name = "architecture.planarize.planarize"

    mesh: MeshInput
    settings: PlanarizeSettings
    pinned: Floats  # weights per vertex
    reference: Reference | None = None


@dataclass(kw_only=True)
class PlanarizeReport(BuildingReport):
    worst_move: float | None = None  # the furthest that a vertex went, along the surface or off it
