"""What Size Beams is asked, and what it answers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..architecture.shared.messages import BuildingReport, BuildingResult, Measurements
from ..core.arrays import Floats, Ints, Mask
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
    supports: Floats | None  # weights per vertex; None for the outer border, unless some are `fixed`
    fixed_supports: bool  # whether `supports` are fixed, rather than hinged
    fixed: Floats | None  # weights per vertex, as are the next two
    rolling: Floats | None
    hinged_nodes: Floats | None
    hinged_edges: Mask | None
    panel_load: float  # kN per square metre of face
    snow_load: float  # kN per square metre of plan
    wind_load: float  # kN per square metre: the pressure of the free stream
    point_loads: Floats | None  # kN at each vertex
    safety_factor: float
    buckling_factor: float
    max_deflection: float  # in world units; zero for the usual share of the span
    by_cost: bool
    evaluations: int
    build_geometry: bool


@dataclass
class GroupReport:
    section: str
    beams: int
    check: str  # the one that governs: a key of the report's `utilisation`
    utilisation: float  # in percent
    combination: str  # of loads, under which it does


@dataclass(kw_only=True)
class SizeBeamsReport(BuildingReport):
    mass: float  # kg
    cost: float
    deflection: float  # in world units
    utilisation: dict[str, float]  # the worst of each check, in percent
    analyses: int
    combinations: list[str]
    groups: list[GroupReport]
    largest_uplift: float  # kN at one support
    # Linear buckling of the whole, if any combination leads to it.
    critical_load_factor: float | None = None
    critical_combination: str | None = None
    # The best design with one section for all beams, if any will do.
    single_section: str | None = None
    single_mass: float | None = None
    single_cost: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """That nothing buckles or no single section will do is a finding, so scripts get those keys in any case."""
        findings = ("critical_load_factor", "critical_combination", "single_section", "single_mass", "single_cost")
        return dict.fromkeys(findings) | super().as_dict()


@dataclass
class SizingMeasurements(Measurements):
    buckling_mode: Floats | None = None  # per vertex, in the object's own space; in the world, at most 1 long


class BeamSolids(NamedTuple):
    points: Floats  # in the world
    corners: Ints
    face_sizes: Ints
    face_edges: Ints  # the user's edge to whose beam each face belongs


@dataclass(kw_only=True)
class SizeBeamsResult(BuildingResult):
    solids: BeamSolids | None = None
