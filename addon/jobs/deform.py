"""What the tools share that move vertices and keep the topology.

    class MESHWRIGHT_OT_fair(FairSettings, DeformOperator, bpy.types.Operator):
        def read(self, context, source):
            return FairRequest(self.read_input(source), self.read_group(source, self.pin_group))

        def write(self, context, source, outcome):
            return self.write_points(context, source, outcome.points, "Fair")

The panel calls `panels.common.draw_output`.
"""

from typing import Any

import bmesh
import numpy as np
from bpy.props import EnumProperty

from ...solvers.core.arrays import Floats, Ints
from ...solvers.core.errors import InputError
from ...solvers.mesh.mesh_input import MeshInput
from ..scene.editable import current_mesh, read_group, read_input
from ..scene.mesh_arrays import read_values, transform
from ..scene.results import FLATTENED, replace_in_view
from .solver_operator import SolverOperator


class OutputSettings:
    output: EnumProperty(  # type: ignore[valid-type]
        name="Output",
        description="Where the result goes. In Edit Mode the mesh is always changed in place",
        items=[
            ("NEW", "New Object", "Make a changed copy and hide the original", 0),
            ("IN_PLACE", "In Place", "Move the vertices of this mesh", 1),
            ("SHAPE_KEY", "Shape Key", "Add the result to this mesh as a shape key", 2),
        ],
        options=set(),
    )


class MeshOperator(SolverOperator):
    """A tool that works on the object's own mesh, in Object Mode or Edit Mode."""

    modes = ("OBJECT", "EDIT")
    given: MeshInput

    def read_input(self, source: Any, need_faces: bool = True) -> MeshInput:
        with current_mesh(source) as mesh:
            self.given = read_input(source, mesh, need_faces)
            self._local = _local_points(mesh)
        return self.given

    def read_group(self, source: Any, name: str) -> Floats:
        """Each vertex's weight in a vertex group; all zero if the name is empty."""
        if not name:
            return np.zeros(len(self.given.points))
        with current_mesh(source) as mesh:
            return read_group(source, mesh, name)

    def check_unchanged(self, source: Any) -> None:
        """Refuse to write to a mesh that is no longer the one that `read_input` saw."""
        with current_mesh(source) as mesh:
            same = (
                np.array_equal(_local_points(mesh), self._local)
                and np.array_equal(read_values(mesh.loops, "vertex_index", np.int32), self.given.corners)
                and np.array_equal(read_values(mesh.edges, "vertices", np.int32, 2), self.given.edges)
            )
        if not same:
            raise InputError(f"{source.name} was edited during the solve: run the tool again.")


class DeformOperator(MeshOperator):
    """A tool that moves vertices. Its settings inherit `OutputSettings`."""

    output: str

    def read_input(self, source: Any, need_faces: bool = True) -> MeshInput:
        given = super().read_input(source, need_faces)
        if np.linalg.cond(given.matrix[:3, :3]) > FLATTENED:
            raise InputError(f"{source.name} is scaled flat: apply its scale, or set it above zero on every axis.")
        if self.output != "NEW":
            check_editable(source)
        if not given.selected.any():
            raise InputError(f"Nothing of {source.name} is selected: select the vertices that may move.")
        return given

    def write_points(self, context: Any, source: Any, points: Floats, suffix: str) -> Any:
        """Put world-space `points` where the Output setting says, and return the object that has them.

        A vertex that comes back as it was read keeps its stored coordinates to the last bit. A new object is a full
        copy, with UV maps, groups and modifiers; it and a new shape key are named with `suffix`.
        """
        self.check_unchanged(source)
        moved = np.flatnonzero((points != self.given.points).any(axis=1))
        local = self._local.copy()
        local[moved] = transform(np.linalg.inv(self.given.matrix), points[moved])
        if source.mode == "EDIT":
            move_in_edit_mode(source, moved, local[moved])
        elif self.output == "SHAPE_KEY":
            _add_shape_key(source, suffix, local)
        elif self.output == "IN_PLACE":
            _move_in_place(source, local)
        else:
            result = source.copy()
            result.data = source.data.copy()
            result.name = result.data.name = f"{source.name} {suffix}"
            _move_in_place(result, local)
            replace_in_view(context, source, result)
            return result
        return source


def check_editable(obj: Any) -> None:
    if any(block.library for block in (obj, obj.data)) or obj.data.override_library:
        raise InputError(f"{obj.name} is linked from another file: make it local first.")


def move_in_edit_mode(obj: Any, vertices: Ints, local: Floats) -> None:
    edit_mesh = bmesh.from_edit_mesh(obj.data)
    elements = edit_mesh.verts
    elements.ensure_lookup_table()
    for vertex, point in zip(vertices.tolist(), local.tolist(), strict=True):
        elements[vertex].co = point
    edit_mesh.normal_update()
    bmesh.update_edit_mesh(obj.data, destructive=False)


def _local_points(mesh: Any) -> Floats:
    return read_values(mesh.vertices, "co", np.float32, 3)


def _move_in_place(obj: Any, local: Floats) -> None:
    """As in Edit Mode: change the active shape key, and carry along the keys that are relative to it."""
    mesh = obj.data
    active = obj.active_shape_key
    if active:
        shift = local - read_values(active.data, "co", np.float32, 3)
        for key in mesh.shape_keys.key_blocks:
            if key != active and key.relative_key == active and mesh.shape_keys.use_relative:
                key.data.foreach_set("co", (read_values(key.data, "co", np.float32, 3) + shift).ravel())
        active.data.foreach_set("co", local.ravel())
    if not active or active == mesh.shape_keys.reference_key:
        mesh.vertices.foreach_set("co", local.ravel())
    mesh.update()


def _add_shape_key(obj: Any, name: str, local: Floats) -> None:
    start = obj.active_shape_key or obj.shape_key_add(name="Basis", from_mix=False)
    key = obj.shape_key_add(name=name, from_mix=False)
    key.data.foreach_set("co", local.ravel())
    key.relative_key = start
    key.value = 1.0
    obj.active_shape_key_index = len(obj.data.shape_keys.key_blocks) - 1
    obj.data.update()
