"""Joining strokes that were broken off or drawn over. Lengths are shares of the drawing's size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints
from .paths import Stroke, fit_ellipse, line_misfit, looks_like_rim, path_ends
from .shapes.base import dot, norm, unit

SLIP = 0.003  # how far beside a stroke a steady hand draws it again
_GAP = 0.05  # the longest break that is bridged
_IN_LINE = np.cos(np.radians(40))  # between the directions of two ends that continue each other
_CONTEXT = 0.08  # how much of each side of a break is looked at
_GENTLE = np.cos(np.radians(75))  # A free curve that turns more than this around a break is two curves.
_WIDE_GAP = 0.15  # the longest break in a chain, as where a handle hides a silhouette
_OVERLAP = 0.08  # how far the strokes of a chain may pass each other
_LINKS = 6  # the most strokes in a chain
_ROUGHLY_IN_LINE = 0.6  # as `_IN_LINE`, for a chain: a silhouette may bend behind what hides it


class Chain(NamedTuple):
    path: Floats
    members: frozenset[int]  # the indices of the paths that it runs through


class _Breaks(NamedTuple):
    """Pairs of ends that lie near each other. Path i has the ends 2 i and 2 i + 1."""

    tips: Floats  # of all ends
    first: Ints
    second: Ints
    lengths: Floats  # of the gaps
    forward: Floats  # the gaps along the ends' common heading
    beside: Floats  # the gaps across it
    opposition: Floats  # a cosine, which is one if the ends point at each other


# One path for a long and a short one, given the slip and the step; None if they are not one curve.
_Merge = Callable[[Floats, Floats, float, float], Floats | None]


def join(pieces: list[Stroke], noise: float, step: float) -> list[Stroke]:
    """Merge strokes that run over each other, and then those that continue each other across a break."""
    slip = SLIP + noise
    pieces = _merged(pieces, _touching(pieces, slip + step), _overdrawn, slip, step)
    return _merged(pieces, _facing(pieces, slip), _bridged, slip, step)


def _merged(
    pieces: list[Stroke], pairs: list[tuple[int, int]], merge: _Merge, slip: float, step: float
) -> list[Stroke]:
    owner = list(range(len(pieces)))
    strokes = dict(enumerate(pieces))
    for pair in pairs:
        roots = [_root(owner, index) for index in pair]
        long, short = sorted(roots, key=lambda root: -len(strokes[root].path))
        if long == short:
            continue
        path = merge(strokes[long].path, strokes[short].path, slip, step)
        if path is not None:
            strokes[long] = strokes[long].merged(strokes.pop(short), path)
            owner[short] = long
    return list(strokes.values())


def _root(owner: list[int], index: int) -> int:
    while owner[index] != index:
        index = owner[index]
    return index


def _touching(pieces: list[Stroke], radius: float) -> list[tuple[int, int]]:
    """Pairs of which one ends on the other, running the same way."""
    owners = np.repeat(np.arange(len(pieces)), [len(piece.smooth) for piece in pieces])
    points = np.concatenate([piece.smooth for piece in pieces])
    tangents = np.concatenate([piece.tangents for piece in pieces])
    ends = np.flatnonzero((np.diff(owners, prepend=-1) != 0) | (np.diff(owners, append=-1) != 0))
    pairs = set()
    for end, near in zip(ends, cKDTree(points).query_ball_point(points[ends], radius), strict=True):
        along = owners[near][np.abs(tangents[near] @ tangents[end]) > _IN_LINE]
        pairs |= {(min(owners[end], other), max(owners[end], other)) for other in along if other != owners[end]}
    return sorted(pairs)


def _overdrawn(long: Floats, short: Floats, slip: float, step: float) -> Floats | None:
    """One path for two that share a stretch and part only where one of them ends."""
    _, nearest = cKDTree(long).query(short)
    offsets = short - long[nearest]
    tangents = unit(np.gradient(long, axis=0))[nearest]
    forward = dot(offsets, tangents)
    leftward = dot(offsets, tangents[:, ::-1] * [-1, 1])
    before = (nearest == 0) & (forward < -step / 2)
    after = (nearest == len(long) - 1) & (forward > step / 2)
    beside = np.abs(leftward)
    over = (beside < 2 * slip) & ~before & ~after
    if over.sum() < 4 or beside[over].mean() > slip or not (over[0] or over[-1]):
        return None
    # One that keeps to one side for long is a curve of its own, like the rim of a slightly narrower tube.
    if abs(leftward[over].mean()) > slip * (0.35 + 4 / over.sum()):
        return None
    if over.mean() > 0.9:
        return long
    order = np.arange(len(short)) if over[0] else np.arange(len(short))[::-1]
    tail = order[~over[order]]
    if not (before[tail[0]] or after[tail[0]]):
        return None
    return _continued(long if after[tail[0]] else long[::-1], short[tail], slip, step)


def _breaks(paths: list[Floats], reach: float) -> _Breaks:
    ends = [path_ends(path) for path in paths]
    tips = np.concatenate([each.tips for each in ends])
    headings = np.concatenate([each.headings for each in ends])
    first, second = cKDTree(tips).query_pairs(reach, output_type="ndarray").T
    gaps = tips[second] - tips[first]
    heading = unit(headings[first] - headings[second])
    forward = dot(gaps, heading)
    beside = norm(gaps - forward[:, None] * heading)
    return _Breaks(tips, first, second, norm(gaps), forward, beside, opposition=-dot(headings[first], headings[second]))


def _facing(pieces: list[Stroke], slip: float) -> list[tuple[int, int]]:
    """Pairs whose ends point at each other, nearest first. An end where a third stroke ends too is a junction."""
    breaks = _breaks([piece.path for piece in pieces], _GAP)
    a = breaks.first
    b = breaks.second
    in_line = (breaks.opposition > _IN_LINE) & (breaks.beside < 2 * slip + 0.15 * breaks.forward)
    facing = in_line & (breaks.forward > -4 * slip)
    middles = (breaks.tips[a] + breaks.tips[b]) / 2
    crowds = cKDTree(breaks.tips).query_ball_point(middles, breaks.lengths / 2 + 1.5 * slip, return_length=True)
    chosen: Ints = np.flatnonzero(facing & (crowds <= 2) & (a // 2 != b // 2))
    return [(a[i] // 2, b[i] // 2) for i in chosen[np.argsort(breaks.lengths[chosen])]]


def _bridged(long: Floats, short: Floats, slip: float, step: float) -> Floats | None:
    """One path for two whose nearest ends lie across a break."""
    gaps = norm(long[[0, -1], None] - short[[0, -1]])
    leaving, entering = np.unravel_index(gaps.argmin(), gaps.shape)
    if gaps.min() > _GAP:
        return None
    return _continued(long if leaving else long[::-1], short[::-1] if entering else short, slip, step)


def _continued(first: Floats, second: Floats, slip: float, step: float) -> Floats | None:
    """The two paths as one, unless the curvature jumps between them, as it does from a silhouette into a rim."""
    whole = np.concatenate([first, second])
    count = round(_CONTEXT / step)
    if line_misfit(whole) < 0.4 * slip or fit_ellipse(whole).misfit < 0.35 * slip:
        return whole
    if norm(first[0] - first[-1]) < 2 * slip or looks_like_rim(first, slip / 2) or looks_like_rim(second, slip / 2):
        return None
    around = np.concatenate([first[-count:], second[:count]])
    if unit(around[2] - around[0]) @ unit(around[-1] - around[-3]) < _GENTLE:
        return None
    along, beside = np.linalg.svd(around - around.mean(axis=0), full_matrices=False)[2] @ (around - around[0]).T
    cubic = np.vander(along, 4)
    return whole if np.std(beside - cubic @ np.linalg.lstsq(cubic, beside, rcond=None)[0]) < 0.5 * slip else None


def chains(paths: list[Floats], noise: float) -> list[Chain]:
    """The paths, and every run of them in which each leads on to the next.

    Unlike joins, these are guesses.
    """
    if not paths:
        return []
    breaks = _breaks(paths, _WIDE_GAP)
    a = breaks.first
    b = breaks.second
    in_line = (breaks.opposition > _ROUGHLY_IN_LINE) & (breaks.beside < 4 * SLIP + 0.35 * abs(breaks.forward))
    facing = in_line & (breaks.forward > -_OVERLAP)
    costs = 3 * breaks.beside + breaks.lengths
    rims = np.array([looks_like_rim(path, noise) for path in paths])
    facing &= ~rims[a // 2] & ~rims[b // 2]
    links: dict[int, int] = {}
    for pair in sorted(np.flatnonzero(facing & (a // 2 != b // 2)), key=lambda pair: costs[pair]):
        if a[pair] not in links and b[pair] not in links:
            links[a[pair]] = b[pair]
            links[b[pair]] = a[pair]
    found = [Chain(path, frozenset([index])) for index, path in enumerate(paths)]
    for leaving in links:
        path = paths[leaving // 2][:: 1 if leaving % 2 else -1]
        members = [leaving // 2]
        while leaving in links and links[leaving] // 2 not in members and len(members) < _LINKS:
            entering = links[leaving]
            onward = paths[entering // 2][:: -1 if entering % 2 else 1]
            path = np.concatenate([path, onward[norm(onward - path[-1]).argmin() :]])
            leaving = entering ^ 1
            members = [*members, entering // 2]
            if members[0] < members[-1]:  # Each chain is met from both of its ends.
                found.append(Chain(path, frozenset(members)))
    return found
