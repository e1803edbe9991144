"""Add Handle, for Elastic Deform and Elastic Bake."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatVectorProperty, StringProperty
from mathutils import Matrix

from ..addon.jobs import retry
from ..addon.jobs.deform import MeshOperator, check_editable
from ..addon.scene.editable import current_mesh, read_selection
from ..addon.scene.mesh_arrays import read_values, world_matrix
from ..addon.tools.elastic import handles
from ..solvers.core.errors import InputError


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
    select_handle: BoolProperty(
        name="Select Handle",
        description="Go to Object Mode and select the new handle, as a click on the button does",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        reason = MeshOperator.obstacle(context)
        if not reason and context.mode != "EDIT_MESH" and not context.active_object.vertex_groups:
            reason = "Select vertices in Edit Mode, or make a vertex group"
        if reason:
            cls.poll_message_set(reason)
        return not reason

    def invoke(self, context: Any, event: Any) -> set[str]:
        if not self.properties.is_property_set("select_handle"):
            self.select_handle = True
        return self.execute(context)

    def execute(self, context: Any) -> set[str]:
        obj = context.active_object
        try:
            empty = self._add(context, obj)
        except InputError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if self.select_handle:
            _select_only(context, empty)
            _share_with_source(context, obj)
        self.report({"INFO"}, f"Added {empty.name}: move it, then press Elastic Deform")
        return {"FINISHED"}

    def _add(self, context: Any, obj: Any) -> Any:
        check_editable(obj)
        handles.check_version(obj)
        group = self.group
        if not group and obj.mode != "EDIT":
            group = obj.vertex_groups[max(obj.vertex_groups.active_index, 0)].name
        with current_mesh(obj) as mesh:
            chosen = handles.members(obj, mesh, group) if group else read_selection(obj, mesh)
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
        to_local = Matrix(world_matrix(obj).tolist()).inverted_safe()
        empty.location += to_local.to_3x3() @ self.offset
        return empty


def _share_with_source(context: Any, obj: Any) -> None:
    """Give the newest handle of a result to its source too, from which the next try starts."""
    handle = handles.handles_of(obj)[-1]
    source = retry.source_for(context.view_layer, obj, "elastic_deform")
    if source is None or source.library or source.data.library or len(source.data.vertices) != len(obj.data.vertices):
        return
    if retry.hand_back(context, obj, "elastic_deform", also_steering=[handle.group]):
        with current_mesh(source) as mesh:
            local = read_values(mesh.vertices, "co", np.float32, 3)[handles.members(source, mesh, handle.group)]
        rest = np.array(Matrix.Translation(local.mean(axis=0)), float)
        handles.store(source, [*handles.handles_of(source), handle._replace(rest=rest)])


def _select_only(context: Any, empty: Any) -> None:
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    context.view_layer.update()
    if not empty.visible_get():  # The active collection is hidden.
        return
    for obj in context.selected_objects:
        obj.select_set(False)
    empty.select_set(True)
    context.view_layer.objects.active = empty
