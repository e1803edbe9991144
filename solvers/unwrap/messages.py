"""What Unwrap is asked and what it answers. A UV is a complex number."""

from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Complexes, Floats, Ints, Mask
from ..core.messages import Report, Request, Result
from ..mesh.mesh_input import MeshInput
from .settings import UnwrapSettings


class UvMap(NamedTuple):
    """As Blender stores it, by corner."""

    coordinates: Floats  # (corners, 2)
    pins: Mask


@dataclass
class UnwrapRequest(Request):
    job_name = "unwrap.unwrap"

    mesh: MeshInput
    triangle_corners: Ints  # (m, 3): the faces' triangles, as corners of the mesh
    chosen_faces: Mask
    seams: Mask  # per edge
    importance: Floats  # per vertex, from 0 to 1
    old_map: UvMap | None
    settings: UnwrapSettings


class Outlines(NamedTuple):
    """What the packer needs to know of the islands."""

    vertices: Ints  # of each island's convex outline, one island after the other
    sizes: Ints  # how many each has
    vertex_islands: Ints  # for all vertices of the map
    pinned: Mask  # per island


@dataclass(kw_only=True)
class UnwrapReport(Report):
    islands: int
    stretch: float
    overlapping_islands: int
    cut_edges: int
    tutte_starts: int
    iterations: int
    converged: bool


@dataclass
class UnwrapResult(Result):
    report: UnwrapReport
    uv: Complexes  # per vertex of the map, not yet packed
    triangles: Ints  # over those vertices
    corner_vertices: Ints  # for each corner of the user's mesh; NONE if its face was not chosen
    outlines: Outlines
    face_stretches: Floats  # NaN if the face was not chosen
