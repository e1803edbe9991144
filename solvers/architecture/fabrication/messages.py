"""What Export Fabrication is asked, and what it answers."""

from dataclasses import dataclass, field

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.messages import Request, Result
from ...mesh.mesh_input import MeshInput
from ..shared.messages import BuildingReport, Measurements


@dataclass(frozen=True)
class Workshop:
    """How the panels are made. Lengths are in millimetres."""

    joint_gap: float = 0.0
    type_tolerance: float = 1.0
    cut_by_type: bool = False
    thickness: float = 0.0
    sheet_length: float = 0.0  # with the width; zero for no nesting
    sheet_width: float = 0.0
    kerf: float = 0.0
    grain: str = "NONE"  # or what lies along the sheets' length: LONGEST edge, SLOPE or LEVEL
    decimal_comma: bool = False

    def __post_init__(self) -> None:
        for name in ("joint_gap", "type_tolerance", "thickness", "sheet_length", "sheet_width", "kerf"):
            if not 0 <= getattr(self, name) < float("inf"):
                raise InputError(f"The {name.replace('_', ' ')} cannot be negative: give zero or more millimetres.")
        if bool(self.sheet_length) != bool(self.sheet_width):
            raise InputError("The sheets have only one size: give both their length and their width, or neither.")

    @property
    def stock(self) -> complex:
        return complex(self.sheet_length, self.sheet_width)


@dataclass
class ExportRequest(Request):
    job_name = "architecture.fabrication.export_fabrication"

    mesh: MeshInput
    metres_per_unit: float
    workshop: Workshop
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
    sheets: int | None = None
    sheet_yield: float | None = None  # the percentage of the sheets' area that becomes panels
    files: list[str] = field(default_factory=list)  # filled in by whoever writes them


@dataclass
class ExportResult(Result):
    report: ExportReport
    contents: dict[str, bytes]  # of the files, by the ends of their names
