"""From raw polylines in the image to strokes: evenly sampled, cut at corners, and joined where they were broken.

Lengths are shares of the drawing's size.
"""

import functools
import itertools

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..core.arrays import Floats
from ..mesh.geometry import arc_lengths
from .joining import SLIP, join
from .paths import Stroke, fit_ellipse, line_misfit
from .shapes.base import dot, norm, unit

_LEAST_NOISE = 5e-4
_MOST_NOISE = 0.012
WAVE = 0.1  # how far a wandering hand keeps to one side
_STEP = (0.003, 0.009)  # the range of the distance between samples, which grows with the noise
_CORNER = np.radians(55)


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
    misfits = np.array([min(line_misfit(stroke.smooth), fit_ellipse(stroke.smooth).misfit) for stroke in strokes])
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
        for first, last in itertools.pairwise(cuts):
            smooth, tangents = _smooth(points[first : last + 1], reach)
            pieces.append(Stroke(points[first : last + 1], weights[first : last + 1], smooth, tangents, smooth))
    return join(pieces, noise, step)


def _resample(line: Floats, noise: float, step: float) -> tuple[Floats, Floats]:
    """Samples about `step` apart. Crowded points are averaged, so that none of what they know is lost."""
    # Noise makes a dense line far longer than the curve it follows, so lengths are measured on a blurred copy.
    width = 1
    while 4 * width < len(line) and np.median(norm(line[width:] - line[:-width])) < 5 * noise:
        width += 2
    padded = np.pad(line, ((width, width), (0, 0)), "reflect", reflect_type="odd")
    lengths = arc_lengths(uniform_filter1d(padded, width, axis=0)[width:-width])
    step = max(min(step, lengths[-1] / 8), 1e-12)
    divisions = np.maximum(np.round(np.diff(lengths) / step), 1).astype(int)
    places = np.concatenate([[0], np.cumsum(np.repeat(1 / divisions, divisions))])
    *coordinates, lengths = (np.interp(places, np.arange(len(line)), values) for values in (*line.T, lengths))
    # Points put between two noisy ones add no knowledge; on a clean line they weigh its length.
    weights = np.append(1.0, np.repeat(np.maximum(1 / divisions, 0.25), divisions))
    bins = np.floor(lengths / step)
    # The ends stay where they are.
    bins[0] = -1
    bins[-1] = np.inf
    bins = np.unique(bins, return_inverse=True)[1]
    totals = np.bincount(bins, weights)
    return np.stack([np.bincount(bins, weights * values) / totals for values in coordinates], axis=1), totals


@functools.cache
def _parabolas(window: int, derivative: int) -> Floats:
    """Row i gives the value or slope at sample i of the parabola fitted to `window` samples."""
    offsets = np.arange(window, dtype=float)
    return np.array([np.linalg.pinv(np.vander(offsets - i, min(3, window), True))[derivative] for i in offsets])


def _smooth(points: Floats, reach: int) -> tuple[Floats, Floats]:
    index = np.arange(len(points))
    window = min(2 * reach + 1, len(points))
    first = np.clip(index - reach, 0, len(points) - window)
    around = points[first[:, None] + np.arange(window)]
    smooth, slopes = (np.einsum("ij,ijk->ik", _parabolas(window, d)[index - first], around) for d in (0, 1))
    return smooth, unit(slopes + 1e-30)


def _corners(points: Floats, noise: float, reach: int) -> list[int]:
    """Where the line turns sharply. The tips of a flat ellipse are no corners."""
    if len(points) < 4 * reach:
        return []
    smooth, _ = _smooth(points, reach - 1)
    chords = unit(smooth[reach:] - smooth[:-reach])
    turns = np.arccos(np.clip(dot(chords[reach:], chords[:-reach]), -1, 1))
    turns[:1] = turns[-1:] = 0
    if turns.max() < _CORNER or fit_ellipse(points).misfit < 1.3 * noise + SLIP / 2:
        return []
    corners = []
    while turns.max() >= _CORNER:
        sharpest = int(turns.argmax())
        # A kink that noise has made straightens out when seen from further away.
        around = smooth[np.clip(sharpest + reach * np.array([-1, 1, 3]), 0, len(smooth) - 1)]
        if dot(*unit(np.diff(around, axis=0))) < np.cos(0.7 * _CORNER):
            corners.append(sharpest + reach)
        turns[max(sharpest - reach - 1, 0) : sharpest + reach + 2] = 0
    return sorted(corners)
