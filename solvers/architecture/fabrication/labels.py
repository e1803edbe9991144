"""A label as large as fits inside its panel."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Complexes, Floats

LETTER_WIDTH = 1.0  # of the height: that of the widest fonts that cutting programs put in
LEGIBLE = 3.0  # mm: smaller letters cannot be engraved or read
_MARGIN = 0.9  # of the largest label that would fit
_CENTRAL = 0.7  # A label stays in the middle if it can have this share of its greatest height there.
_PLACES = 12  # each way, for a panel whose middle is no good


class Label(NamedTuple):
    text: str
    centre: complex
    height: float
    turn: float = 0.0  # in radians

    def moved(self, turn: complex, shift: complex) -> "Label":
        return self._replace(centre=self.centre * turn + shift, turn=self.turn + float(np.angle(turn)))


def label_inside(ring: Complexes, texts: tuple[str, ...]) -> Label:
    """The first of `texts` that is legible in the outline `ring`, or else the last."""
    shares = (np.arange(_PLACES) + 0.5) / _PLACES
    xs = ring.real.min() + shares * np.ptp(ring.real)
    ys = ring.imag.min() + shares * np.ptp(ring.imag)
    # The middles of chords past each corner lie inside even a thin, bent strip.
    chords = (np.roll(ring, 1) + np.roll(ring, -1) + 2 * ring) / 4
    places = np.concatenate(
        [[ring.mean()], (xs[:, None] + 1j * ys).ravel(), chords, (ring + np.roll(ring, len(ring) // 2)) / 2]
    )
    for text in texts:
        heights = _MARGIN * _heights(ring, places, LETTER_WIDTH * len(text))
        best = 0 if heights[0] >= max(_CENTRAL * heights.max(), min(LEGIBLE, heights.max())) else heights.argmax()
        if heights[best] >= LEGIBLE:
            break
    return Label(text, complex(places[best]), float(heights[best]))


def _heights(ring: Complexes, places: Complexes, aspect: float) -> Floats:
    """Of the boxes `aspect` times as wide as high that fit in the ring about each place; zero outside it."""
    spokes = ring - places[:, None]
    spokes = spokes.real / aspect + 1j * spokes.imag
    following = np.roll(spokes, -1, axis=1)
    sides = following - spokes
    nearest = spokes + sides * (-(spokes * sides.conj()).real / np.abs(sides) ** 2).clip(0, 1)
    inside = np.angle(following * spokes.conj()).sum(axis=1) > np.pi
    return np.sqrt(2) * np.abs(nearest).min(axis=1) * inside
