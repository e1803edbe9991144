"""Elastic Deform, Elastic Bake, and the handles that both follow."""

from dataclasses import asdict
from typing import Any

import bpy
import numpy as np
from bpy.props import FloatProperty, FloatVectorProperty, IntProperty, StringProperty

from ..addon.jobs.client import Job, Outcome
from ..addon.jobs.deform import DeformOperator, MeshOperator, OutputSettings, check_editable
from ..addon.scene.editable import current_mesh, read_group, read_selection
from ..addon.scene.mesh_arrays import read_values, transform, world_matrix
from ..addon.scene.results import FLATTENED
from ..addon.scene.units import metres_per_unit
from ..addon.tools.elastic import handles
from ..addon.tools.elastic.baking import add_baked_copy
from ..solvers.core.arrays import Arrays, Floats
from ..solvers.core.errors import InputError
from ..solvers.elasticity import settings as limits
from ..solvers.elasticity.embedding import carry

_MEMBER = 0.5  # the least weight at which a vertex is pinned, or follows a handle
_KEY_NAME = "Elastic"


class MaterialSettings:
    stiffness: FloatProperty(
        name="Stiffness Pa",
        description="Young's modulus in pascals: about 1e4 for jelly, 1e6 for soft rubber, 1e10 for wood",
        default=1e6,
        soft_min=1e2,
        soft_max=1e12,
        step=100,
        precision=0,
        options=set(),
    )
    poisson: FloatProperty(
        name="Poisson's Ratio",
        description="How much the material keeps its volume: 0 for cork, nearly 0.5 for rubber, which is slower",
        default=0.3,
        soft_min=0.0,
        soft_max=limits.MAX_POISSON,
        options=set(),
    )
    density: FloatProperty(
        name="Density kg/m³",
        description="Mass in kilograms per cubic metre",
        default=1000.0,
        soft_min=1.0,
        soft_max=3e4,
        step=1000,
        precision=0,
        options=set(),
    )
    gravity: FloatProperty(
        name="Gravity m/s²",
        description="Acceleration down the world's Z axis, in metres per second squared",
        default=9.81,
        soft_min=-100.0,
        soft_max=100.0,
        options=set(),
    )
    resolution: IntProperty(
        name="Resolution",
        description="Cells of the grid along the mesh's longest side. Parts closer than a cell move together",
        default=32,
        soft_min=limits.MIN_RESOLUTION,
        soft_max=limits.MAX_RESOLUTION,
        options=set(),
    )
    pin_group: StringProperty(
        name="Pinned", description="Vertex group that is fixed to the object, where its weight is at least 0.5"
    )


class DeformSettings(MaterialSettings, OutputSettings):
    pass


class BakeSettings:
    frame_start: IntProperty(
        name="Start", description="The frame on which the body is let go", default=1, options=set()
    )
    frame_end: IntProperty(name="End", description="The last frame to bake", default=100, options=set())
    drag: FloatProperty(
        name="Drag",
        description="Slows all motion, as air does, per second (Rayleigh's factor on the mass)",
        default=0.5,
        soft_min=0.0,
        soft_max=20.0,
        options=set(),
    )
    damping: FloatProperty(
        name="Damping",
        description="Inner friction, which calms quick vibration most (Rayleigh's factor on the stiffness)",
        default=0.02,
        soft_min=0.0,
        soft_max=1.0,
        step=1,
        precision=3,
        options=set(),
    )
    step_factor: FloatProperty(
        name="Step Factor",
        description="Take time steps this many times longer by filtering the forces. Higher is faster, but slows small "
        "vibrations and turning. 1 filters nothing",
        default=15.0,
        soft_min=1.0,
        soft_max=limits.MAX_STEP_FACTOR,
        step=100,
        precision=0,
        options=set(),
    )


class ElasticOperator(MaterialSettings, MeshOperator):
    """Works on the active mesh, or on the one that the active handle pulls."""

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        source = handles.mesh_in_focus(context)
        return None if source != context.active_object else super().obstacle(context)

    def _submit(self, context: Any) -> None:
        with context.temp_override(active_object=handles.mesh_in_focus(context)):
            super()._submit(context)

    def read_body(self, context: Any, source: Any, frames: range | None = None) -> tuple[Arrays, dict[str, Any]]:
        """The arrays and options that both jobs take, with the holds' motions over `frames` or at present."""
        material = limits.ElasticSettings(self.stiffness, self.poisson, self.density, self.gravity, self.resolution)
        handles.check_version(source)
        found, read = handles.handles_of(source), self.read_mesh(source, pins=self.pin_group)
        held = [(read["pins"] >= _MEMBER) | ~read["selected"]]
        with current_mesh(source) as mesh:
            triangles = read_values(mesh.loop_triangles, "vertices", np.int32, 3)
            held += [(read_group(source, mesh, handle.group) >= _MEMBER) & read["selected"] for handle in found]
        objects, matrix = [source, *(handle.empty for handle in found)], read["matrix"]
        if frames:
            self._matrices = handles.sample_matrices(context, objects, frames)
        else:
            context.view_layer.update()
            self._matrices = np.array([[world_matrix(obj)] for obj in objects])
        own = np.array([matrix, *self._matrices[0]])
        if not np.isfinite(own).all() or np.linalg.cond(own[:, :3, :3]).max() > FLATTENED:
            raise InputError(f"{source.name} is scaled flat: set its scale above zero on every axis and frame.")
        self._groups, self._metres = [handle.group for handle in found], metres_per_unit(context.scene)
        rests = matrix @ np.array([np.eye(4), *(handle.rest for handle in found)])
        motions = self._matrices @ np.linalg.inv(rests)[:, None]
        motions[..., :3, 3] *= self._metres
        left, _, right = np.linalg.svd(matrix[:3, :3])
        arrays = {"points": read["points"] * self._metres, "triangles": triangles, "axes": left @ right}
        names = ["The pins", *(obj.name for obj in objects[1:])]
        return arrays | {"held": np.array(held), "motions": motions}, {"material": asdict(material), "holds": names}


class MESHWRIGHT_OT_elastic_deform(ElasticOperator, OutputSettings, DeformOperator, bpy.types.Operator):
    """Find the shape in which the active mesh comes to rest as an elastic solid, under gravity, pins and handles"""

    bl_idname = "meshwright.elastic_deform"
    bl_label = "Elastic Deform"
    Settings = DeformSettings

    def read(self, context: Any, source: Any) -> Job:
        arrays, options = self.read_body(context, source)
        if not arrays["held"].any():
            raise InputError(f"Nothing holds {source.name}: choose a pin group with vertices in it, or add a handle.")
        if key := self._own_key(source):
            rest = read_values(key.relative_key.data, "co", np.float32, 3)
            arrays["points"] = transform(self._read["matrix"], rest) * self._metres
        self._start = arrays["points"]
        return Job("elasticity.deform", arrays, options)

    def write(self, context: Any, source: Any, outcome: Outcome) -> Any:
        points, inverse = outcome.arrays["points"], np.linalg.inv(self._read["matrix"])
        if key := self._own_key(source):
            self.check_unchanged(source)
            key.data.foreach_set("co", transform(inverse, points / self._metres).astype(np.float32).ravel())
            source.data.update()
            return source
        moves = (points - self._start) / self._metres
        moves[np.abs(moves).max(axis=1) < 1e-13 * np.abs(self._read["points"]).max()] = 0  # rounding, at the pins
        result = self.write_points(context, source, self._read["points"] + moves, _KEY_NAME)
        if source.mode == "EDIT" or self.output != "SHAPE_KEY":
            handles.settle(result, dict(zip(self._groups, inverse @ self._matrices[1:, 0], strict=True)))
        return result

    def _own_key(self, source: Any) -> Any:
        """The active shape key, if it is an earlier result that is to be found anew."""
        key = source.active_shape_key
        again = source.mode == "OBJECT" and self.output == "SHAPE_KEY" and key and key.relative_key != key
        return key if again and key.name.partition(".")[0] == _KEY_NAME else None


class MESHWRIGHT_OT_elastic_bake(ElasticOperator, BakeSettings, bpy.types.Operator):
    """Simulate the active mesh as an elastic solid, and bake the motion to shape keys on a copy"""

    bl_idname = "meshwright.elastic_bake"
    bl_label = "Elastic Bake"
    Settings = BakeSettings
    modes: tuple[str, ...] = ("OBJECT",)  # type: ignore[assignment]

    def invoke(self, context: Any, event: Any) -> set[str]:
        for name in MaterialSettings.__annotations__:  # The sidebar has one material for both tools.
            if not self.properties.is_property_set(name, ghost=False):
                setattr(self, name, getattr(context.scene.meshwright.elastic_deform, name))
        return super().invoke(context, event)

    def read(self, context: Any, source: Any) -> Job:
        render, self._frames = context.scene.render, range(self.frame_start, self.frame_end + 1)
        motion = limits.MotionSettings(render.fps_base / render.fps, self.drag, self.damping, self.step_factor)
        most = min(limits.MAX_FRAMES, limits.MAX_BAKED_POINTS // max(len(source.data.vertices), 1))
        if not 2 <= len(self._frames) <= most:
            raise InputError(
                f"The range from {self.frame_start} to {self.frame_end} has {len(self._frames):,} frames: give "
                f"{source.name} from 2 to {most:,}."
            )
        arrays, options = self.read_body(context, source, self._frames)
        if self.pin_group and not arrays["held"][0].any():
            raise InputError(f'The pin group "{self.pin_group}" is empty: assign vertices to it, or clear the setting.')
        return Job("elasticity.bake", arrays, options | {"motion": asdict(motion)})

    def write(self, context: Any, source: Any, outcome: Outcome) -> Any:
        self.check_unchanged(source)
        found = outcome.arrays

        def shape(matrix: Floats, displacements: Floats) -> Floats:
            moves = carry(displacements, found["corners"], found["weights"]) / self._metres
            return transform(np.linalg.inv(matrix), self._read["points"] + moves)

        shapes = map(shape, self._matrices[0], found["displacements"])
        result = add_baked_copy(context, source, "Baked", self._local, self._frames, shapes)
        handles.store(result, [])
        return result


class MESHWRIGHT_OT_elastic_add_handle(bpy.types.Operator):
    """Add an empty that pulls the selected vertices in Edit Mode, or the active vertex group in Object Mode"""

    bl_idname = "meshwright.elastic_add_handle"
    bl_label = "Add Handle"
    bl_options = {"UNDO"}
    command = "OBJECTS"
    modes = MeshOperator.modes

    group: StringProperty(name="Group", description="Vertex group to pull instead", options={"SKIP_SAVE"})
    offset: FloatVectorProperty(
        name="Offset",
        description="Move the new handle this far in the world",
        subtype="TRANSLATION",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        reason = MeshOperator.obstacle(context)
        if not reason and context.mode == "OBJECT" and not context.active_object.vertex_groups:
            reason = "Select vertices in Edit Mode, or make a vertex group"
        if reason:
            cls.poll_message_set(reason)
        return not reason

    def execute(self, context: Any) -> set[str]:
        try:
            empty = self._add(context, context.active_object)
        except InputError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self.report({"INFO"}, f"Added {empty.name}: move it, then press Elastic Deform")
        return {"FINISHED"}

    def _add(self, context: Any, obj: Any) -> Any:
        check_editable(obj)
        handles.check_version(obj)
        group = self.group or (
            "" if obj.mode == "EDIT" else obj.vertex_groups[max(obj.vertex_groups.active_index, 0)].name
        )
        with current_mesh(obj) as mesh:
            chosen = read_group(obj, mesh, group) >= _MEMBER if group else read_selection(obj, mesh)
            local = read_values(mesh.vertices, "co", np.float32, 3)[chosen]
        if not len(local):
            raise InputError("The handle would have no vertices: select some, or assign some to the group.")
        if any(handle.group == group for handle in handles.handles_of(obj)):
            raise InputError(f'The group "{group}" already has a handle: delete its empty, or choose another group.')
        if not group:
            bpy.ops.object.mode_set(mode="OBJECT")
            made = obj.vertex_groups.new(name="Handle")
            made.add(np.flatnonzero(chosen).tolist(), 1.0, "REPLACE")
            group = made.name
            bpy.ops.object.mode_set(mode="EDIT")
        empty = handles.add(context, obj, group, local)
        empty.location += obj.matrix_world.inverted_safe().to_3x3() @ self.offset
        return empty
