"""What Elastic Deform and Elastic Bake share: the material, and reading a mesh with its pins and handles."""

from typing import Any

import numpy as np
from bpy.props import FloatProperty, IntProperty, StringProperty

from ....solvers.core.errors import InputError
from ....solvers.elasticity import settings as limits
from ....solvers.elasticity.messages import BodyInput, Hold
from ...jobs.deform import MeshOperator
from ...scene.editable import current_mesh
from ...scene.mesh_arrays import read_values, world_matrix
from ...scene.results import FLATTENED
from ...scene.units import metres_per_unit
from . import handles
from .materials import chosen_material, material_property


class MaterialSettings:
    stiffness: FloatProperty(  # type: ignore[valid-type]
        name="Stiffness Pa",
        description="Young's modulus in pascals: about 1e4 for jelly, 1e6 for soft rubber, 1e10 for wood",
        default=1e6,
        soft_min=1e2,
        soft_max=1e12,
        step=100,
        precision=0,
        options=set(),
    )
    poisson: FloatProperty(  # type: ignore[valid-type]
        name="Poisson's Ratio",
        description="How much the material keeps its volume: 0 for cork, nearly 0.5 for rubber, which is slower",
        default=0.3,
        soft_min=0.0,
        soft_max=limits.MAX_POISSON,
        options=set(),
    )
    density: FloatProperty(  # type: ignore[valid-type]
        name="Density kg/m³",
        description="Mass in kilograms per cubic metre",
        default=1000.0,
        soft_min=1.0,
        soft_max=3e4,
        step=1000,
        precision=0,
        options=set(),
    )
    gravity: FloatProperty(  # type: ignore[valid-type]
        name="Gravity m/s²",
        description="Acceleration down the world's Z axis, in metres per second squared",
        default=9.81,
        soft_min=-100.0,
        soft_max=100.0,
        options=set(),
    )
    resolution: IntProperty(  # type: ignore[valid-type]
        name="Resolution",
        description="Cells of the grid along the mesh's longest side. Thin parts get smaller ones",
        default=32,
        soft_min=limits.MIN_RESOLUTION,
        soft_max=limits.MAX_RESOLUTION,
        options=set(),
    )
    pin_group: StringProperty(  # type: ignore[valid-type]
        name="Pinned", description="Vertex group that is fixed to the object, where its weight is at least 0.5"
    )


class BodyOperator(MaterialSettings, MeshOperator):
    """Works on the active mesh, or on the one that the active handle pulls."""

    material: material_property()  # type: ignore[valid-type]

    @classmethod
    def subject(cls, context: Any) -> Any:
        return handles.mesh_in_focus(context)

    def read_body(self, context: Any, source: Any, frames: range | None = None) -> BodyInput:
        """With the motions of the pins and handles over `frames`, or at present."""
        material = limits.ElasticSettings(*chosen_material(self), self.gravity, self.resolution)
        handles.check_version(source)
        found = handles.handles_of(source)
        given = self.read_input(source)
        with current_mesh(source) as mesh:
            triangle_corners = read_values(mesh.loop_triangles, "loops", np.int32, 3)
            pinned = handles.members(source, mesh, self.pin_group)
            pulled = [handles.members(source, mesh, handle.group) for handle in found]

        objects = [source, *(handle.empty for handle in found)]
        if frames:
            matrices = handles.sample_matrices(context, objects, frames)
        else:
            matrices = np.array([[world_matrix(obj)] for obj in objects])
        self.source_matrices, *empty_matrices = matrices  # each (frames, 4, 4)
        self.handle_matrices = {handle.group: own for handle, own in zip(found, empty_matrices, strict=True)}
        own = np.array([given.matrix, *self.source_matrices])
        if not np.isfinite(own).all() or np.linalg.cond(own[:, :3, :3]).max() > FLATTENED:
            raise InputError(f"{source.name} is scaled flat: set its scale above zero on every axis and frame.")

        pins = Hold("The pins", pinned, self.source_matrices @ np.linalg.inv(given.matrix))
        holds = [
            Hold(handle.empty.name, vertices, placed @ np.linalg.inv(given.matrix @ handle.rest))
            for handle, vertices, placed in zip(found, pulled, empty_matrices, strict=True)
        ]
        return BodyInput(given, triangle_corners, pins, holds, material, metres_per_unit(context.scene))
