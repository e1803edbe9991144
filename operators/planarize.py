"""Planarize."""

from typing import Any

import bpy
import numpy as np

from ..addon.jobs.client import Job, Outcome
from ..addon.jobs.deform import DeformOperator, OutputSettings
from ..addon.scene import reports
from ..addon.tools.building import settings as shared
from ..addon.tools.building.findings import read_guide, write_findings


class PlanarizeSettings(OutputSettings):
    tolerance: shared.tolerance(0.1)
    max_gap: shared.max_gap()
    boundary: shared.boundary()
    pin_group: shared.named("Pinned", "Vertex group that does not move at all")
    reference: shared.named("Reference", "Object whose surface the mesh should stay near, instead of its own")


class MESHWRIGHT_OT_planarize(PlanarizeSettings, DeformOperator, bpy.types.Operator):
    """Make every face flat within a tolerance, staying close to the surface and keeping the lines fair"""

    bl_idname = "meshwright.planarize"
    bl_label = "Planarize"
    Settings = PlanarizeSettings

    def read(self, context: Any, source: Any) -> Job:
        arrays = self.read_mesh(source, pinned=self.pin_group) | read_guide(
            context, source, self.reference, "reference"
        )
        settings = {"tolerance": self.tolerance / 100, "max_gap": self.max_gap, "boundary": self.boundary}
        fingerprint = (reports.load(source) or {}).get("fingerprint")
        return Job("architecture.planarize", arrays, {"settings": settings, "fingerprint": fingerprint})

    def write(self, context: Any, source: Any, outcome: Outcome) -> Any:
        points = outcome.arrays["points"]
        result = self.write_points(context, source, points, "Planar")
        write_findings(context, result, outcome, moved=not np.array_equal(points, self._read["points"]))
        return result
