"""What Fair is asked and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Floats, Ints, Mask
from ..core.messages import Report, Request, Result
from ..mesh.mesh_input import MeshInput
from .settings import FairSettings


class Direction(NamedTuple):
    """One direction of a NURBS grid."""

    size: int  # control points
    order: int = 4
    cyclic: bool = False
    endpoint: bool = True  # whether the knots at an open end are repeated, so that the surface reaches the last row


class ControlGrid(NamedTuple):
    """One NURBS surface. Its control points are numbered along u first."""

    first: int  # the number of its first point among the object's
    u: Direction
    v: Direction

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.u.size * self.v.size)


class Nurbs(NamedTuple):
    grids: list[ControlGrid]
    weights: Floats  # of the control points


@dataclass
class FairRequest(Request):
    job_name = "fairing.fair"

    mesh: MeshInput  # for NURBS surfaces, their control net
    triangle_corners: Ints  # (m, 3): the faces' triangles, as corners of the mesh
    pin_weights: Floats  # per vertex, from 0 (free) to 1 (held)
    settings: FairSettings
    as_cage: bool = False  # whether to fair the mesh's subdivision surface, and not its faces
    nurbs: Nurbs | None = None
    masked: int = 0  # how many vertices have a pin weight from the sculpt mask
    marked: Mask | None = None  # per edge: whether the user marked it as a crease


@dataclass(kw_only=True)
class FairReport(Report):
    energy_before: float
    energy: float
    moved: int
    largest_move: float
    iterations: int
    converged: bool
    deviation: float  # the greatest distance between input and result, either way
    size_ratio: float
    volume_ratio: float | None  # of a closed mesh
    feature_size: float  # that was used
    crease_edges: int


@dataclass
class FairResult(Result):
    report: FairReport
    points: Floats  # the user's vertices, in the world
