"""The places on a mesh that a tool's warnings mean."""

import re
from typing import Any, NamedTuple

import bmesh
import numpy as np

from ...solvers.core.arrays import Mask
from ..scene import reports
from ..scene.attributes import read_attribute
from .building import quantities
from .remesh.marks import TROUBLE

_NUMBERED = re.compile(r"\b(vertex|edge|face) (\d+(?:,\d{3})*)\b")
_DOMAINS = {"vertex": "POINT", "edge": "EDGE", "face": "FACE"}
_KINDS = {"POINT": "Vertices", "EDGE": "Edges", "FACE": "Faces"}
# The measured quantity that each tool answers for. The building tools all answer for the warp.
_MEASURES = {"unwrap": "uv_stretch", "size_beams": "utilisation"}


class Numbered(NamedTuple):
    kind: str  # "vertex", "edge" or "face"
    index: int  # type: ignore[assignment]

    def __str__(self) -> str:
        return f"{self.kind} {self.index}"


class Spot(NamedTuple):
    name: str
    label: str
    domain: str
    chosen: Mask


def named_in(text: str) -> Numbered | None:
    """The first element that a message names by its number."""
    found = _NUMBERED.search(text)
    return Numbered(found[1], int(found[2].replace(",", ""))) if found else None


def spots(obj: Any) -> list[Spot]:
    """Where the result of the object's last tool falls short."""
    report = reports.load(obj)
    if report is None or obj.type != "MESH":
        return []
    name = TROUBLE if report["tool"] == "quad_remesh" else _MEASURES.get(report["tool"], "warp")
    attribute = obj.data.attributes.get(name)
    quantity = quantities.offered.get(name)
    limit = quantity.limit(report) if quantity and quantity.limit else 0
    if attribute is None or attribute.domain not in _KINDS or limit is None:
        return []
    domain = attribute.domain
    chosen = _values(obj, name, domain) > np.float32(limit)
    what = f"{chosen.sum():,} {_KINDS[domain]} over the Limit" if quantity else "Trouble Spots"
    return [Spot(name, f"Select {what}", domain, chosen)] if chosen.any() else []


def find(obj: Any, name: str) -> Spot | None:
    """One of the `spots`, or a `Numbered` element. Outside Edit Mode."""
    place = named_in(name)
    if place is None:
        return next((spot for spot in spots(obj) if spot.name == name), None)
    elements = {"vertex": obj.data.vertices, "edge": obj.data.edges, "face": obj.data.polygons}[place.kind]
    chosen = np.arange(len(elements)) == place.index
    return Spot(name, name, _DOMAINS[place.kind], chosen) if chosen.any() else None


def _values(obj: Any, name: str, domain: str) -> Any:
    """Panels ask while they are drawn, when no scratch mesh may be made."""
    if obj.mode != "EDIT":
        values = read_attribute(obj.data, name, domain)
        return np.zeros(0) if values is None else values
    edit_mesh = bmesh.from_edit_mesh(obj.data)
    elements = {"POINT": edit_mesh.verts, "EDGE": edit_mesh.edges, "FACE": edit_mesh.faces}[domain]
    layer = elements.layers.float.get(name) or elements.layers.int.get(name)
    return np.array([element[layer] for element in elements] if layer else [], np.float32)
