"""Where the mirror planes really are, which is not always at the object's origin, and the side that is remeshed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.cutting import MarkedMesh, keep_positive_side
from ...mesh.geometry import face_areas, norm, reflected, sample_surface
from ...mesh.repair import repair
from ...mesh.topology import BORDER

# Lengths are shares of the diagonal.
LEAST_AREA = 1e-12  # what float32 leaves of a line
_NEAR_PLANE = 1e-3  # a vertex this near to a mirror plane may be moved onto it
_ON_PLANE = 1e-4  # and a mesh that reaches no further over one lies on its other side
_HAIR = 0.01  # the open side of a half model that is this near to the origin was meant to be on it
_FLAT_CUT = 3e-3  # how far the vertices of that side may lie from one plane
_MARGIN = 0.25  # of its width: a half model that reaches no further past the origin is trimmed there
_SHORTEST_CUT = 0.1
_SYMMETRIC = 0.01  # the mean distance from its mirror image up to which a shape has a plane of its own
_BETTER = 0.5  # of that distance at the origin: what another plane must reach
_SAMPLES = 2000
_REFINEMENTS = 8


@dataclass(frozen=True)
class MirrorPlane:
    axis: int
    offset: float = 0.0  # from the origin
    halved: bool = False  # whether the mesh is only one side, so that the result adds the other
    side: int = 1  # -1 if the mesh has nothing on the positive side, so that the negative one is remeshed


def find_plane(mesh: MarkedMesh, closest: ClosestPoints, axis: int) -> MirrorPlane:
    """The open side of a half model, or the plane in which the shape is symmetric, or else the one at the origin."""
    low = mesh.points[:, axis].min()
    high = mesh.points[:, axis].max()
    cuts = sorted((end for end in (low, high) if len(_cut_vertices(mesh, axis, end))), key=abs)
    if cuts and abs(cuts[0]) < _HAIR:
        return MirrorPlane(axis, halved=True, side=1 if cuts[0] == low else -1)
    samples = sample_surface(mesh.points, mesh.triangles, _SAMPLES)[0]
    offset = (low + high) / 2
    at_origin = norm(_misses(samples, closest, axis, 0)).mean()
    if at_origin > _ON_PLANE:
        for _ in range(_REFINEMENTS):
            offset += _misses(samples, closest, axis, offset)[:, axis].mean()
        if norm(_misses(samples, closest, axis, offset)).mean() < min(_SYMMETRIC, _BETTER * at_origin):
            return MirrorPlane(axis, float(offset))
    if len(cuts) == 1 and at_origin > _SYMMETRIC:
        side = 1 if cuts[0] == low else -1
        if not 0 < -side * cuts[0] < _MARGIN * (high - low):
            return MirrorPlane(axis, float(cuts[0]), halved=True, side=side)
        return MirrorPlane(axis, halved=True, side=side)
    return MirrorPlane(axis, side=-1 if high < _ON_PLANE else 1)


def one_side(mesh: MarkedMesh, planes: Sequence[MirrorPlane]) -> MarkedMesh:
    """The part on the positive side of each plane, which are by now at the origin, or the image of the other."""
    for plane in planes:
        axis = plane.axis
        if plane.side < 0:
            marks = np.roll(mesh.marks[:, ::-1], -1, axis=1)
            mesh = MarkedMesh(reflected(mesh.points, axis), mesh.triangles[:, ::-1], marks)
        if plane.halved:
            points = mesh.points.copy()
            cut = _cut_vertices(mesh, axis, points[:, axis].min())
            points[cut, axis] = points[cut, axis].clip(max=0)
            mesh = mesh._replace(points=points)
        mesh = keep_positive_side(mesh, axis, _NEAR_PLANE)
        if face_areas(mesh.points, mesh.triangles).sum() < LEAST_AREA:
            raise InputError(
                f"The mesh lies flat in its {'XYZ'[axis]} mirror plane: switch off symmetry in {'XYZ'[axis]}."
            )
    return repair(mesh, weld=False)[0]  # the cut can leave parts that touch in a vertex


def _misses(samples: Floats, closest: ClosestPoints, axis: int, offset: float) -> Floats:
    """The vectors to the surface from the samples' mirror images."""
    images = reflected(samples, axis)
    images[:, axis] += 2 * offset
    return closest(images).points - images


def _cut_vertices(mesh: MarkedMesh, axis: int, level: float) -> Ints:
    """The vertices of the border that runs in the plane at `level`, if there is much of it."""
    border = topology.twins(mesh.triangles) == BORDER
    ends = np.column_stack([mesh.triangles.ravel()[border], topology.heads(mesh.triangles)[border]])
    ends = ends[(np.abs(mesh.points[ends, axis] - level) < _FLAT_CUT).all(axis=1)]
    length = norm(mesh.points[ends[:, 0]] - mesh.points[ends[:, 1]]).sum()
    return np.unique(ends if length > _SHORTEST_CUT else ends[:0])


def fold_over(points: Floats, symmetry: Sequence[int]) -> Floats:
    """The mirror images of `points` on the side that is remeshed."""
    return np.where(np.isin(np.arange(3), symmetry), np.abs(points), points)


def plane_bits(points: Floats, symmetry: Sequence[int]) -> Ints:
    """For each point, a bit for each mirror plane that it is exactly on."""
    return (points[:, list(symmetry)] == 0) @ (1 << np.arange(len(symmetry)))
