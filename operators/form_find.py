"""Form Find, its live mode, and the button that makes supports."""

from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.props import StringProperty

from ..addon.jobs.client import solver
from ..addon.jobs.deform import DeformOperator
from ..addon.jobs.settings import copy_to_sidebar
from ..addon.tools.building import live
from ..addon.tools.building.findings import write_findings
from ..addon.tools.building.form_settings import FormFindSettings, chooses_nothing, read_request, usual_choice
from ..solvers.architecture.form_find.messages import FormFindRequest, FormResult
from ..solvers.core.errors import MeshwrightError


class MESHWRIGHT_OT_form_find(FormFindSettings, DeformOperator, bpy.types.Operator):
    """Find the nearest shape that meets the chosen constraints of fabrication and statics"""

    bl_idname = "meshwright.form_find"
    bl_label = "Form Find"
    Settings = FormFindSettings
    adjustable = ("rise", "boundary", "tolerance", "output")
    _chosen = ""

    def read(self, context: Any, source: Any) -> FormFindRequest:
        if self.as_click and chooses_nothing(self):
            values, self._chosen = usual_choice(source, self.pin_group)
            copy_to_sidebar(context.scene, "form_find", values)
            for name, value in values.items():
                setattr(self, name, value)
        request = read_request(context, source, self.read_input(source, need_faces=False), self)
        self.under_gravity = request.settings.equilibrium != "NONE"
        return request

    def write(self, context: Any, source: Any, outcome: FormResult) -> Any:
        result = self.write_points(context, source, outcome.points, "Form")
        write_findings(result, outcome, moved=not np.array_equal(outcome.points, self.given.points))
        if self._chosen:
            outcome.report.notes.append(f"No constraint was chosen, so the settings now ask for {self._chosen}.")
        if outcome.measurements.beam_force is not None:
            context.window_manager.meshwright_overlay = "beam_force"
        return result


class MESHWRIGHT_OT_live(bpy.types.Operator):
    """Start or stop keeping the mesh on Form Find's constraints while you move its vertices"""

    bl_idname = "meshwright.live"
    bl_label = "Live"
    bl_options = {"UNDO"}
    command = None

    @classmethod
    def poll(cls, context: Any) -> bool:
        if live.session:
            return True
        cls.poll_message_set("Meshwright is still working: wait" if solver.job else "Switch to Edit Mode")
        return context.mode == "EDIT_MESH" and not solver.job

    def execute(self, context: Any) -> set[str]:
        settings = context.scene.meshwright.form_find
        try:
            if not live.session and not bpy.app.background and chooses_nothing(settings):
                copy_to_sidebar(context.scene, "form_find", usual_choice(context.active_object, settings.pin_group)[0])
            live.stop() if live.session else live.start(context)
        except MeshwrightError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


class MESHWRIGHT_OT_assign_supports(bpy.types.Operator):
    """Make the selected vertices, and only those, the tool's supports or pins"""

    bl_idname = "meshwright.assign_supports"
    bl_label = "Assign Selected"
    bl_options = {"UNDO", "INTERNAL"}
    command = None

    tool: StringProperty(description="The tool whose sidebar settings get the group", default="form_find")

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Switch to Edit Mode and select vertices")
        return context.mode == "EDIT_MESH" and context.active_object.data.total_vert_sel > 0

    def execute(self, context: Any) -> set[str]:
        obj = context.active_object
        settings = getattr(context.scene.meshwright, self.tool)
        name = settings.pin_group or settings.bl_rna.properties["pin_group"].name
        group = obj.vertex_groups.get(name) or obj.vertex_groups.new(name=name)
        edit_mesh = bmesh.from_edit_mesh(obj.data)
        layer = edit_mesh.verts.layers.deform.verify()
        for vertex in edit_mesh.verts:
            if vertex.select:
                vertex[layer][group.index] = 1.0
            elif group.index in vertex[layer]:
                del vertex[layer][group.index]
        bmesh.update_edit_mesh(obj.data, loop_triangles=False, destructive=False)
        settings.pin_group = group.name
        live.renew()
        return {"FINISHED"}
