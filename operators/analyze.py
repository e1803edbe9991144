"""Analyze."""

from typing import Any

import bpy
from bpy.props import BoolProperty

from ..addon.jobs.client import Job, Outcome
from ..addon.jobs.deform import MeshOperator, check_editable
from ..addon.tools.building import settings as shared
from ..addon.tools.building.findings import load_options, read_guide, write_findings


class AnalyzeSettings(shared.LoadSettings):
    tolerance: shared.tolerance(0.1)
    max_gap: shared.max_gap()
    reference: shared.named("Reference", "Object from whose surface the deviation is measured")
    use_forces: BoolProperty(
        name="Beam Forces", description="Find the forces with which the edges carry the loads", options=set()
    )
    pin_group: shared.named("Supports", "Vertex group that carries the loads. If none, the open border does")


class MESHWRIGHT_OT_analyze(AnalyzeSettings, MeshOperator, bpy.types.Operator):
    """Measure warp, deviation and beam forces into attributes and a report, without moving anything"""

    bl_idname = "meshwright.analyze"
    bl_label = "Analyze"
    Settings = AnalyzeSettings

    def read(self, context: Any, source: Any) -> Job:
        check_editable(source)
        groups = {"pinned": self.pin_group, "loaded": self.load_group} if self.use_forces else {}
        arrays = self.read_mesh(source, not self.use_forces, **groups)
        options = {
            "settings": {"tolerance": self.tolerance / 100, "max_gap": self.max_gap},
            "use_forces": self.use_forces,
            "has_supports": bool(self.pin_group),
        }
        guides = read_guide(context, source, self.reference, "reference")
        return Job("architecture.analyze", arrays | guides, options | load_options(context, self))

    def write(self, context: Any, source: Any, outcome: Outcome) -> Any:
        self.check_unchanged(source)
        write_findings(context, source, outcome, moved=False)
        context.window_manager.meshwright_show_overlay = True
        return source
