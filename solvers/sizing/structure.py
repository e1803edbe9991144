"""A mesh as a loaded frame, and the checks on its beams."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..architecture.shared.statics import check_supports
from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..mesh.geometry import norm, sum_at
from ..mesh.polygons import Polygons
from ..mesh.topology import components
from .frame import Frame, Properties, Response, beam_axes

_IN_LINE = 1e-4  # of a part's size: supports that stray less from one line cannot stop it turning
_SPAN_RATIO = 250  # span over deflection: the usual limit for a roof
_NO_LENGTH = 1e-4  # of the mean: so short a beam is stiffer than the factorisation can resolve beside the rest


@dataclass(frozen=True)
class Brief:
    """The loads and limits, in N and m."""

    panel_load: float = 500.0  # per area of face
    snow_load: float = 750.0  # per area of plan
    fixed_supports: bool = False  # whether they also stop rotation
    safety_factor: float = 1.5  # on stress
    buckling_factor: float = 3.0  # on Euler's load, which real beams fall well short of
    max_deflection: float = 0.0  # zero for the mesh's largest dimension over 250

    def __post_init__(self) -> None:
        for name in ("panel_load", "snow_load", "max_deflection"):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError(f"The {name.replace('_', ' ')} is negative or not a number: give zero or more.")
        if not (1 <= self.safety_factor < np.inf and 1 <= self.buckling_factor < np.inf):
            raise InputError("A safety factor is below 1: give 1 or more.")


class Utilisation(NamedTuple):
    """Each beam's demand over its limit."""

    stress: Floats
    buckling: Floats
    deflection: Floats

    @property
    def strength(self) -> Floats:
        return np.maximum(self.stress, self.buckling)

    @property
    def worst(self) -> float:
        return float(np.max(self))


class Structure:
    """The edges of a mesh as beams. `node_loads` act downward."""

    def __init__(self, mesh: Polygons, points: Floats, supports: Mask, node_loads: Floats, brief: Brief) -> None:
        lengths = mesh.edge_lengths(points)
        self.brief = brief
        if (short := lengths <= _NO_LENGTH * lengths.mean()).any():
            raise InputError(f"Edge {short.argmax()} has next to no length: use Mesh > Clean Up > Merge by Distance.")
        check_supports(mesh, supports)
        if not brief.fixed_supports:
            _check_no_mechanism(mesh, points, supports)
        self.deflection_limit = brief.max_deflection or np.ptp(points[mesh.valences > 0], axis=0).max() / _SPAN_RATIO
        ups = sum_at(mesh.corner_edges, mesh.face_normals(points)[mesh.corner_faces], len(lengths))
        held = supports[:, None] & np.repeat([True, brief.fixed_supports], 3)
        line_loads = _from_panels(mesh, points, brief) / lengths
        self.frame = Frame(points, mesh.edges, beam_axes(points, mesh.edges, ups), held, line_loads, node_loads)

    def check(self, beams: Properties, response: Response) -> Utilisation:
        """Normal stress at the worst fibre, and buckling of each beam as if hinged at both ends."""
        about_y, about_z = np.abs(response.moments) / beams.capacities.T[1:, :, None]
        bending = np.where(beams.round[:, None], np.hypot(about_y, about_z), about_y + about_z)
        stress = (np.abs(response.axial) / beams.capacities[:, :1] + bending).max(axis=1)
        euler = np.pi**2 * beams.rigidities[:, 2:].min(axis=1) / self.frame.lengths**2
        buckling = np.maximum(-response.axial.min(axis=1), 0) / euler
        deflection = response.deflections / self.deflection_limit
        return Utilisation(self.brief.safety_factor * stress, self.brief.buckling_factor * buckling, deflection)


def _from_panels(mesh: Polygons, points: Floats, brief: Brief) -> Floats:
    """Each face's weight and snow, shared among its edges by the triangles from them to its centre."""
    vectors = mesh.area_vectors(points)
    loads = brief.panel_load * norm(vectors) + brief.snow_load * np.abs(vectors[:, 2])
    spokes = points[mesh.corners] - mesh.face_centres(points)[mesh.corner_faces]
    shares = norm(np.cross(spokes, spokes[mesh.following]))
    per_share = loads / np.maximum(mesh.face_sums(shares), 1e-300)
    return np.bincount(mesh.corner_edges, shares * per_share[mesh.corner_faces], len(mesh.edges))


def _check_no_mechanism(mesh: Polygons, points: Floats, supports: Mask) -> None:
    """With rigid joints, a part can move freely only by turning about a line through all its hinges."""
    parts = components(mesh.vertex_count, *mesh.edges.T)
    for part in np.unique(parts[mesh.edges[:, 0]]):
        feet = np.flatnonzero(supports & (parts == part))
        spreads = np.linalg.svd(points[feet] - points[feet[0]], compute_uv=False)
        if len(feet) < 3 or spreads[1] < _IN_LINE * norm(np.ptp(points[parts == part], axis=0)):
            pivot = f"vertex {feet[0]}" if len(feet) == 1 else f"the line through vertices {feet[0]} and {feet[-1]}"
            raise InputError(
                f"The structure is a mechanism: it can turn about {pivot}. Add supports off that line, or make the "
                "supports fixed."
            )
