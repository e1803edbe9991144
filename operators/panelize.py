"""Panelize."""

from typing import Any

import bpy
import numpy as np

from ..addon.jobs.client import Job, Outcome
from ..addon.jobs.solver_operator import SolverOperator
from ..addon.scene.mesh_arrays import read_triangles, world_matrix
from ..addon.scene.results import FLATTENED, add_result
from ..addon.tools.building import settings as shared
from ..addon.tools.building.findings import write_findings
from ..addon.tools.remesh import settings as remesh_settings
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

    def read(self, context: Any, source: Any) -> Job:
        sizes = remesh_settings.quad_size(self)
        check_settings(**sizes, sharp_angle=None)
        arrays, self._matrix = read_triangles(context, source), world_matrix(source)
        if np.linalg.cond(self._matrix[:3, :3]) > FLATTENED:
            raise InputError(f"{source.name} is scaled flat: apply its scale, or set it above zero on every axis.")
        settings = {"tolerance": self.tolerance / 100, "max_gap": self.max_gap, "boundary": self.boundary}
        return Job("architecture.panelize", arrays | {"matrix": self._matrix}, sizes | {"settings": settings})

    def write(self, context: Any, source: Any, outcome: Outcome) -> Any:
        points, corners = outcome.arrays["points"], outcome.arrays["quads"]
        result = add_result(context, source, "Panels", self._matrix, points, corners, np.full(len(corners) // 4, 4))
        write_findings(context, result, outcome, moved=True)
        return result
