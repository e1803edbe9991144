"""Fair, as the solver process runs it."""

from typing import Any

import numpy as np

from ..core.arrays import Arrays, Floats, Mask
from ..core.progress import Progress
from ..mesh.geometry import norm
from ..mesh.polygons import Polygons
from .fair_mesh import fair_mesh
from .fair_spline import fair_spline
from .staged_descent import Faired
from .settings import WILLMORE, FairSettings
from .spline_basis import Direction, cage_spline, nurbs_spline

_FULLY = 0.999  # A brush leaves weights just short of one.


def fair(arrays: Arrays, options: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    """`holds` is from 0 to 1 at each of the `points`; `options["surface"]` is "MESH", "CAGE" or "NURBS"."""
    settings, points = FairSettings(**options["settings"]), arrays["points"]
    held, notes = arrays["holds"] >= _FULLY, list(options.get("notes", []))
    if options["surface"] == "MESH":
        faired, untangled = fair_mesh(points, arrays["triangles"], held, settings, arrays["triangle_faces"], progress)
        if untangled:
            notes.append(f"{untangled:,} vertices were moved first, to open folded or collapsed faces.")
    elif options["surface"] == "CAGE":
        spline = cage_spline(Polygons.from_arrays(arrays), held, settings.tangent)
        faired = fair_spline(points, spline, settings, progress)
        notes.append("The mesh was faired as a control cage: a Subdivision Surface modifier shows the surface.")
    else:
        faired = _fair_nurbs(arrays, options["grids"], held, settings, progress)
    moves = (faired.points - points) * (1 - arrays["holds"])[:, None]
    return {"points": points + moves}, _report(faired, moves, settings) | {"notes": notes}


def _fair_nurbs(arrays: Arrays, grids: list[Any], held: Mask, settings: FairSettings, progress: Progress) -> Faired:
    points, parts = arrays["points"].copy(), []
    splines = []
    for first, u, v in grids:
        own = slice(first, first + u[0] * v[0])
        splines.append(
            (own, nurbs_spline(Direction(*u), Direction(*v), arrays["weights"][own], held[own], settings.tangent))
        )
    # With nothing to move anywhere, the first surface is left in to say so.
    splines = [entry for entry in splines if len(entry[1].controls)] or splines[:1]
    for number, (own, spline) in enumerate(splines):
        span = progress.part(number, len(splines))
        parts.append(part := fair_spline(points[own], spline, settings, span))
        points[own] = part.points
    return Faired.combine(points, parts)


def _report(faired: Faired, moves: Floats, settings: FairSettings) -> dict[str, Any]:
    name = "Willmore" if settings.energy == WILLMORE else "Mehlum-Tarrou"
    moved = int(np.count_nonzero(moves.any(axis=1)))
    return {
        "figures": [
            (f"{name} Before", f"{faired.before:,.5g}"),
            (f"{name} After", f"{faired.after:,.5g}"),
            ("Moved Points", f"{moved:,}"),
        ],
        "warnings": []
        if faired.converged
        else ["The energy was still falling at the last step: run Fair again to go on."],
        "energy_before": float(faired.before),
        "energy": float(faired.after),
        "moved": moved,
        "largest_move": float(norm(moves).max()),
        "iterations": faired.iterations,
        "converged": bool(faired.converged),
    }
