"""Panelize."""

from typing import Any

import bpy
import numpy as np
from bpy.props import IntProperty

from ..addon import architecture_settings as shared
from ..addon.architecture import write_findings
from ..addon.client import Job, Outcome
from ..addon.mesh_arrays import read_triangles, world_matrix
from ..addon.results import FLATTENED, add_result
from ..addon.solver_operator import SolverOperator
from ..solvers.core.errors import InputError
from ..solvers.remesh.limits import MAX_QUADS, MIN_QUADS, check_settings


class PanelizeSettings:
    target_quads: IntProperty(
        name="Panels",
        description="Number of panels to aim for",
        default=1000,
        soft_min=MIN_QUADS,
        soft_max=MAX_QUADS,
        options=set(),
    )
    edge_length: shared.length("Or Edge Length", "Average edge length to aim for instead. Zero to go by the number")
    tolerance: shared.tolerance(0.5)
    max_gap: shared.max_gap()
    boundary: shared.boundary()


class MESHWRIGHT_OT_panelize(PanelizeSettings, SolverOperator, bpy.types.Operator):
    """Cover the active surface with flat quad panels that follow its curvature, as a new object"""

    bl_idname = "meshwright.panelize"
    bl_label = "Panelize"
    Settings = PanelizeSettings

    def read(self, context: Any, source: Any) -> Job:
        sizes = {"target_quads": self.target_quads, "edge_length": self.edge_length or None}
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
