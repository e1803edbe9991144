"""How well flat panels keep a design, as one number by which layouts are compared."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Mask
from ...mesh.polygons import Polygons
from .design import Design, Kind
from .flattening import Holds
from .gaps import measure_gaps, worst_joint_gap
from .layouts import Brief, Layout

SLIVER = 0.05  # of a panel's mean area
_OVERGROWN = 4.0  # mean areas: a larger panel is a hole in the pattern

# The cost is the mean deviation in sides, plus these times:
_SPLIT_COST = 0.3  # the share of panels that were split
_CUT_COST = 0.06  # that of panels with another number of corners
_ODD_COST = 1.0  # that of such panels away from outline and creases, beyond a few
_MISFIT_COST = 2.0  # that of slivers and overgrown panels
_UNEVEN_COST = 0.03  # the spread of the areas
_COUNT_COST = 0.3  # the count's error, beyond what nobody minds
_CLOSE_COUNT = 0.08

# A layout within the deviation and within these shares is good enough to end the search.
_FEW_SPLIT = 0.04
_FEW_ODD = 0.04
_FEW_MISFITS = 0.007
_FAIR_COUNT = 0.12


class Rating(NamedTuple):
    cost: float
    sound: bool


def rate(layout: Layout, holds: Holds, design: Design, brief: Brief, split: float, has_tips: bool) -> Rating:
    """`split` is the share of the panels that had to be. If it `has_tips`, its triangles are meant."""
    mesh = layout.mesh
    gaps = measure_gaps(mesh, layout.points, design)
    worst = max(gaps.worst, worst_joint_gap(mesh, layout.points, design, brief.side, *Kind)) / brief.deviation
    areas = mesh.face_areas(layout.points) / brief.side**2
    misfits = float(np.mean((areas < SLIVER) | (areas > _OVERGROWN)))
    miscount = 0.0 if np.isfinite(brief.widest) else abs(len(mesh) * brief.side**2 / design.area - 1)
    odd = (mesh.sizes != brief.pattern.corners) & (not has_tips)
    at_edge = np.isin(holds.curves, np.flatnonzero(np.isin(design.kinds, (Kind.OUTLINE, Kind.CREASE))))
    inside = untouched_by(mesh, at_edge)
    too_odd = max(odd[inside].sum() / max(inside.sum(), 1) - _FEW_ODD, 0)

    cost = gaps.sizes.mean() / brief.side + max(worst - 1, 0)
    cost += _SPLIT_COST * split + _CUT_COST * odd.mean() + _ODD_COST * too_odd
    cost += _MISFIT_COST * misfits + _UNEVEN_COST * areas.std() + _COUNT_COST * max(miscount - _CLOSE_COUNT, 0)
    whole_enough = brief.pattern.corners != 4 or (split <= _FEW_SPLIT and not too_odd)
    return Rating(
        float(cost), bool(worst <= 1 and misfits <= _FEW_MISFITS and miscount <= _FAIR_COUNT and whole_enough)
    )


def untouched_by(mesh: Polygons, vertices: Mask) -> Mask:
    """The faces that have none of `vertices`."""
    return mesh.face_sums(vertices[mesh.corners].astype(int)) == 0
