"""From raw polylines in the image to strokes: evenly sampled, cut at corners, and joined where they were broken.

Lengths are shares of the drawing's size.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints
from .shapes.base import dot, norm, unit

_LEAST_NOISE, _MOST_NOISE = 5e-4, 0.012
WAVE = 0.1  # how far a wandering hand keeps to one side
_STEP = (0.003, 0.009)  # the range of the distance between samples, which grows with the noise
_CORNER = np.radians(55)
_GAP = 0.05  # the longest break that is bridged
_IN_LINE = np.cos(np.radians(40))  # between the directions of two ends that continue each other
_CONTEXT = 0.08  # how much of each side of a break is looked at
_GENTLE = np.cos(np.radians(75))  # A free curve that turns more than this around a break is two curves.
_FLAT, _ROUND = 0.6, 0.93  # aspects of ellipses: a rim seen obliquely, and a ball
_SLIP = 0.003  # how far beside a stroke a steady hand draws it again


@dataclass
class Stroke:
    """Samples: `points` (n, 2) as drawn, with the `weights` of the raw points they stand for, `smooth` and its unit
    `tangents`. `path` is one smooth polyline along the stroke, even if it was drawn in several goes.
    """

    points: Floats
    weights: Floats
    smooth: Floats
    tangents: Floats
    path: Floats


def estimate_jitter(lines: list[Floats]) -> float:
    """The deviation of the points from the smooth curves they follow, by the median of fourth differences."""
    differences = [np.diff(line, 4, axis=0) for line in lines if len(line) >= 10]
    if not differences:
        return _LEAST_NOISE
    rayleigh_median = np.sqrt(2 * np.log(2))
    deviation = np.median(norm(np.concatenate(differences))) / (np.sqrt(70) * rayleigh_median)
    return float(np.clip(deviation, _LEAST_NOISE, _MOST_NOISE))


def estimate_wander(strokes: list[Stroke], jitter: float) -> float:
    """The deviation of a hand from the lines and ellipses it meant, apart from its jitter."""
    misfits = np.array([min(line_misfit(stroke.smooth), fit_ellipse(stroke.smooth)[0]) for stroke in strokes])
    simple = np.flatnonzero(misfits < _MOST_NOISE)
    if len(simple) < 2:
        return 0.0
    typical = np.median(np.repeat(misfits[simple], [len(strokes[index].path) for index in simple]))
    # A fit follows some of the wander, and smoothing leaves some of the jitter.
    return 1.2 * float(np.sqrt(max(typical**2 - (0.7 * jitter) ** 2, 0)))


def sample_step(noise: float) -> float:
    return float(np.clip(1.6 * noise, *_STEP))


def find_strokes(lines: list[Floats], noise: float) -> list[Stroke]:
    step = sample_step(noise)
    reach = int(np.clip(round(6 * noise / step), 1, 5))  # samples to each side that are smoothed over
    pieces = []
    for line in lines:
        points, weights = _resample(line, noise, step)
        cuts = [0, *_corners(points, noise, reach + 1), len(points) - 1]
        for first, last in zip(cuts, cuts[1:], strict=False):  # noqa: RUF007
            smooth, tangents = _smooth(points[first : last + 1], reach)
            pieces.append(Stroke(points[first : last + 1], weights[first : last + 1], smooth, tangents, smooth))
    return _join(pieces, noise, step)


def arc_lengths(line: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum(norm(np.diff(line, axis=0)))])


def line_misfit(points: Floats) -> float:
    """The root mean square distance from the best straight line."""
    return float(np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1] / np.sqrt(len(points)))


def fit_ellipse(points: Floats) -> tuple[float, float]:
    """The root mean square distance from the best ellipse (infinite if the best conic is none), and its aspect."""
    if len(points) < 8:
        return np.inf, 0.0
    # Stretched to a round cloud, a thin ellipse is fitted as well as a circle.
    whitened, spreads, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    if spreads[1] < 1e-6 * spreads[0]:
        return np.inf, 0.0
    u, v = whitened.T
    terms = np.stack([u * u - v * v, u * v, u, v, np.ones(len(u))], axis=1)
    (a, b, c, d, _) = conic = np.linalg.lstsq(terms, -(u * u + v * v), rcond=None)[0]
    slopes = np.stack([2 * (1 + a) * u + b * v + c, 2 * (1 - a) * v + b * u + d], axis=1) / spreads
    low, high = np.linalg.eigvalsh(np.array([[1 + a, b / 2], [b / 2, 1 - a]]) / np.outer(spreads, spreads))
    if low <= 0:
        return np.inf, 0.0
    misfit = np.sqrt(np.sum((terms @ conic + u * u + v * v) ** 2) / np.sum(slopes**2))
    return float(misfit), float(np.sqrt(low / high))


def looks_like_rim(path: Floats, noise: float) -> bool:
    """Whether the path is half of a flat ellipse, or more of any but a circle. Less may as well be a pipe's bend."""
    misfit, aspect = fit_ellipse(path)
    chord, length = norm(path[-1] - path[0]), arc_lengths(path)[-1]
    if misfit > 0.7 * noise + 0.004 * length or line_misfit(path) < noise / 2:
        return False
    headings = path_ends(path)[1]
    turns_back = headings[0] @ headings[1] > -0.3
    return bool((aspect < _FLAT and turns_back) or (aspect < _ROUND and length > 1.7 * chord))


def _resample(line: Floats, noise: float, step: float) -> tuple[Floats, Floats]:
    """Samples about `step` apart. Crowded points are averaged, so that none of what they know is lost."""
    # Noise makes a dense line far longer than the curve it follows, so lengths are measured on a blurred copy.
    width = 1
    while 4 * width < len(line) and np.median(norm(line[width:] - line[:-width])) < 5 * noise:
        width += 2
    padded = np.pad(line, ((width, width), (0, 0)), "reflect", reflect_type="odd")
    lengths = arc_lengths(uniform_filter1d(padded, width, axis=0)[width:-width])
    step = max(min(step, lengths[-1] / 8), 1e-12)
    parts = np.maximum(np.round(np.diff(lengths) / step), 1).astype(int)
    places = np.concatenate([[0], np.cumsum(np.repeat(1 / parts, parts))])
    *coordinates, lengths = (np.interp(places, np.arange(len(line)), values) for values in (*line.T, lengths))
    # Points put between two noisy ones add no knowledge; on a clean line they weigh its length.
    weights = np.append(1.0, np.repeat(np.maximum(1 / parts, 0.25), parts))
    bins = np.floor(lengths / step)
    bins[0], bins[-1] = -1, np.inf  # The ends stay where they are.
    bins = np.unique(bins, return_inverse=True)[1]
    totals = np.bincount(bins, weights)
    return np.stack([np.bincount(bins, weights * values) / totals for values in coordinates], axis=1), totals


@functools.cache
def _parabolas(window: int, derivative: int) -> Floats:
    """Row i gives the value or slope at sample i of the parabola fitted to `window` samples."""
    offsets = np.arange(window, dtype=float)
    return np.array([np.linalg.pinv(np.vander(offsets - i, min(3, window), True))[derivative] for i in offsets])


def _smooth(points: Floats, reach: int) -> tuple[Floats, Floats]:
    index, window = np.arange(len(points)), min(2 * reach + 1, len(points))
    first = np.clip(index - reach, 0, len(points) - window)
    around = points[first[:, None] + np.arange(window)]
    smooth, slopes = (np.einsum("ij,ijk->ik", _parabolas(window, d)[index - first], around) for d in (0, 1))
    return smooth, unit(slopes + 1e-30)


def _corners(points: Floats, noise: float, reach: int) -> list[int]:
    """Where the line turns sharply. The tips of a flat ellipse are no corners."""
    if len(points) < 4 * reach:
        return []
    smooth = _smooth(points, reach - 1)[0]
    chords = unit(smooth[reach:] - smooth[:-reach])
    turns = np.arccos(np.clip(dot(chords[reach:], chords[:-reach]), -1, 1))
    turns[:1] = turns[-1:] = 0
    if turns.max() < _CORNER or fit_ellipse(points)[0] < 1.3 * noise + _SLIP / 2:
        return []
    corners = []
    while turns[sharpest := int(turns.argmax())] >= _CORNER:
        # A kink that noise has made straightens out when seen from further away.
        around = smooth[np.clip(sharpest + reach * np.array([-1, 1, 3]), 0, len(smooth) - 1)]
        if dot(*unit(np.diff(around, axis=0))) < np.cos(0.7 * _CORNER):
            corners.append(sharpest + reach)
        turns[max(sharpest - reach - 1, 0) : sharpest + reach + 2] = 0
    return sorted(corners)


def _join(pieces: list[Stroke], noise: float, step: float) -> list[Stroke]:
    """Merge strokes that run over each other, and then those that continue each other across a break."""
    slip = _SLIP + noise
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
    distances, nearest = cKDTree(long).query(short)
    forward = dot(short - long[nearest], unit(np.gradient(long, axis=0))[nearest])
    before, after = (nearest == 0) & (forward < -step / 2), (nearest == len(long) - 1) & (forward > step / 2)
    beside = np.sqrt(np.maximum(distances**2 - forward**2, 0))
    over = (beside < 2 * slip) & ~before & ~after
    if over.sum() < 4 or beside[over].mean() > slip or not (over[0] or over[-1]):
        return None
    if over.mean() > 0.9:
        return long
    order = np.arange(len(short)) if over[0] else np.arange(len(short))[::-1]
    tail = order[~over[order]]
    if not (before[tail[0]] or after[tail[0]]):
        return None
    return _continued(long if after[tail[0]] else long[::-1], short[tail], slip, step)


def path_ends(path: Floats) -> tuple[Floats, Floats]:
    """The two ends (2, 2), and the unit directions in which the path leaves them."""
    back = min(4, len(path) - 1)
    return path[[0, -1]], unit(path[[0, -1]] - path[[back, -1 - back]])


def _facing(pieces: list[Stroke], slip: float) -> list[tuple[int, int]]:
    """Pairs whose ends point at each other, nearest first. An end where a third stroke ends too is a junction."""
    tips, headings = (np.concatenate(part) for part in zip(*(path_ends(piece.path) for piece in pieces), strict=True))
    tree = cKDTree(tips)
    a, b = tree.query_pairs(_GAP, output_type="ndarray").T
    gaps, heading = tips[b] - tips[a], unit(headings[a] - headings[b])
    forward = dot(gaps, heading)
    beside = norm(gaps - forward[:, None] * heading)
    facing = (dot(headings[a], headings[b]) < -_IN_LINE) & (forward > -4 * slip) & (beside < 2 * slip + 0.15 * forward)
    crowds = tree.query_ball_point((tips[a] + tips[b]) / 2, norm(gaps) / 2 + 1.5 * slip, return_length=True)
    chosen: Ints = np.flatnonzero(facing & (crowds <= 2) & (a // 2 != b // 2))
    return [(a[i] // 2, b[i] // 2) for i in chosen[np.argsort(norm(gaps[chosen]))]]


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
