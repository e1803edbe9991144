"""What Elastic Deform and Elastic Bake are asked and what they answer. Lengths are the scene's, unless said."""

from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Floats, Ints, Mask
from ..core.messages import Report, Request, Result
from ..mesh.mesh_input import MeshInput
from .embedding import carry
from .settings import ElasticSettings, MotionSettings


class Hold(NamedTuple):
    """Vertices that follow a transform: the pins, or a handle."""

    name: str
    vertices: Mask
    motions: Floats  # (frames, 4, 4): from where the vertices are given to where they go


@dataclass
class BodyInput:
    mesh: MeshInput  # unstressed; its unselected vertices are pinned
    triangle_corners: Ints  # (m, 3): the faces' triangles, as corners of the mesh
    pins: Hold
    handles: list[Hold]
    material: ElasticSettings
    metres_per_unit: float


@dataclass
class DeformRequest(Request):
    job_name = "elasticity.deform"

    body: BodyInput


@dataclass
class BakeRequest(Request):
    job_name = "elasticity.bake"

    body: BodyInput
    motion: MotionSettings


@dataclass(kw_only=True)
class DeformReport(Report):
    cells: int
    largest_move: float  # in metres
    inverted_cells: int
    iterations: int
    converged: bool
    volume_ratio: float | None  # of a closed mesh


@dataclass(kw_only=True)
class BakeReport(Report):
    cells: int
    frames: int
    steps_per_frame: int
    step_ratio: float
    retries: int
    volume_ratio: float | None  # of a closed mesh, on the frame where the body's is furthest from one


@dataclass
class DeformResult(Result):
    report: DeformReport
    points: Floats  # the user's vertices, in the world


@dataclass
class BakeResult(Result):
    """The grid's motion, which is far smaller than that of a dense mesh, and how the grid carries the user's mesh."""

    report: BakeReport
    displacements: Floats  # (frames, corners, 3)
    corners: Ints  # (vertices, 8)
    weights: Floats  # (vertices, 8)
    loose: Mask  # the vertices that are no part of the body

    def moves(self, frame: int) -> Floats:
        """How far the user's vertices are from rest, in the world. The first frame is 0."""
        return carry(self.displacements[frame], self.corners, self.weights)
