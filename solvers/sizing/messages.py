"""What Size Beams is asked, and what it answers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..architecture.shared.messages import BuildingReport, BuildingResult
from ..core.arrays import Floats, Ints
from ..core.messages import Request
from ..mesh.mesh_input import MeshInput


class CatalogueFile(NamedTuple):
    name: str
    content: bytes


@dataclass(kw_only=True)
class SizeBeamsRequest(Request):
    job_name = "sizing.size_beams"

    mesh: MeshInput
    metres_per_unit: float
    catalogue: str | CatalogueFile  # a string names built-in sections
    groups: int | Ints  # how many to make, or a label per edge
    supports: Floats | None  # weights per vertex; None for the open border
    fixed_supports: bool
    panel_load: float  # kN per square metre of face
    snow_load: float  # kN per square metre of plan
    point_loads: Floats  # kN at each vertex
    safety_factor: float
    buckling_factor: float
    max_deflection: float  # in world units; zero for the usual share of the span
    by_cost: bool
    evaluations: int
    build_geometry: bool


@dataclass(kw_only=True)
class SizeBeamsReport(BuildingReport):
    mass: float  # kg
    cost: float
    deflection: float  # in world units
    utilisation: dict[str, float]  # the worst of each check, in percent
    analyses: int
    # The best design with one section for all beams, if any will do.
    single_section: str | None = None
    single_mass: float | None = None
    single_cost: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """That no single section will do is a finding, so scripts get those keys in any case."""
        return dict.fromkeys(("single_section", "single_mass", "single_cost")) | super().as_dict()


class BeamSolids(NamedTuple):
    points: Floats  # in the world
    corners: Ints
    face_sizes: Ints
    face_edges: Ints  # the user's edge to whose beam each face belongs


@dataclass(kw_only=True)
class SizeBeamsResult(BuildingResult):
    solids: BeamSolids | None = None
