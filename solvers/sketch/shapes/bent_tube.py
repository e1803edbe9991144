"""The pipe: a tube whose spine bends in one plane."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from .base import TURN, Feature, Pose, across, cross, norm, unit
from .tubes import END_ON, Tube

_FLAT = 1.4  # how much wider than thick a box must be to stand for a bend
_END_VECTORS = slice(-11, -3)
_FIRST_TANGENT = slice(-11, -8)
_LAST_TANGENT = slice(-7, -4)
_NORMAL = slice(-3, None)


class BentTube(Tube):
    """After the radii come the unit tangent and the speed at each end, and the unit normal of the spine's plane."""

    def __init__(self, label: str) -> None:
        super().__init__(label, controls=11, radii=7, extra=11)
        identity = np.eye(self.size)
        bending = [np.diff(identity[self.positions[:, axis]], 3, axis=0) for axis in range(2)]
        self.smoothers = (np.concatenate(bending), np.diff(identity[self._radii], axis=0))

    def rough(self, centre: Floats, axes: Floats, extents: Floats) -> Floats:
        """The pipe bends in the plane of a flat box. Of a square one's, or one seen edge-on, the plane more in view."""
        x = super().rough(centre, axes, extents)
        normal = axes[extents[:2].argmin()]
        if extents[:2].max() < _FLAT * extents[:2].min() or abs(normal[2]) < END_ON:
            normal = axes[np.abs(axes[:2, 2]).argmax()]
        x[_NORMAL] = np.copysign(1, normal[2]) * normal
        return x

    def twins(self, x: Floats) -> list[Floats]:
        """Ends that point different ways can also be tilted the other way one at a time, by turning the plane."""
        twins = super().twins(x)
        headings = self.sweep(x, self._ends).headings
        if abs(np.linalg.det(unit(headings[:, :2]))) > END_ON:
            twin = x.copy()
            arms = x[self.positions] - x[self.positions].mean(axis=0)
            twin[self.positions[:, 2]] += arms[:, :2] @ np.linalg.solve(headings[:, :2], [-2 * headings[0, 2], 0])
            twins += [self.complete(twin), *super().twins(twin)]
        return twins

    def turn(self, x: Floats, rough: Floats) -> float:
        return float(np.hypot(super().turn(x, rough), np.arccos(min(abs(float(x[_NORMAL] @ rough[_NORMAL])), 1.0))))

    def complete(self, x: Floats) -> Floats:
        """The plane holds the chord, and faces the viewer unless the spine's depth clearly says otherwise."""
        x = x.copy()
        controls = x[self.positions]
        arms = controls - controls.mean(axis=0)
        chord = controls[-1] - controls[0]
        spread = np.vstack([arms, 0.02 * norm(chord) * across(chord)])
        _, _, directions = np.linalg.svd(spread, full_matrices=False)
        normal = directions[-1]
        x[self.positions] = controls - np.outer(arms @ normal, normal)
        first, last = self.sweep(x, self._ends).headings
        x[self._extra :] = [*unit(first), norm(first), *unit(last), norm(last), *np.copysign(1, normal[2]) * normal]
        return x

    def prior(self, x: Floats, rough: Floats, blur: float) -> tuple[Floats, Floats]:
        """Also the plane's turn about the chord, which nothing shows when the ends are parallel."""
        rows, targets = super().prior(x, rough, blur)
        roll = np.zeros(self.size)
        roll[_NORMAL] = across(x[self.positions[-1]] - x[self.positions[0]]) / TURN
        # Sliding along the spine changes nothing that is drawn, so the control points are also kept evenly spaced.
        controls = x[self.positions]
        inner = np.arange(self.controls - 2)[:, None]
        along = unit(controls[2:] - controls[:-2]) / (2 * blur)
        even = np.zeros((self.controls - 2, self.size))
        for offset, factor in enumerate((1, -2, 1)):
            even[inner, self.positions[offset : offset + len(inner)]] = factor * along
        return np.vstack([rows, roll, even]), np.concatenate([targets, [roll @ rough], np.zeros(len(even))])

    def constraints(self, x: Floats) -> list[Any]:
        controls = x[self.positions]
        normal = x[_NORMAL]
        equations = [normal @ normal - 1, *((controls[1:] - controls[0]) @ normal)]
        for heading, end in zip(self._bases(self._ends).heading @ controls, x[_END_VECTORS].reshape(2, 4), strict=True):
            tangent = end[:3]
            speed = end[3]
            equations += [tangent @ tangent - 1, *(heading - tangent * speed)]
        return equations

    def features(self, x: Floats) -> list[Feature]:
        place, _, radius, _ = self._bases(self._ends)
        centres = place @ x[self.positions]
        radii = radius @ x[self._radii]
        return [Feature(centres[0], -x[_FIRST_TANGENT], radii[0]), Feature(centres[1], x[_LAST_TANGENT], radii[1])]

    def pose(self, x: Floats) -> Pose:
        first, last = self.sweep(x, self._ends).centres
        axis = unit(last - first)
        away = -unit(x[_NORMAL])
        side = unit(cross(away, axis))
        return Pose((first + last) / 2, np.array([side, cross(axis, side), axis]))
