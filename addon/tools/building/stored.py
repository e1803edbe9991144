"""The measurements that are stored with a mesh as attributes, and whether each still holds.

An object has one report, which the next tool replaces, while the attributes of several tools lie side by side. So each
attribute has a stamp of its own, in the mesh's data. One without a stamp is as current as the object's report.
"""

import json
from dataclasses import asdict, dataclass
from typing import Any

import bpy
import numpy as np

from ....solvers.architecture.shared.messages import Measurements
from ....solvers.core.arrays import Floats
from ...scene import fingerprints, reports, units
from ...scene.attributes import read_attribute, remove_attribute, write_attribute
from ...scene.editable import current_mesh
from ...scene.mesh_arrays import world_matrix

_KEY = "meshwright_measured"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Kind:
    domain: str
    label: str  # for messages
    vector: bool = False
    under_gravity: bool = False  # If so, tilting the object or changing the unit scale makes it stale too.


KINDS = {
    "warp": Kind("FACE", "warp"),
    "panel_type": Kind("FACE", "panel types"),
    "deviation": Kind("POINT", "deviation"),
    "node_axis": Kind("POINT", "node axes", vector=True),
    "section": Kind("EDGE", "sections", under_gravity=True),
    "beam_group": Kind("EDGE", "beam groups", under_gravity=True),
    "utilisation": Kind("EDGE", "utilisation", under_gravity=True),
    "beam_force": Kind("EDGE", "forces", under_gravity=True),
    "reaction": Kind("POINT", "reactions", vector=True, under_gravity=True),
}


@dataclass
class _Stamp:
    """The object as it was when an attribute was measured."""

    fingerprint: dict[str, Any]
    linear: list[list[float]]  # of its world matrix
    metres_per_unit: float
    names: list[str] | None = None  # of the values 0, 1, 2...


def write(obj: Any, measurements: Measurements, sections: list[str] | None, moved: bool) -> None:
    """Store what was measured. If the vertices have `moved`, what was not measured again is removed."""
    taken = measurements.taken()
    for name, kind in KINDS.items():
        if name in taken:
            write_attribute(obj, name, kind.domain, taken[name])
        elif moved:
            remove_attribute(obj, name)
    stamps = {name: stamp for name, stamp in _stamps(obj).items() if name not in taken}
    _stamp_the_rest(obj, stamps, sections if "section" in taken else section_names(obj))


def adopt(obj: Any) -> None:
    """Stamp the attributes of a file that was saved without stamps, before its report is replaced."""
    if not obj.data.library:
        _stamp_the_rest(obj, _stamps(obj), section_names(obj))


def _stamp_the_rest(obj: Any, stamps: dict[str, _Stamp], sections: list[str] | None) -> None:
    present = [name for name in KINDS if name in obj.data.attributes]
    if not present:
        return
    matrix = world_matrix(obj)
    upright = fingerprints.take(obj, matrix, upright=True)
    metres = units.metres_per_unit(bpy.context.scene)
    for name in present:
        fingerprint = upright if KINDS[name].under_gravity else upright | {"up": None}
        names = sections if name == "section" else None
        stamps.setdefault(name, _Stamp(fingerprint, matrix[:3, :3].tolist(), metres, names))
    kept = {name: asdict(stamps[name]) for name in present}
    obj.data[_KEY] = json.dumps({"format_version": _FORMAT_VERSION, "attributes": kept})


def _stamps(obj: Any) -> dict[str, _Stamp]:
    try:
        return {name: _Stamp(**fields) for name, fields in json.loads(obj.data[_KEY])["attributes"].items()}
    except (AttributeError, KeyError, TypeError, ValueError):
        return {}


def is_stale(obj: Any, attribute: str, drawing: bool = False) -> bool:
    """Whether the object has changed since the attribute was measured. For `drawing`, see `reports.staleness`."""
    stamp = _stamps(obj).get(attribute)
    if stamp is None:
        return reports.staleness(obj, drawing) is not None
    if KINDS[attribute].under_gravity and stamp.metres_per_unit != units.metres_per_unit(bpy.context.scene):
        return True
    matrix = np.array(obj.matrix_world, float) if drawing else world_matrix(obj)
    return fingerprints.change_since(stamp.fingerprint, obj, matrix) is not None


def section_names(obj: Any) -> list[str] | None:
    """What the values of the attribute `section` stand for."""
    stamp = _stamps(obj).get("section")
    return stamp.names if stamp else (reports.load(obj) or {}).get("sections")


def read(obj: Any, names: tuple[str, ...]) -> tuple[Measurements, list[str]]:
    """Of the attributes with these names, those that still hold, and the labels of those that do not."""
    with current_mesh(obj) as mesh:
        found = {name: read_attribute(mesh, name, KINDS[name].domain) for name in names}
    current = Measurements()
    stale = []
    for name, values in found.items():
        if values is None or (values.ndim == 2) != KINDS[name].vector:
            continue
        if is_stale(obj, name):
            stale.append(KINDS[name].label)
        else:
            setattr(current, name, values)
    if current.reaction is not None:
        current.reaction = current.reaction @ _turn_since(obj, "reaction").T
    return current, stale


def _turn_since(obj: Any, attribute: str) -> Floats:
    """How the object was turned about the vertical since: its reactions, which are in the world, turn with it."""
    stamp = _stamps(obj).get(attribute)
    if stamp is None or np.linalg.matrix_rank(stamp.linear) < 3:
        return np.eye(3)
    return world_matrix(obj)[:3, :3] @ np.linalg.inv(stamp.linear)
