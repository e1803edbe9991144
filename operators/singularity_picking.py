"""Editing singularities with the mouse."""

from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty
from bpy_extras.view3d_utils import region_2d_to_origin_3d, region_2d_to_vector_3d

from ..addon.jobs import modal
from ..addon.tools.remesh import field_view
from .singularities import ACTIONS, CLICKS, MESHWRIGHT_OT_edit_singularity, valence_property

_LEAST_DRAG = 6  # pixels: a release nearer than this to its press ends a click


class _Picking:
    """Collects the places of an edit, each by a click or at the end of a drag, and then runs it."""

    bl_options = {"INTERNAL"}
    command = None
    action: str
    valence: int
    report: Any

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Preview the field first")  # type: ignore[attr-defined]
        return field_view.is_shown(context.active_object) and MESHWRIGHT_OT_edit_singularity.poll(context)

    def begin(self, context: Any, event: Any, places: list[Any]) -> set[str]:
        self._places = places
        self._pressed_at = (event.mouse_x, event.mouse_y)
        context.window.cursor_modal_set("CROSSHAIR")
        modal.enter(self, context)
        return self._ask(context, None)

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type in ("ESC", "RIGHTMOUSE") or not self.poll(context):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type not in ("LEFTMOUSE", "MOUSEMOVE") or event.alt:
            return {"PASS_THROUGH"}
        place = self._place_under_mouse(context, event)
        if event.type == "LEFTMOUSE":
            mouse = (event.mouse_x, event.mouse_y)
            dragged = self._places and np.linalg.norm(np.subtract(mouse, self._pressed_at)) > _LEAST_DRAG
            if place and (event.value == "PRESS" or dragged):
                self._places.append(place)
            self._pressed_at = mouse
        if len(self._places) < len(CLICKS[self.action]):
            return self._ask(context, place)
        self.cancel(context)
        places = dict(zip(("location", "target"), self._places, strict=False))
        try:
            bpy.ops.meshwright.edit_singularity(
                "INVOKE_DEFAULT", True, action=self.action, valence=self.valence, **places
            )
        except RuntimeError as error:
            self.report({"ERROR"}, str(error).removeprefix("Error: "))
        return {"FINISHED"}

    def cancel(self, context: Any) -> None:
        for window in context.window_manager.windows:
            window.cursor_modal_restore()
        field_view.highlight([])
        modal.leave(self, context)

    def _place_under_mouse(self, context: Any, event: Any) -> Any:
        on_surface = self.action == "ADD" or (self.action == "MOVE" and self._places)
        return _surface_under_mouse(context, event) if on_surface else _marker_under_mouse(context, event)

    def _ask(self, context: Any, hovered: Any) -> set[str]:
        field_view.highlight([*self._places, hovered] if hovered else self._places)
        context.workspace.status_text_set(f"Click {CLICKS[self.action][len(self._places)]}   (Esc to cancel)")
        return {"RUNNING_MODAL"}


class MESHWRIGHT_OT_pick_singularity(_Picking, bpy.types.Operator):
    """Click on the mesh to edit a singularity"""

    bl_idname = "meshwright.pick_singularity"
    bl_label = "Pick Singularity"

    action: EnumProperty(name="Action", description="What to do", items=ACTIONS)
    valence: valence_property()

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        text = next(text for name, _, text, _ in ACTIONS if name == properties.action)
        return f"{text}. Click {', then '.join(CLICKS[properties.action])}"

    def invoke(self, context: Any, event: Any) -> set[str]:
        return self.begin(context, event, [])


class MESHWRIGHT_OT_drag_singularity(_Picking, bpy.types.Operator):
    """Move the singularity under the mouse. A press anywhere else is left to Blender"""

    bl_idname = "meshwright.drag_singularity"
    bl_label = "Drag Singularity"
    action = "MOVE"
    valence = 3

    @classmethod
    def register(cls) -> None:
        keys = bpy.context.window_manager.keyconfigs.addon  # None without a window
        if keys:
            keys.keymaps.new(name="Object Mode").keymap_items.new(cls.bl_idname, "LEFTMOUSE", "PRESS")

    @classmethod
    def unregister(cls) -> None:
        keys = bpy.context.window_manager.keyconfigs.addon
        for keymap in keys.keymaps if keys else ():
            for item in [item for item in keymap.keymap_items if item.idname == cls.bl_idname]:
                keymap.keymap_items.remove(item)

    def invoke(self, context: Any, event: Any) -> set[str]:
        place = _marker_under_mouse(context, event) if context.space_data.overlay.show_overlays else None
        return self.begin(context, event, [place]) if place else {"PASS_THROUGH"}


def _view(context: Any, event: Any) -> tuple[Any, tuple[int, int]]:
    """The 3D View's main region, and the mouse in it."""
    region = next(region for region in context.area.regions if region.type == "WINDOW")
    return region, (event.mouse_x - region.x, event.mouse_y - region.y)


def _marker_under_mouse(context: Any, event: Any) -> Any:
    return field_view.marker_at(context, *_view(context, event))


def _surface_under_mouse(context: Any, event: Any) -> Any:
    """The point of the active object under the mouse, in the world, or None."""
    region, mouse = _view(context, event)
    obj = context.active_object
    inverse = obj.matrix_world.inverted_safe()
    start = inverse @ region_2d_to_origin_3d(region, region.data, mouse)
    hit, place, *_ = obj.ray_cast(start, inverse.to_3x3() @ region_2d_to_vector_3d(region, region.data, mouse))
    return (obj.matrix_world @ place)[:] if hit else None
