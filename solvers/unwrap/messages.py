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
class Surface:
    """One object."""

    mesh: MeshInput
    triangle_corners: Ints  # (m, 3): the faces' triangles, as corners of the mesh
    chosen_faces: Mask
    seams: Mask  # per edge
    sharp: Mask  # per edge
    importance: Floats  # per vertex, from 0 to 1
    old_map: UvMap | None


class Margin(NamedTuple):
    """The space between packed islands."""

    pixels: float
    texture_size: int
    scaled: float | None = None  # in place of the pixels: as in Blender's Pack Islands, where it grows with the islands


@dataclass
class UnwrapRequest(Request):
    job_name = "unwrap.unwrap"

    surfaces: list[Surface]  # which share one map
    settings: UnwrapSettings
    margin: Margin | None  # None leaves the islands unpacked


class SurfaceMap(NamedTuple):
    """What one object gets. Both are NaN for the faces that were not chosen."""

    uv: Complexes  # per corner
    face_stretches: Floats


@dataclass(kw_only=True)
class UnwrapReport(Report):
    islands: int
    stretch: float
    overlapping_islands: int
    cut_edges: int
    tutte_starts: int
    iterations: int
    converged: bool
    coverage: float  # the area of the islands, as a share of the unit square


@dataclass
class UnwrapResult(Result):
    report: UnwrapReport
    maps: list[SurfaceMap]
