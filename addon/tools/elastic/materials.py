"""Material presets. The values are typical of each kind, and real samples differ widely."""

import math
from typing import Any, NamedTuple

from bpy.props import EnumProperty


class Material(NamedTuple):
    """The fields are named as the operators' properties."""

    stiffness: float  # Pa
    poisson: float
    density: float  # kg/m³


CUSTOM = "CUSTOM"
# An enum's numbers follow this order, so new presets go at the end.
PRESETS = {
    "JELLY": Material(2e4, 0.45, 1050),
    "FLESH": Material(1e5, 0.45, 1050),
    "FOAM": Material(1e5, 0.2, 40),
    "SILICONE": Material(1e6, 0.47, 1100),
    "RUBBER": Material(1e7, 0.47, 1150),
    "PLASTIC": Material(2e9, 0.37, 1100),
    "WOOD": Material(1e10, 0.3, 600),
    "STEEL": Material(2e11, 0.3, 7850),
}


def material_property(**accessors: Any) -> Any:
    items = [(CUSTOM, "Custom", "Set the stiffness, Poisson's ratio and density yourself", 0)]
    for number, (name, preset) in enumerate(PRESETS.items(), 1):
        text = f"{preset.stiffness / 1e6:g} MPa, Poisson's ratio {preset.poisson:g}, {preset.density:g} kg/m³"
        items.append((name, name.title(), text, number))
    return EnumProperty(
        name="Material",
        description="Typical values for the stiffness, Poisson's ratio and density",
        items=items,
        options={"SKIP_SAVE"},
        **accessors,
    )


def chosen_material(operator: Any) -> Material:
    """The operator's preset, with any value that its caller gave in place of the preset's."""
    own = {name: getattr(operator, name) for name in Material._fields}
    if operator.material == CUSTOM:
        return Material(**own)
    given = {name: value for name, value in own.items() if operator.properties.is_property_set(name, ghost=False)}
    return PRESETS[operator.material]._replace(**given)


def _matching_preset(settings: Any) -> int:
    for number, preset in enumerate(PRESETS.values(), 1):
        if all(math.isclose(getattr(settings, name), value, rel_tol=1e-5) for name, value in preset._asdict().items()):
            return number
    return 0


def _apply_preset(settings: Any, number: int) -> None:
    if number:
        for name, value in list(PRESETS.values())[number - 1]._asdict().items():
            setattr(settings, name, value)


class SidebarMaterial:
    """A scene stores only the three values, so the menu cannot disagree with them."""

    shorthands = ("material",)
    material: material_property(get=_matching_preset, set=_apply_preset)  # type: ignore[valid-type]
