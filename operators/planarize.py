"""Planarize."""

from typing import Any

import bpy
import numpy as np

from ..addon.jobs.deform import DeformOperator, OutputSettings
from ..addon.tools.building import settings as shared
from ..addon.tools.building.findings import read_guide, write_findings
from ..solvers.architecture.planarize import messages
from ..solvers.architecture.shared.messages import MovedResult


class PlanarizeSettings(OutputSettings):
    tolerance: shared.tolerance(0.1)
    max_gap: shared.max_gap()
    boundary: shared.boundary()
    max_deviation: shared.max_deviation("Faces that cannot be flat within it are selected. Zero for no limit")
    pin_group: shared.named("Pinned", "Vertex group that does not move at all")
    reference: shared.named("Reference", "Object whose surface the mesh should stay near, instead of its own")


class MESHWRIGHT_OT_planarize(PlanarizeSettings, DeformOperator, bpy.types.Operator):
    """Make every face flat within a tolerance, staying close to the surface and keeping the lines fair"""

    bl_idname = "meshwright.planarize"
    bl_label = "Planarize"
    Settings = PlanarizeSettings
    adjustable = ("tolerance", "max_deviation", "boundary", "output")

    def read(self, context: Any, source: Any) -> messages.PlanarizeRequest:
        return messages.PlanarizeRequest(
            mesh=self.read_input(source),
            settings=messages.PlanarizeSettings(self.tolerance / 100, self.max_gap, self.boundary, self.max_deviation),
            pinned=self.read_group(source, self.pin_group),
            reference=read_guide(context, source, self.reference),
        )

    def write(self, context: Any, source: Any, outcome: MovedResult) -> Any:
        result = self.write_points(context, source, outcome.points, "Planar")
        write_findings(result, outcome, moved=not np.array_equal(outcome.points, self.given.points))
        return result
