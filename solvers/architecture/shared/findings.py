"""What was measured on a mesh, gathered as attributes and a report."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.messages import Figure
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import norm
from ...mesh.intake import Intake
from ...mesh.polygons import Polygons
from ...mesh.verdict import Shape, compare
from .messages import BuildingReport, Measurements, Reference
from .warp import face_warps

FAR = 0.02  # of the mesh's size: a greater deviation changes the design to the eye
_FORCE_DECIMALS = 9  # in kN: beyond these there is only rounding, as in the total load of a weightless sail


class Departure(NamedTuple):
    """How far a result is from the design, in shares of the design's size."""

    off_surface: float  # the furthest that a vertex is from the surface
    uncovered: float  # the furthest that the design is from the result: it shows what shrank or was left out
    size_ratio: float

    @property
    def worst(self) -> float:
        return max(self.off_surface, self.uncovered)


def surface_of(mesh: Polygons, points: Floats) -> Reference:
    """Its triangles, or its edges if it has no faces."""
    return Reference(points, mesh.triangles if len(mesh) else mesh.edges)


def laid_on(points: Floats, reference: Reference | None) -> Floats:
    """Where the user wants the vertices: on the reference if there is one, else where they are."""
    return points if reference is None else ClosestPoints(*reference)(points).points


def faces_over(mesh: Polygons, points: Floats, tolerance: float, max_gap: float) -> Mask:
    return _over(*face_warps(mesh, points), tolerance, max_gap)


def _over(ratios: Floats, gaps: Floats, tolerance: float, max_gap: float) -> Mask:
    return (ratios > tolerance) | (gaps > (max_gap or np.inf))


class Findings:
    """Each `add_` method measures one thing on the clean `mesh`, into `measurements` and `report`."""

    def __init__(self, mesh: Polygons, points: Floats, report: BuildingReport, intake: Intake) -> None:
        self.mesh = mesh
        self.points = points
        self.measurements = Measurements()
        self.report = report
        report.notes += intake.notes
        report.warnings += intake.warnings

    def figure(self, label: str, value: str | float) -> None:
        self.report.figures.append(Figure(label, value))

    def note(self, text: str) -> None:
        self.report.notes.append(text)

    def warn(self, text: str) -> None:
        self.report.warnings.append(text)

    def add_warp(self, tolerance: float, max_gap: float = 0.0, wanted: Mask | None = None) -> Mask:
        """Measure every face, report on those `wanted`, and return the faces that are over the tolerance."""
        ratios, gaps = face_warps(self.mesh, self.points)
        wanted = np.ones(len(ratios), bool) if wanted is None else wanted
        over = _over(ratios, gaps, tolerance, max_gap)
        self.measurements.warp = 100 * ratios

        report = self.report
        report.tolerance = 100 * tolerance
        report.worst_warp = float(100 * ratios[wanted].max())
        report.mean_warp = float(100 * ratios[wanted].mean())
        report.worst_gap = float(gaps[wanted].max())
        report.faces_over = int(over[wanted].sum())
        self.figure("Worst Warp", f"{round(report.worst_warp, 4):.3g} %")
        self.figure("Mean Warp", f"{round(report.mean_warp, 4):.3g} %")
        if max_gap:
            self.figure("Worst Gap", report.worst_gap)
        self.figure("Over Tolerance", f"{report.faces_over:,} of {wanted.sum():,}")
        return over

    def add_deviation(self, reference: Reference, uncovered: float = 0.0) -> float:
        """Measure each vertex's distance from `reference`, and return the greatest.

        `uncovered` is the greatest distance the other way, where that is known. The worse of the two is reported.
        """
        distances = norm(laid_on(self.points, reference) - self.points)
        self.measurements.deviation = distances
        self.report.worst_deviation = max(float(distances.max()), uncovered)
        self.report.mean_deviation = float(distances.mean())
        self.figure("Worst Deviation", self.report.worst_deviation)
        self.figure("Mean Deviation", self.report.mean_deviation)
        return float(distances.max())

    def add_departure(self, design: Reference, reference: Reference | None = None, uncovered: float = 0.0) -> Departure:
        """The deviation both ways. A `reference` may reach further than the `design`, which then lies on it.

        `uncovered` is a distance between the two that the caller has found by a closer look.
        """
        change = compare(Shape(*design), Shape(*surface_of(self.mesh, self.points)))
        off_surface = self.add_deviation(reference or design, max(change.lost, uncovered))
        return Departure(off_surface / change.diagonal, change.lost / change.diagonal, change.size_ratio)

    def add_forces(self, forces: Floats, reactions: Floats) -> None:
        """In kilonewtons; tension is positive."""
        self.measurements.beam_force = forces
        self.measurements.reaction = reactions
        self.report.most_compression = self._force_figure("Most Compression", max(0.0, -forces.min()))
        self.report.most_tension = self._force_figure("Most Tension", max(0.0, forces.max()))
        self.report.mean_force = self._force_figure("Mean Force", np.abs(forces).mean())
        self.report.largest_reaction = self._force_figure("Largest Reaction", norm(reactions).max())
        self.report.total_load = self._force_figure("Total Load", reactions[:, 2].sum())

    def _force_figure(self, label: str, force: float) -> float:
        rounded = float(f"{round(force, _FORCE_DECIMALS):z.3g}")
        self.figure(label, f"{rounded:,.10g} kN")
        return float(force)

    def warn_if_far(self, departure: Departure, cause: str, remedy: str) -> None:
        if departure.worst > FAR:
            self.warn(
                f"The mesh left its surface by up to {departure.worst:.1%} of its size, because {cause}: raise the "
                f"tolerance, or {remedy}."
            )
