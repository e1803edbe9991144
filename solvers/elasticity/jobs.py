"""Elastic Deform and Elastic Bake, as the solver process runs them.

Both take `points` in metres, `triangles`, the object's `axes`, and for each hold in `options["holds"]` a row of
`held` (holds, n) and of `motions` (holds, frames, 4, 4).
"""

from typing import Any

import numpy as np

from ..core.arrays import Arrays
from ..core.errors import InputError
from ..core.progress import Progress
from ..mesh.geometry import norm
from .body import Body, Hold
from .dynamics import simulate
from .settings import MAX_BAKED_POINTS, ElasticSettings, MotionSettings
from .statics import rest_shape


def deform(arrays: Arrays, options: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    body = _body(arrays, options, progress)
    rest = rest_shape(body, progress=progress.span(0.05, 1))
    points, warnings = body.carried(rest.nodes), []
    if loose := int(body.loose()[body.corners[:, 0]].sum()):
        warnings.append(
            f"{loose:,} vertices are in parts that nothing holds, and stay where they are: pin some of them."
        )
    if rest.inverted:
        warnings.append(
            f"{rest.inverted:,} cells are pressed inside out: move the handles less, or make the material stiffer."
        )
    if not rest.converged:
        warnings.append(
            "The shape was still settling at the last step: lower Poisson's ratio or the resolution, or pin more."
        )
    move = float(norm(points - body.points).max())
    return {"points": points}, {
        "figures": [("Cells", f"{len(body.grid.cells):,}"), ("Largest Move", f"{move:.3g} m")],
        "warnings": warnings,
        "cells": len(body.grid.cells),
        "largest_move": move,
        "inverted_cells": rest.inverted,
        "iterations": rest.iterations,
        "converged": rest.converged,
    }


def bake(arrays: Arrays, options: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    """The nodes' `displacements` (frames, nodes, 3), and the `corners` and `weights` that carry the mesh."""
    body, frames = _body(arrays, options, progress), arrays["motions"].shape[1]
    if frames * len(body.grid.nodes) > MAX_BAKED_POINTS:
        raise InputError(
            f"{frames:,} frames of this grid would not fit in memory: bake fewer, or lower the resolution."
        )
    motion = simulate(body, frames, MotionSettings(**options["motion"]), progress.span(0.02, 1))
    notes, warnings = [], []
    if motion.retries:
        notes.append(
            f"The step was unstable under this strain, so the bake was redone with 1/{2**motion.retries} of it."
        )
    if body.loose().any() and body.gravity.any():
        notes.append("Parts that nothing holds fall freely.")
    if motion.inverted:
        warnings.append(
            f"Cells are pressed inside out in {motion.inverted:,} frames: raise the stiffness, or pull less."
        )
    displacements = np.array([body.displacements(nodes).astype(np.float32) for nodes in motion.nodes])
    return {"displacements": displacements, "corners": body.corners, "weights": body.weights}, {
        "figures": [
            ("Cells", f"{len(body.grid.cells):,}"),
            ("Frames", f"{frames:,}"),
            ("Substeps", f"{motion.steps_per_frame:,}"),
            ("Step Factor", f"{motion.step_ratio:.3g}"),
        ],
        "notes": notes,
        "warnings": warnings,
        "cells": len(body.grid.cells),
        "frames": frames,
        "steps_per_frame": motion.steps_per_frame,
        "step_ratio": motion.step_ratio,
        "retries": motion.retries,
    }


def _body(arrays: Arrays, options: dict[str, Any], progress: Progress) -> Body:
    progress("Building the grid", 0)
    holds = [Hold(*entry) for entry in zip(options["holds"], arrays["held"], arrays["motions"], strict=True)]
    return Body(arrays["points"], arrays["triangles"], holds, ElasticSettings(**options["material"]), arrays["axes"])
