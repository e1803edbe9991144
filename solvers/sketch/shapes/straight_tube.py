"""The cylinder, the cone and the lathe: tubes on a straight spine."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from .base import Feature, Pose, across, cross, norm, unit
from .tubes import Tube

_BOTTOM = slice(0, 3)
_TOP = slice(3, 6)
_AXIS = slice(-4, -1)
_LENGTH = -1


class StraightTube(Tube):
    """After the radii come the unit axis and the length."""

    def __init__(self, label: str, radii: int) -> None:
        super().__init__(label, controls=2, radii=radii, extra=4)
        if self.is_free_form:
            self.smoothers = (np.diff(np.eye(self.size)[self._radii], 2, axis=0),)

    def complete(self, x: Floats) -> Floats:
        chord = x[_TOP] - x[_BOTTOM]
        return np.concatenate([x[: self._extra], unit(chord), [norm(chord)]])

    def constraints(self, x: Floats) -> list[Any]:
        axis = x[_AXIS]
        length = x[_LENGTH]
        return [axis @ axis - 1, *(x[_TOP] - x[_BOTTOM] - axis * length)]

    def features(self, x: Floats) -> list[Feature]:
        radii = self._bases(self._ends).radius @ x[self._radii]
        return [Feature(x[_BOTTOM], -x[_AXIS], radii[0]), Feature(x[_TOP], x[_AXIS], radii[1])]

    def dimensions(self, x: Floats) -> Floats:
        diameter, _ = super().dimensions(x)
        return np.array([diameter, x[_LENGTH]])

    def pose(self, x: Floats) -> Pose:
        axis = unit(x[_TOP] - x[_BOTTOM])
        return Pose((x[_BOTTOM] + x[_TOP]) / 2, np.array([across(axis), cross(axis, across(axis)), axis]))
