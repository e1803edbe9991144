"""The three tilings of the plane. Places in the plane are complex numbers, and lattice points are 1 apart."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Complexes, Floats, Ints, Mask

ON_LINE = 1e-6  # in lattice steps: what rounding leaves of a point that the constraints put on a line
_SIXTHS = np.exp(1j * np.pi / 3 * np.arange(3))
_ROW = np.sqrt(3) / 2  # the height of an equilateral triangle


@dataclass(frozen=True)
class Pattern:
    corners: int  # of a cell
    turns: int  # the lattice looks the same after a whole turn over this
    cell_area: float
    side: float  # the length of a cell's edge
    width: float  # of a cell, across its narrowest
    families: tuple[complex, ...]  # joints lie where Re(z conj(family)) is a whole number
    honeycomb: bool = False  # whether the lattice points are the cells' centres, rather than their corners

    @property
    def second_step(self) -> complex:
        """The lattice is made of whole multiples of 1 and of this."""
        return complex(np.exp(2j * np.pi / self.turns))

    def rotations(self) -> Ints:
        """(turns, 2, 2): what each power of `second_step` does to the two lattice coordinates."""
        once = np.array([[0, -1], [1, round(2 * self.second_step.real)]])
        return np.array([np.linalg.matrix_power(once, power) for power in range(self.turns)])

    def heights(self, places: Complexes, family: complex) -> Floats:
        """Which of a family's lines each place is on, or between which two."""
        heights = (places * np.conj(family)).real
        nearest = np.round(heights)
        return np.where(np.abs(heights - nearest) < ON_LINE, nearest, heights)

    def has_joint_at(self, places: Complexes) -> Mask:
        """For places on the families' lines. A honeycomb uses only a third of each line."""
        if not self.honeycomb:
            return np.ones(len(places), bool)
        rows = np.floor(places.imag / _ROW)[:, None] + np.arange(2)
        offsets = places[:, None] - rows * self.second_step
        offsets -= np.round(offsets.real)
        nearest = offsets[np.arange(len(places)), np.abs(offsets).argmin(axis=1)]
        return np.abs((nearest[:, None] * _SIXTHS.conj()).real).max(axis=1) > 0.5 - ON_LINE


PATTERNS = {
    "QUADS": Pattern(corners=4, turns=4, cell_area=1.0, side=1.0, width=1.0, families=(1, 1j)),
    "TRIANGLES": Pattern(
        corners=3, turns=6, cell_area=_ROW / 2, side=1.0, width=_ROW, families=tuple(1j * _SIXTHS / _ROW)
    ),
    "HEXAGONS": Pattern(
        corners=6, turns=6, cell_area=_ROW, side=3**-0.5, width=1.0, families=tuple(2 * _SIXTHS), honeycomb=True
    ),
}
