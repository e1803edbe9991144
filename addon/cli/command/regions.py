"""Vertex groups for files that have none: made by a rule, or from a vertex attribute."""

import re
from typing import Any

import numpy as np

from ....solvers.core.arrays import Mask
from ....solvers.core.errors import InputError
from ...scene.attributes import read_attribute
from ...scene.editable import read_group
from ...scene.mesh_arrays import read_points, read_values, world_matrix

RULE_HELP = 'all of: "border", limits such as "z<0.1" or "x>90%" (of the bounding box), and vertex numbers "0,7,20-25"'
_LIMIT = re.compile(r"(?P<axis>[xyz])(?P<side>[<>])=?(?P<bound>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?P<percent>%?)")
_NUMBERS = re.compile(r"\d{1,9}(-\d{1,9})?(,\d{1,9}(-\d{1,9})?)*")
_ROUNDING = 1e-6  # of the coordinates' size: vertices that lie on a limit count, whatever float32 did to them
_NEAR = 100  # in the object's sizes: up to here the rounding of its location counts too
_SELECTED = 0.5  # the least weight


def terms(rule: str) -> list[str]:
    found = re.sub(r"\s*([<>]=?|,)\s*", r"\1", rule.lower()).split()
    for term in found or [""]:
        if not (term == "border" or _LIMIT.fullmatch(term) or _NUMBERS.fullmatch(term)):
            raise InputError(f'"{term}" is not part of a rule for a vertex group. Give {RULE_HELP}.')
    return found


def make_groups(obj: Any, rules: list[tuple[str, str]]) -> None:
    """Rules with one name add up, and replace a group that the object had by that name."""
    for name in dict.fromkeys(name for name, _ in rules):
        own = [rule for other, rule in rules if other == name]
        chosen = np.any([_meeting_rule(obj, rule) for rule in own], axis=0)
        if not chosen.any():
            raise InputError(f'No vertex of {obj.name} meets "{own[0]}": widen the rule for {name}. Z is up.')
        if name in obj.vertex_groups:
            obj.vertex_groups.remove(obj.vertex_groups[name])
        obj.vertex_groups.new(name=name).add(np.flatnonzero(chosen).tolist(), 1.0, "REPLACE")


def require_group(obj: Any, name: str) -> None:
    """A vertex attribute of numbers, as PLY, glTF and USD can hold, becomes the group of its name."""
    if name in obj.vertex_groups:
        return
    weights = read_attribute(obj.data, name, "POINT")
    if weights is None or weights.ndim > 1:
        others = f" (it has {', '.join(obj.vertex_groups.keys()[:8])})" if obj.vertex_groups else ""
        raise InputError(f'{obj.name} has no vertex group "{name}"{others}: make one by a rule, with --group.')
    obj.data.attributes.remove(obj.data.attributes[name])  # They cannot share the name.
    group = obj.vertex_groups.new(name=name)
    weights = np.nan_to_num(weights.astype(float)).clip(0, 1)
    for vertex in np.flatnonzero(weights).tolist():
        group.add([vertex], weights[vertex], "REPLACE")


def select_group(obj: Any, name: str) -> None:
    """Make the group the selection that Edit Mode will show."""
    mesh = obj.data
    chosen = read_group(obj, mesh, name) >= _SELECTED
    starts = read_values(mesh.polygons, "loop_start", np.int32)
    faces = np.logical_and.reduceat(chosen[read_values(mesh.loops, "vertex_index", np.int32)], starts)
    edges = chosen[read_values(mesh.edges, "vertices", np.int32, 2)].all(axis=1)
    for elements, selected in ((mesh.vertices, chosen), (mesh.edges, edges), (mesh.polygons, faces)):
        elements.foreach_set("hide", np.zeros(len(elements), bool))
        elements.foreach_set("select", selected)


def _meeting_rule(obj: Any, rule: str) -> Mask:
    return np.all([_meeting_term(obj, term) for term in terms(rule)], axis=0)


def _meeting_term(obj: Any, term: str) -> Mask:
    if term == "border":
        return _on_border(obj.data)
    if limit := _LIMIT.fullmatch(term):
        return _within_limit(obj, limit)
    return _numbered(obj, term)


def _on_border(mesh: Any) -> Mask:
    face_counts = np.bincount(read_values(mesh.loops, "edge_index", np.int32), minlength=len(mesh.edges))
    edges = read_values(mesh.edges, "vertices", np.int32, 2)
    chosen = np.zeros(len(mesh.vertices), bool)
    chosen[edges[face_counts == 1]] = True
    return chosen


def _within_limit(obj: Any, limit: re.Match[str]) -> Mask:
    points = read_points(obj, obj.data, need_faces=False)
    values = points[:, "xyz".index(limit["axis"])]
    stored_size = np.abs(points - world_matrix(obj)[:3, 3]).max()  # A survey's bulk is in the location, and exact.
    bound = float(limit["bound"])
    if limit["percent"]:
        bound = values.min() + bound / 100 * np.ptp(values)
    excess = values - bound if limit["side"] == "<" else bound - values
    return excess <= _ROUNDING * max(stored_size, min(np.abs(values).max(), _NEAR * stored_size))


def _numbered(obj: Any, term: str) -> Mask:
    chosen = np.zeros(len(obj.data.vertices), bool)
    for run in term.split(","):
        ends = [int(end) for end in run.split("-")]
        last = max(ends)
        if last >= len(chosen):
            raise InputError(f"{obj.name} has no vertex {last}: its numbers run from 0 to {len(chosen) - 1}.")
        chosen[min(ends) : last + 1] = True
    return chosen
