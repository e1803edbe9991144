"""The report of a remeshing: what came out, how close it is, and what had to be done on the way."""

from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..mesh import topology
from ..mesh.closest import ClosestPoints
from ..mesh.geometry import corner_angles, corner_sines, norm, sample_surface, split_quads
from .pipeline import RemeshResult

_SAMPLES = 10_000
_COUNT_WARNING = 1.1  # of the target


def describe(result: RemeshResult) -> dict[str, Any]:
    model, quads = result.model, result.quads
    points = model.frame.inward(result.points)
    gaps = _two_way_distances(result, points, split_quads(quads))
    report = {
        "quads": len(quads),
        "irregular_vertices": len(topology.irregular_vertices(quads)),
        "folded_quads": int((corner_sines(points, quads).min(axis=1) <= 0).sum()),
        "mean_angle_error": float(np.degrees(np.abs(corner_angles(points, quads) - np.pi / 2).mean())),
        "mean_deviation": float(gaps.mean() * model.frame.diagonal * model.settings.unit),
        "max_deviation": float(gaps.max() * model.frame.diagonal * model.settings.unit),
        "repairs": {name: int(count) for name, count in result.repairs.items()},
        "fallback_parts": result.fallback_parts,
    }
    return report | {
        "figures": [
            ("Quads", f"{len(quads):,}"),
            ("Irregular Vertices", f"{report['irregular_vertices']:,}"),
            ("Mean Deviation", f"{100 * gaps.mean():.3f} %"),
            ("Max Deviation", f"{100 * gaps.max():.2f} %"),
        ],
        "notes": [f"{name.capitalize()}: {count:,}" for name, count in result.repairs.items()],
        "warnings": _warnings(result, report),
    }


def _two_way_distances(result: RemeshResult, points: Floats, triangles: Ints) -> Floats:
    """From samples of each surface to the other, as shares of the input's diagonal."""
    sizing = result.model.sizing
    on_source = sample_surface(sizing.mesh.points, sizing.mesh.triangles, _SAMPLES)[0]
    on_quads = sample_surface(points, triangles, _SAMPLES)[0]
    outward = ClosestPoints(points, triangles)(on_source).points - on_source
    return norm(np.concatenate([outward, sizing.closest(on_quads).points - on_quads]))


def _warnings(result: RemeshResult, report: dict[str, Any]) -> list[str]:
    wanted, parts = result.model.count * 2 ** len(result.model.settings.symmetry), len(result.parts)
    warnings = []
    if report["quads"] > _COUNT_WARNING * wanted:
        warnings.append(
            f"The shape needed {report['quads']:,} quads, not {wanted:,.0f}: for fewer, remove small parts and holes "
            "or keep fewer sharp edges."
        )
    if result.fallback_parts:
        warnings.append(
            f"{result.fallback_parts} of {parts} parts got quads from split triangles, with many irregular vertices: "
            "ask for more quads, or clean the mesh."
        )
    if dropped := sum(part.creases_dropped for part in result.parts):
        warnings.append(
            f"{dropped} of {parts} parts lost their sharp and marked edges, which no grid of this size could follow: "
            "ask for more quads."
        )
    if unmet := sum(part.edits_unmet for part in result.parts):
        warnings.append(f"{unmet} edited singularities could not be kept: move them apart, or ask for more quads.")
    if report["folded_quads"]:
        warnings.append(f"{report['folded_quads']} quads are folded: ask for more quads.")
    return warnings
