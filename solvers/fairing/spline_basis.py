"""B-spline surfaces as the derivatives of their basis functions at Gauss points: NURBS grids and quad cages."""

from math import comb
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from ..mesh.polygons import NONE, Polygons
from .messages import Direction

# How often each derivative differentiates along u and along v.
DERIVATIVES = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3))
MAX_PATCHES = 10_000  # 200 MB of basis values, and minutes of solving
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES = (_NODES + 1) / 2
_WEIGHTS = _WEIGHTS / 2


class Spline(NamedTuple):
    """Patches over unit squares, which are joined smoothly."""

    controls: Ints  # (patches, m): the control points that shape each patch
    basis: Floats  # (patches, derivatives, samples, m)
    weights: Floats  # (samples,)
    held: Mask  # the control points that may not move

    def derivatives(self, points: Floats) -> Floats:
        """The surface's `DERIVATIVES` at all samples, (derivatives, 3, patches * samples)."""
        values = self.basis.reshape(len(self.basis), -1, self.basis.shape[3]) @ points[self.controls]
        return values.reshape(*self.basis.shape[:3], 3).transpose(1, 3, 0, 2).reshape(len(DERIVATIVES), 3, -1)


def nurbs_spline(u: Direction, v: Direction, weights: Floats, held: Mask, tangent: bool) -> Spline:
    """The surface over control points that are numbered along u first. Its open borders are held."""
    _check_size(u.size * v.size)
    columns, along_u = _spans(u)
    rows, along_v = _spans(v)
    controls = (rows[:, None, :, None] * u.size + columns[None, :, None, :]).reshape(len(rows) * len(columns), -1)
    held = held | (_ends(v, tangent)[:, None] | _ends(u, tangent)).ravel()
    moving = ~held[controls].all(axis=1)
    row, column = np.divmod(np.flatnonzero(moving), len(columns))
    basis = _rational(_product(along_u[column], along_v[row]) * weights[controls[moving]][:, None, None])
    return Spline(controls[moving], basis, np.outer(_WEIGHTS, _WEIGHTS).ravel(), held)


def cage_spline(mesh: Polygons, held: Mask, tangent: bool, numbers: Ints | None = None) -> Spline:
    """The Catmull-Clark surface, with sharp corners, as far as the vertices that are not `held` shape it.

    `numbers` are what a message calls the vertices.
    """

    def faces_at(vertices: Mask) -> Mask:
        return mesh.face_sums(vertices[mesh.corners].astype(int)) > 0

    def grown(vertices: Mask) -> Mask:
        return np.bincount(mesh.corners[faces_at(vertices)[mesh.corner_faces]], minlength=len(vertices)) > 0

    held = held | (grown(mesh.on_border) if tangent else mesh.on_border)
    near_free = grown(~held)
    faces = faces_at(near_free)
    _check_regular(mesh, grown(near_free), np.arange(len(held)) if numbers is None else numbers)
    _check_size(faces.sum())
    controls = _stencils(mesh, mesh.starts[faces])
    missing = controls == NONE
    along_u = _mirrored_ends(missing[:, 1, 0], missing[:, 1, 3])
    along_v = _mirrored_ends(missing[:, 0, 1], missing[:, 3, 1])
    controls = np.where(missing, controls[:, 1:2, 1:2], controls).reshape(-1, 16)
    return Spline(controls, _product(along_u, along_v), np.outer(_WEIGHTS, _WEIGHTS).ravel(), held)


def _check_size(patches: int) -> None:
    if patches > MAX_PATCHES:
        raise InputError(
            f"The B-spline surface has {patches:,} patches and the limit is {MAX_PATCHES:,}: select a part of it, use "
            "a coarser cage, or fair it as a mesh."
        )


def _spans(direction: Direction) -> tuple[Ints, Floats]:
    """Each knot span's control points (spans, order), and its basis (spans, derivatives 0 to 3, samples, order)."""
    size, order, cyclic, endpoint = direction
    spans = size if cyclic else size - order + 1
    knots = np.arange(spans + 2 * order - 1.0) - (order - 1)
    if endpoint and not cyclic:
        knots = knots.clip(0, spans)
    # Of the functions that are not zero on a span, no two have the same number modulo the order.
    functions = BSpline(knots, np.eye(order)[np.arange(spans + order - 1) % order], order - 1)
    values = np.stack([functions(np.arange(spans)[:, None] + _NODES, nu) for nu in range(4)], axis=1)
    controls = np.arange(spans)[:, None] + np.arange(order)
    return controls % size, np.take_along_axis(values, (controls % order)[:, None, None], axis=3)


def _ends(direction: Direction, tangent: bool) -> Mask:
    """The rows that fix the border. Without repeated knots it depends on all but one of the first span's."""
    if direction.cyclic:
        depth = 0
    elif direction.endpoint:
        depth = 2 if tangent else 1
    else:
        depth = direction.order - 1
    rows = np.arange(direction.size)
    return np.minimum(rows, rows[::-1]) < depth


def _product(along_u: Floats, along_v: Floats) -> Floats:
    shape = len(along_u), len(_NODES) ** 2, along_u.shape[3] * along_v.shape[3]
    terms = [along_v[:, j, :, None, :, None] * along_u[:, i, None, :, None, :] for i, j in DERIVATIVES]
    return np.stack([term.reshape(shape) for term in terms], axis=1)


def _rational(weighted: Floats) -> Floats:
    """The derivatives of weighted functions over their sum, by Leibniz's rule."""
    total = weighted.sum(axis=3, keepdims=True)
    result = weighted.copy()
    for index, (i, j) in enumerate(DERIVATIVES):
        for lower, (k, n) in enumerate(DERIVATIVES[:index]):
            if k <= i and n <= j:
                result[:, index] -= (
                    comb(i, k) * comb(j, n) * total[:, DERIVATIVES.index((i - k, j - n))] * result[:, lower]
                )
        result[:, index] /= total[:, 0]
    return result


def _mirrored_ends(low: Mask, high: Mask) -> Floats:
    """Uniform cubic bases in which a missing outer point is the mirror image of the inner one."""
    _, uniform = _spans(Direction(4, endpoint=False))
    basis = np.repeat(uniform, len(low), axis=0)
    basis[low] += basis[low][..., :1] * (-1, 2, -1, 0)
    basis[high] += basis[high][..., 3:] * (0, -1, 2, -1)
    return basis


def _check_regular(mesh: Polygons, vertices: Mask, numbers: Ints) -> None:
    count = np.bincount(mesh.corners, minlength=len(vertices))
    odd = np.where(mesh.on_border, (count > 2) | (mesh.valences != count + 1), count != 4)
    odd[mesh.corners[mesh.clashing | (mesh.sizes[mesh.corner_faces] != 4)]] = True
    found = numbers[odd & vertices]
    if len(found):
        raise InputError(
            f"The mesh is not a regular quad cage at {len(found):,} of its vertices, first at vertex {found[0]}: four "
            "quads with agreeing normals must meet at each. Select a regular part away from those, or use Willmore "
            "energy on the mesh itself."
        )


def _stencils(mesh: Polygons, starts: Ints) -> Ints:
    """The 4 x 4 vertices around the quads whose first corners are `starts`, with NONE beyond a border."""
    grid = np.full((len(starts), 4, 4), NONE)
    for side in range(4):
        # Turn the grid so that this side runs from [1, 1] to [1, 2], with the neighbour in row 0.
        view = np.rot90(grid, side, axes=(1, 2))
        own = starts + side
        twin = mesh.twins[own]
        outward = mesh.following[twin]
        view[:, 1, 1] = mesh.corners[own]
        view[:, 0, 1] = np.where(twin == NONE, NONE, mesh.heads[outward])
        view[:, 0, 2] = np.where(twin == NONE, NONE, mesh.corners[mesh.preceding[twin]])
        diagonal = mesh.twins[outward]
        view[:, 0, 0] = np.where((twin == NONE) | (diagonal == NONE), NONE, mesh.corners[mesh.preceding[diagonal]])
    return grid
