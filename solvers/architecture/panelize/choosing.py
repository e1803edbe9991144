"""The layouts that are tried on a design, and which of them keeps it best."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import SolverError
from ...core.progress import Progress
from ...mesh.polygons import Polygons
from ..shared.findings import faces_over
from ..shared.splitting import cut_off_ears, split_faces
from .design import CuttingPlane, Design, Kind
from .flattening import Flattening, Holds, holds_of
from .gaps import close_gaps
from .layouts import Brief, Layout, NetMaker, along_border
from .mirroring import wedge_of
from .rating import rate
from .revolving import revolved
from .symmetry import Symmetries

_ASKED = (Kind.GUIDE, Kind.FLOOR, Kind.MIRROR)  # the curves that a net follows if it can at all
_INNER = (*_ASKED, Kind.CREASE)
_PULL = 40.0  # see `net_directions`
_OTHER_PULLS = (200.0, 8.0)  # closer to the curvature with more irregular nodes, and the reverse
_ROUND = 0.5  # of the largest deviation: how far a surface of revolution may be out of round, as its facets are
_MIRRORED = 0.15  # and a symmetric one out of symmetry
_BORDER_WARP = 1.5  # tolerances: a border that twists its row of panels more is not followed unless all else fails
_MARGIN = 0.99  # of the tolerance, for the rounding of stored points
_HOPELESS = 0.12  # of the panels: if more are split, the design's lines are to blame, and not the net
_UNLIKE_COST = 0.01  # for a layout that ignores the design's symmetry; see `rating`


@dataclass
class Candidate:
    """Flat panels on a design, or on its wedge between `mirrors`."""

    name: str  # ROTATIONAL, CONJUGATE or BORDER
    design: Design
    mirrors: Sequence[CuttingPlane]
    layout: Layout
    holds: Holds
    split: int  # how many panels of the layout became several
    added_nodes: int  # where the panels sagged too far
    cost: float
    sound: bool


@dataclass(frozen=True)
class _Plan:
    name: str
    design: Design
    lay_out: Callable[[Progress], Layout]
    mirrors: Sequence[CuttingPlane] = ()
    always: bool = False  # whether to try it even after a sound one
    variation: bool = False  # whether it is so like an earlier one that it can only mend a near miss


def best_layout(design: Design, brief: Brief, kind: str, matrix: Floats, progress: Progress) -> Candidate:
    """`kind` is AUTO, CONJUGATE or BORDER. For `matrix` see `Model`."""
    found: list[Candidate] = []
    failure = "no layout suits it"
    for attempt, plan in enumerate(_plans(design, brief, kind)):
        if any(each.sound and (each.name == "ROTATIONAL" or not plan.always) for each in found):
            break
        if plan.variation and found and all(each.split > _HOPELESS * len(each.layout.mesh) for each in found):
            continue
        try:
            found.append(_tried(plan, brief, matrix, progress.span(1 - 0.4**attempt, 1 - 0.4 ** (attempt + 1))))
        except SolverError as error:
            failure = str(error)
    if not found:
        raise SolverError(f"No panels could be laid out, because {failure}: ask for more, or choose another layout.")
    symmetric = any(each.mirrors or each.name == "ROTATIONAL" for each in found)

    def rank(each: Candidate) -> tuple[bool, float]:
        unlike = symmetric and not each.mirrors and each.name != "ROTATIONAL"
        return not each.sound, each.cost + _UNLIKE_COST * unlike

    return min(found, key=rank)


def _plans(design: Design, brief: Brief, kind: str) -> Iterator[_Plan]:
    """The likeliest first."""
    pattern = brief.pattern
    symmetries = Symmetries(design)
    if not pattern.honeycomb and (axis := symmetries.axis_of_revolution(_ROUND * brief.deviation)):
        yield _Plan("ROTATIONAL", design, lambda _: revolved(design, axis, brief))
    remeshed = _Plan("BORDER", design, partial(along_border, design, brief))
    if kind == "BORDER" and pattern.corners == 4:
        yield remeshed
        return

    mirrors = [] if pattern.honeycomb else symmetries.mirrors(_MIRRORED * brief.deviation)
    wedge = None
    if mirrors:
        with contextlib.suppress(SolverError):  # The whole design is tried in any case.
            wedge = wedge_of(design, mirrors, brief.side)
    if wedge:
        yield from (replace(plan, mirrors=mirrors) for plan in _nets(NetMaker(wedge, brief), brief, kind))
    whole = NetMaker(design, brief)
    yield from (replace(plan, always=plan.always and not wedge) for plan in _nets(whole, brief, kind))
    if kind != "BORDER" and pattern.corners == 4:
        for pull in _OTHER_PULLS:
            yield _Plan("CONJUGATE", design, partial(whole.net, _INNER, pull), variation=True)
    if np.isin(design.kinds, _ASKED).any() and not pattern.honeycomb:
        yield _Plan("CONJUGATE", design, partial(whole.net, (), _PULL), variation=True)
    if kind == "AUTO" and pattern.corners == 4:
        yield remeshed


def _nets(maker: NetMaker, brief: Brief, kind: str) -> Iterator[_Plan]:
    """Nets that are cut at the outline, also at the creases, and at neither."""
    design = maker.design
    if brief.pattern.honeycomb:  # Hexagons have no straight line of joints, so they are cut at every curve.
        yield _Plan("CONJUGATE", design, partial(maker.net, (), _PULL))
        return
    if kind != "BORDER":
        yield _Plan("CONJUGATE", design, partial(maker.net, _INNER, _PULL))
        if Kind.CREASE in design.kinds:
            yield _Plan("CONJUGATE", design, partial(maker.net, _ASKED, _PULL), always=True)
    hopeful = brief.pattern.corners == 3 or bool(design.floors)
    hopeful = hopeful or maker.warp_along(Kind.OUTLINE) < _BORDER_WARP * brief.tolerance
    if kind == "BORDER" or (kind == "AUTO" and Kind.OUTLINE in design.kinds and hopeful):
        yield _Plan("BORDER", design, partial(maker.net, tuple(Kind), _PULL), always=True)


def _tried(plan: _Plan, brief: Brief, matrix: Floats, progress: Progress) -> Candidate:
    design = plan.design
    layout = plan.lay_out(progress.span(0, 0.5))
    if brief.pattern.corners == 3:
        layout.mesh = split_faces(layout.mesh, layout.points, layout.mesh.sizes > 3)
    holds = holds_of(layout, design, brief.side)
    laid = layout.mesh
    points = layout.points
    if plan.name != "ROTATIONAL":
        points = Flattening(layout, holds, design, brief, matrix).solve(progress.span(0.5, 0.9))
    progress("Measuring", 0.9)

    def over(mesh: Polygons) -> Mask:
        return faces_over(mesh, points, _MARGIN * brief.tolerance, _MARGIN * brief.max_gap)

    mesh = cut_off_ears(laid, points, over)
    mesh = split_faces(mesh, points, over(mesh))
    mesh, points = close_gaps(mesh, points, design, brief.side, brief.deviation)
    whole = set(map(frozenset, mesh.faces()))
    split = sum(frozenset(face) not in whole for face in laid.faces())

    flat = replace(layout, mesh=mesh, points=points)
    holds = holds.extended_to(len(points))
    rating = rate(flat, holds, design, brief, split / len(laid), has_tips=plan.name == "ROTATIONAL")
    return Candidate(plan.name, design, plan.mirrors, flat, holds, split, len(points) - len(layout.points), *rating)
