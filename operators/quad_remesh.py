"""Quad Remesh."""

import time
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty

from ..addon import reports
from ..addon.client import Job, Outcome
from ..addon.remesh_input import RemeshInput, read_input
from ..addon.remesh_settings import FlowSettings, solver_settings
from ..addon.results import add_result
from ..addon.seamless_map import own_polygons, write_map
from ..addon.solver_operator import SolverOperator
from ..solvers.core.arrays import Arrays, group, grouped
from ..solvers.core.errors import InputError


class QuadRemeshSettings(FlowSettings):
    write_map: BoolProperty(
        name="Map on Source",
        description="Give the source mesh the seamless map as a UV map with its seams, and the field as an attribute",
        options=set(),
    )


class MESHWRIGHT_OT_quad_remesh(QuadRemeshSettings, SolverOperator, bpy.types.Operator):
    """Rebuild each selected mesh as a new object of quads that follow its form"""

    bl_idname = "meshwright.quad_remesh"
    bl_label = "Quad Remesh"
    Settings = QuadRemeshSettings

    def read(self, context: Any, source: Any) -> Job:
        settings, arrays = solver_settings(self), Arrays()
        others = [obj for obj in context.view_layer.objects.selected if obj.type == "MESH" and obj != source]
        self._inputs: list[tuple[int, str, RemeshInput]] = []
        self._failures: list[str] = []
        for obj in [*others, source] if source.select_get() else [source]:  # The last result ends up active.
            try:
                read = read_input(context, obj, self, with_data=self.use_transfer)
            except InputError as error:
                self._failures.append(str(error))
                continue
            arrays |= grouped(
                len(self._inputs), read.arrays | (own_polygons(obj, read.matrix) if self.write_map else {})
            )
            self._inputs.append((obj.session_uid, obj.name, read))
        if not self._inputs:
            raise InputError(" ".join(dict.fromkeys(self._failures)))
        return Job("remesh.quad_remesh", arrays, {"objects": [settings | {"unit": i.unit} for *_, i in self._inputs]})

    def write(self, context: Any, source: Any, outcome: Outcome) -> Any:
        present, done = {obj.session_uid: obj for obj in context.view_layer.objects if obj}, []
        for index, ((identity, name, read), report) in enumerate(
            zip(self._inputs, outcome.report.pop("objects"), strict=True)
        ):
            if "error" in report:
                self._failures.append(f"{name}: {report['error']}")
            elif identity not in present:
                self._failures.append(f"{name} was deleted during the solve.")
            else:
                done.append((self._add(context, present[identity], read, group(index, outcome.arrays), report), report))
        if not done:
            raise InputError(" ".join(self._failures))
        for result, report in done:
            result.select_set(True)
            reports.store(result, "quad_remesh", report, time.perf_counter() - self._started)
        result, report = done.pop()
        elsewhere = [f"{other.name}: {warning}" for other, its in done for warning in its["warnings"]]
        warnings = report["warnings"] + elsewhere + self._failures + outcome.report["warnings"]
        outcome.report |= report | {"warnings": warnings}
        return result

    def _add(self, context: Any, source: Any, read: RemeshInput, made: Arrays, report: dict[str, Any]) -> Any:
        quads = made["quads"]
        result = add_result(
            context, source, "Quads", read.matrix, made["points"], quads.ravel(), np.full(len(quads), 4)
        )
        if read.data:
            read.data.apply(source, result, made)
            report["warnings"] += read.data.warnings
        if self.write_map and (warning := write_map(source, read.matrix, made)):
            report["warnings"].append(warning)
        return result
