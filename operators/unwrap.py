"""Unwrap."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty

from ..addon.jobs.deform import MeshOperator, check_editable
from ..addon.scene.attributes import write_attribute
from ..addon.scene.editable import current_mesh, read_selection
from ..addon.scene.mesh_arrays import read_values
from ..addon.tools.building.quantities import Quantity, offer
from ..addon.tools.unwrap import uv_maps
from ..solvers.core.arrays import Complexes
from ..solvers.core.errors import InputError, SolverError
from ..solvers.mesh.geometry import as_rows
from ..solvers.mesh.polygons import NONE
from ..solvers.unwrap.messages import UnwrapRequest, UnwrapResult
from ..solvers.unwrap.settings import UnwrapSettings as SolverSettings

STRETCH = "uv_stretch"
offer(
    Quantity(
        STRETCH,
        "UV Stretch",
        "How many times larger a texel is on each face than on its island as a whole, as Unwrap left it",
        ideal=1.0,
        limit=lambda _: 1.5,
    )
)


class UnwrapSettings:
    energy: EnumProperty(
        name="Energy",
        description="The distortion to make least",
        items=[
            ("STRETCH", "Stretch", "Sander's stretch: the least blur for a texture of a given size", 0),
            (
                "SYMMETRIC_DIRICHLET",
                "Symmetric Dirichlet",
                "Stretching and squeezing count alike: a more even checker",
                1,
            ),
        ],
        options=set(),
    )
    use_relax: BoolProperty(
        name="Relax",
        description="Start from the active UV map and keep its islands, places and sizes, whatever the seams",
        default=False,
        options=set(),
    )
    use_repack: BoolProperty(
        name="Repack",
        description="Pack the islands after relaxing them. A new map is always packed",
        default=False,
        options=set(),
    )
    margin: FloatProperty(
        name="Margin",
        description="Space between islands, as in Blender's Pack Islands",
        default=0.01,
        soft_min=0.0,
        soft_max=1.0,
        step=0.1,
        precision=3,
        options=set(),
    )
    importance_group: StringProperty(name="Importance", description="Vertex group that gets more of the texture")
    importance: FloatProperty(
        name="Importance Factor",
        description="How many times finer the texture is at full weight than at none",
        default=2.0,
        soft_min=0.1,
        soft_max=10.0,
        options=set(),
    )


class MESHWRIGHT_OT_unwrap(UnwrapSettings, MeshOperator, bpy.types.Operator):
    """Give the active mesh a new UV map of least stretch, along its seams and without flipped faces"""

    bl_idname = "meshwright.unwrap"
    bl_label = "Unwrap"
    Settings = UnwrapSettings

    def read(self, context: Any, source: Any) -> UnwrapRequest:
        settings = SolverSettings(self.energy != "STRETCH", self.use_relax, self.importance)
        if not 0 <= self.margin <= 1:
            raise InputError(f"The margin is {self.margin:g}: use a value from 0 to 1.")
        check_editable(source)
        uv_maps.check_room(source)
        given = self.read_input(source)
        importance = self.read_group(source, self.importance_group)
        with current_mesh(source) as mesh:
            chosen_faces = read_selection(source, mesh, "polygons")
            triangle_corners = read_values(mesh.loop_triangles, "loops", np.int32, 3)
            seams = read_values(mesh.edges, "use_seam", bool)
            old_map = uv_maps.read_active_map(source, mesh)
        if not chosen_faces.any():
            raise InputError(f"No face of {source.name} is selected: select the faces to unwrap.")
        if old_map and not np.isfinite(old_map.coordinates[old_map.pins | self.use_relax]).all():
            raise InputError(f"The active UV map of {source.name} has NaN or infinite coordinates: reset or delete it.")
        self._old_map = old_map
        return UnwrapRequest(given, triangle_corners, chosen_faces, seams, importance, old_map, settings)

    def write(self, context: Any, source: Any, outcome: UnwrapResult) -> Any:
        self.check_unchanged(source)
        uv_maps.check_room(source)
        uv = outcome.uv
        if self.use_repack or not self.use_relax:
            uv = uv_maps.pack(uv, outcome.outlines, self.margin)
        stored = uv.astype(np.complex64)
        flipped = np.count_nonzero(_sides(stored[outcome.triangles]) != _sides(outcome.uv[outcome.triangles]))
        if flipped:
            raise SolverError(
                f"{flipped:,} triangles are too small for the precision of a UV map and would flip: merge vertices by "
                "distance, mark more seams, or lower the margin."
            )
        old_map = self._old_map
        coordinates = old_map.coordinates.copy() if old_map else np.zeros((len(outcome.corner_vertices), 2))
        unwrapped = outcome.corner_vertices != NONE
        coordinates[unwrapped] = as_rows(stored[outcome.corner_vertices[unwrapped]])
        editing = source.mode == "EDIT"
        if editing:
            bpy.ops.object.mode_set(mode="OBJECT")
        uv_maps.add_map(source.data, "Unwrap", coordinates, old_map.pins if old_map else None)
        write_attribute(source, STRETCH, "FACE", outcome.face_stretches)
        if editing:
            bpy.ops.object.mode_set(mode="EDIT")
        return source


def _sides(corners: Complexes) -> Any:
    corners = corners.astype(complex)
    return np.sign(((corners[:, 1] - corners[:, 0]).conj() * (corners[:, 2] - corners[:, 0])).imag)
