"""Elastic Deform."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..addon.jobs.deform import DeformOperator, OutputSettings
from ..addon.scene.mesh_arrays import read_values, transform
from ..addon.tools.elastic import handles
from ..addon.tools.elastic.body_operator import BodyOperator, MaterialSettings
from ..addon.tools.elastic.materials import SidebarMaterial
from ..solvers.core.errors import InputError
from ..solvers.elasticity.messages import DeformRequest, DeformResult

_KEY_NAME = "Elastic"


class DeformSettings(SidebarMaterial, MaterialSettings, OutputSettings):
    pass


class MESHWRIGHT_OT_elastic_deform(BodyOperator, OutputSettings, DeformOperator, bpy.types.Operator):
    """Find the shape in which the active mesh comes to rest as an elastic solid, under gravity, pins and handles"""

    bl_idname = "meshwright.elastic_deform"
    bl_label = "Elastic Deform"
    Settings = DeformSettings
    under_gravity = True
    adjustable = ("stiffness", "poisson", "density", "gravity", "resolution", "output")

    def read(self, context: Any, source: Any) -> DeformRequest:
        body = self.read_body(context, source)
        if body.mesh.selected.all() and not any(hold.vertices.any() for hold in (body.pins, *body.handles)):
            raise InputError(f"Nothing holds {source.name}: choose a pin group with vertices in it, or add a handle.")
        if key := self._own_key(source):
            rest = read_values(key.relative_key.data, "co", np.float32, 3)
            body.mesh = replace(body.mesh, points=transform(body.mesh.matrix, rest))
        return DeformRequest(body)

    def write(self, context: Any, source: Any, outcome: DeformResult) -> Any:
        to_local = np.linalg.inv(self.given.matrix)
        if key := self._own_key(source):
            self.check_unchanged(source)
            key.data.foreach_set("co", transform(to_local, outcome.points).astype(np.float32).ravel())
            source.data.update()
            return source
        result = self.write_points(context, source, outcome.points, _KEY_NAME)
        if source.mode == "EDIT" or self.output != "SHAPE_KEY":
            handles.settle(result, {group: to_local @ present for group, [present] in self.handle_matrices.items()})
        return result

    def _own_key(self, source: Any) -> Any:
        """The active shape key, if it is an earlier result that is to be found anew."""
        key = source.active_shape_key
        again = source.mode == "OBJECT" and self.output == "SHAPE_KEY" and key and key.relative_key != key
        return key if again and key.name.partition(".")[0] == _KEY_NAME else None
