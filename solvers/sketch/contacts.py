"""Proposing where a new primitive meets the model: concentric, coplanar, collinear, equal and on a sphere.

One view shows no depth, so each proposal is judged in the image and says how far along Z the new primitive must move
for it to hold. All is in the frame of the new primitive's drawing.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..core.arrays import Floats, Mask
from .primitive import Part, Relation
from .shapes.base import across, cross, norm, unit
from .shapes.box import Box
from .shapes.tubes import StraightTube, Tube
from .strokes import sample_step

SAME_RADIUS = 0.92  # Radii nearer than this to each other may have been meant as one.
_CENTRED = 0.1  # of the sum of two radii: how far apart concentric centres may be drawn
_LEVEL = np.cos(np.radians(15))  # between the normals of coplanar features
_IN_LINE = np.tan(np.radians(5))
_GRAZING = 0.1  # A plane or an axis whose slope to the line of sight is below this says nothing of depth.
_SHARED = 0.5  # of a rim's samples: with so many in common, two rims were drawn as one stroke
_BURIED = 0.4  # of a tube's size: how far from where it was placed a hidden end may lie
_FLUSH = 0.02  # of a part's size: a smaller step between two faces is a slip of the hand
# Proposals are taken in this order. Each adds up to 1 for how well it fits.
_CONCENTRIC, _HIDDEN, _COAXIAL, _RESTING, _ON_AXIS, _ROW, _LEVELLED = range(7)
_TILT_DOUBT = 0.05  # of two parts' sizes: the error in depth from a tilt of about three degrees
_RESTS = 0.45  # A face with this share of it over another rests on that.


class Proposal(NamedTuple):
    """`relations` hold if the new part is `shift` deeper, give or take `slack`.

    It is taken only if none of its `claims` has been granted. It then gets those, and what it `implies`.
    """

    rank: float
    relations: list[Relation]
    shift: float
    slack: float
    claims: list[object]
    settles_depth: bool = True
    implies: Sequence[object] = ()


class Site(NamedTuple):
    """A feature. A face's `radius` is a quarter of its shorter side: centres of boxes must agree more closely."""

    member: tuple[int, int]
    centre: Floats
    normal: Floats | None
    radius: float
    is_round: bool
    border: Floats  # (k, 2) in the image
    stroke: Floats  # the samples on a rim
    placed: Floats | None  # for a rim that was not drawn: where its rough placement had it


class Body:
    """A part as the new one's drawing shows it."""

    def __init__(self, parts: Sequence[Part], index: int, frame: Floats) -> None:
        part = self.part = parts[index]
        self.surface = part.surface(frame)
        self.size = float(norm(np.ptp(self.surface, axis=0)))
        placed = part.features(frame, part.shape.complete(part.rough))
        self.sites = []
        for number, (centre, normal, radius) in enumerate(part.features(frame)):
            stroke, hidden = np.zeros((0, 2)), None
            if isinstance(part.shape, Box):
                border = part.in_frame(part.shape.face_corners(part.x, number), frame)
                span = norm(np.diff(border[:3], axis=0)).min() / 4
            else:
                facing = np.array([0, 0, 1.0]) if normal is None else normal
                turns = np.linspace(0, 2 * np.pi, 16, endpoint=False)[:, None]
                border = centre + radius * (
                    np.cos(turns) * across(facing) + np.sin(turns) * cross(facing, across(facing))
                )
                span, stroke = abs(radius), part.stroke(number, frame)
                hidden = placed[number].centre if normal is not None and not len(stroke) else None
            self.sites.append(
                Site((index, number), centre, normal, span, radius is not None, border[:, :2], stroke, hidden)
            )


def propose(parts: Sequence[Part], new: int) -> list[Proposal]:
    """All that might hold between `parts[new]` and the others, the likeliest first."""
    ours, *others = (Body(parts, index, parts[new].view) for index in (new, *(set(range(len(parts))) - {new})))
    blur = 2 * parts[new].noise + 1e-3
    proposals = list(_rows(ours, others, blur))
    for theirs in others:
        proposals += [*_on_axes(ours, theirs, blur), *_branches(ours, theirs, blur)]
        for a, b in itertools.product(ours.sites, theirs.sites):
            proposals += _meetings(ours, a, theirs, b, blur)
            proposals += _flush(ours, a, theirs, b, blur)
    return sorted(proposals, key=lambda proposal: proposal.rank)


def share_stroke(a: Floats, b: Floats, noise: float) -> bool:
    """Whether most of the shorter of two sets of samples lie on the other."""
    if not len(a) or not len(b):
        return False
    distances = norm(a[:, None] - b).min(axis=int(len(a) <= len(b)))
    return bool(np.mean(distances < 0.55 * sample_step(noise)) > _SHARED)


def _parallel(a: Site, b: Site) -> bool:
    return a.normal is not None and b.normal is not None and bool(abs(a.normal @ b.normal) > _LEVEL)


def _depth_slack(ours: Body, theirs: Body, blur: float) -> float:
    """Depths follow from tilts, which a drawing shows only to a few degrees."""
    return 2 * blur + _TILT_DOUBT * (ours.size + theirs.size)


def _inside(points: Floats, cloud: Floats, margin: float) -> Mask:
    """Which points lie within `margin` of the convex hull of `cloud`, in the image."""
    try:
        sides = ConvexHull(cloud[:, :2]).equations
    except QhullError:  # seen edge-on
        return np.zeros(len(points), bool)
    return (points[:, :2] @ sides[:, :2].T + sides[:, 2] < margin).all(axis=1)


def _meetings(ours: Body, a: Site, theirs: Body, b: Site, blur: float) -> Iterator[Proposal]:
    """Concentric features, with what follows from that, and rims on spheres."""
    pair, tolerance = (a.member, b.member), max(_CENTRED * (a.radius + b.radius), blur)
    options = []
    if _parallel(a, b) or (a.is_round and b.is_round):
        kinds = ["CONCENTRIC", "COPLANAR"] if _parallel(a, b) else ["CONCENTRIC"]
        capped = (a.normal is None) != (b.normal is None)
        if (capped or share_stroke(a.stroke, b.stroke, ours.part.noise)) and min(
            a.radius, b.radius
        ) > SAME_RADIUS * max(a.radius, b.radius):
            kinds.append("EQUAL_RADIUS")
        options.append(([Relation(kind, pair) for kind in kinds], a.centre, b.centre))
    rim, ball = (a, b) if b.normal is None else (b, a)
    if ball.normal is None and rim.normal is not None and rim.is_round and rim.radius < SAME_RADIUS * ball.radius:
        for side in (-1, 1):
            seat = ball.centre + side * np.sqrt(ball.radius**2 - rim.radius**2) * rim.normal
            own, other = (a.centre, seat) if rim is a else (seat, b.centre)
            options.append(([Relation("ON_SPHERE", (rim.member, ball.member))], own, other))
    for relations, own, other in options:
        gap, slack = other - own, _depth_slack(ours, theirs, blur)
        # A sphere carries any number of rims, but a rim has one seat.
        claims: list[object] = [("seat", a.member)] if a.normal is not None else []
        claims.append(("met", b.member))
        implies = [("pair", b.member[0]), *([("axis", a.member[1] // 2), ("plane", a.member)] * _parallel(a, b))]
        implies += [("axis", 0)] * (a.normal is None)
        facing = a.normal is not None and b.normal is not None and a.normal @ b.normal < 0
        doubt = 0.2 * (not facing) + 0.2 * min(abs(gap[2]) / ours.size, 1)
        if (miss := float(norm(gap[:2])) / tolerance) < 1:
            yield Proposal(_CONCENTRIC + 0.6 * miss + doubt, relations, gap[2], slack, claims, implies=implies)
            continue
        for body, site, cover, target, sign in ((ours, a, theirs, other, 1), (theirs, b, ours, own, -1)):
            if (found := _hidden_end(body, site, cover, target, tolerance, blur)) is not None:
                shift = gap[2] - sign * found[1]
                own_claims = [*claims, ("seat", site.member), implies[0]]
                yield Proposal(_HIDDEN + found[0], relations, shift, slack, own_claims, implies=implies)


def _hidden_end(
    body: Body, site: Site, cover: Body, target: Floats, tolerance: float, blur: float
) -> tuple[float, float] | None:
    """If a tube's undrawn end runs on behind `cover` to `target`: how doubtful that is, and the depth it gains."""
    if site.placed is None or site.normal is None or (foreshortening := norm(site.normal[:2])) < _GRAZING:
        return None
    gap, heading = (target - site.centre)[:2], site.normal[:2] / foreshortening
    onward, surprise = gap @ heading, norm((target - site.placed)[:2]) / (_BURIED * body.size)
    if onward < -tolerance - site.radius or norm(gap - onward * heading) > tolerance or surprise > 1:
        return None
    if not _inside(site.centre[None], cover.surface, blur + site.radius / 2)[0]:
        return None
    return float(surprise), float(onward * site.normal[2] / foreshortening)


def _on_axes(ours: Body, theirs: Body, blur: float) -> Iterator[Proposal]:
    """A centre of one part on the axis of the other: coaxial parts, a ball on a rod, an arm on a post."""
    for line, other, sign in ((theirs, ours, 1), (ours, theirs, -1)):
        if not isinstance(line.part.shape, StraightTube) or isinstance(other.part.shape, Box):
            continue
        bottom, top = line.sites
        axis, middle = unit(top.centre - bottom.centre), (top.centre + bottom.centre) / 2
        seen = bool(norm(axis[:2]) > _GRAZING)
        for site in other.sites:
            gap = site.centre - middle
            along = gap[:2] @ axis[:2] / (axis[:2] @ axis[:2]) if seen else 0.0
            miss = gap - along * axis
            coaxial = site.normal is None or _parallel(site, top)
            tolerance = max(_CENTRED * (site.radius + max(top.radius, bottom.radius)), blur)
            length = norm(top.centre - bottom.centre)
            if norm(miss[:2]) > min(tolerance, blur + _IN_LINE * (abs(along) + length / 2)):
                continue
            if coaxial or abs(along) < length / 2:
                rank = (_COAXIAL if coaxial else _ON_AXIS) + 0.9 * np.tanh(abs(along)) + 0.1 * (sign < 0)
                claims: list[object] = [("pair", theirs.sites[0].member[0])]
                claims += [("axis", own.member[1] // 2) for own in ours.sites[:1] if coaxial]
                relation = Relation("COLLINEAR", (bottom.member, top.member, site.member))
                yield Proposal(rank, [relation], -sign * miss[2] * seen, _depth_slack(ours, theirs, blur), claims, seen)


def _branches(ours: Body, theirs: Body, blur: float) -> Iterator[Proposal]:
    """A rim set squarely on the wall of a straight tube, like a handle's or a spout's: the two axes meet."""
    for trunk, branch, sign in ((theirs, ours, 1), (ours, theirs, -1)):
        if not isinstance(trunk.part.shape, StraightTube) or not isinstance(branch.part.shape, Tube):
            continue
        bottom, top = trunk.sites
        axis, radius = top.centre - bottom.centre, trunk.part.shape.dimensions(trunk.part.x)[0] / 2
        radius *= norm(axis) / trunk.part.shape.dimensions(trunk.part.x)[1]
        for rim in branch.sites:
            plane = cross(unit(axis), np.asarray(rim.normal))
            if norm(plane) < _LEVEL or abs(plane[2]) < 3 * _GRAZING or rim.radius > radius:
                continue
            rise = (bottom.centre - rim.centre) @ plane / plane[2]
            arm = rim.centre + np.array([0, 0, rise]) - bottom.centre
            if 0 < arm @ axis < axis @ axis and 0 < -arm @ rim.normal + radius / 2 < 1.7 * radius + blur:
                relation = Relation("COPLANAR_AXES", (rim.member, top.member))
                slack = 2 * _depth_slack(ours, theirs, blur)
                yield Proposal(_ON_AXIS + 0.95, [relation], sign * rise, slack, [("seat", rim.member)])


def _rows(ours: Body, others: list[Body], blur: float) -> Iterator[Proposal]:
    """The new part in a row with the two nearest of its kind."""
    site = ours.sites[0]
    alike = [body for body in others if body.part.kind == ours.part.kind and site.is_round]
    alike = [body for body in alike if site.normal is None or _parallel(site, body.sites[0])]
    alike.sort(key=lambda body: norm((body.sites[0].centre - site.centre)[:2]))
    if len(alike) < 2:
        return
    a, b = alike[0].sites[0], alike[1].sites[0]
    line, gap = b.centre - a.centre, site.centre - a.centre
    if (nearest := min(norm(line[:2]), norm(gap[:2]))) < site.radius:
        return
    miss = gap - line * (gap[:2] @ line[:2]) / (line[:2] @ line[:2])
    if norm(miss[:2]) < min(_IN_LINE * nearest, max(_CENTRED * (site.radius + a.radius), blur)):
        relation = Relation("COLLINEAR", (a.member, b.member, site.member))
        yield Proposal(_ROW, [relation], -miss[2], _depth_slack(ours, alike[0], blur), [("axis", 0)])


def _flush(ours: Body, a: Site, theirs: Body, b: Site, blur: float) -> Iterator[Proposal]:
    """One part resting on the other, or two faces that are all but level."""
    if not _parallel(a, b) or a.normal is None or b.normal is None:
        return
    normal = unit(b.normal + np.sign(a.normal @ b.normal) * a.normal)
    step = normal @ (b.centre - a.centre)
    thinnest = min(np.ptp(body.surface @ normal) for body in (ours, theirs))
    tolerance = min(blur + _FLUSH * min(ours.size, theirs.size), 0.3 * thinnest)
    relations, claims = [Relation("COPLANAR", (a.member, b.member))], list[object]([("plane", a.member)])
    if abs(normal[2]) < _GRAZING:
        if abs(step) < tolerance:
            yield Proposal(_LEVELLED + abs(step) / tolerance, relations, 0.0, np.inf, claims, settles_depth=False)
        return
    shift, slack, rank = step / normal[2], tolerance / abs(normal[2]), float(_LEVELLED)
    if a.normal @ b.normal < 0 and norm((a.centre - b.centre)[:2]) < (ours.size + theirs.size) / 2:
        small, large = sorted((a, b), key=lambda site: site.radius * (1 if site.is_round else 2))
        inward = np.vstack([(small.border + small.centre[:2]) / 2, small.border])
        if (overlap := _inside(inward, large.border, blur).mean()) > _RESTS:
            rank = _RESTING + 1.4 * (1 - overlap) + 0.2 * min(abs(shift) / ours.size, 1)
    yield Proposal(rank, relations, shift, slack, claims, settles_depth=rank < _LEVELLED)
