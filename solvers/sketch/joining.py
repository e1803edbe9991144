"""Joining strokes that were broken off or drawn over. Lengths are shares of the drawing's size."""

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
_WIDE_GAP, _OVERLAP = 0.15, 0.08  # in a chain: where a handle hides a silhouette, and where strokes pass each other
_LINKS = 6  # the most strokes in a chain
_ROUGHLY_IN_LINE = 0.6  # as `_IN_LINE`, for a chain: a silhouette may bend behind what hides it


def join(pieces: list[Stroke], noise: float, step: float) -> list[Stroke]:
    """Merge strokes that run over each other, and then those that continue each other across a break."""
    slip = SLIP + noise
    for merge in (_overdrawn, _bridged):
        owner, merged = list(range(len(pieces))), dict(enumerate(pieces))
        pairs = _touching(pieces, slip + step) if merge is _overdrawn else _facing(pieces, slip)
        for pair in pairs:
            first, second = sorted((_root(owner, i) for i in pair), key=lambda i: -len(merged[i].path))
            if first != second and (path := merge(merged[first].path, merged[second].path, slip, step)) is not None:
                a, b = merged[first], merged.pop(second)
                samples = (
                    np.concatenate([getattr(a, n), getattr(b, n)]) for n in ("points", "weights", "smooth", "tangents")
                )
                merged[first], owner[second] = Stroke(*samples, path), first  # type: ignore[call-arg]
        pieces = list(merged.values())
    return pieces


def _root(owner: list[int], index: int) -> int:
    while owner[index] != index:
        index = owner[index]
    return index


def _touching(pieces: list[Stroke], radius: float) -> list[tuple[int, int]]:
    """Pairs of which one ends on the other, running the same way."""
    owners = np.repeat(np.arange(len(pieces)), [len(piece.smooth) for piece in pieces])
    points, tangents = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("smooth", "tangents"))
    ends = np.flatnonzero((np.diff(owners, prepend=-1) != 0) | (np.diff(owners, append=-1) != 0))
    pairs = set()
    for end, near in zip(ends, cKDTree(points).query_ball_point(points[ends], radius), strict=True):
        along = owners[near][np.abs(tangents[near] @ tangents[end]) > _IN_LINE]
        pairs |= {(min(owners[end], other), max(owners[end], other)) for other in along if other != owners[end]}
    return sorted(pairs)


def _overdrawn(long: Floats, short: Floats, slip: float, step: float) -> Floats | None:
    """One path for two that share a stretch and part only where one of them ends."""
    nearest = cKDTree(long).query(short)[1]
    offsets, tangents = short - long[nearest], unit(np.gradient(long, axis=0))[nearest]
    forward, leftward = dot(offsets, tangents), dot(offsets, tangents[:, ::-1] * [-1, 1])
    before, after = (nearest == 0) & (forward < -step / 2), (nearest == len(long) - 1) & (forward > step / 2)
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


def _breaks(paths: list[Floats], reach: float) -> tuple[Floats, Ints, Ints, Floats, Floats, Floats, Floats]:
    """The paths' ends, 2 i and 2 i + 1 for path i, and the two of each pair within `reach`. Then for each pair the gap,
    its parts along and across their common heading, and the cosine that is one if they point at each other.
    """
    tips, headings = (np.concatenate(part) for part in zip(*map(path_ends, paths), strict=True))
    a, b = cKDTree(tips).query_pairs(reach, output_type="ndarray").T
    gaps, heading = tips[b] - tips[a], unit(headings[a] - headings[b])
    forward = dot(gaps, heading)
    return tips, a, b, norm(gaps), forward, norm(gaps - forward[:, None] * heading), -dot(headings[a], headings[b])


def _facing(pieces: list[Stroke], slip: float) -> list[tuple[int, int]]:
    """Pairs whose ends point at each other, nearest first. An end where a third stroke ends too is a junction."""
    tips, a, b, lengths, forward, beside, opposition = _breaks([piece.path for piece in pieces], _GAP)
    facing = (opposition > _IN_LINE) & (forward > -4 * slip) & (beside < 2 * slip + 0.15 * forward)
    crowds = cKDTree(tips).query_ball_point((tips[a] + tips[b]) / 2, lengths / 2 + 1.5 * slip, return_length=True)
    chosen: Ints = np.flatnonzero(facing & (crowds <= 2) & (a // 2 != b // 2))
    return [(a[i] // 2, b[i] // 2) for i in chosen[np.argsort(lengths[chosen])]]


def _bridged(long: Floats, short: Floats, slip: float, step: float) -> Floats | None:
    """One path for two whose nearest ends lie across a break."""
    gaps = norm(long[[0, -1], None] - short[[0, -1]])
    leaving, entering = np.unravel_index(gaps.argmin(), gaps.shape)
    if gaps.min() > _GAP:
        return None
    return _continued(long if leaving else long[::-1], short[::-1] if entering else short, slip, step)


def _continued(first: Floats, second: Floats, slip: float, step: float) -> Floats | None:
    """The two paths as one, unless the curvature jumps between them, as it does from a silhouette into a rim."""
    whole, count = np.concatenate([first, second]), round(_CONTEXT / step)
    if line_misfit(whole) < 0.4 * slip or fit_ellipse(whole)[0] < 0.35 * slip:
        return whole
    if norm(first[0] - first[-1]) < 2 * slip or looks_like_rim(first, slip / 2) or looks_like_rim(second, slip / 2):
        return None
    around = np.concatenate([first[-count:], second[:count]])
    if unit(around[2] - around[0]) @ unit(around[-1] - around[-3]) < _GENTLE:
        return None
    along, beside = np.linalg.svd(around - around.mean(axis=0), full_matrices=False)[2] @ (around - around[0]).T
    cubic = np.vander(along, 4)
    return whole if np.std(beside - cubic @ np.linalg.lstsq(cubic, beside, rcond=None)[0]) < 0.5 * slip else None


def chains(paths: list[Floats], noise: float) -> list[tuple[Floats, frozenset[int]]]:
    """The paths, and every run of them in which each leads on to the next, with the indices of their members.

    Unlike joins, these are guesses.
    """
    if not paths:
        return []
    _, a, b, lengths, forward, beside, opposition = _breaks(paths, _WIDE_GAP)
    facing = (opposition > _ROUGHLY_IN_LINE) & (forward > -_OVERLAP) & (beside < 4 * SLIP + 0.35 * abs(forward))
    rims = np.array([looks_like_rim(path, noise) for path in paths])
    facing &= ~rims[a // 2] & ~rims[b // 2]
    links: dict[int, int] = {}
    for pair in sorted(np.flatnonzero(facing & (a // 2 != b // 2)), key=lambda pair: 3 * beside[pair] + lengths[pair]):
        if a[pair] not in links and b[pair] not in links:
            links[a[pair]], links[b[pair]] = b[pair], a[pair]
    found = [(path, frozenset([index])) for index, path in enumerate(paths)]
    for leaving in links:
        path, members = paths[leaving // 2][:: 1 if leaving % 2 else -1], [leaving // 2]
        while leaving in links and links[leaving] // 2 not in members and len(members) < _LINKS:
            entering = links[leaving]
            onward = paths[entering // 2][:: -1 if entering % 2 else 1]
            path = np.concatenate([path, onward[norm(onward - path[-1]).argmin() :]])
            leaving, members = entering ^ 1, [*members, entering // 2]
            if members[0] < members[-1]:  # Each chain is met from both of its ends.
                found.append((path, frozenset(members)))
    return found
