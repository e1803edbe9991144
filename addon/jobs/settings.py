"""The sidebar's settings, saved with each scene as `scene.meshwright.<tool>`."""

from collections.abc import Sequence
from typing import Any

import bpy

from .named_objects import follow_renames, watching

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
            body = {"__annotations__": watching(settings)}
            groups[name] = type(f"MESHWRIGHT_PG_{name}", (settings, bpy.types.PropertyGroup), body)
    members = {name: bpy.props.PointerProperty(type=group) for name, group in groups.items()}
    # Blender saves only values that were set, so the version has no meaningful default and is stamped on saving.
    members["format_version"] = bpy.props.IntProperty(options={"HIDDEN"})
    whole = type("MESHWRIGHT_PG_scene", (bpy.types.PropertyGroup,), {"__annotations__": members})
    return [*groups.values(), whole]


def copy_to_operator(scene: Any, operator: Any) -> None:
    """Give the operator the sidebar's value for each setting that its caller left open.

    An operator that shares another tool's settings names that tool in `settings_of`.
    """
    follow_renames()
    group = getattr(scene.meshwright, owner_name(operator))
    for name in _names(group):
        # A value that is only left from the last run does not count as set.
        if hasattr(operator.properties, name) and not operator.properties.is_property_set(name):
            setattr(operator, name, getattr(group, name))


def owner_name(operator: Any) -> str:
    """The tool whose settings an operator uses."""
    return getattr(operator, "settings_of", None) or tool_name(operator)


def plain_values(scene: Any, tool: str, holder: Any) -> dict[str, Any]:
    """The tool's settings as an operator or the sidebar holds them, fit for JSON.

    The settings' class may list `shorthands`, which only stand for others and are left out.
    """
    group = getattr(scene.meshwright, tool)
    names = [name for name in _names(group) if name not in getattr(group, "shorthands", ())]
    values = {name: getattr(holder, name) for name in names if hasattr(holder, name)}
    return {name: sorted(value) if isinstance(value, set) else value for name, value in values.items()}


def differences(scene: Any, tool: str, values: dict[str, Any]) -> list[str]:
    """The names of those `plain_values` that the sidebar has otherwise."""
    now = plain_values(scene, tool, getattr(scene.meshwright, tool))
    return [name for name, value in now.items() if values.get(name, value) != value]


def copy_to_sidebar(scene: Any, tool: str, values: dict[str, Any]) -> None:
    """Only what differs is set: for some settings it matters whether they ever were."""
    group = getattr(scene.meshwright, tool)
    for name in _names(group):
        if name in differences(scene, tool, values):  # asked anew, as a preset sets others
            setattr(group, name, set(values[name]) if isinstance(values[name], list) else values[name])


def _names(group: Any) -> list[str]:
    return [each.identifier for each in group.bl_rna.properties if each.identifier not in ("rna_type", "name")]


@bpy.app.handlers.persistent
def stamp_format(*_: Any) -> None:
    for scene in bpy.data.scenes:
        if not scene.library and scene.is_property_set("meshwright"):
            scene.meshwright.format_version = max(scene.meshwright.format_version, FORMAT_VERSION)
