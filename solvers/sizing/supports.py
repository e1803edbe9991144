"""Supports and hinges: what they hold, and whether that is enough."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from ..mesh.geometry import norm, unit
from ..mesh.polygons import Polygons
from ..mesh.topology import components, members
from .frame import Frame, Joints

_IN_LINE = 1e-4  # of a part's size: supports that stray less from one line cannot stop it turning
_IN_PLANE = 5e-3  # of a part's size: one that strays less from an upright plane is a plane frame
_GROUNDING = 1e-13  # of the stiffness: it lets a mechanism be factorised
_NO_STRAIN = 1e-6  # of the displacement: a shape with less strain is a mechanism
_UP = np.array([0.0, 0.0, 1.0])


class Supports(NamedTuple):
    """Masks of the vertices. One that is in several is fixed, or else rolling."""

    hinged: Mask
    fixed: Mask
    rolling: Mask  # on a level bed

    @property
    def all(self) -> Mask:
        return self.hinged | self.fixed | self.rolling


def plane_normals(mesh: Polygons, points: Floats, supports: Supports) -> Floats:
    """For each vertex of a plane frame, such as an arch, the normal of its upright plane; else zero.

    A facade, which has faces and is held all round, is none: the wind bends it across its plane.
    """
    normals = np.zeros_like(points)
    has_faces = np.isin(np.arange(len(points)), mesh.corners)
    for part in _parts(mesh):
        if has_faces[part].any() and not _in_line(points, part, supports):
            continue
        plan = points[part, :2] - points[part, :2].mean(axis=0)
        across, along = np.linalg.eigh(plan.T @ plan)[1].T
        tolerance = _IN_PLANE * norm(np.ptp(points[part], axis=0))
        if np.ptp(plan @ across) <= tolerance < np.ptp(plan @ along):
            normals[part, :2] = across
    return normals


def join(mesh: Polygons, points: Floats, axes: Floats, supports: Supports, hinges: Mask) -> Joints:
    """`hinges` (beams, 2) marks the hinged beam ends.

    In a plane frame, a hinge is a pin across the plane and a roller runs along it. Elsewhere both are balls.
    Supports on one line also keep a plane frame from falling over.
    """
    normals = plane_normals(mesh, points, supports)
    planar = normals.any(axis=1)
    node_axes = np.tile(np.eye(3), (len(points), 1, 1))
    node_axes[planar, 0] = np.cross(normals[planar], _UP)
    node_axes[planar, 1] = normals[planar]

    held = np.zeros((len(points), 6), bool)
    held[supports.hinged, :3] = True
    held[supports.rolling, :3] = (False, False, True)
    held[supports.all & planar, 1] = True
    held[supports.fixed] = True
    for part in _parts(mesh):
        if planar[part[0]] and _in_line(points, part, supports):
            held[part, 3] |= supports.all[part]
        if norm(np.ptp(points[part, :2], axis=0)) <= _IN_PLANE * np.ptp(points[part, 2]):
            held[part, 5] |= supports.all[part]  # A column does not spin.
        _check_held_as_a_whole(part, points, node_axes, held)

    first = mesh.edges[:, 0]
    across_plane = np.abs(np.einsum("eij,ej->ei", axes[:, 1:], normals[first])).argmax(axis=1)
    turns_freely = ~planar[first, None] | (across_plane[:, None] == np.arange(2))
    return Joints(held, node_axes, hinges[:, :, None] & turns_freely[:, None])


def _parts(mesh: Polygons) -> list[Ints]:
    return [part for part in members(components(mesh.vertex_count, *mesh.edges.T)) if len(part) > 1]


def _in_line(points: Floats, part: Ints, supports: Supports) -> bool:
    feet = points[part[supports.all[part]]]
    spreads = np.linalg.svd(feet - feet[0], compute_uv=False)
    return len(feet) < 3 or spreads[1] < _IN_PLANE * norm(np.ptp(points[part], axis=0))


def _check_held_as_a_whole(part: Ints, points: Floats, node_axes: Floats, held: Mask) -> None:
    """Refuse a part that its supports leave free to move as a rigid body."""
    feet = part[held[part].any(axis=1)]
    arms = (points[feet] - points[feet[0]]) / norm(np.ptp(points[part], axis=0))
    axes = node_axes[feet]
    # What a shift and a turn of the part do along each foot's axes, and about them.
    motions = np.block([[axes, np.cross(arms[:, None], axes)], [np.zeros_like(axes), axes]])
    stopped = np.vstack([motions[held[feet]], np.zeros((6, 6))])
    _, resistances, free = np.linalg.svd(stopped, full_matrices=False)
    if resistances[-1] > _IN_LINE:
        return
    if not held[feet, 0].any():
        motion = "roll away, as all its supports are rolling. Make two of them hinged"
    elif len(feet) == 1:
        motion = f"turn about vertex {feet[0]}. Add supports, or make this one fixed"
    elif abs(unit(free[-1, 3:])[2]) > 1 - _IN_LINE and not held[feet, 0].all():
        motion = f"swing about vertex {feet[held[feet, 0]][0]} on its rollers. Make one of them hinged"
    else:
        line = f"the line through vertices {feet[0]} and {feet[-1]}"
        motion = f"turn about {line}. Add supports off that line, or make the supports fixed"
    raise InputError(f"The structure is a mechanism: it can {motion}.")


def check_hinges(frame: Frame) -> None:
    """Refuse a frame that can fold at its hinges, which is so if its softest shape strains no beam."""
    if not frame.joints.released.any():
        return
    length = frame.lengths.mean()
    stiffnesses = np.ones((len(frame.beams), 8))
    stiffnesses[:, 0] = length**-2
    frame.factorise(stiffnesses, _GROUNDING)
    moves = np.random.default_rng(0).normal(size=(len(frame.joints.held), 3))
    for _ in range(3):
        pushes = frame.node_moves.T @ np.pad(moves / np.linalg.norm(moves), ((0, 0), (0, 3))).reshape(-1, 1)
        unknowns = frame.yield_to(pushes)
        moves = frame.displacements(unknowns)[:, :, 0]
        if not moves.any():
            return
    strain = np.linalg.norm(np.sqrt(stiffnesses.ravel()) * (frame.strains @ unknowns).ravel())
    if strain * length < _NO_STRAIN * np.linalg.norm(moves):
        raise InputError(
            f"The structure is a mechanism: it can fold at its hinges, most at vertex {norm(moves).argmax()}. Use "
            "fewer hinges, or brace it with diagonals."
        )
