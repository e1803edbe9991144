"""Answers about an object that take a pass over its vertices, kept for drawing until the scene changes."""

import functools
from collections.abc import Callable
from typing import Any

import bpy

_answers: dict[tuple[Any, ...], Any] = {}


def until_changed(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function of an object and of further hashable arguments."""

    @functools.wraps(function)
    def remembered(obj: Any, *arguments: Any) -> Any:
        key = (function, obj.session_uid, obj.mode, *arguments)
        if key not in _answers:
            _answers[key] = function(obj, *arguments)
        return _answers[key]

    return remembered


@bpy.app.handlers.persistent
def forget(*_: Any) -> None:
    _answers.clear()
