"""Panelize."""

from typing import Any

import bpy
import numpy as np

from ..addon.jobs.solver_operator import SolverOperator
from ..addon.scene.editable import read_input
from ..addon.scene.mesh_arrays import read_values
from ..addon.scene.results import FLATTENED, add_result
from ..addon.tools.building import settings as shared
from ..addon.tools.building.findings import write_findings
from ..addon.tools.remesh import settings as remesh_settings
from ..solvers.architecture.panelize.messages import PanelizeRequest, PanelizeResult
from ..solvers.architecture.planarize.messages import PlanarizeSettings
from ..solvers.core.errors import InputError
from ..solvers.remesh.limits import check_settings


class PanelizeSettings:
    size_mode: remesh_settings.size_mode()
    target_quads: remesh_settings.target_quads("Panels", "Number of panels to aim for", 1000)
    edge_length: remesh_settings.edge_length(1.5)
    tolerance: shared.tolerance(0.5)
    max_gap: shared.max_gap()
    boundary: shared.boundary()


class MESHWRIGHT_OT_panelize(PanelizeSettings, SolverOperator, bpy.types.Operator):
    """Cover the active surface with flat quad panels that follow its curvature, as a new object"""

    bl_idname = "meshwright.panelize"
    bl_label = "Panelize"
    Settings = PanelizeSettings

    def read(self, context: Any, source: Any) -> PanelizeRequest:
        sizes = remesh_settings.quad_size(self)
        check_settings(**sizes, sharp_angle=None)
        shown = source.evaluated_get(context.evaluated_depsgraph_get()).data
        given = read_input(source, shown)
        self._matrix = given.matrix
        if np.linalg.cond(self._matrix[:3, :3]) > FLATTENED:
            raise InputError(f"{source.name} is scaled flat: apply its scale, or set it above zero on every axis.")
        triangles = read_values(shown.loop_triangles, "vertices", np.int32, 3)
        settings = PlanarizeSettings(self.tolerance / 100, self.max_gap, self.boundary)
        return PanelizeRequest(given, triangles, settings, **sizes)

    def write(self, context: Any, source: Any, outcome: PanelizeResult) -> Any:
        face_sizes = np.full(len(outcome.quads), 4)
        result = add_result(context, source, "Panels", self._matrix, outcome.points, outcome.quads.ravel(), face_sizes)
        write_findings(result, outcome, moved=True)
        return result
