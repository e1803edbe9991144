"""What holds a mesh in place while it changes: its border, and the surface that it should stay near."""

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ...mesh.geometry import dot, norm, sum_at, unit
from ...mesh.polygons import Polygons
from ..constraints.basic import Stencil
from ..constraints.gliding import CurveTrack, Glide, SurfaceTrack, Track, border_corners
from ..shared.messages import Reference
from ..shared.model import Model

_BORDER_WEIGHT = 1.0  # A free border is held as firmly as the surface: without that it shrinks.
_CORNER_WEIGHT = 1.0
_STEPPED = 0.15  # A border with a greater share of corners is a staircase, whose steps may slide.


def fixed_vertices(mesh: Polygons, points: Floats, held: Mask, boundary: str) -> Mask:
    """The `held` vertices, and those that the kind of boundary fixes: all of a FIXED one, the corners for GLIDE."""
    if boundary not in ("FIXED", "GLIDE", "FREE"):
        raise InputError(f"The boundary cannot be {boundary}: use FIXED, GLIDE or FREE.")
    fixed = held | (mesh.valences == 0)
    if fixed.all():
        raise InputError("Every vertex is pinned or unselected, so nothing can move: unpin or select some.")
    if boundary != "FREE":
        fixed = fixed | (mesh.on_border if boundary == "FIXED" else border_corners(mesh, points))
    if fixed.all():
        raise InputError("Every vertex that is not pinned is held by the boundary, so nothing can move: set it free.")
    return fixed


def hold_border(model: Model, boundary: str, outline: Floats, excepted: Mask | bool = False) -> None:
    """Keep the border on, or if FREE near, the one that has the vertices `outline`."""
    mesh = model.mesh
    if len(vertices := np.flatnonzero(mesh.on_border & ~(model.fixed | excepted))):
        glide = Glide(model, vertices, CurveTrack(outline, mesh.edges[mesh.border_edges]))
        if boundary == "GLIDE":
            model.require("the gliding boundary", glide)
        else:
            model.prefer(glide, _BORDER_WEIGHT / model.fineness)
            corners = vertices[border_corners(mesh, outline)[vertices]]
            if 0 < len(corners) < _STEPPED * mesh.on_border.sum():
                model.prefer(Stencil(model.points, corners[:, None], np.ones(1), outline), _CORNER_WEIGHT)


def surface_glide(model: Model, reference: Reference | None) -> Glide:
    """The term that keeps the moving vertices on `reference`, or else on the surface that they start on."""
    vertices = np.flatnonzero(~model.fixed)
    if reference is not None:
        return Glide(model, vertices, track_of(model, reference))
    surface = SurfaceTrack(model.start, model.mesh.triangles)
    normals = _vertex_normals(model)[vertices, None]
    return Glide(model, vertices, surface, normals if norm(normals).all() else None)  # Loose edges have none.


def track_of(model: Model, reference: Reference) -> Track:
    kind = SurfaceTrack if reference.elements.shape[1] == 3 else CurveTrack
    return kind(model.from_world(reference.points), reference.elements)


def _vertex_normals(model: Model) -> Floats:
    """The mean of the faces' normals at each vertex, even where the faces disagree about which side is out."""
    mesh = model.mesh
    normals = model.face_normals.take(model.mesh.corner_faces, axis=0)
    one_corner = np.zeros(mesh.vertex_count, int)
    one_corner[mesh.corners] = np.arange(len(mesh.corners))
    sides = np.copysign(1, dot(normals, normals.take(one_corner[mesh.corners], axis=0)))
    return unit(sum_at(mesh.corners, normals * sides[:, None], mesh.vertex_count))
