"""Quad Remesh."""

import math
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ..addon.client import Job, Outcome
from ..addon.mesh_arrays import read_triangles, world_matrix
from ..addon.results import add_result
from ..addon.solver_operator import SolverOperator
from ..solvers.core.errors import InputError
from ..solvers.remesh.limits import MAX_QUADS, MIN_QUADS, check_settings


class QuadRemeshSettings:
    # The limits are soft because Blender would clamp a script's value to a hard one without a word.
    size_mode: EnumProperty(
        name="Size",
        description="How the size of the quads is given. Giving only an edge length also selects it",
        items=[
            ("COUNT", "Count", "Aim for a number of quads", 0),
            ("LENGTH", "Length", "Aim for an edge length", 1),
        ],
        options=set(),
    )
    target_quads: IntProperty(
        name="Quads",
        description="Number of quads to aim for, over all parts of the mesh",
        default=4000,
        soft_min=MIN_QUADS,
        soft_max=MAX_QUADS,
        options=set(),
    )
    edge_length: FloatProperty(
        name="Edge Length",
        description="Average edge length to aim for, in world space",
        default=0.1,
        soft_min=1e-4,
        soft_max=1e4,
        step=1,
        precision=3,
        subtype="DISTANCE",
        options=set(),
    )
    use_sharp: BoolProperty(
        name="Keep Sharp Edges",
        description="Run edge loops along creases, for hard-surface and CAD models. Open borders are always followed",
        default=False,
        options=set(),
    )
    sharp_angle: FloatProperty(
        name="Sharp Angle",
        description="Edges whose faces meet at more than this angle are creases",
        default=math.radians(35),
        soft_min=math.radians(1),
        soft_max=math.pi,
        step=100,
        subtype="ANGLE",
        options=set(),
    )


class MESHWRIGHT_OT_quad_remesh(QuadRemeshSettings, SolverOperator, bpy.types.Operator):
    """Rebuild the active mesh as a new object of quads that follow its form"""

    bl_idname = "meshwright.quad_remesh"
    bl_label = "Quad Remesh"
    Settings = QuadRemeshSettings

    def read(self, context: Any, source: Any) -> Job:
        options = {
            "target_quads": self.target_quads,
            "edge_length": self.edge_length if self._sized_by_length() else None,
            "sharp_angle": self.sharp_angle if self.use_sharp else None,
        }
        check_settings(**options)
        arrays = read_triangles(context, source)
        self._matrix = world_matrix(source)
        return Job("remesh.quad_remesh", arrays, options | {"name": source.name})

    def write(self, context: Any, source: Any, outcome: Outcome) -> Any:
        points, quads = outcome.arrays["points"], outcome.arrays["quads"]
        return add_result(context, source, "Quads", self._matrix, points, quads.ravel(), np.full(len(quads), 4))

    def _sized_by_length(self) -> bool:
        given = self.properties.is_property_set
        if not given("size_mode") and given("edge_length") and given("target_quads"):
            raise InputError("Both a number of quads and an edge length were given: give one, or set the size mode.")
        return self.size_mode == "LENGTH" if given("size_mode") else given("edge_length")
