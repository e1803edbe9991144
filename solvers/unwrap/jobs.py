"""Unwrap, as the solver process runs it."""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from ..core.arrays import Arrays, Complexes, Ints, Mask
from ..core.progress import Progress
from ..mesh import topology
from ..mesh.geometry import as_rows
from ..mesh.polygons import Polygons
from .atlas import Chart
from .settings import UnwrapSettings
from .unwrap import Surface, Unwrapped
from .unwrap import unwrap as unwrap_surface


def unwrap(arrays: Arrays, options: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    """Unwrap the triangles whose corners in the mesh are `loops` (m, 3).

    Back come the UV `triangles` over `uv`, and for the packer each island's convex outline.
    """
    settings, mesh, loops = UnwrapSettings(**options), Polygons.from_arrays(arrays), arrays["loops"].astype(np.int64)
    ahead, edges = np.roll(loops, -1, axis=1), arrays["corner_edges"][loops]
    diagonals = mesh.following[loops] != ahead
    surface = Surface(
        arrays["points"],
        mesh.corners[loops],
        edges=np.where(diagonals, -1 - topology.edge_keys(loops, ahead), edges),
        seams=arrays["seams"][edges] & ~diagonals,
        diagonals=diagonals,
        weights=arrays["importance"] if arrays["importance"].any() else None,
    )
    if "old_uv" in arrays:
        old, pins = np.nan_to_num(arrays["old_uv"].astype(float), posinf=0, neginf=0) @ (1, 1j), arrays["pins"]
        if settings.relax:
            pins = pins | _joined_to_rest(mesh, old, loops)
        surface.old_uv, surface.pins = old[loops], pins[loops]
    result = unwrap_surface(surface, settings, progress)
    chart, faces = result.islands.chart, mesh.corner_faces[loops[:, 0]]
    outlines = _outlines(chart, result.uv)
    with np.errstate(invalid="ignore"):  # Faces that were left out have no stretch to show.
        squares = np.bincount(faces, chart.areas * result.stretches**2, len(mesh)) / np.bincount(
            faces, chart.areas, len(mesh)
        )
    return {
        "uv": result.uv,
        "triangles": chart.triangles,
        "islands": chart.vertex_islands,
        "pinned": result.pinned,
        "outlines": np.concatenate(outlines),
        "outline_sizes": np.array([len(outline) for outline in outlines]),
        "face_stretches": np.sqrt(squares),
    }, _report(result, mesh, np.bincount(faces, minlength=len(mesh)) > 0)


def _joined_to_rest(mesh: Polygons, uv: Complexes, loops: Ints) -> Mask:
    """The corners that share their vertex and their UV with a face that is left out."""
    inside = np.bincount(loops.ravel(), minlength=len(uv)) > 0
    if inside.all():
        return ~inside
    labels = np.unique(np.column_stack([mesh.corners, uv.real, uv.imag]), axis=0, return_inverse=True)[1].ravel()
    return np.bincount(labels, ~inside)[labels] > 0


def _outlines(chart: Chart, uv: Complexes) -> list[Ints]:
    border = chart.border[1]
    outlines = []
    for vertices in (border[own] for own in topology.members(chart.vertex_islands[border])):
        places = uv[vertices] - uv[vertices[0]]
        outlines.append(vertices[ConvexHull(as_rows(places)).vertices])
    return outlines


def _report(result: Unwrapped, mesh: Polygons, chosen: Mask) -> dict[str, Any]:
    islands, notes, warnings = result.islands, [], []
    cut_edges = int(islands.cuts.sum()) // 2
    if cut_edges:
        reason = "is closed and has no seams to open it" if islands.closed else "has handles that no seam crosses"
        warnings.append(f"A part {reason}, so it was cut along {cut_edges:,} edges: mark seams to choose where.")
    if count := len(np.unique(mesh.corner_edges[mesh.clashing & chosen[mesh.corner_faces]])):
        notes.append(
            f"{count:,} edges with more than two faces, or between faces whose normals disagree, were taken as seams."
        )
    if result.overlapping:
        warnings.append(
            f"{result.overlapping:,} of the islands lie over themselves in the map: mark seams to part them."
        )
    if not result.converged:
        warnings.append("Stretch was still falling at the last step: run Unwrap with Relax to go on.")
    return {
        "figures": [("Islands", f"{len(result.pinned):,}"), ("Stretch", f"{result.stretch:.4f}")],
        "notes": notes,
        "warnings": warnings,
        "islands": len(result.pinned),
        "stretch": result.stretch,
        "overlapping_islands": result.overlapping,
        "cut_edges": cut_edges,
        "tutte_starts": result.restarted,
        "iterations": result.iterations,
        "converged": bool(result.converged),
    }
