"""Adding Meshwright to Blender and taking it out again."""

import atexit
import functools
import importlib
import pkgutil
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import bpy

from . import cli
from .cli import background_check
from .jobs import modal, named_objects, settings, toolbox
from .jobs.client import solver
from .scene import origins
from .tools import supports_view
from .tools.building import live, overlay
from .viewport import until_changed

_undo_steps: list[Callable[[], Any]] = []


def classes_in(package: ModuleType) -> list[type]:
    """The classes named MESHWRIGHT_* in a package's files, each file's in the order of their definition."""
    names = [f"{package.__name__}.{found.name}" for found in pkgutil.iter_modules(package.__path__)]
    return [
        value
        for name in sorted(names)
        for key, value in vars(importlib.import_module(name)).items()
        if key.startswith("MESHWRIGHT_") and value.__module__ == name
    ]


def register(operators: Sequence[type], panels: Sequence[type]) -> None:
    if _undo_steps:
        return
    groups = settings.property_groups(operators)
    for cls in (*groups, *operators, *panels):
        bpy.utils.register_class(cls)
        _undo_steps.append(functools.partial(bpy.utils.unregister_class, cls))
    bpy.types.Scene.meshwright = bpy.props.PointerProperty(type=groups[-1])
    _undo_steps.append(functools.partial(delattr, bpy.types.Scene, "meshwright"))
    handlers = bpy.app.handlers
    for event, handler in (
        (handlers.save_pre, settings.stamp_format),
        (handlers.save_pre, named_objects.follow_renames),
        (handlers.load_post, named_objects.follow_renames),
        (handlers.depsgraph_update_post, named_objects.follow_renames),
        (handlers.depsgraph_update_post, origins.give_back_sources),
        (handlers.depsgraph_update_post, until_changed.forget),
        (handlers.frame_change_post, until_changed.forget),
        (handlers.undo_post, until_changed.forget),
        (handlers.redo_post, until_changed.forget),
        (handlers.load_post, until_changed.forget),
    ):
        event.append(handler)
        _undo_steps.append(functools.partial(event.remove, handler))
    _undo_steps.extend(supports_view.register())
    _undo_steps.extend(toolbox.register())
    _undo_steps.extend(overlay.register())
    command = bpy.utils.register_cli_command("meshwright", cli.run)
    _undo_steps.append(functools.partial(bpy.utils.unregister_cli_command, command))
    # The bpy 4.5 package never exits while an operator is still registered. An executable has freed them by then.
    atexit.register(_end_processes if bpy.app.binary_path else unregister)


def unregister() -> None:
    atexit.unregister(_end_processes if bpy.app.binary_path else unregister)
    modal.cancel_all()
    live.stop()
    background_check.unregister()
    solver.stop()
    while _undo_steps:
        _undo_steps.pop()()


def _end_processes() -> None:
    background_check.background_check.stop()
    solver.stop()
