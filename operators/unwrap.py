"""Unwrap."""

import time
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..addon.jobs.solver_operator import SolverOperator
from ..addon.scene import reports
from ..addon.tools.building.quantities import Quantity, offer
from ..addon.tools.unwrap import uv_maps
from ..addon.tools.unwrap.targets import STRETCH, Target, companions, has_chosen_faces
from ..solvers.core.errors import InputError
from ..solvers.unwrap.messages import Margin, UnwrapRequest, UnwrapResult
from ..solvers.unwrap.settings import Cutting
from ..solvers.unwrap.settings import UnwrapSettings as SolverSettings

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
        name="Scaled Margin",
        description="Space between islands, as in Blender's Pack Islands. It counts if the pixels are not set",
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
    add_seams: EnumProperty(
        name="Add Seams",
        description="Which parts are cut until they have little stretch and pack well. Your own seams always count",
        items=[
            ("AUTO", "Automatic", "Cut the parts that have no seams. One with a single main opening stays whole", 0),
            ("ALWAYS", "Always", "Cut all parts, also those with seams or with one main opening", 1),
            ("NEVER", "Only If Closed", "Cut only what cannot lie flat otherwise: closed parts and handles", 2),
        ],
        options=set(),
    )
    margin_pixels: FloatProperty(
        name="Margin",
        description="Least space between islands, in pixels of the texture",
        default=4.0,
        soft_min=0.0,
        soft_max=64.0,
        step=100,
        precision=0,
        subtype="PIXEL",
        options=set(),
    )
    texture_size: IntProperty(
        name="Texture Size",
        description="Width of the square texture that the margin is meant for, in pixels",
        default=2048,
        soft_min=64,
        soft_max=16384,
        subtype="PIXEL",
        options=set(),
    )
    use_shared_atlas: BoolProperty(
        name="Share Atlas",
        description="Unwrap all selected meshes into one square, at one texel density. Edit Mode always does",
        default=False,
        options=set(),
    )


def has_scaled_margin(settings: Any) -> bool:
    """Whether a script or a saved scene gives the margin as Pack Islands does, and not in pixels."""
    return bool(settings.is_property_set("margin") and not settings.is_property_set("margin_pixels"))


class MESHWRIGHT_OT_unwrap(UnwrapSettings, SolverOperator, bpy.types.Operator):
    """Give the active mesh a new UV map of least stretch without flipped faces, along its seams or along new ones"""

    bl_idname = "meshwright.unwrap"
    bl_label = "Unwrap"
    Settings = UnwrapSettings
    modes = ("OBJECT", "EDIT")
    adjustable = ("add_seams", "energy", "use_relax", "margin_pixels", "texture_size")
    scaled_in_sidebar: BoolProperty(options={"HIDDEN", "SKIP_SAVE"})

    def invoke(self, context: Any, event: Any) -> set[str]:
        # Once the sidebar's values are copied, all of them count as set.
        scaled = has_scaled_margin(self.properties) or has_scaled_margin(context.scene.meshwright.unwrap)
        self.scaled_in_sidebar = scaled and not self.properties.is_property_set("margin_pixels")
        return super().invoke(context, event)

    def read(self, context: Any, source: Any) -> UnwrapRequest:
        settings = SolverSettings(self.energy != "STRETCH", self.use_relax, self.importance, Cutting[self.add_seams])
        margin = self._read_margin()
        others = [obj for obj in companions(context, source) if has_chosen_faces(obj)]
        shared = self.use_shared_atlas or source.mode == "EDIT"
        self._left_out = 0 if shared else len(others)
        objects = [source, *others] if shared else [source]
        if len(objects) > 1 and not has_chosen_faces(source):
            objects = others
        grouped = [obj for obj in objects if self.importance_group in obj.vertex_groups] or objects
        self._again = uv_maps.last_try(objects) if self.as_click else None
        self._targets = [
            Target(obj, self.importance_group if obj in grouped else "", self.use_relax, replacing=bool(self._again))
            for obj in objects
        ]
        if not self._targets[0].surface.chosen_faces.any():
            raise InputError(f"No face of {source.name} is selected: select the faces to unwrap.")
        packing = self.use_repack or not self.use_relax
        return UnwrapRequest([target.surface for target in self._targets], settings, margin if packing else None)

    def _read_margin(self) -> Margin:
        if not 0 <= self.margin <= 1:
            raise InputError(f"The margin is {self.margin:g}: use a value from 0 to 1.")
        if self.texture_size < 1:
            raise InputError(f"The texture size is {self.texture_size}: give its width in pixels.")
        if not 0 <= self.margin_pixels <= self.texture_size / 4:
            raise InputError(f"The margin is {self.margin_pixels:g} pixels: use 0 to a quarter of the texture size.")
        scaled = self.scaled_in_sidebar or has_scaled_margin(self.properties)
        return Margin(self.margin_pixels, self.texture_size, self.margin if scaled else None)

    def write(self, context: Any, source: Any, outcome: UnwrapResult) -> Any:
        objects = [target.find() for target in self._targets]
        if self._left_out:
            outcome.report.notes.append(
                f"{self._left_out:,} other selected meshes were left alone: turn Share Atlas on to unwrap them too."
            )
        if len(objects) > 1:
            outcome.report.notes.append(f"{len(objects):,} objects share the map, and these figures.")
        editing = source.mode == "EDIT"
        edited = [obj for obj in context.view_layer.objects if obj.mode == "EDIT" and not obj.select_get()]
        if editing:
            bpy.ops.object.mode_set(mode="OBJECT")
        unedited = self._again and uv_maps.last_try(objects) == self._again
        name = self._again if self._again and unedited else uv_maps.free_name(objects, "Unwrap")
        for target, obj, result in zip(self._targets, objects, outcome.maps, strict=True):
            target.write(obj, result, name)
            if self.as_click:
                uv_maps.remember_try(obj)
            if obj != source:
                reports.store(obj, "unwrap", outcome.report, time.perf_counter() - self._started)
        if editing:
            _edit_again(edited)
        return source


def _edit_again(unselected: list[Any]) -> None:
    """Edit Mode takes in the selected objects, so those that were in it without being selected are, for a moment."""
    for obj in unselected:
        obj.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    for obj in unselected:
        obj.select_set(False)
