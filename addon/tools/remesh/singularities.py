"""An object's edited singularities, saved with it as JSON in its own coordinates."""

import json
from typing import Any

import numpy as np

from ....solvers.core.errors import InputError
from ....solvers.remesh.controls import Singularities
from ....solvers.remesh.limits import MAX_VALENCE, MIN_VALENCE

FORMAT_VERSION = 1
_KEY = "meshwright_singularities"


def stored_text(obj: Any) -> str:
    return str(obj.get(_KEY, ""))


def load(obj: Any) -> Singularities | None:
    """None if the object has no edits."""
    if not (text := stored_text(obj)):
        return None
    try:
        stored = json.loads(text)
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"The singularities of {obj.name} are from a newer Meshwright: update it, or reset them.")
        points = np.array(stored["points"], float).reshape(-1, 3)
        valences = np.array(stored["valences"], int)
        links = np.array(stored["links"], int).reshape(-1, 2)
        sound = len(points) == len(valences) and np.isfinite(points).all() and np.isin(links, range(len(points))).all()
        if sound and np.isin(valences, range(MIN_VALENCE, MAX_VALENCE + 1)).all():
            return Singularities(points, valences, links)
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"The singularities stored with {obj.name} are damaged: reset them.")


def store(obj: Any, edited: Singularities) -> None:
    stored = {"points": edited.points.tolist(), "valences": edited.valences.tolist(), "links": edited.links.tolist()}
    obj[_KEY] = json.dumps({"format_version": FORMAT_VERSION} | stored)


def reset(obj: Any) -> None:
    obj.pop(_KEY, None)
