"""Elastic Bake."""

from typing import Any

import bpy
import numpy as np
from bpy.props import FloatProperty, IntProperty

from ..addon.scene.mesh_arrays import transform
from ..addon.tools.elastic import handles
from ..addon.tools.elastic.baking import add_baked_copy
from ..addon.tools.elastic.body_operator import BodyOperator, MaterialSettings
from ..solvers.core.arrays import Floats
from ..solvers.core.errors import InputError
from ..solvers.elasticity import settings as limits
from ..solvers.elasticity.messages import BakeRequest, BakeResult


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


class MESHWRIGHT_OT_elastic_bake(BodyOperator, BakeSettings, bpy.types.Operator):
    """Simulate the active mesh as an elastic solid, and bake the motion to shape keys on a copy"""

    bl_idname = "meshwright.elastic_bake"
    bl_label = "Elastic Bake"
    Settings = BakeSettings
    bl_options = {"UNDO"}  # Adjust Last Operation could not be cancelled, and a bake is long.
    modes: tuple[str, ...] = ("OBJECT",)  # type: ignore[assignment]

    def invoke(self, context: Any, event: Any) -> set[str]:
        for name in MaterialSettings.__annotations__:  # The sidebar has one material for both tools.
            if not self.properties.is_property_set(name, ghost=False):
                setattr(self, name, getattr(context.scene.meshwright.elastic_deform, name))
        return super().invoke(context, event)

    def read(self, context: Any, source: Any) -> BakeRequest:
        render = context.scene.render
        self._frames = range(self.frame_start, self.frame_end + 1)
        motion = limits.MotionSettings(render.fps_base / render.fps, self.drag, self.damping, self.step_factor)
        most = min(limits.MAX_FRAMES, limits.MAX_BAKED_POINTS // max(len(source.data.vertices), 1))
        if not 2 <= len(self._frames) <= most:
            raise InputError(
                f"The range from {self.frame_start} to {self.frame_end} has {len(self._frames):,} frames: give "
                f"{source.name} from 2 to {most:,}."
            )
        body = self.read_body(context, source, self._frames)
        if self.pin_group and not body.pins.vertices.any():
            raise InputError(f'The pin group "{self.pin_group}" is empty: assign vertices to it, or clear the setting.')
        return BakeRequest(body, motion)

    def write(self, context: Any, source: Any, outcome: BakeResult) -> Any:
        self.check_unchanged(source)

        def shape(frame: int) -> Floats:
            local = transform(np.linalg.inv(self.source_matrices[frame]), self.given.points + outcome.moves(frame))
            return np.where(outcome.loose[:, None], self._local, local)

        shapes = map(shape, range(len(self._frames)))
        result = add_baked_copy(context, source, "Baked", self._local, self._frames, shapes)
        handles.store(result, [])
        return result
