"""What Export Fabrication is asked, and what it answers."""

from dataclasses import dataclass, field

from ...core.arrays import Ints
from ...core.messages import Request, Result
from ...mesh.mesh_input import MeshInput
from ..shared.messages import BuildingReport, Measurements


@dataclass
class ExportRequest(Request):
    job_name = "architecture.fabrication.export_fabrication"

    mesh: MeshInput
    metres_per_unit: float
    joint_gap: float  # mm
    type_tolerance: float  # mm
    warp_tolerance: float  # the ratio beyond which panels are warned of
    materials: list[str]
    face_materials: Ints  # places in `materials`
    measurements: Measurements  # those that still hold
    sections: list[str]  # the names for `measurements.section`


@dataclass(kw_only=True)
class ExportReport(BuildingReport):
    panels: int
    panel_types: int
    beams: int
    nodes: int
    files: list[str] = field(default_factory=list)  # filled in by whoever writes them


@dataclass
class ExportResult(Result):
    report: ExportReport
    contents: dict[str, bytes]  # of the files, by the ends of their names
