"""Quad Remesh's jobs for the solver process."""

from typing import Any

from ..core.arrays import Arrays
from ..core.errors import InputError
from ..core.progress import Progress
from . import pipeline
from .controls import RemeshSettings
from .findings import describe


def quad_remesh(arrays: Arrays, options: dict[str, Any], progress: Progress) -> tuple[Arrays, dict[str, Any]]:
    name = options.pop("name")
    try:
        result = pipeline.quad_remesh(arrays["points"], arrays["triangles"], RemeshSettings(**options), progress)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return {"points": result.points, "quads": result.quads}, describe(result)
