"""Creases and borders, as curves that run from corner to corner."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .bends import STEEP, Bends
from .chains import Chain, find_chains, is_round, turning_points
from .close_curves import shadowed_curves
from .closest import closest_points_on
from .creases import Creases, designed_creases
from .geometry import dot, line_length, norm, unit
from .topology import BORDER, components, heads

NO_CURVE = -1
# Marks on halfedges: a feature if its line is smooth; if there are not too many such; and in any case.
SEAM = 1
WANTED = 2
REQUIRED = 3

_KNIFE_EDGE = np.radians(120)  # a fold this sharp cannot be rounded off, only made ragged, so it counts as a seam
_RIM_EDGE = np.radians(60)  # so does an edge this sharp on a thin sheet
_THIN = 0.5  # sizes: the thickness of such a sheet
_SHORTEST_SPUR = 1.0  # in sizes: a shorter crease that is a loop or has a loose end is noise
_SHORTEST_CLUSTER = 2.0  # in sizes: so are connected creases that are shorter all together
_WRINKLE_REACH = 0.1  # in sizes
_LONGEST_WRINKLE = 2.0  # in sizes
_SHORTEST_SEAM = 1.5  # in sizes
_SMOOTH_SEAM = 5.0  # in sizes: a seam that turns sharply more often is a jagged cut, not a line of the design
_FEW_CORNERS = 200  # so many are always kept
_CORNERS_PER_QUAD = 0.2  # how many more a grid can hold
_FEW_TURNS = 8  # any line may have so many
_JAGGED = 2.0  # further turns per size of length: a line with more is looked at from further off
_THINNINGS = np.array([0.25, 0.5, 1, 2, 4, np.inf])  # in sizes: shorter creases go, in turn, while there are too many
_OPPOSED = -0.8  # the cosine between the normals of a sheet's front and back
_BLUNTED = 0.8  # of a threshold angle: what is asked of a bend when it is measured a second time, from further off
_HAIRLINE = 0.05  # in sizes: a narrower bevel is one crease
_MOST_FILLETS = 0.5  # sizes of fillet side per quad: with more, their strips would starve the faces, so thin ones go
_SMALLEST_RIM = 0.25  # in sizes: the least length of a loop that is kept as the rim of a hole or a peg


@dataclass(frozen=True)
class Features:
    curve: Ints  # per halfedge: its curve's number, or NO_CURVE
    corner: Mask  # per vertex: whether curves end there
    creases: Ints  # the curves that were found by their bend, and are no mere borders, marks or guides
    fillet_sides: Ints  # those that run beside a narrow fillet
    thinned: bool = False  # whether creases were left out for being too many


@dataclass(frozen=True)
class CreaseRule:
    """Which edges are creases: those over `angle`, or the designed ones if `automatic`, or else none."""

    angle: float | None = None
    automatic: bool = False


def find_features(
    points: Floats, triangles: Ints, twin: Ints, marks: Ints, rule: CreaseRule, size: float, planes: Ints
) -> Features:
    """All borders, and the marked edges and creases that matter at the length scale `size`.

    A curve is either a loop without corners or has two different corners for its ends. `planes` has a bit per vertex
    for each cutting plane that it is on; a curve lies in such a plane wholly or not at all.
    """
    bends = Bends(points, triangles, twin)
    tail = bends.tail
    head = bends.head
    creased, filleted = _creases(bends, rule, size)
    marked = creased | filleted | (twin == BORDER) | (np.maximum(marks, marks[twin]) >= WANTED)
    doubtful = (marks == SEAM) & (marks[twin] == SEAM)
    if rule.angle is None:
        doubtful |= bends.angles > _KNIFE_EDGE
        rims = np.flatnonzero((bends.angles > _RIM_EDGE) & ~creased)
        doubtful[_thin_rims(points, triangles, twin, bends.normals, rims, size)] = True
    first_half = np.arange(len(twin)) > twin
    for chain in find_chains(np.flatnonzero(first_half & doubtful & ~marked), tail, head):
        marked[chain.halfedges] = _is_smooth_seam(points[chain.vertices], chain.closed, size)
    edges = np.flatnonzero(marked & first_half)
    lengths = bends.lengths(np.arange(len(twin)))
    optional = (twin != BORDER) & (np.maximum(marks, marks[twin]) != REQUIRED)
    if creased.any():
        unmarked = optional & (marks == 0) & ~filleted
        edges = _without_wrinkles(points, triangles, twin, bends.normals, edges, unmarked, rule.angle or STEEP, size)
    if (creased | filleted).any():
        found = (creased | filleted) & (np.maximum(marks, marks[twin]) < WANTED)
        edges, serving = _one_line_for_narrow_bevels(bends, edges, found, filleted, size, planes)
        creased = creased | serving
        filleted = filleted & ~serving
    # A rough surface has more creases than any grid of this size can follow: the shortest give way.
    most_corners = max(_FEW_CORNERS, _CORNERS_PER_QUAD * bends.areas.sum() / size**2)
    for shortest in size * _THINNINGS:
        edges, chains = _without_noise(points, edges, optional, tail, head, lengths / size)
        features = _curves(points, edges, chains, twin, tail, head, size, planes)
        if features.corner.sum() <= most_corners or not optional[edges].any():
            break
        curve = features.curve[edges]
        edges = edges[~optional[edges] | (np.bincount(curve, lengths[edges])[curve] >= shortest)]
    return replace(
        features,
        creases=_curves_mostly(creased, features.curve, lengths),
        fillet_sides=_curves_mostly(filleted, features.curve, lengths),
        thinned=bool(shortest > _THINNINGS[0] * size),
    )


def _creases(bends: Bends, rule: CreaseRule, size: float) -> Creases:
    none = np.zeros(len(bends.twin), bool)
    if rule.angle is not None:
        return Creases(bends.angles > rule.angle, none)
    return designed_creases(bends, size) if rule.automatic else Creases(none, none)


def _one_line_for_narrow_bevels(
    bends: Bends, edges: Ints, found: Mask, filleted: Mask, size: float, planes: Ints
) -> tuple[Ints, Mask]:
    """The edges less those `found` ones that another line serves for, and per halfedge whether it is on such a line."""
    if not len(edges):
        return edges, np.zeros(len(found), bool)
    points = bends.points
    tail = bends.tail
    head = bends.head
    curve = _curves(points, edges, find_chains(edges, tail, head), bends.twin, tail, head, size, planes).curve
    lengths = bends.lengths(np.arange(len(curve)))
    reaches = np.zeros(curve.max() + 1)
    reaches[_curves_mostly(found & (bends.angles < _RIM_EDGE), curve, lengths)] = _HAIRLINE * size
    if lengths[edges] @ filleted[edges] * size > _MOST_FILLETS * bends.areas.sum():
        reaches[_curves_mostly(found & filleted, curve, lengths)] = _THIN * size
    if not reaches.any():
        return edges, np.zeros(len(found), bool)
    ends = np.column_stack([tail[edges], head[edges]])
    steep = _curves_mostly(~filleted, curve, lengths)
    shadowed, serving = shadowed_curves(points, ends, curve[edges], reaches, steep, size / 2)
    return edges[~shadowed[curve[edges]]], serving[curve] & found & (curve != NO_CURVE)


def _curves_mostly(chosen: Mask, curve: Ints, lengths: Floats) -> Ints:
    """The curves that have more than half of their length on `chosen` halfedges."""
    on_curves = np.flatnonzero(curve != NO_CURVE)
    return np.flatnonzero(np.bincount(curve[on_curves], np.where(chosen, lengths, -lengths)[on_curves]) > 0)


def _is_smooth_seam(line: Floats, closed: bool, size: float) -> bool:
    length = line_length(line)
    return length > _SHORTEST_SEAM * size and len(turning_points(line, closed, size)) * _SMOOTH_SEAM * size <= length


def _thin_rims(points: Floats, triangles: Ints, twin: Ints, normals: Floats, halves: Ints, size: float) -> Ints:
    """Both halves of each edge among `halves` beside which the surface has its own back close beneath it."""
    halves = halves[twin[halves] != BORDER]
    start = points[triangles.ravel()[halves]]
    end = points[heads(triangles)[halves]]
    facing = normals[halves // 3]
    if norm(end - start).sum() < 4 * _SHORTEST_SEAM * size:
        return halves[:0]
    closest = closest_points_on(points, triangles)
    probes = (start + end) / 2 + size * unit(np.cross(facing, end - start))
    back = closest(probes, facing=-facing, detour=_THIN * size)
    thin = (dot(closest.normals[back.elements], facing) < _OPPOSED) & (norm(back.points - probes) < _THIN * size)
    return np.concatenate([halves[thin], twin[halves[thin]]])


def _without_wrinkles(
    points: Floats, triangles: Ints, twin: Ints, normals: Floats, edges: Ints, optional: Mask, angle: float, size: float
) -> Ints:
    """The edges less the short chains across which the surface, seen from a little further off, hardly turns."""
    tail = triangles.ravel()
    head = heads(triangles)
    closest = closest_points_on(points, triangles)
    creases = edges[optional[edges]]
    sides = []
    for half in (creases, twin[creases]):
        start = points[tail[half]]
        end = points[head[half]]
        facing = normals[half // 3]
        probes = (start + end) / 2 + _WRINKLE_REACH * size * unit(np.cross(facing, end - start))
        sides.append(closest.normals[closest(probes, facing=facing, detour=0.1 * _WRINKLE_REACH * size).elements])
    weak = np.zeros(len(twin), bool)
    lengths = norm(points[head] - points[tail])
    weak[creases] = dot(*sides) > np.cos(_BLUNTED * angle)
    wrinkles = [
        along
        for _, along in find_chains(edges, tail, head)
        if optional[along].all()
        and lengths[along].sum() < min(2 * lengths[along] @ weak[along], _LONGEST_WRINKLE * size)
    ]
    return np.setdiff1d(edges, np.concatenate(wrinkles)) if wrinkles else edges


def _without_noise(
    points: Floats, edges: Ints, optional: Mask, tail: Ints, head: Ints, lengths: Floats
) -> tuple[Ints, list[Chain]]:
    """The edges, and their chains, less short spurs, loops and clusters; `lengths` are in sizes."""
    count = len(points)
    while True:
        chains = find_chains(edges, tail, head)
        degree = np.bincount(np.concatenate([tail[edges], head[edges]]), minlength=count)
        cluster = components(count, tail[edges], head[edges])
        cluster_lengths = np.bincount(cluster[tail[edges]], lengths[edges], count)
        noise = []
        for chain in chains:
            first, last = chain.vertices[[0, -1]]
            length = lengths[chain.halfedges].sum()
            spur = length < _SHORTEST_SPUR and (chain.closed or min(degree[first], degree[last]) == 1)
            if not (spur or cluster_lengths[cluster[first]] < _SHORTEST_CLUSTER):
                continue
            if optional[chain.halfedges].all() and not (length > _SMALLEST_RIM and _is_rim(points, chain)):
                noise.append(chain.halfedges)
        if not noise:
            return edges, chains
        edges = np.setdiff1d(edges, np.concatenate(noise))


def _is_rim(points: Floats, chain: Chain) -> bool:
    """Whether a chain is a circle, which noise does not make."""
    line = points[chain.vertices]
    return chain.closed and is_round(line) and not turning_points(line, True, line_length(line))


def _curves(
    points: Floats, edges: Ints, chains: list[Chain], twin: Ints, tail: Ints, head: Ints, size: float, planes: Ints
) -> Features:
    """The chains, parted at their corners."""
    degree = np.bincount(np.concatenate([tail[edges], head[edges]]), minlength=len(points))
    curve = np.full(len(twin), NO_CURVE)
    corner = (degree > 0) & (degree != 2)
    count = 0
    for through, along in chains:
        if len(along) == 1:
            curve[along] = count
            count = count + 1
            continue
        line = points[through]
        closed = through[0] == through[-1]
        turns = turning_points(line, closed, size)
        if len(turns) > _FEW_TURNS + _JAGGED * line_length(line) / size:
            turns = turning_points(line, closed, 4 * size)
        corner[through[turns]] = True
        in_planes = planes[tail[along]] & planes[head[along]]
        corner[through[:-1][in_planes != np.roll(in_planes, 1)]] = True
        stops = np.flatnonzero(corner[through[:-1]])
        if closed and len(stops) == 1:
            corner[through[norm(points[through] - points[through[stops[0]]])[:-1].argmax()]] = True
        stretch = np.cumsum(corner[through[:-1]])
        curve[along] = count + stretch % max(stretch[-1], 1)  # a loop's first stretch continues its last
        count += max(stretch[-1], 1)
    inner = edges[twin[edges] != BORDER]
    curve[twin[inner]] = curve[inner]
    return Features(curve, corner, np.zeros(0, int), np.zeros(0, int))
