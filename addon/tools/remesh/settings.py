# mypy: disable-error-code="valid-type"
"""The settings that shape Quad Remesh's edge flow, which its preview and singularity edits share."""

import math
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ....solvers.core.errors import InputError
from ....solvers.remesh.controls import RemeshSettings
from ....solvers.remesh.limits import MAX_QUADS, MIN_QUADS, check_settings
from ...scene.strokes import STROKE_TYPES

_SHARP_MODES = ("AUTO", "ANGLE", "OFF")


def _guide_names(_: Any, context: Any, text: str) -> list[str]:
    objects = [obj.name for obj in context.scene.objects if obj.type in STROKE_TYPES]
    return objects + [c.name for c in bpy.data.collections if any(obj.type in STROKE_TYPES for obj in c.all_objects)]


def size_mode() -> Any:
    return EnumProperty(
        name="Size",
        description="How the size of the quads is given. Giving only an edge length also selects it",
        items=[
            ("COUNT", "Count", "Aim for a number of quads", 0),
            ("LENGTH", "Length", "Aim for an edge length", 1),
        ],
        options=set(),
    )


# The limits are soft because Blender would clamp a script's value to a hard one without a word.
def target_quads(name: str, description: str, default: int) -> Any:
    return IntProperty(
        name=name, description=description, default=default, soft_min=MIN_QUADS, soft_max=MAX_QUADS, options=set()
    )


def edge_length(default: float) -> Any:
    return FloatProperty(
        name="Edge Length",
        description="Average edge length to aim for, in world space",
        default=default,
        soft_min=1e-4,
        soft_max=1e4,
        step=1,
        precision=3,
        subtype="DISTANCE",
        options=set(),
    )


class FlowSettings:
    size_mode: size_mode()
    target_quads: target_quads("Quads", "Number of quads to aim for, over all parts of the mesh", 4000)
    edge_length: edge_length(0.1)
    use_sharp: BoolProperty(
        name="Keep Sharp Edges",
        description="Short for a sharp mode: on is ANGLE, and off is OFF. Leave it out for AUTO",
        default=False,
        options=set(),
    )
    sharp_angle: FloatProperty(
        name="Sharp Angle",
        description="In the mode By Angle, edges whose faces meet at more than this angle are creases",
        default=math.radians(35),
        soft_min=math.radians(1),
        soft_max=math.pi,
        step=100,
        subtype="ANGLE",
        options=set(),
    )
    symmetry: EnumProperty(
        name="Symmetry",
        description="Remesh the positive side of these axes of the object, and mirror it in the mesh's own plane",
        items=[(axis, axis, f"Mirror along the object's {axis} axis", 1 << k) for k, axis in enumerate("XYZ")],
        options={"ENUM_FLAG"},
    )
    auto_symmetry: BoolProperty(
        name="Find Symmetry",
        description="Give a symmetric shape a symmetric layout, in any pose. Not applied with a chosen symmetry, "
        "density, direction guides, edited singularities or Map on Source",
        default=True,
        options=set(),
    )
    loop_closing: FloatProperty(
        name="Close Loops",
        description="From 0, the most even quads, to 1, the shortest edge loops",
        default=0.5,
        min=0,
        max=1,
        subtype="FACTOR",
        options=set(),
    )
    seed: IntProperty(name="Seed", description="Another number gives another layout", min=0, options=set())
    adaptivity: FloatProperty(
        name="Adaptivity",
        description="How much smaller the quads get where the surface bends. Zero aims for one size everywhere",
        default=0.5,
        min=0,
        max=1,
        subtype="FACTOR",
        options=set(),
    )
    follow_borders: BoolProperty(
        name="Follow Borders",
        description="Run an edge loop along every open border. Switch off to let the flow ignore a jagged border, "
        "which then becomes a staircase",
        default=True,
        options=set(),
    )
    features: EnumProperty(
        name="Follow",
        description="Edges of the mesh that become edge loops",
        items=[
            ("SHARP", "Marked Sharp", "Edges marked sharp, unless most of the mesh is", 1),
            ("SEAMS", "Seams", "Edges marked as UV seams", 2),
            ("MATERIALS", "Materials", "Borders between materials", 4),
            ("FACE_SETS", "Face Sets", "Borders between sculpt face sets", 8),
        ],
        default={"SHARP"},
        options={"ENUM_FLAG"},
    )
    flow_guides: StringProperty(
        name="Direction",
        description="A curve or Grease Pencil object, or a collection of them, whose direction the quads follow",
        search=_guide_names,
    )
    loop_guides: StringProperty(
        name="Edge Loops",
        description="A curve or Grease Pencil object, or a collection of them, whose lines become edge loops",
        search=_guide_names,
    )
    annotations: EnumProperty(
        name="Annotations",
        description="What the scene's visible annotations do. Draw Guide draws them on the surface",
        items=[
            ("IGNORE", "Ignore", "Annotations are not guides", 0),
            ("FLOW", "Direction", "The quads follow their direction", 1),
            ("LOOP", "Edge Loops", "They become edge loops", 2),
        ],
        options=set(),
    )
    density_group: StringProperty(
        name="Density",
        description="Vertex group that sets the quads per area: a quarter at weight 0, usual at 0.5, four times at 1",
    )
    unite_parts: BoolProperty(
        name="Unite Parts",
        description="Cover the overlapping parts of a mesh with one skin, as for a block-out",
        options=set(),
    )
    drop_specks: BoolProperty(
        name="Drop Specks", description="Leave out loose parts that are smaller than the speck size", options=set()
    )
    speck_size: FloatProperty(
        name="Speck Size",
        description="A speck is narrower than this percentage of the widest part",
        default=5,
        min=0,
        max=100,
        precision=1,
        subtype="PERCENTAGE",
        options=set(),
    )
    use_transfer: BoolProperty(
        name="Keep Data",
        description="Carry over materials, UV maps, vertex groups, attributes, shape keys and the armature, and remesh "
        "the rest shape. Switch off to remesh the shape as it is shown, into a bare mesh",
        default=True,
        options=set(),
    )


def _sharp_mode(**accessors: Any) -> Any:
    return EnumProperty(
        name="Sharp Edges",
        description="Which creases become edge loops",
        items=[
            ("AUTO", "Auto", "Find the creases and narrow bevels of hard surfaces, and none on scans or figures", 0),
            ("ANGLE", "By Angle", "Every edge over the sharp angle is a crease", 1),
            ("OFF", "Off", "Look for no creases", 2),
        ],
        options=set(),
        **accessors,
    )


def _mode_from_switch(settings: Any) -> str:
    if not settings.is_property_set("use_sharp"):
        return "AUTO"
    return "ANGLE" if settings.use_sharp else "OFF"


def _get_mode(settings: Any) -> int:
    return _SHARP_MODES.index(_mode_from_switch(settings))


def _set_mode(settings: Any, number: int) -> None:
    if _SHARP_MODES[number] == "AUTO":
        settings.property_unset("use_sharp")
    else:
        settings.use_sharp = _SHARP_MODES[number] == "ANGLE"


class SidebarSharpMode:
    """A scene stores the mode in `use_sharp`, as on, off or not set, so files that have only that need no change."""

    shorthands = ("use_sharp",)
    sharp_mode: _sharp_mode(get=_get_mode, set=_set_mode)


class OperatorSharpMode:
    sharp_mode: _sharp_mode()
    properties: Any

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.properties.is_property_set("use_sharp"):  # The caller's choice goes before the sidebar's.
            self.sharp_mode = sharp_mode(self)
        return super().invoke(context, event)  # type: ignore[misc]


def sharp_mode(operator: Any) -> str:
    given = operator.properties.is_property_set("sharp_mode")
    return operator.sharp_mode if given else _mode_from_switch(operator.properties)


def quad_size(operator: Any) -> dict[str, Any]:
    """The number of quads, and the edge length or None, from an operator that has both and `size_mode`."""
    given = operator.properties.is_property_set
    if not given("size_mode") and given("edge_length") and given("target_quads"):
        raise InputError("Both a number of quads and an edge length were given: give one, or set the size mode.")
    by_length = operator.size_mode == "LENGTH" if given("size_mode") else given("edge_length")
    return {"target_quads": operator.target_quads, "edge_length": operator.edge_length if by_length else None}


def solver_settings(operator: Any) -> RemeshSettings:
    """The checked settings of an operator with `FlowSettings` and `OperatorSharpMode`."""
    mode = sharp_mode(operator)
    settings = RemeshSettings(
        **quad_size(operator),
        sharp_angle=operator.sharp_angle if mode == "ANGLE" else None,
        auto_creases=mode == "AUTO",
        speck_size=operator.speck_size / 100 if operator.drop_specks else 0,
        adaptivity=operator.adaptivity,
        follow_borders=operator.follow_borders,
        symmetry=[index for index, axis in enumerate("XYZ") if axis in operator.symmetry],
        auto_symmetry=operator.auto_symmetry,
        loop_closing=operator.loop_closing,
        seed=operator.seed,
    )
    check_settings(settings.target_quads, settings.edge_length, settings.sharp_angle)
    return settings
