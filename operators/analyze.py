"""Analyze."""

from typing import Any

import bpy
from bpy.props import BoolProperty

from ..addon.jobs.deform import MeshOperator, check_editable
from ..addon.tools.building import settings as shared
from ..addon.tools.building.findings import load_case, read_guide, write_findings
from ..solvers.architecture.analyze.messages import AnalyzeRequest
from ..solvers.architecture.planarize.messages import PlanarizeSettings
from ..solvers.architecture.shared.messages import BuildingResult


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
    adjustable = ("tolerance", "max_gap", "use_forces")

    def read(self, context: Any, source: Any) -> AnalyzeRequest:
        check_editable(source)
        request = AnalyzeRequest(
            mesh=self.read_input(source, need_faces=not self.use_forces),
            flatness=PlanarizeSettings(self.tolerance / 100, self.max_gap),
            reference=read_guide(context, source, self.reference),
        )
        self.under_gravity = self.use_forces
        if self.use_forces:
            request.loads = load_case(context, self, self.read_group(source, self.load_group))
            request.supports = self.read_group(source, self.pin_group) if self.pin_group else None
        return request

    def write(self, context: Any, source: Any, outcome: BuildingResult) -> Any:
        self.check_unchanged(source)
        write_findings(source, outcome, moved=False)
        context.window_manager.meshwright_show_overlay = True
        return source
