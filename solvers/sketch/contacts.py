"""Proposing where a new primitive meets the others: concentric, coplanar, collinear, equal and on a sphere.

One view shows no depth, so each proposal is judged in the image and says how far along Z the new primitive must move
for it to hold. All is in the frame of the new primitive's drawing.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..core.arrays import Floats, Mask
from .primitive import Member, Primitive, Relation
from .shapes.base import Feature, across, cross, norm, unit
from .shapes.box import Box
from .shapes.straight_tube import StraightTube
from .shapes.tubes import Tube
from .sight import Leeway, Seen, leeway
from .strokes import sample_step

SAME_RADIUS = 0.92  # Radii nearer than this to each other may have been meant as one.
_CENTRED = 0.1  # of the sum of two radii: how far apart concentric centres may be drawn
_LEVEL = np.cos(np.radians(15))  # between the normals of coplanar features
_IN_LINE = np.tan(np.radians(5))
_GRAZING = 0.1  # A plane or an axis whose slope to the line of sight is below this says nothing of depth.
_SHARED = 0.5  # of a rim's samples: with so many in common, two rims were drawn as one stroke
_BURIED = 0.4  # of a tube's size: how far from where it was placed a hidden end may lie
_FLUSH = 0.02  # of a primitive's size: a smaller step between two faces is a slip of the hand
# Proposals are taken in this order. Each adds up to 1 for how well it fits.
_CONCENTRIC, _HIDDEN, _COAXIAL, _RESTING, _ON_AXIS, _AGAINST, _ROW, _LEVELLED = range(8)
_TILT_DOUBT = 0.05  # of two primitives' sizes: the error in depth from a tilt of about three degrees
_RESTS = 0.45  # A face with this share of it over another rests on that.


@dataclass(frozen=True)
class Claim:
    """Something that only one of the chosen proposals may settle."""


@dataclass(frozen=True)
class Seated(Claim):
    """Where a rim or a face sits. A sphere carries any number of rims, but a rim has one seat."""

    member: Member


@dataclass(frozen=True)
class Met(Claim):
    """What of the new primitive meets this feature of another."""

    member: Member


@dataclass(frozen=True)
class Paired(Claim):
    """How the new primitive lies to this other one."""

    primitive: int


@dataclass(frozen=True)
class Axis(Claim):
    """The line on which this axis of the new primitive lies. A sphere's centre counts as its axis 0."""

    axis: int


@dataclass(frozen=True)
class Plane(Claim):
    """The plane in which this feature of the new primitive lies."""

    member: Member


class Proposal(NamedTuple):
    """`relations` hold if the new primitive is `shift` deeper, give or take `slack`.

    It is taken only if none of its `claims` has been granted. It then gets those, and what it `implies`.
    """

    rank: float
    relations: list[Relation]
    shift: float
    slack: float
    claims: list[Claim]
    settles_depth: bool = True
    implies: Sequence[Claim] = ()


class Site(NamedTuple):
    """A feature. A face's `radius` is a quarter of its shorter side: centres of boxes must agree more closely."""

    member: Member
    centre: Floats
    normal: Floats | None
    radius: float
    is_round: bool
    border: Floats  # (k, 2) in the image
    stroke: Floats  # the samples on a rim
    placed: Floats | None  # for a rim that was not drawn: where its rough placement had it


class _Meeting(NamedTuple):
    """`relations` that bring the point `own` of the new primitive to the point `other`."""

    relations: list[Relation]
    own: Floats
    other: Floats


class _HiddenEnd(NamedTuple):
    doubt: float  # from 0 to 1
    depth: float  # that the end gains by running on


class Body:
    """A primitive as the new one's drawing shows it."""

    def __init__(self, primitives: Sequence[Primitive], index: int, frame: Floats) -> None:
        primitive = primitives[index]
        self.index = index
        self.primitive = primitive
        self.surface_points = primitive.surface_points(frame)
        self.size = float(norm(np.ptp(self.surface_points, axis=0)))
        placed = primitive.features(frame, primitive.shape.complete(primitive.rough))
        self.sites = []
        for number, feature in enumerate(primitive.features(frame)):
            if isinstance(primitive.shape, Box):
                border = primitive.in_frame(primitive.shape.face_corners(primitive.x, number), frame)
                radius = norm(np.diff(border[:3], axis=0)).min() / 4
                stroke = np.zeros((0, 2))
            else:
                border = _circle(feature)
                radius = abs(feature.radius)
                stroke = primitive.stroke(number, frame)
            is_round = feature.radius is not None
            is_undrawn_rim = is_round and feature.normal is not None and not len(stroke)
            site = Site(
                member=Member(index, number),
                centre=feature.centre,
                normal=feature.normal,
                radius=radius,
                is_round=is_round,
                border=border[:, :2],
                stroke=stroke,
                placed=placed[number].centre if is_undrawn_rim else None,
            )
            self.sites.append(site)


def _circle(feature: Feature) -> Floats:
    """Points on a rim, or on a sphere's outline."""
    facing = np.array([0, 0, 1.0]) if feature.normal is None else feature.normal
    turns = np.linspace(0, 2 * np.pi, 16, endpoint=False)[:, None]
    spokes = np.cos(turns) * across(facing) + np.sin(turns) * cross(facing, across(facing))
    return feature.centre + feature.radius * spokes


def leeways(primitives: Sequence[Primitive], new: int) -> dict[int, Leeway]:
    """How far `primitives[new]` may move in depth beside each of the others that were drawn in its view."""
    frame = primitives[new].view
    ours = Seen(primitives[new], frame)
    return {
        index: leeway(ours, Seen(other, frame)) if is_seen_alike(other, primitives[new]) else Leeway()
        for index, other in enumerate(primitives)
        if index != new
    }


def is_seen_alike(one: Primitive, other: Primitive) -> bool:
    return bool(unit(one.view[:3, 2]) @ unit(other.view[:3, 2]) > 1 - 1e-9)


def propose(primitives: Sequence[Primitive], new: int, room: Mapping[int, Leeway]) -> list[Proposal]:
    """All that might hold between `primitives[new]` and the others, the likeliest first."""
    frame = primitives[new].view
    ours = Body(primitives, new, frame)
    others = [Body(primitives, index, frame) for index in range(len(primitives)) if index != new]
    blur = 2 * primitives[new].noise + 1e-3
    proposals = list(_rows(ours, others, blur))
    for theirs in others:
        proposals += [*_on_axes(ours, theirs, blur), *_branches(ours, theirs, blur)]
        proposals += _pegs(ours, theirs, room[theirs.index], blur)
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


def _ways_to_meet(a: Site, b: Site, noise: float) -> Iterator[_Meeting]:
    """Concentric features, with what follows from that, and rims on spheres."""
    if _parallel(a, b) or (a.is_round and b.is_round):
        kinds = ["CONCENTRIC", "COPLANAR"] if _parallel(a, b) else ["CONCENTRIC"]
        capped = (a.normal is None) != (b.normal is None)
        as_wide = min(a.radius, b.radius) > SAME_RADIUS * max(a.radius, b.radius)
        if as_wide and (capped or share_stroke(a.stroke, b.stroke, noise)):
            kinds.append("EQUAL_RADIUS")
        yield _Meeting([Relation(kind, (a.member, b.member)) for kind in kinds], a.centre, b.centre)
    rim, ball = (a, b) if b.normal is None else (b, a)
    if ball.normal is None and rim.normal is not None and rim.is_round and rim.radius < SAME_RADIUS * ball.radius:
        for side in (-1, 1):
            seat = ball.centre + side * np.sqrt(ball.radius**2 - rim.radius**2) * rim.normal
            relations = [Relation("ON_SPHERE", (rim.member, ball.member))]
            yield _Meeting(relations, a.centre, seat) if rim is a else _Meeting(relations, seat, b.centre)


def _meetings(ours: Body, a: Site, theirs: Body, b: Site, blur: float) -> Iterator[Proposal]:
    """The ways to meet that the image bears out, in plain sight or behind one of the two."""
    tolerance = max(_CENTRED * (a.radius + b.radius), blur)
    slack = _depth_slack(ours, theirs, blur)
    claims: list[Claim] = [Met(b.member)]
    implies: list[Claim] = [Paired(theirs.index)]
    if a.normal is None:
        implies.append(Axis(0))
    else:
        claims.append(Seated(a.member))
    if _parallel(a, b):
        implies += [Axis(a.member.axis), Plane(a.member)]
    facing = a.normal is not None and b.normal is not None and a.normal @ b.normal < 0
    for meeting in _ways_to_meet(a, b, ours.primitive.noise):
        gap = meeting.other - meeting.own
        miss = float(norm(gap[:2])) / tolerance
        if miss < 1:
            doubt = 0.2 * (not facing) + 0.2 * min(abs(gap[2]) / ours.size, 1)
            yield Proposal(_CONCENTRIC + 0.6 * miss + doubt, meeting.relations, gap[2], slack, claims, implies=implies)
            continue
        our_end = _hidden_end(ours, a, theirs, meeting.other, tolerance, blur)
        their_end = _hidden_end(theirs, b, ours, meeting.own, tolerance, blur)
        for end, site, sign in ((our_end, a, 1), (their_end, b, -1)):
            if end is not None:
                shift = gap[2] - sign * end.depth
                own_claims = [*claims, Seated(site.member), Paired(theirs.index)]
                yield Proposal(_HIDDEN + end.doubt, meeting.relations, shift, slack, own_claims, implies=implies)


def _hidden_end(
    body: Body, site: Site, cover: Body, target: Floats, tolerance: float, blur: float
) -> _HiddenEnd | None:
    """A tube's undrawn end, if it may run on behind `cover` to `target`."""
    if site.placed is None or site.normal is None:
        return None
    foreshortening = norm(site.normal[:2])
    if foreshortening < _GRAZING:
        return None
    gap = (target - site.centre)[:2]
    heading = site.normal[:2] / foreshortening
    onward = gap @ heading
    surprise = norm((target - site.placed)[:2]) / (_BURIED * body.size)
    if onward < -tolerance - site.radius or norm(gap - onward * heading) > tolerance or surprise > 1:
        return None
    if not _inside(site.centre[None], cover.surface_points, blur + site.radius / 2)[0]:
        return None
    return _HiddenEnd(doubt=float(surprise), depth=float(onward * site.normal[2] / foreshortening))


def _on_axes(ours: Body, theirs: Body, blur: float) -> Iterator[Proposal]:
    """A centre of one primitive on the axis of the other: coaxial primitives, a ball on a rod, an arm on a post."""
    for line, other, sign in ((theirs, ours, 1), (ours, theirs, -1)):
        if not isinstance(line.primitive.shape, StraightTube) or isinstance(other.primitive.shape, Box):
            continue
        bottom, top = line.sites
        axis = unit(top.centre - bottom.centre)
        middle = (top.centre + bottom.centre) / 2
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
                claims: list[Claim] = [Paired(theirs.index)]
                if coaxial:
                    claims.append(Axis(0))
                relation = Relation("COLLINEAR", (bottom.member, top.member, site.member))
                yield Proposal(rank, [relation], -sign * miss[2] * seen, _depth_slack(ours, theirs, blur), claims, seen)


def _branches(ours: Body, theirs: Body, blur: float) -> Iterator[Proposal]:
    """A rim set squarely on the wall of a straight tube, like a handle's or a spout's: the two axes meet."""
    for trunk, branch, sign in ((theirs, ours, 1), (ours, theirs, -1)):
        if not isinstance(trunk.primitive.shape, StraightTube) or not isinstance(branch.primitive.shape, Tube):
            continue
        bottom, top = trunk.sites
        axis = top.centre - bottom.centre
        diameter, length = trunk.primitive.shape.dimensions(trunk.primitive.x)
        radius = diameter / 2 * (norm(axis) / length)  # in the frame of the new drawing
        for rim in branch.sites:
            plane = cross(unit(axis), np.asarray(rim.normal))
            if norm(plane) < _LEVEL or abs(plane[2]) < 3 * _GRAZING or rim.radius > radius:
                continue
            rise = (bottom.centre - rim.centre) @ plane / plane[2]
            arm = rim.centre + np.array([0, 0, rise]) - bottom.centre
            if 0 < arm @ axis < axis @ axis and 0 < -arm @ rim.normal + radius / 2 < 1.7 * radius + blur:
                relation = Relation("COPLANAR_AXES", (rim.member, top.member))
                slack = 2 * _depth_slack(ours, theirs, blur)
                yield Proposal(_ON_AXIS + 0.95, [relation], sign * rise, slack, [Seated(rim.member)])


def _pegs(ours: Body, theirs: Body, room: Leeway, blur: float) -> Iterator[Proposal]:
    """A tube drawn over a ball, whose far rim is set into the ball's front at any angle."""
    for ball, peg, sign, in_front in ((theirs, ours, 1, room.least), (ours, theirs, -1, -room.most)):
        sphere = ball.sites[0]
        if sphere.normal is not None or not isinstance(peg.primitive.shape, Tube) or in_front == -np.inf:
            continue
        for rim in peg.sites:
            arm = rim.centre - sphere.centre
            height_squared = sphere.radius**2 - rim.radius**2 - arm[:2] @ arm[:2]
            if height_squared <= 0:
                continue
            seat = np.append(arm[:2], np.sqrt(height_squared))
            inward = -unit(seat) @ np.asarray(rim.normal)
            if inward > _GRAZING:
                yield Proposal(
                    rank=_AGAINST + 1 - inward,
                    relations=[Relation("AGAINST_SPHERE", (rim.member, sphere.member))],
                    shift=sign * (seat[2] - arm[2]),
                    slack=_depth_slack(ours, theirs, blur),
                    claims=[Seated(rim.member), Paired(theirs.index)],
                )


def _rows(ours: Body, others: list[Body], blur: float) -> Iterator[Proposal]:
    """The new primitive in a row with the two nearest of its kind."""
    site = ours.sites[0]
    alike = [body for body in others if body.primitive.kind == ours.primitive.kind and site.is_round]
    alike = [body for body in alike if site.normal is None or _parallel(site, body.sites[0])]
    alike.sort(key=lambda body: norm((body.sites[0].centre - site.centre)[:2]))
    if len(alike) < 2:
        return
    a = alike[0].sites[0]
    b = alike[1].sites[0]
    line = b.centre - a.centre
    gap = site.centre - a.centre
    if (nearest := min(norm(line[:2]), norm(gap[:2]))) < site.radius:
        return
    miss = gap - line * (gap[:2] @ line[:2]) / (line[:2] @ line[:2])
    if norm(miss[:2]) < min(_IN_LINE * nearest, max(_CENTRED * (site.radius + a.radius), blur)):
        relation = Relation("COLLINEAR", (a.member, b.member, site.member))
        yield Proposal(_ROW, [relation], -miss[2], _depth_slack(ours, alike[0], blur), [Axis(0)])


def _flush(ours: Body, a: Site, theirs: Body, b: Site, blur: float) -> Iterator[Proposal]:
    """One primitive resting on the other, or two faces that are all but level."""
    if not _parallel(a, b) or a.normal is None or b.normal is None:
        return
    normal = unit(b.normal + np.sign(a.normal @ b.normal) * a.normal)
    step = normal @ (b.centre - a.centre)
    thinnest = min(np.ptp(body.surface_points @ normal) for body in (ours, theirs))
    tolerance = min(blur + _FLUSH * min(ours.size, theirs.size), 0.3 * thinnest)
    relations = [Relation("COPLANAR", (a.member, b.member))]
    claims: list[Claim] = [Plane(a.member)]
    if abs(normal[2]) < _GRAZING:
        if abs(step) < tolerance:
            yield Proposal(_LEVELLED + abs(step) / tolerance, relations, 0.0, np.inf, claims, settles_depth=False)
        return
    shift = step / normal[2]
    slack = tolerance / abs(normal[2])
    rank = float(_LEVELLED)
    if a.normal @ b.normal < 0 and norm((a.centre - b.centre)[:2]) < (ours.size + theirs.size) / 2:
        small, large = sorted((a, b), key=lambda site: site.radius * (1 if site.is_round else 2))
        inward = np.vstack([(small.border + small.centre[:2]) / 2, small.border])
        if (overlap := _inside(inward, large.border, blur).mean()) > _RESTS:
            rank = _RESTING + 1.4 * (1 - overlap) + 0.2 * min(abs(shift) / ours.size, 1)
    yield Proposal(rank, relations, shift, slack, claims, settles_depth=rank < _LEVELLED)
