"""Fair."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty

from ..addon.jobs.deform import DeformOperator, OutputSettings
from ..addon.scene.attributes import read_attribute
from ..addon.scene.editable import current_mesh
from ..addon.scene.mesh_arrays import read_values
from ..addon.tools.fair import nurbs
from ..solvers.core.arrays import Mask
from ..solvers.core.errors import InputError
from ..solvers.fairing.messages import FairRequest, FairResult, Nurbs
from ..solvers.fairing.settings import MEHLUM_TARROU, WILLMORE
from ..solvers.fairing.settings import FairSettings as SolverSettings
from ..solvers.mesh.geometry import split_quads

_CREASED = 0.5  # the least crease weight that marks an edge


def _marked_edges(mesh: Any) -> Mask:
    marked = np.zeros(len(mesh.edges), bool)
    for name in ("sharp_edge", "crease_edge"):
        if (values := read_attribute(mesh, name, "EDGE")) is not None:
            marked |= values >= _CREASED
    return marked


def _auto_size(default: bool) -> Any:
    return BoolProperty(
        name="Automatic Size",
        description="While Feature Size is zero, choose it from the mesh, or blend in a selected patch. Switch off to "
        "find the fairest form of all",
        default=default,
        options=set(),
    )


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
        description="Take off bumps up to about this width and keep the larger form, in scene units. Zero sets no "
        "limit, unless Automatic Size is on",
        default=0.0,
        soft_min=0.0,
        soft_max=1e4,
        step=1,
        precision=3,
        subtype="DISTANCE",
        options=set(),
    )
    detail_size: FloatProperty(
        name="Keep Detail",
        description="Keep detail up to about this width, in scene units, so that lumps go and pores stay. Zero keeps "
        "none",
        default=0.0,
        soft_min=0.0,
        soft_max=1e4,
        step=1,
        precision=3,
        subtype="DISTANCE",
        options=set(),
    )
    keep_creases: BoolProperty(
        name="Keep Creases",
        description="Keep edges that are marked sharp or creased. With a feature size, also find creases, even "
        "under noise",
        default=True,
        options=set(),
    )
    hold_borders: BoolProperty(
        name="Hold Borders",
        description="Keep open borders in place. Switch off to take noise off them too, which needs a feature size and "
        "Keep Creases",
        default=True,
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


class SidebarSettings(FairSettings):
    auto_size: _auto_size(True)


class MESHWRIGHT_OT_fair(FairSettings, DeformOperator, bpy.types.Operator):
    """Make the active mesh or NURBS surface as smooth as it can be, without shrinking it"""

    bl_idname = "meshwright.fair"
    bl_label = "Fair"
    Settings = SidebarSettings
    auto_size: _auto_size(False)
    adjustable = ("feature_size", "detail_size", "amount", "keep_creases", "energy", "continuity", "output")
    object_types = ("MESH", "SURFACE")
    modes: tuple[str, ...] = ("OBJECT", "EDIT", "SCULPT")  # type: ignore[assignment]

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        source = context.active_object
        if source and source.type == "SURFACE":
            return None
        modifiers = source.modifiers if source and source.mode == "SCULPT" else ()
        if any(modifier.type == "MULTIRES" and modifier.sculpt_levels for modifier in modifiers):
            return "Apply the Multiresolution modifier, or sculpt on level 0"
        return super().obstacle(context)

    def works_in_mode(self, source: Any) -> bool:
        return super().works_in_mode(source) and not source.use_dynamic_topology_sculpting

    def read(self, context: Any, source: Any) -> FairRequest:
        settings = SolverSettings(
            energy=self.energy,
            tangent=self.continuity == "TANGENT",
            amount=self.amount,
            feature_size=self.feature_size,
            detail_size=self.detail_size,
            auto_size=self.auto_size,
            keep_creases=self.keep_creases,
            hold_borders=self.hold_borders,
        )
        return self._read_nurbs(source, settings) if source.type == "SURFACE" else self._read_faces(source, settings)

    def _read_faces(self, source: Any, settings: SolverSettings) -> FairRequest:
        given = self.read_input(source)
        pin_weights = np.maximum(self.read_group(source, self.pin_group), ~given.selected)
        with current_mesh(source) as mesh:
            triangle_corners = read_values(mesh.loop_triangles, "loops", np.int32, 3)
            marked = _marked_edges(mesh)
            mask = read_attribute(mesh, ".sculpt_mask", "POINT") if self.use_mask else None
            if "SCULPT" in (source.mode, self.start_mode):
                pin_weights = np.maximum(pin_weights, read_values(mesh.vertices, "hide", bool))
        masked = 0
        if mask is not None:
            pin_weights = np.maximum(pin_weights, np.nan_to_num(mask).clip(0, 1))
            masked = int(np.count_nonzero(mask))
        as_cage = self.use_cage or self.energy == MEHLUM_TARROU
        return FairRequest(
            given, triangle_corners, pin_weights, settings, as_cage=as_cage, masked=masked, marked=marked
        )

    def _read_nurbs(self, source: Any, settings: SolverSettings) -> FairRequest:
        if self.pin_group:
            raise InputError(
                f"{source.name} has no vertex groups: clear the pin group, and select points in Edit Mode."
            )
        self._controls = nurbs.read_controls(source)
        grids = nurbs.read_grids(source, 3 if self.energy == WILLMORE else 4)
        net = nurbs.control_net(source.name, self._controls, grids)
        triangle_corners = split_quads(np.arange(len(net.corners)).reshape(-1, 4))
        pin_weights = np.where(net.selected, 0.0, 1.0)
        return FairRequest(net, triangle_corners, pin_weights, settings, nurbs=Nurbs(grids, self._controls.weights))

    def write(self, context: Any, source: Any, outcome: FairResult) -> Any:
        points = outcome.points
        if source.type == "SURFACE":
            return nurbs.write_controls(context, source, self._controls, points, self.output, "Fair")
        if source.mode == "SCULPT":
            # Sculpt Mode's own undo records only what brushes do.
            self.check_unchanged(source)
            bpy.ops.object.mode_set(mode="OBJECT")
        return self.write_points(context, source, points, "Fair")
