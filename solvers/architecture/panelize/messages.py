"""What Panelize is asked, and what it answers."""

from dataclasses import dataclass

from ...core.arrays import Floats, Ints
from ...core.messages import Request
from ...mesh.mesh_input import MeshInput
from ..planarize.messages import PlanarizeSettings
from ..shared.messages import BuildingReport, BuildingResult


@dataclass
class PanelizeRequest(Request):
    job_name = "architecture.panelize.panelize"

    mesh: MeshInput
    triangles: Ints  # of its faces, as Blender shows them
    settings: PlanarizeSettings
    target_quads: int
    edge_length: float | None  # used instead, if given


@dataclass(kw_only=True)
class PanelizeReport(BuildingReport):
    quads: int


@dataclass(kw_only=True)
class PanelizeResult(BuildingResult):
    """The measurements are those of the new mesh."""

    points: Floats  # in the world
    quads: Ints  # (n, 4)
