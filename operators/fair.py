"""Fair."""

from dataclasses import asdict
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty

from ..addon.jobs.client import Job, Outcome
from ..addon.jobs.deform import DeformOperator, OutputSettings
from ..addon.scene.attributes import read_attribute
from ..addon.scene.editable import current_mesh
from ..addon.scene.mesh_arrays import read_values
from ..addon.tools.fair import nurbs
from ..solvers.core.errors import InputError
from ..solvers.fairing.settings import MEHLUM_TARROU, WILLMORE
from ..solvers.fairing.settings import FairSettings as SolverSettings


class FairSettings(OutputSettings):
    energy: EnumProperty(
        name="Energy",
        description="What makes a surface fair",
        items=[
            (WILLMORE, "Willmore", "Least bending. Tends to spheres, so tubes bulge", 0),
            (
                MEHLUM_TARROU,
                "Mehlum-Tarrou",
                "Least change of curvature. Keeps tubes straight. For NURBS and regular quad cages",
                1,
            ),
        ],
        options=set(),
    )
    continuity: EnumProperty(
        name="Continuity",
        description="What is kept where the moving part meets pins, unselected vertices or an open border",
        items=[
            ("POSITION", "Position", "Only meet the edge. There may be a crease", 0),
            ("TANGENT", "Tangent", "Also keep the slope at the edge, so that the surface blends in", 1),
        ],
        default="TANGENT",
        options=set(),
    )
    amount: FloatProperty(
        name="Amount",
        description="How far to go towards the fairest surface",
        default=1.0,
        soft_min=0.0,
        soft_max=1.0,
        subtype="FACTOR",
        options=set(),
    )
    feature_size: FloatProperty(
        name="Feature Size",
        description="Take off bumps up to about this width and keep the larger form. Zero fairs everything",
        default=0.0,
        soft_min=0.0,
        soft_max=1e4,
        step=1,
        precision=3,
        subtype="DISTANCE",
        options=set(),
    )
    pin_group: StringProperty(
        name="Pinned",
        description="Vertex group that stays in place. A lower weight lets a vertex go part of the way",
    )
    use_mask: BoolProperty(
        name="Sculpt Mask", description="Hold what is masked in Sculpt Mode, like pins", default=True, options=set()
    )
    use_cage: BoolProperty(
        name="Control Cage",
        description="Fair a regular quad mesh's subdivision surface, not its faces. Mehlum-Tarrou always does",
        default=False,
        options=set(),
    )


class MESHWRIGHT_OT_fair(FairSettings, DeformOperator, bpy.types.Operator):
    """Make the active mesh or NURBS surface as smooth as it can be, without shrinking it"""

    bl_idname = "meshwright.fair"
    bl_label = "Fair"
    Settings = FairSettings
    object_types = ("MESH", "SURFACE")
    modes: tuple[str, ...] = ("OBJECT", "EDIT", "SCULPT")  # type: ignore[assignment]

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        source = context.active_object
        if source and source.type == "SURFACE":
            return None
        if source and source.mode == "SCULPT":
            if source.use_dynamic_topology_sculpting:
                return "Turn off Dynamic Topology"
            if any(modifier.type == "MULTIRES" and modifier.sculpt_levels for modifier in source.modifiers):
                return "Apply the Multiresolution modifier, or sculpt on level 0"
        return super().obstacle(context)

    def read(self, context: Any, source: Any) -> Job:
        settings = SolverSettings(self.energy, self.continuity == "TANGENT", self.amount, self.feature_size)
        arrays, options = self._read_nurbs(source) if source.type == "SURFACE" else self._read_polygons(source)
        arrays["holds"] = np.maximum(arrays.get("holds", 0.0), ~arrays["selected"])
        return Job("fairing.fair", arrays, options | {"settings": asdict(settings)})

    def _read_polygons(self, source: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        arrays, notes = self.read_mesh(source, holds=self.pin_group), []
        with current_mesh(source) as mesh:
            arrays["triangles"] = read_values(mesh.loop_triangles, "vertices", np.int32, 3)
            arrays["triangle_faces"] = read_values(mesh.loop_triangles, "polygon_index", np.int32)
            if source.mode == "SCULPT":
                arrays["holds"] = np.maximum(arrays["holds"], read_values(mesh.vertices, "hide", bool))
            if self.use_mask and (mask := read_attribute(mesh, ".sculpt_mask", "POINT")) is not None and mask.any():
                arrays["holds"] = np.maximum(arrays["holds"], np.nan_to_num(mask).clip(0, 1))
                notes.append(f"The sculpt mask held {np.count_nonzero(mask):,} vertices.")
        return arrays, {"surface": "CAGE" if self.use_cage or self.energy == MEHLUM_TARROU else "MESH", "notes": notes}

    def _read_nurbs(self, source: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        if self.pin_group:
            raise InputError(
                f"{source.name} has no vertex groups: clear the pin group, and select points in Edit Mode."
            )
        self._controls = nurbs.read_controls(source)
        grids = nurbs.read_grids(source, 3 if self.energy == WILLMORE else 4)
        return dict(self._controls), {"surface": "NURBS", "grids": grids}

    def write(self, context: Any, source: Any, outcome: Outcome) -> Any:
        points = outcome.arrays["points"]
        if source.type == "SURFACE":
            return nurbs.write_controls(context, source, self._controls, points, self.output, "Fair")
        if source.mode == "SCULPT":
            # Sculpt Mode's own undo records only what brushes do.
            self.check_unchanged(source)
            bpy.ops.object.mode_set(mode="OBJECT")
        return self.write_points(context, source, points, "Fair")
