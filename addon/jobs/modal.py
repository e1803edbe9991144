"""The operators that are in their modal state. Blender drops them without a call when the add-on is disabled."""

from typing import Any, NamedTuple

import bpy


class _Running(NamedTuple):
    operator: Any
    timer: Any  # None if it waits for the user alone


_running: list[_Running] = []


def enter(operator: Any, context: Any, poll_seconds: float | None = None) -> None:
    """Send the operator events from now on. Its `cancel` must call `leave`."""
    manager = context.window_manager
    timer = manager.event_timer_add(poll_seconds, window=context.window) if poll_seconds else None
    _running.append(_Running(operator, timer))
    manager.modal_handler_add(operator)


def leave(operator: Any, context: Any) -> None:
    for index, running in enumerate(_running):
        if running.operator is operator:
            del _running[index]
            if running.timer:
                context.window_manager.event_timer_remove(running.timer)
            break
    if context.workspace:
        context.workspace.status_text_set(None)


def ask_to_cancel() -> None:
    """For the operators to act on at their next event, as they do on Esc."""
    for running in _running:
        running.operator.is_asked_to_cancel = True


def cancel_all() -> None:
    for running in list(_running):
        running.operator.cancel(bpy.context)
