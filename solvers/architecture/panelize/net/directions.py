"""Which way the net runs: a smooth field of directions, with the pattern's symmetry, drawn to the principal ones."""

import numpy as np
import scipy.sparse as sp

from ....core.arrays import Complexes, Floats, Mask
from ....core.cholesky import Cholesky
from ....mesh.curvature import Curvature
from ....mesh.surface import Surface
from ....mesh.topology import BORDER
from .patterns import Pattern

_FOLLOWING = 1e3  # the pull of an edge that the net follows, against the smoothness of one edge
_LEANING = 0.05  # that of the outline: it turns the net on a plane or a sphere, but buys no singularity
_LEVELLING = 30.0  # that of a contour through a panel
_SHARPEST = 0.3  # radians per panel: a sharper bend pulls no harder
_REACHES = (10.0, 4.0, 2.0)  # in panels: how far the field is smoothed in a step, from the whole to the detail
_STEPS = 8  # at each reach


def net_directions(
    surface: Surface,
    curvature: Curvature,
    followed: Mask,
    contours: Complexes,
    pattern: Pattern,
    step: float,
    pull: float,
) -> Floats:
    """An angle in each face's plane. The net runs along the `followed` halfedges, and its lines are `step` apart.

    Curvature turns the field within a distance of its radius over the root of `pull`. The `contours`, which are
    vectors in the faces' planes, overrule it where they have length one.
    """
    count = len(surface.triangles)
    inner = np.flatnonzero(surface.twin != BORDER)
    near = inner // 3
    far = surface.twin[inner] // 3
    carried = np.exp(1j * pattern.turns * surface.transport[inner])
    smoothness = sp.diags(np.bincount(near, minlength=count) * 1.0) - sp.csr_matrix(
        (carried, (far, near)), (count,) * 2
    )

    wishes = pull * surface.areas * _wish_of_curvature(curvature, pattern, step)
    wishes += _LEVELLING * surface.areas / step**2 * contours**pattern.turns
    on_curve = np.flatnonzero(followed | (surface.twin == BORDER))
    along = np.exp(1j * pattern.turns * np.angle(surface.flat_edges[on_curve]))
    np.add.at(wishes, on_curve // 3, np.where(followed[on_curve], _FOLLOWING, _LEANING) * along)

    factor = Cholesky()
    field = np.zeros(count, complex)
    for reach in _REACHES:
        inertia = surface.areas / (reach * step) ** 2 + 1e-12
        factor.refactor(smoothness + sp.diags(np.abs(wishes) + inertia))
        for _ in range(_STEPS):
            field = np.exp(1j * np.angle(factor.solve(wishes + inertia * field)))
    return np.angle(field) / pattern.turns


def _wish_of_curvature(curvature: Curvature, pattern: Pattern, step: float) -> Complexes:
    """Per face: the wanted value of the field, times the square of the curvature that is at stake."""
    strength = np.minimum(np.abs(curvature.deviator), _SHARPEST / step)
    principal = np.angle(curvature.deviator) / 2
    if pattern.corners == 4:
        return strength**2 * np.exp(4j * principal)
    if not pattern.honeycomb:
        return np.zeros(len(strength), complex)  # Triangles are flat whichever way they lie.
    # Flat hexagons are the least distorted when their rows run along the direction that bends less.
    gentler = principal + np.pi / 2 * (curvature.mean > 0)
    return strength * np.minimum(np.abs(curvature.mean), strength) * np.exp(6j * gentler)
