"""Which turns and reflections take a design to itself."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Complexes, Floats
from ...mesh.geometry import norm, sample_surface, unit
from .design import CuttingPlane, Design, Kind

_QUICK_SAMPLES = 60  # enough to reject nearly every wrong guess
_MOST_SAMPLES = 5000
_TEST_TURNS = (0.7, 1.9, 3.3)  # radians: no polygon repeats after all of these
_MIRROR_COUNTS = (3, 2, 5, 1)  # Each is a joint, so four or six would crowd the node on the axis. Half as many serve.
_SAME_AXIS = 1 - 1e-8


@dataclass(frozen=True)
class Axis:
    origin: Floats
    frame: Floats  # rows: two directions across the axis, and the one along it

    def plan(self, points: Floats) -> Complexes:
        return (points - self.origin) @ (self.frame[0] + 1j * self.frame[1])

    def heights(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.frame[2]

    def points_at(self, plan: Complexes, heights: Floats) -> Floats:
        return self.origin + np.stack(np.broadcast_arrays(plan.real, plan.imag, heights), axis=-1) @ self.frame

    def plane_at(self, bearing: float) -> CuttingPlane:
        """Through the axis, with greater bearings on its positive side."""
        normal = np.cos(bearing) * self.frame[1] - np.sin(bearing) * self.frame[0]
        return CuttingPlane(normal, float(normal @ self.origin))


class Symmetries:
    def __init__(self, design: Design) -> None:
        surface = self._surface = design.surface
        # The middles of the edges integrate quadratic functions exactly, however coarse the triangles.
        self._middles = surface.points[surface.tail] + surface.vectors / 2
        self._weights = np.repeat(surface.areas, 3)
        self._centre = np.average(self._middles, axis=0, weights=self._weights)
        vertices = surface.points[:: 1 + len(surface.points) // _MOST_SAMPLES]
        self._samples = np.vstack([sample_surface(surface.points, surface.triangles, _MOST_SAMPLES)[0], vertices])
        self._on_curves = surface.points[design.segments_of(*Kind)].mean(axis=1)

    def axis_of_revolution(self, tolerance: float) -> Axis | None:
        for axis in self._axes():
            if all(self._holds(_turning(axis, angle), tolerance) for angle in _TEST_TURNS):
                return axis
        return None

    def mirrors(self, tolerance: float) -> list[CuttingPlane]:
        """One plane, or the two that bound a wedge whose reflections make the whole. Empty if there is none."""
        for count in _MIRROR_COUNTS:
            for axis in self._axes():
                for bearing in self._bearings(axis, count):
                    far = axis.plane_at(bearing + np.pi / count)
                    planes = [axis.plane_at(bearing), CuttingPlane(-far.normal, -far.offset)][:count]
                    if all(self._holds(plane.reflected, tolerance) for plane in planes):
                        return planes
        return []

    def _axes(self) -> Iterator[Axis]:
        """The vertical, and the principal axes of the area."""
        spokes = self._middles - self._centre
        principal = np.linalg.eigh(spokes.T @ (spokes * self._weights[:, None]))[1].T
        for along in (np.array([0.0, 0.0, 1.0]), *principal[np.abs(principal[:, 2]) < _SAME_AXIS]):
            second = unit(np.cross(along, np.eye(3)[np.abs(along).argmin()]))
            yield Axis(self._centre, np.array([np.cross(second, along), second, along]))

    def _bearings(self, axis: Axis, count: int) -> Iterator[float]:
        """Where one of `count` mirrors may lie: along the world's axes, or where a moment about the axis is real."""
        yield from (0.0, np.pi / 2)
        plan = axis.plan(self._middles)
        for order in (2, 3) if count == 1 else (count, 2 * count):
            bearing = float(np.angle(self._weights @ plan**order)) / order
            yield from (bearing + step * np.pi / order for step in range(order // count))

    def _holds(self, move: Callable[[Floats], Floats], tolerance: float) -> bool:
        surface = self._surface
        for samples in (self._samples[:: len(self._samples) // _QUICK_SAMPLES], self._samples):
            moved = move(samples)
            if norm(surface.closest(moved).points - moved).max() > tolerance:
                return False
        moved = move(self._on_curves)
        return not len(moved) or bool(norm(surface.closest_on_curves(moved).points - moved).max() <= tolerance)


def _turning(axis: Axis, angle: float) -> Callable[[Floats], Floats]:
    return lambda points: axis.points_at(axis.plan(points) * np.exp(1j * angle), axis.heights(points))
