# mypy: disable-error-code="valid-type"
"""Properties that several architecture tools have, declared once.

Limits are soft where a solver checks the value, because Blender would clamp a script's value without a word.
"""

from typing import Any

from bpy.props import EnumProperty, FloatProperty, StringProperty

BOUNDARIES = [
    ("FIXED", "Fixed", "The open border stays where it is", 1),
    ("GLIDE", "Glide", "Border vertices slide along the border, and its corners stay", 2),
    ("FREE", "Free", "The border may move, and stays as near as it can", 3),
]


def tolerance(default: float, description: str = "") -> Any:
    return FloatProperty(
        name="Tolerance",
        description=description
        or "Largest warp of a face, in percent: the distance between its diagonals over their mean length",
        default=default,
        soft_min=0.01,
        soft_max=5,
        step=1,
        precision=2,
        subtype="PERCENTAGE",
        options=set(),
    )


def amount(name: str, description: str, default: float = 0.0, **more: Any) -> Any:
    """A number that is not negative."""
    return FloatProperty(name=name, description=description, default=default, soft_min=0, options=set(), **more)


def length(name: str, description: str, default: float = 0.0) -> Any:
    return amount(name, description, default, subtype="DISTANCE", step=1, precision=3)


def max_gap() -> Any:
    return length("Max Gap", "Also keep the distance between a face's diagonals below this. Zero for no cap")


def max_deviation(if_zero: str) -> Any:
    return length("Max Deviation", f"How far the panels may be from the surface, in scene units. {if_zero}")


def boundary() -> Any:
    return EnumProperty(
        name="Boundary", description="What the open border may do", items=BOUNDARIES, default="FREE", options=set()
    )


def named(name: str, description: str) -> Any:
    """The name of a vertex group, an attribute or an object."""
    return StringProperty(name=name, description=description, options=set())


class CarriedLoadSettings:
    """The loads besides the beams' own weight."""

    panel_load: amount("Panels kN/m²", "Weight of the panels, in kilonewtons per square metre", 0.5)
    load_group: named("Loaded", "Vertex group that carries the point load, times each weight")
    point_load: FloatProperty(
        name="Point kN",
        description="Downward force on each vertex of the loaded group, in kilonewtons. Negative lifts",
        default=1.0,
        options=set(),
    )


class LoadSettings(CarriedLoadSettings):
    beam_load: amount("Beams kN/m", "Weight of the beams, in kilonewtons per metre of edge", 0.2)
