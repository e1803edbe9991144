"""Previewing Quad Remesh's cross field, and editing its singularities."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty, FloatVectorProperty, IntProperty

from ..addon.jobs.solver_operator import SolverOperator
from ..addon.scene.mesh_arrays import transform, world_matrix
from ..addon.tools.remesh import field_view, guides, singularities
from ..addon.tools.remesh.reading import from_world, read_source
from ..addon.tools.remesh.settings import FlowSettings, OperatorSharpMode, solver_settings
from ..addon.viewport.drawing import redraw_viewports
from ..solvers.core.errors import InputError
from ..solvers.remesh.controls import Edit
from ..solvers.remesh.limits import MAX_VALENCE, MIN_VALENCE
from ..solvers.remesh.messages import FieldPicture, ListedSingularity, Preview, PreviewRequest

ACTIONS = [
    ("MOVE", "Move", "Move a singularity to another place", 0),
    ("ADD", "Add", "Add a singularity, with the partners that keep the sum of indices", 1),
    ("REMOVE", "Remove", "Cancel a singularity against the nearest of the opposite kind", 2),
    ("MERGE", "Merge", "Merge a singularity into another: two of valence 3 give one of valence 2", 3),
    ("CONNECT", "Connect", "Join two singularities by a line of edges", 4),
]
# What each click of an action means.
CLICKS = {
    "MOVE": ("the singularity to move", "its new place"),
    "ADD": ("the place for the new singularity",),
    "REMOVE": ("the singularity to remove",),
    "MERGE": ("the singularity to merge", "the one to merge it into"),
    "CONNECT": ("the first singularity", "the second singularity"),
}


def valence_property() -> Any:
    description = "Number of quads around the new singularity"
    return IntProperty(name="Valence", description=description, default=3, soft_min=MIN_VALENCE, soft_max=MAX_VALENCE)


class _FieldOperator(FlowSettings, OperatorSharpMode, SolverOperator):
    bl_options = {"UNDO"}
    settings_of = "quad_remesh"

    def edit(self, source: Any) -> Edit | None:
        return None

    def read(self, context: Any, source: Any) -> PreviewRequest:
        reading = read_source(context, source, self, solver_settings(self), with_data=False)
        self._matrix = reading.source.matrix
        self._edit = self.edit(source)
        self._warnings = guides.stray_warnings(context, [source]) if self.annotations != "IGNORE" else []
        guidance = reading.source.guidance
        if self._edit and self.as_click and (shown := field_view.shown_singularities(source)):
            # The edit is of what the user sees, even if the settings have changed since the preview.
            guidance = replace(guidance, singularities=shown.moved(transform(self._matrix, shown.points)))
        return PreviewRequest(replace(reading.source, guidance=guidance), self._edit)

    def write(self, context: Any, source: Any, outcome: Preview) -> Any:
        inverse = np.linalg.pinv(self._matrix)
        picture = outcome.picture
        found = picture.singularities.moved(transform(inverse, picture.singularities.points))
        if self._edit:
            singularities.store(source, found)
        arms = picture.arms @ inverse[:3, :3].T
        field_view.show(source, FieldPicture(transform(inverse, picture.centres), arms, found))
        places = transform(world_matrix(source), found.points).tolist()
        outcome.report.singularities = list(map(ListedSingularity, places, found.valences.tolist()))
        outcome.report.warnings += self._warnings
        return source


class MESHWRIGHT_OT_preview_field(_FieldOperator, bpy.types.Operator):
    """Show the directions that the quads will follow, and the singularities where other than four will meet"""

    bl_idname = "meshwright.preview_field"
    bl_label = "Preview Field"

    @classmethod
    def register(cls) -> None:
        cls._undo_steps = field_view.register()

    @classmethod
    def unregister(cls) -> None:
        for step in cls._undo_steps:
            step()


class MESHWRIGHT_OT_edit_singularity(_FieldOperator, bpy.types.Operator):
    """Change the singularities that Quad Remesh gives this object"""

    bl_idname = "meshwright.edit_singularity"
    bl_label = "Edit Singularity"

    action: EnumProperty(name="Action", description="What to do", items=ACTIONS)
    location: FloatVectorProperty(
        name="Location", description="A point in the world at or near the singularity, or where to add one"
    )
    target: FloatVectorProperty(
        name="Target",
        description="Where to move it, the one to merge it into or connect it to, or where an added one's partner goes",
        options={"SKIP_SAVE"},
    )
    valence: valence_property()

    def edit(self, source: Any) -> Edit:
        if source.library:
            raise InputError(f"{source.name} is linked from another file, so edits cannot be saved: make it local.")
        has_target = self.properties.is_property_set("target") and self.action != "REMOVE"
        if len(CLICKS[self.action]) == 2 and not has_target:
            raise InputError(f"{self.action.title()} needs a target: give {CLICKS[self.action][1]}.")
        places = np.array([self.location, self.target][: 1 + has_target])
        if not np.isfinite(places).all():
            raise InputError("A place has NaN or infinite coordinates: give a point on the mesh.")
        places = transform(from_world(source, self._matrix), places)
        return Edit(self.action, places, self.valence)


class MESHWRIGHT_OT_hide_field(bpy.types.Operator):
    """Take the preview out of the viewport. Edits stay"""

    bl_idname = "meshwright.hide_field"
    bl_label = "Hide Field"
    bl_options = {"INTERNAL"}
    command = None

    def execute(self, context: Any) -> set[str]:
        field_view.hide()
        redraw_viewports()
        return {"FINISHED"}


class MESHWRIGHT_OT_reset_singularities(bpy.types.Operator):
    """Forget this object's edits, and let Quad Remesh place the singularities"""

    bl_idname = "meshwright.reset_singularities"
    bl_label = "Reset Edits"
    bl_options = {"UNDO"}
    command = "OBJECTS"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("The active object has no edited singularities")
        return bool(context.active_object and singularities.stored_text(context.active_object))

    def execute(self, context: Any) -> set[str]:
        singularities.reset(context.active_object)
        redraw_viewports()
        return {"FINISHED"}
