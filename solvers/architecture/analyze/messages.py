"""What Analyze is asked, and what it answers."""

from dataclasses import dataclass

from ...core.arrays import Floats
from ...core.messages import Request
from ...mesh.mesh_input import MeshInput
from ..planarize.messages import PlanarizeSettings
from ..shared.messages import BuildingReport, LoadCase, Reference


@dataclass
class AnalyzeRequest(Request):
    """Answered by a `BuildingResult` with an `AnalyzeReport`."""

    job_name = "architecture.analyze.analyze"

    mesh: MeshInput
    flatness: PlanarizeSettings
    reference: Reference | None = None
    loads: LoadCase | None = None  # None for no forces
    supports: Floats | None = None  # weights per vertex; None for the open border


@dataclass(kw_only=True)
class AnalyzeReport(BuildingReport):
    unbalanced: float | None = None  # the percentage of the load that bars cannot carry
