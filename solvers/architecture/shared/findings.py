"""What was measured on a mesh, gathered as attributes and a report."""

from typing import Any

import numpy as np

from ...core.arrays import Arrays, Floats, Mask
from ...mesh.closest import ClosestPoints
from ...mesh.geometry import norm
from ...mesh.polygons import Polygons
from .messages import Reference
from .warp import face_warps

_FAR = 0.02  # of the mesh's size: a greater deviation changes the design to the eye
_STRETCH, _MANY = 1.5, 0.05  # A net is distorted if a greater share of its edges changed by more than this factor.
_CONCAVE = np.radians(181)  # leaves out the straight corners of T-junctions


class Findings:
    """Each `add_` method measures one thing. A figure that is a number, not text, is a length in world units."""

    def __init__(self, mesh: Polygons, points: Floats) -> None:
        self.mesh, self.points = mesh, points
        self.arrays: Arrays = {"points": points}
        self.report: dict[str, Any] = {"figures": [], "notes": [], "warnings": []}

    def figure(self, label: str, value: str | float) -> None:
        self.report["figures"].append((label, value))

    def note(self, text: str) -> None:
        self.report["notes"].append(text)

    def warn(self, text: str) -> None:
        self.report["warnings"].append(text)

    def add_warp(self, tolerance: float, max_gap: float = 0.0, wanted: Mask | None = None) -> Mask:
        """Measure every face, report on those `wanted`, and return the faces that are over the tolerance."""
        ratios, gaps = face_warps(self.mesh, self.points)
        wanted = np.ones(len(ratios), bool) if wanted is None else wanted
        over = (ratios > tolerance) | (gaps > (max_gap or np.inf))
        self.arrays["warp"] = 100 * ratios
        worst, mean, count = 100 * ratios[wanted].max(), 100 * ratios[wanted].mean(), int(over[wanted].sum())
        self.report |= {"tolerance": 100 * tolerance, "worst_warp": float(worst), "mean_warp": float(mean)}
        self.report |= {"worst_gap": float(gaps[wanted].max()), "faces_over": count}
        self.figure("Worst Warp", f"{round(worst, 4):.3g} %")
        self.figure("Mean Warp", f"{round(mean, 4):.3g} %")
        if max_gap:
            self.figure("Worst Gap", self.report["worst_gap"])
        self.figure("Over Tolerance", f"{count:,} of {wanted.sum():,}")
        return over

    def add_deviation(self, reference: Reference) -> float:
        """Measure each vertex's distance from `reference`, and return the worst as a share of the mesh's size."""
        used = self.mesh.valences > 0
        distances = norm(ClosestPoints(*reference)(self.points).points - self.points) * used
        self.arrays["deviation"] = distances
        self.report |= {"worst_deviation": float(distances.max()), "mean_deviation": float(distances[used].mean())}
        self.figure("Worst Deviation", self.report["worst_deviation"])
        self.figure("Mean Deviation", self.report["mean_deviation"])
        return float(distances.max() / max(norm(np.ptp(self.points[used], axis=0)), np.finfo(float).tiny))

    def add_forces(self, forces: Floats, reactions: Floats) -> None:
        """In kilonewtons; tension is positive."""
        self.arrays |= {"beam_force": forces, "reaction": reactions}
        for key, label, value in (
            ("most_compression", "Most Compression", max(0.0, -forces.min())),
            ("most_tension", "Most Tension", max(0.0, forces.max())),
            ("mean_force", "Mean Force", np.abs(forces).mean()),
            ("largest_reaction", "Largest Reaction", norm(reactions).max()),
            ("total_load", "Total Load", reactions[:, 2].sum()),
        ):
            self.report[key] = float(value)
            self.figure(label, f"{float(f'{value:.3g}'):,.10g} kN")

    def warn_if_far(self, deviation: float, cause: str, remedy: str) -> None:
        if deviation > _FAR:
            self.warn(
                f"The mesh left its surface by up to {deviation:.1%} of its size, because {cause}: raise the "
                f"tolerance, or {remedy}."
            )

    def explain_planarizing(self, before: Floats, deviation: float) -> None:
        """Say where flat faces have cost more than a designer would expect."""
        mesh = self.mesh
        self.warn_if_far(deviation, "its edges do not follow the curvature", "use Panelize for a layout that does")
        if mesh.sizes.max() > 4:
            turned = (mesh.corner_angles(self.points) > _CONCAVE) & (mesh.corner_angles(before) <= _CONCAVE)
            if count := len(np.unique(mesh.corner_faces[turned])):
                self.note(f"{count:,} faces became concave: on a saddle, flat hexagons have to be bow-ties.")

    def explain_geodesics(self, before: Floats) -> None:
        """Warn if straightening the lines has distorted the net, which can happen without its leaving the surface."""
        mesh = self.mesh
        ratios = mesh.edge_lengths(self.points) / mesh.edge_lengths(before)
        if (share := np.mean((ratios > _STRETCH) | (ratios < 1 / _STRETCH))) > _MANY:
            irregular = int((~mesh.on_border & (mesh.valences > 0) & (mesh.valences != 4)).sum())
            where = f" around its irregular vertices ({irregular:,})" if irregular else ""
            self.warn(
                f"The net is distorted: {share:.0%} of its edges grew or shrank by a factor of over {_STRETCH:g}, "
                f"because straight laths cannot follow lines that bend sideways{where}. Start from one regular grid "
                "whose lines run nearly straight over the surface."
            )
