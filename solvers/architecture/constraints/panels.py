"""Flat panels, and the two kinds of mesh that have offsets at a constant distance."""

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh.geometry import dot, norm, sum_at
from ...mesh.polygons import NONE
from ...optimize.guided_projection import Block, Linearisation, Quadratic, Term
from ..shared.model import Model
from ..shared.warp import window_warps
from .basic import StarAngles, UnitLength

_THIN = 1e-6  # of a face's largest moment: across a thinner one, no circle can be fitted
_CANCELLED = 1e-9  # A shorter sum of unit normals has no direction but that of rounding.


class Warp(Term):
    """The warp of each of `windows` (w, 4) vanishes.

    This is `Planar` with the normals eliminated, which halves the unknowns and measures just what the tolerance
    limits. Errors are taken relative to `longest` where the diagonals are longer, which caps their distance.
    """

    def __init__(self, model: Model, windows: Ints, longest: float = np.inf) -> None:
        self._points = model.points
        self._windows = windows
        self._longest = longest
        self._columns = model.points.indices.take(windows, axis=0)

    def linearise(self, x: Floats) -> Linearisation:
        warps = window_warps(self._points.of(x), self._windows, with_gradients=True)
        return Linearisation.of_rows(warps.ratios, self._columns, warps.gradients)

    def values(self, x: Floats) -> Floats:
        return window_warps(self._points.of(x), self._windows).ratios

    def errors(self, x: Floats) -> Floats:
        warps = window_warps(self._points.of(x), self._windows)
        return np.abs(warps.ratios) * np.maximum(1, warps.diagonals / self._longest) / self.unit


class Planar(Quadratic):
    """Each face has a unit normal that is at right angles to all its edges."""

    def __init__(self, model: Model, normals: Block) -> None:
        mesh = model.mesh
        super().__init__(
            normals[mesh.corner_faces].dot(model.edge_vectors[mesh.corner_edges]), normals.dot(normals) - 1
        )


def plane_normals(model: Model, purpose: str) -> Block:
    return model.auxiliary("face normals", model.face_normals, lambda normals: Planar(model, normals), purpose)


class Circular(Quadratic):
    """The corners of each face are equally far from a centre in its plane."""

    def __init__(self, model: Model) -> None:
        mesh = model.mesh
        points = model.points
        start = model.start
        normals = plane_normals(model, "circular faces")
        faces = mesh.corner_faces
        middles = mesh.face_centres(start)
        centres = model.variables.add("circle centres", middles + _circle_offsets(model, middles))
        radii = mesh.face_sums(model.lengths[mesh.corner_edges]) / mesh.sizes
        # Each edge is at right angles to the line from its middle to the centre.
        spokes = (points[mesh.corners] + points[mesh.heads]) * 0.5 - centres[faces]
        super().__init__(
            spokes.dot(model.edge_vectors[mesh.corner_edges]) * (1 / radii[faces]),
            normals.dot(centres - points[mesh.corners[mesh.starts]]) * (1 / radii),
        )


def _circle_offsets(model: Model, middles: Floats) -> Floats:
    """From the middle of each face to the centre of the circle that fits it best."""
    mesh = model.mesh
    spokes = model.start[mesh.corners] - middles[mesh.corner_faces]
    normals = model.face_normals
    moments = mesh.face_sums(spokes[:, :, None] * spokes[:, None])
    moments += normals[:, :, None] * normals[:, None] * np.trace(moments, axis1=1, axis2=2)[:, None, None]
    pulls = mesh.face_sums(spokes * dot(spokes, spokes)[:, None]) / 2
    return np.einsum("fij,fj->fi", np.linalg.pinv(moments, _THIN, hermitian=True), pulls)


class Conical(Quadratic):
    """The faces around each of the `chosen` vertices make the same angle with an axis there."""

    def __init__(self, model: Model, chosen: Mask) -> None:
        mesh = model.mesh
        normals = plane_normals(model, "conical nodes")
        corners = np.flatnonzero(chosen[mesh.corners] & (mesh.twins != NONE))
        faces = mesh.corner_faces[corners]
        others = mesh.corner_faces[mesh.twins[corners]]
        super().__init__(node_axes(model, "conical nodes")[mesh.corners[corners]].dot(normals[faces] - normals[others]))


class AngleBalance(StarAngles):
    """At each regular vertex, one pair of opposite angles has the same sum as the other, which makes it conical.

    The residual of `Conical` shrinks with the square of the folds between faces, so that a gently curved mesh meets
    any tolerance for it without being conical at all. This one does not.
    """

    def __init__(self, model: Model, vertices: Ints, neighbours: Ints) -> None:
        super().__init__(model, vertices, neighbours, np.array([[0.5, -0.5, 0.5, -0.5]]))


def node_axes(model: Model, purpose: str) -> Block:
    """A unit vector at each vertex, which starts as the normal there."""
    return model.auxiliary("node axes", _normals_or_up(model), UnitLength, purpose)


def _normals_or_up(model: Model) -> Floats:
    mesh = model.mesh
    sums = sum_at(mesh.corners, model.face_normals[mesh.corner_faces], mesh.vertex_count)
    sums = np.where(norm(sums)[:, None] > _CANCELLED, sums, (0.0, 0.0, 1.0))
    return sums / norm(sums)[:, None]


class TorsionFree(Term):
    """Each beam lies in one plane with the axes of both its nodes, so it can be cut from flat plate.

    The determinant of the three vanishes. It is cubic, but a normal for each beam would double the unknowns.
    """

    def __init__(self, model: Model) -> None:
        axes = node_axes(model, "torsion-free beams")
        edges = model.mesh.edges
        self._columns = np.concatenate([model.points.indices[edges], axes.indices[edges]], axis=1)
        self._lengths = model.lengths[:, None]

    def linearise(self, x: Floats) -> Linearisation:
        start, end, first, second = x[self._columns].transpose(1, 0, 2)
        along = (end - start) / self._lengths
        by_end = np.cross(first, second) / self._lengths
        gradients = np.stack([-by_end, by_end, np.cross(second, along), np.cross(along, first)], axis=1)
        return Linearisation.of_rows(dot(by_end, end - start), self._columns, gradients)
