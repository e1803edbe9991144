"""The operators that are in their modal state. Blender drops them without a call when the add-on is disabled."""

from typing import Any

import bpy

_running: list[tuple[Any, Any]] = []  # each with its timer


def enter(operator: Any, context: Any, poll_seconds: float | None = None) -> None:
    """Send the operator events from now on. Its `cancel` must call `leave`."""
    manager = context.window_manager
    _running.append((operator, poll_seconds and manager.event_timer_add(poll_seconds, window=context.window)))
    manager.modal_handler_add(operator)


def leave(operator: Any, context: Any) -> None:
    for index, (other, timer) in enumerate(_running):
        if other is operator:
            del _running[index]
            if timer:
                context.window_manager.event_timer_remove(timer)
            break
    if context.workspace:
        context.workspace.status_text_set(None)


def cancel_all() -> None:
    for operator, _ in list(_running):
        operator.cancel(bpy.context)
