"""Creases and borders, as curves that run from corner to corner."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .closest import ClosestPoints
from .geometry import (
    arc_lengths,
    area_vectors,
    dot,
    face_areas,
    halfedge_vectors,
    line_length,
    norm,
    points_along,
    unit,
)
from .topology import BORDER, components, heads

NO_CURVE = -1
# Marks on halfedges: a feature if its line is smooth; if there are not too many such; and in any case.
SEAM, WANTED, REQUIRED = 1, 2, 3

_SLIVER = 1e-5  # A triangle lower than this share of its length has no normal of its own.
_KNIFE_EDGE = np.radians(120)  # a fold this sharp cannot be rounded off, only made ragged, so it counts as a seam
_RIM_EDGE, _THIN = np.radians(60), 0.5  # so does an edge this sharp on a sheet thinner than this many sizes
_SHORTEST_SPUR = 1.0  # in sizes: a shorter crease that is a loop or has a loose end is noise
_SHORTEST_CLUSTER = 2.0  # in sizes: so are connected creases that are shorter all together
_WRINKLE_REACH, _LONGEST_WRINKLE = 0.1, 2.0  # in sizes
_SHORTEST_SEAM = 1.5  # in sizes
_SMOOTH_SEAM = 5.0  # in sizes: a seam that turns sharply more often is a jagged cut, not a line of the design
_FEW_CORNERS, _CORNERS_PER_QUAD = 200, 0.2  # how many corners are always kept, and how many more a grid can hold
_FEW_TURNS, _JAGGED = 8, 2.0  # a line with more turns, in all plus per size of length, is looked at from further off
_CORNER_REACH = 0.3  # in sizes: how far to each side a turn is measured, so that jags do not count
_CORNER_TURN = np.radians(35)
_THINNINGS = np.array([0.25, 0.5, 1, 2, 4, np.inf])  # in sizes: shorter creases go, in turn, while there are too many
_OPPOSED = -0.8  # the cosine between the normals of a sheet's front and back
_BLUNTED = 0.8  # of a threshold angle: what is asked of a turn when it is measured a second time, at another scale

Chain = tuple[Ints, Ints]  # the vertices that it goes through, and the halfedges between them


@dataclass(frozen=True)
class Features:
    curve: Ints  # per halfedge: its curve's number, or NO_CURVE
    corner: Mask  # per vertex: whether curves end there
    thinned: bool = False  # whether creases were left out for being too many


def find_features(
    points: Floats, triangles: Ints, twin: Ints, marks: Ints, sharp_angle: float | None, size: float, planes: Ints
) -> Features:
    """All borders, and the marked edges and creases over `sharp_angle` that matter at the length scale `size`.

    A curve is either a loop without corners or has two different corners for its ends. `planes` has a bit per vertex
    for each cutting plane that it is on; a curve lies in such a plane wholly or not at all.
    """
    tail, head = triangles.ravel(), heads(triangles)
    first_half = np.arange(len(twin)) > twin
    marked = (twin == BORDER) | (np.maximum(marks, marks[twin]) >= WANTED)
    normals = _trusted_normals(points, triangles, twin)
    cosines, doubtful = dot(np.repeat(normals, 3, axis=0), normals[twin // 3]), (marks == SEAM) & (marks[twin] == SEAM)
    if sharp_angle is None:
        doubtful |= cosines < np.cos(_KNIFE_EDGE)
        doubtful[_thin_rims(points, triangles, twin, normals, np.flatnonzero(cosines < np.cos(_RIM_EDGE)), size)] = True
    else:
        marked |= cosines < np.cos(sharp_angle)
    for through, along in _chains(np.flatnonzero(first_half & doubtful & ~marked), tail, head):
        if (length := line_length(points[through])) > _SHORTEST_SEAM * size:
            turns = len(_turning_points(points[through], through[0] == through[-1], size))
            marked[along] = turns * _SMOOTH_SEAM * size <= length
    edges, lengths = np.flatnonzero(marked & first_half), norm(points[head] - points[tail])
    optional = (twin != BORDER) & (np.maximum(marks, marks[twin]) != REQUIRED)
    if sharp_angle is not None and optional[edges].any():
        edges = _without_wrinkles(points, triangles, twin, normals, edges, optional & (marks == 0), sharp_angle, size)
    # A rough surface has more creases than any grid of this size can follow: the shortest give way.
    most_corners = max(_FEW_CORNERS, _CORNERS_PER_QUAD * face_areas(points, triangles).sum() / size**2)
    for shortest in size * _THINNINGS:
        edges, chains = _without_noise(edges, optional, tail, head, lengths / size)
        features = _curves(points, edges, chains, twin, tail, head, size, planes)
        if features.corner.sum() <= most_corners or not optional[edges].any():
            break
        curve = features.curve[edges]
        edges = edges[~optional[edges] | (np.bincount(curve, lengths[edges])[curve] >= shortest)]
    return replace(features, thinned=bool(shortest > _THINNINGS[0] * size))


def _thin_rims(points: Floats, triangles: Ints, twin: Ints, normals: Floats, halves: Ints, size: float) -> Ints:
    """Both halves of each edge among `halves` beside which the surface has its own back close beneath it."""
    halves = halves[twin[halves] != BORDER]
    start, end, facing = points[triangles.ravel()[halves]], points[heads(triangles)[halves]], normals[halves // 3]
    if norm(end - start).sum() < 4 * _SHORTEST_SEAM * size:
        return halves[:0]
    closest, probes = ClosestPoints(points, triangles), (start + end) / 2 + size * unit(np.cross(facing, end - start))
    back = closest(probes, facing=-facing, detour=_THIN * size)
    thin = (dot(closest.normals[back.elements], facing) < _OPPOSED) & (norm(back.points - probes) < _THIN * size)
    return np.concatenate([halves[thin], twin[halves[thin]]])


def _without_wrinkles(
    points: Floats, triangles: Ints, twin: Ints, normals: Floats, edges: Ints, optional: Mask, angle: float, size: float
) -> Ints:
    """The edges less the short chains across which the surface, seen from a little further off, hardly turns."""
    tail, head, closest = triangles.ravel(), heads(triangles), ClosestPoints(points, triangles)
    creases, sides = edges[optional[edges]], []
    for half in (creases, twin[creases]):
        start, end, facing = points[tail[half]], points[head[half]], normals[half // 3]
        probes = (start + end) / 2 + _WRINKLE_REACH * size * unit(np.cross(facing, end - start))
        sides.append(closest.normals[closest(probes, facing=facing, detour=0.1 * _WRINKLE_REACH * size).elements])
    weak, lengths = np.zeros(len(twin), bool), norm(points[head] - points[tail])
    weak[creases] = dot(*sides) > np.cos(_BLUNTED * angle)
    wrinkles = [
        along
        for _, along in _chains(edges, tail, head)
        if optional[along].all()
        and lengths[along].sum() < min(2 * lengths[along] @ weak[along], _LONGEST_WRINKLE * size)
    ]
    return np.setdiff1d(edges, np.concatenate(wrinkles)) if wrinkles else edges


def _without_noise(edges: Ints, optional: Mask, tail: Ints, head: Ints, lengths: Floats) -> tuple[Ints, list[Chain]]:
    """The edges, and their chains, less short spurs, loops and clusters; `lengths` are in sizes."""
    count = tail.max() + 1
    while True:
        degree = np.bincount(np.concatenate([tail[edges], head[edges]]), minlength=count)
        cluster = components(count, tail[edges], head[edges])
        tiny = np.bincount(cluster[tail[edges]], lengths[edges], count)[cluster[tail[edges]]] < _SHORTEST_CLUSTER
        if (tiny := tiny & optional[edges]).any():
            edges = edges[~tiny]
            continue
        chains = _chains(edges, tail, head)
        spurs = [
            along
            for through, along in chains
            if (through[0] == through[-1] or min(degree[through[0]], degree[through[-1]]) == 1)
            and lengths[along].sum() < _SHORTEST_SPUR
            and optional[along].all()
        ]
        if not spurs:
            return edges, chains
        edges = np.setdiff1d(edges, np.concatenate(spurs))


def _curves(
    points: Floats, edges: Ints, chains: list[Chain], twin: Ints, tail: Ints, head: Ints, size: float, planes: Ints
) -> Features:
    """The chains, parted at their corners."""
    degree = np.bincount(np.concatenate([tail[edges], head[edges]]), minlength=len(points))
    curve, corner, count = np.full(len(twin), NO_CURVE), (degree > 0) & (degree != 2), 0
    for through, along in chains:
        if len(along) == 1:
            curve[along], count = count, count + 1
            continue
        line, closed = points[through], through[0] == through[-1]
        turns = _turning_points(line, closed, size)
        if len(turns) > _FEW_TURNS + _JAGGED * line_length(line) / size:
            turns = _turning_points(line, closed, 4 * size)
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
    return Features(curve, corner)


def _trusted_normals(points: Floats, triangles: Ints, twin: Ints) -> Floats:
    """Face normals, with each sliver taking that of the neighbour across its longest edge."""
    areas, lengths = area_vectors(points, triangles), norm(halfedge_vectors(points, triangles))
    normals = unit(areas)
    slivers = np.flatnonzero(2 * norm(areas) <= _SLIVER * lengths.max(axis=1) ** 2)
    across = twin[3 * slivers + lengths[slivers].argmax(axis=1)]
    slivers, across = slivers[across != BORDER], across[across != BORDER]
    for _ in range(4):  # slivers come in small stacks
        normals[slivers] = normals[across // 3]
    return normals


def _chains(edges: Ints, tail: Ints, head: Ints) -> list[Chain]:
    """Each run of `edges` between junctions or loose ends, and of each loop."""
    around: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for edge, a, b in zip(edges.tolist(), tail[edges].tolist(), head[edges].tolist(), strict=True):
        around[a].append((edge, b))
        around[b].append((edge, a))
    chains, seen = [], set()
    for start in sorted(around, key=lambda vertex: len(around[vertex]) == 2):
        for edge, vertex in around[start]:
            through, along = [start], []
            while edge not in seen:
                seen.add(edge)
                through.append(vertex)
                along.append(edge)
                if len(around[vertex]) == 2:
                    edge, vertex = around[vertex][around[vertex][0][0] == edge]
            if along:
                chains.append((np.array(through), np.array(along)))
    return chains


def _turning_points(line: Floats, closed: bool, size: float) -> list[int]:
    """Where a polyline turns sharply, both from edge to edge and as seen from some way off."""
    steps, arc = np.diff(line, axis=0), arc_lengths(line)
    if not arc[-1]:
        return []
    reach = min(_CORNER_REACH * size, arc[-1] / 8) if closed else _CORNER_REACH * size
    behind, ahead = (
        points_along(line, arc, (arc + shift) % arc[-1] if closed else arc + shift)[:-1] for shift in (-reach, reach)
    )
    wide = dot(unit(line[:-1] - behind), unit(ahead - line[:-1]))
    narrow = dot(unit(np.roll(steps, 1, axis=0)), unit(steps))
    sharp = np.flatnonzero((wide < np.cos(_CORNER_TURN)) & (narrow < np.cos(_CORNER_TURN * _BLUNTED)))
    taken = [] if closed else [0, len(steps)]
    for index in sharp[np.argsort(wide[sharp], kind="stable")]:
        gaps = np.abs(arc[taken] - arc[index])
        if not taken or (np.minimum(gaps, arc[-1] - gaps) if closed else gaps).min() > reach / 2:
            taken.append(int(index))
    return taken if closed else taken[2:]
