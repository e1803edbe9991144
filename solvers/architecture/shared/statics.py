"""Loads on a net of bars, and the forces in its bars.

A bar's force density is its force over its length, positive in compression. Gravity acts along -Z.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Mask
from ...core.cholesky import Cholesky
from ...core.errors import InputError
from ...mesh.geometry import norm, sum_at
from ...mesh.polygons import Polygons
from ...mesh.topology import components
from .model import TINY

_RIM_DENSITY = 0.7  # times the number of lines that pull on it: a free edge then curves in by a seventh of its span
_RIDGE = 1e-6  # A shallow vault's forces are some hundred times a vertex's load: it must not yet matter there.
_SIGN_ROUNDS = 12
_WRONG_SIGN = 1e3  # bars of the wrong sign get this ridge, which all but takes them out
_SHORT_BAR = 0.05  # of the mean: a shorter bar gets no greater density, or it would act as a joint
_LOAD_ROUNDS = 6  # The shape changes its own weight, by less each time.


@dataclass(frozen=True)
class Loads:
    """Downward forces per length of edge, per area of face, and at each vertex."""

    per_length: float = 0.0
    per_area: float = 0.0
    at_vertices: Floats | float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.per_length < np.inf and 0 <= self.per_area < np.inf and np.isfinite(self.at_vertices).all()):
            raise InputError("The weight of beams and panels cannot be negative, and no load infinite: correct them.")

    def in_units_of(self, length: float) -> "Loads":
        return Loads(self.per_length * length, self.per_area * length**2, self.at_vertices)

    def on(self, mesh: Polygons, points: Floats) -> Floats:
        """The downward force on each vertex: half that of its edges, and an equal share of its faces'."""
        count = mesh.vertex_count
        beams = np.bincount(mesh.edges.ravel(), np.repeat(mesh.edge_lengths(points) / 2, 2), count)
        panels = np.bincount(mesh.corners, (mesh.face_areas(points) / mesh.sizes)[mesh.corner_faces], count)
        return self.per_length * beams + self.per_area * panels + self.at_vertices * (mesh.valences > 0)


def check_supports(mesh: Polygons, supports: Mask) -> None:
    """Refuse a mesh of which some part rests on nothing."""
    remedy = "select the vertices that rest on the ground and press Assign Selected"
    if not (supports & (mesh.valences > 0)).any():
        raise InputError(f"The mesh has no supports: {remedy}.")
    parts = components(mesh.vertex_count, *mesh.edges.T)
    if len(loose := np.flatnonzero(~np.isin(parts, parts[supports]) & (mesh.valences > 0))):
        raise InputError(f"The part of the mesh with vertex {loose[0]} has no supports: {remedy}.")


def _out_of_balance(mesh: Polygons, points: Floats, densities: Floats, loads: Floats) -> Floats:
    """The resultant of bars and load at each vertex. At a support, the reaction is its opposite."""
    pushes = densities[:, None] * (points[mesh.edges[:, 0]] - points[mesh.edges[:, 1]])
    resultants = sum_at(mesh.edges.T.ravel(), np.vstack([pushes, -pushes]), mesh.vertex_count)
    resultants[:, 2] -= loads
    return resultants


def forces_and_reactions(
    mesh: Polygons, points: Floats, supports: Mask, densities: Floats, loads: Floats
) -> tuple[Floats, Floats]:
    """The force in each bar, positive in tension, and that with which each support holds its vertex."""
    return -densities * mesh.edge_lengths(points), -_out_of_balance(mesh, points, densities, loads) * supports[:, None]


def fit_densities(mesh: Polygons, points: Floats, supports: Mask, loads: Floats, sign: int = 0) -> Floats:
    """The least force densities that balance the loads as well as the shape allows, all of `sign` unless it is 0."""
    lengths = np.maximum(mesh.edge_lengths(points), TINY)
    along = (points[mesh.edges[:, 0]] - points[mesh.edges[:, 1]]) / lengths[:, None]
    rows = 3 * mesh.edges[:, :, None] + np.arange(3)
    entries = np.stack([along, -along], axis=1) * ~supports[mesh.edges][:, :, None]
    matrix = sp.csc_matrix((entries.ravel(), rows.ravel(), 6 * np.arange(len(along) + 1)), (points.size, len(along)))
    normal = matrix.T @ matrix
    rhs = matrix[2::3].T @ loads
    ridge = _RIDGE / len(along)
    factor = Cholesky(normal + ridge * sp.identity(len(along)))
    forces = factor.solve(rhs)
    for _ in range(_SIGN_ROUNDS):
        if not (wrong := sign * forces < 0).any():
            break
        factor.refactor(normal + sp.diags(ridge + _WRONG_SIGN * wrong))
        forces = factor.solve(rhs)
    return np.where(sign * forces < 0, 0, forces) / lengths


def imbalance(mesh: Polygons, points: Floats, supports: Mask, densities: Floats, loads: Floats) -> float:
    """The share of the load that the bars do not carry, as a ratio of root mean squares."""
    rest = norm(_out_of_balance(mesh, points, densities, loads))[~supports]
    return float(np.linalg.norm(rest) / max(float(np.linalg.norm(loads[~supports])), TINY))


def funicular(mesh: Polygons, points: Floats, supports: Mask, loads: Loads, rise: float) -> tuple[Floats, Floats]:
    """A shape in equilibrium that stands `rise` above its supports (or hangs, if negative), and its force densities.

    This is the force density method: with the densities given, equilibrium is linear in the points.
    """
    lengths = mesh.edge_lengths(points)
    rim = max(1.0, _RIM_DENSITY * np.sqrt(len(points)))
    densities = np.where(mesh.edge_face_counts == 1, rim, 1.0) / np.maximum(lengths, _SHORT_BAR * lengths.mean())
    count = len(lengths)
    incidence = sp.csr_matrix(
        (np.tile([1.0, -1.0], count), mesh.edges.ravel(), 2 * np.arange(count + 1)), (count, len(points))
    )
    free = np.flatnonzero(~supports & (mesh.valences > 0))
    laplacian = (incidence.T @ sp.diags(densities) @ incidence).tocsr()[free]
    factor = Cholesky(laplacian[:, free])
    base = points.copy()
    base[free] -= factor.solve(laplacian @ points)
    shape = base.copy()
    for _ in range(_LOAD_ROUNDS):
        heights = factor.solve(loads.on(mesh, shape)[free])
        scale = rise / max(float(np.abs(heights).max()), TINY)
        shape[free, 2] = base[free, 2] + scale * heights
    return shape, densities / scale
