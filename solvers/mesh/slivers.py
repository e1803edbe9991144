"""Taking out the triangles without area that booleans and exporters leave, and whose normals mean nothing."""

import numpy as np

from . import topology
from .closed_mesh import ClosedMesh
from .cutting import MarkedMesh
from .features import NO_CURVE
from .surface import Surface
from .topology import BORDER
from .triangle_measures import TriangleMeasures

_LOWEST = 1e-3  # in the sizes of `surgery`, which lets even two junctions join at this distance


def without_slivers(mesh: MarkedMesh, lowest: float) -> MarkedMesh:
    """A manifold mesh less its triangles lower than `lowest`, as far as its topology and its marks allow."""
    if not len(TriangleMeasures(mesh.points, mesh.triangles).lower_than(lowest)):
        return mesh
    twin = topology.twins(mesh.triangles)
    marks = mesh.marks.ravel().astype(np.int64)
    inner_marks = np.maximum(marks, marks[twin])
    # Marks ride along as the numbers of curves, which `surgery` keeps whole.
    curve = np.where(twin == BORDER, marks, np.where(inner_marks > 0, inner_marks, NO_CURVE))
    surface = Surface(mesh.points, mesh.triangles, twin, curve, np.zeros(len(mesh.points), bool))
    closed = ClosedMesh(surface, lowest / _LOWEST)
    closed.remove_slivers(_LOWEST)
    surface = closed.surface()
    return MarkedMesh(surface.points, surface.triangles, surface.curve.clip(min=0).astype(np.int8).reshape(-1, 3))
