"""The sidebar's settings, saved with each scene as `scene.meshwright.<tool>`."""

from collections.abc import Sequence
from typing import Any

import bpy

FORMAT_VERSION = 1


def tool_name(operator: Any) -> str:
    """The name of an operator, or of its class, after `bpy.ops.meshwright`."""
    cls: Any = operator if isinstance(operator, type) else type(operator)
    return cls.bl_idname.partition(".")[2]


def property_groups(operators: Sequence[type]) -> list[type]:
    """A group for each operator that has `Settings`, and last the group that holds them all."""
    groups = {}
    for operator in operators:
        settings = getattr(operator, "Settings", None)
        if settings:
            name = tool_name(operator)
            groups[name] = type(f"MESHWRIGHT_PG_{name}", (settings, bpy.types.PropertyGroup), {})
    members = {name: bpy.props.PointerProperty(type=group) for name, group in groups.items()}
    # Blender saves only values that were set, so the version has no meaningful default and is stamped on saving.
    members["format_version"] = bpy.props.IntProperty(options={"HIDDEN"})
    whole = type("MESHWRIGHT_PG_scene", (bpy.types.PropertyGroup,), {"__annotations__": members})
    return [*groups.values(), whole]


def copy_to_operator(scene: Any, operator: Any) -> None:
    """Give the operator the sidebar's value for each setting that its caller left open.

    An operator that shares another tool's settings names that tool in `settings_of`.
    """
    group = getattr(scene.meshwright, getattr(operator, "settings_of", None) or tool_name(operator))
    for name in group.bl_rna.properties.keys():  # noqa: SIM118 - iterating would give the values
        shared = name not in ("rna_type", "name") and hasattr(operator.properties, name)
        if shared and not operator.properties.is_property_set(name):  # False also for the last run's values
            setattr(operator, name, getattr(group, name))


@bpy.app.handlers.persistent
def stamp_format(*_: Any) -> None:
    for scene in bpy.data.scenes:
        if not scene.library and scene.is_property_set("meshwright"):
            scene.meshwright.format_version = max(scene.meshwright.format_version, FORMAT_VERSION)
