"""Meshwright: geometry optimization for Blender.

Importing this package does not import bpy, so `meshwright.solvers` also works without Blender.
"""

from typing import Any


def register() -> None:
    """Add the operators, the settings and the sidebar tab to the running Blender."""
    from . import operators, panels
    from .addon import registration

    registration.register(registration.classes_in(operators), registration.classes_in(panels))


def unregister() -> None:
    """Remove all that `register` added and end the solver process. Safe to call twice."""
    from .addon import registration

    registration.unregister()


def report(obj: Any) -> dict[str, Any] | None:
    """The report of the last Meshwright tool that made or changed the object `obj`, if any."""
    from .addon.scene import reports

    return reports.current(obj)
