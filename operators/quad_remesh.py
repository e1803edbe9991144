"""Quad Remesh."""

import time
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty

from ..addon.jobs.solver_operator import SolverOperator
from ..addon.scene import reports
from ..addon.scene.attributes import read_attribute, select_faces
from ..addon.scene.results import add_result
from ..addon.scene.shown_surfaces import SURFACE_TYPES, family, has_faces
from ..addon.tools.remesh.marks import TROUBLE, has_trouble, mark_creases, mark_trouble
from ..addon.tools.remesh.reading import Reading, guide_objects, read_source
from ..addon.tools.remesh.seamless_map import own_faces, write_map
from ..addon.tools.remesh.settings import FlowSettings, OperatorSharpMode, SidebarSharpMode, solver_settings
from ..solvers.core.errors import InputError
from ..solvers.remesh.messages import Order, Refusal, RemeshAnswers, Remeshed, RemeshRequest


class QuadRemeshSettings(FlowSettings):
    crease_weights: BoolProperty(
        name="Crease Weights",
        description="Give the creases that are found a weight of one, so that subdivision keeps them sharp",
        options=set(),
    )
    write_map: BoolProperty(
        name="Map on Source",
        description="Give the source mesh the seamless map as a UV map with its seams, and the field as an attribute",
        options=set(),
    )


class _SidebarSettings(QuadRemeshSettings, SidebarSharpMode):
    pass


class MESHWRIGHT_OT_quad_remesh(QuadRemeshSettings, OperatorSharpMode, SolverOperator, bpy.types.Operator):
    """Rebuild each selected mesh as a new object of quads that follow its form"""

    bl_idname = "meshwright.quad_remesh"
    bl_label = "Quad Remesh"
    source_types = SURFACE_TYPES
    Settings = _SidebarSettings

    def read(self, context: Any, source: Any) -> RemeshRequest:
        settings = solver_settings(self)
        if self.write_map:  # The map has to cover the whole source, not one side of it.
            settings = replace(settings, auto_symmetry=False)
        self._readings: list[Reading] = []
        self._failures: list[str] = []
        orders = []
        for obj in self._sources(context, source):
            try:
                reading = read_source(context, obj, self, settings, with_data=self.use_transfer)
            except InputError as error:
                self._failures.append(str(error))
                continue
            data = reading.data.to_carry() if reading.data else None
            faces = own_faces(obj, reading.source.matrix) if self.write_map else None
            orders.append(Order(reading.source, data, faces))
            self._readings.append(reading)
        if not orders:
            raise InputError(" ".join(dict.fromkeys(self._failures)))
        return RemeshRequest(orders)

    def _sources(self, context: Any, active: Any) -> list[Any]:
        """The selected surfaces, with the active one last so that its result ends up active."""
        selected = context.view_layer.objects.selected[:] if active.select_get() else []
        guides = {obj for name in (self.flow_guides, self.loop_guides) for obj in guide_objects(name)}
        last = family(context, active)[0]
        holders = dict.fromkeys(family(context, obj)[0] for obj in selected if obj.type in SURFACE_TYPES)
        others = [obj for obj in holders if obj.type == "MESH" or (obj not in guides and has_faces(context, obj))]
        return [*(obj for obj in others if obj != last), last]

    def write(self, context: Any, source: Any, outcome: RemeshAnswers) -> Any:
        present = {obj.session_uid: obj for obj in context.view_layer.objects if obj}
        done = {}
        for reading, answer in zip(self._readings, outcome.answers, strict=True):
            if isinstance(answer, Refusal):
                self._failures.append(f"{reading.source.name}: {answer.message}")
            elif reading.identity not in present:
                self._failures.append(f"{reading.source.name} was deleted during the solve.")
            else:
                done[self._add(context, present[reading.identity], reading, answer)] = answer.report
        if not done:
            raise InputError(" ".join(self._failures))
        for result, report in done.items():
            result.select_set(True)
            reports.store(result, "quad_remesh", report, time.perf_counter() - self._started)
        # The active result's report speaks for the whole run.
        result, report = done.popitem()
        for other, its_report in done.items():
            report.warnings += [f"{other.name}: {warning}" for warning in its_report.warnings]
        report.warnings += self._failures + outcome.report.warnings
        outcome.report = report
        return result

    def _add(self, context: Any, source: Any, reading: Reading, made: Remeshed) -> Any:
        matrix = reading.source.matrix
        sizes = np.full(len(made.quads), 4)
        result = add_result(context, source, "Quads", matrix, made.points, made.quads.ravel(), sizes)
        if reading.data and made.located:
            reading.data.apply(source, result, made.located)
            made.report.warnings += reading.data.warnings
        mark_creases(result, made.creases, self.crease_weights)
        mark_trouble(result, made.trouble)
        made.report.notes += reading.notes
        if self.write_map and (warning := write_map(source, matrix, made.seamless_map)):
            made.report.warnings.append(warning)
        return result


class MESHWRIGHT_OT_show_trouble(bpy.types.Operator):
    """Select the quads that the warnings mean, in Edit Mode, and bring them into view"""

    bl_idname = "meshwright.show_trouble"
    bl_label = "Show Trouble Spots"
    bl_options = {"UNDO", "INTERNAL"}
    command = None

    @classmethod
    def poll(cls, context: Any) -> bool:
        return has_trouble(context.active_object) and context.active_object.visible_get()

    def execute(self, context: Any) -> set[str]:
        obj = context.active_object
        bpy.ops.object.mode_set(mode="OBJECT")
        flaws = read_attribute(obj.data, TROUBLE, "FACE")
        select_faces(obj, np.zeros(len(obj.data.polygons), bool) if flaws is None else flaws > 0)
        context.tool_settings.mesh_select_mode = (False, False, True)
        bpy.ops.object.mode_set(mode="EDIT")
        if context.area and context.area.type == "VIEW_3D":
            window = next(region for region in context.area.regions if region.type == "WINDOW")
            with context.temp_override(region=window):
                bpy.ops.view3d.view_selected()
        return {"FINISHED"}
