"""The inventory of a binary FBX file, from the tree that Blender's FBX add-on parses."""

import struct
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from .inventory import Inventory
from .origin import rounding
from .text import Damaged

START = b"Kaydara FBX Binary"
_END = bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b")
_TICKS_PER_SECOND = 46_186_158_000


class Document:
    def __init__(self, path: Path) -> None:
        from io_scene_fbx import parse_fbx

        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - 4096))
            tail = file.read()
        if _END not in tail[-256:] and b"Takes" not in tail:  # the footer, or the last of the sections
            raise Damaged("stops before its end")
        try:
            self._root, _ = parse_fbx.parse(str(path))
        except (OSError, struct.error, zlib.error, AssertionError, KeyError, IndexError, ValueError, MemoryError):
            raise Damaged("has records that do not fit together") from None
        self._objects = {
            each.props[0]: each for section in _children(self._root, b"Objects") for each in section.elems if each.props
        }
        self._members = defaultdict(list)
        for section in _children(self._root, b"Connections"):
            for _, member, owner, *_ in (link.props for link in section.elems if len(link.props) > 2):
                if member in self._objects:
                    self._members[owner].append(self._objects[member])

    def takes(self) -> list[tuple[str, str]]:
        """The name of each take with that of each of its layers."""
        return [
            (_name(take), _name(layer))
            for take in self._all(b"AnimationStack")
            for layer in self._within(take, b"AnimationLayer")
        ]

    def rounding(self) -> float:
        """How far float32 moves a vertex or an object, in metres."""
        arrays = [child.props[0] for geometry in self._all(b"Geometry") for child in _children(geometry, b"Vertices")]
        arrays += [_setting(model, b"Lcl Translation", [0]) for model in self._all(b"Model")]
        settings = _children(self._root, b"GlobalSettings")
        (centimetres,) = _setting(settings[0], b"UnitScaleFactor", [1]) if settings else [1]
        return max((rounding(np.asarray(array)) for array in arrays), default=0) * centimetres / 100

    def inventory(self) -> Inventory:
        found = Inventory()
        pictures = set()
        for model in self._all(b"Model"):
            found.objects[_name(model)] += 1
            found.cameras += model.props[2] == b"Camera"
            found.lights += model.props[2] == b"Light"
            found.has_rig |= model.props[2] in (b"LimbNode", b"Limb")
            for geometry in self._within(model, b"Geometry"):
                self._add_geometry(found, geometry)
            for material in self._within(model, b"Material"):
                found.materials.add(_name(material))
                for texture in self._within(material, b"Texture"):
                    pictures.add(tuple(child.props[0] for child in _children(texture, b"FileName")))
        found.pictures = len(pictures)
        for take in self._all(b"AnimationStack"):
            layers = self._within(take, b"AnimationLayer")
            nodes = [node for layer in layers for node in self._within(layer, b"AnimationCurveNode")]
            if any(self._within(node, b"AnimationCurve") for node in nodes):  # Many programs write an empty take.
                (start,) = _setting(take, b"LocalStart", [0])
                (stop,) = _setting(take, b"LocalStop", [0])
                found.clips[_name(take)] = (stop - start) / _TICKS_PER_SECOND
        return found

    def _add_geometry(self, found: Inventory, geometry: Any) -> None:
        if geometry.props[2] != b"Mesh":
            found.extras.add(f"the geometry of the kind {geometry.props[2].decode(errors='replace')}")
            return
        for child in _children(geometry, b"PolygonVertexIndex"):
            sizes = np.diff(np.flatnonzero(np.asarray(child.props[0]) < 0), prepend=-1)  # A last corner is negative.
            found.add_faces(int((sizes > 2).sum()), int(sizes[sizes > 2].sum()))
            found.has_bare_edges |= bool((sizes == 2).any())
        found.uv_maps = max(found.uv_maps, len(_children(geometry, b"LayerElementUV")))
        found.colour_sets = max(found.colour_sets, len(_children(geometry, b"LayerElementColor")))
        for deformer in self._within(geometry, b"Deformer"):
            for channel in self._within(deformer, b"Deformer"):
                found.shape_keys.update(map(_name, self._within(channel, b"Geometry")[:1]))

    def _all(self, kind: bytes) -> list[Any]:
        return [each for each in self._objects.values() if each.id == kind]

    def _within(self, owner: Any, kind: bytes) -> list[Any]:
        return [each for each in self._members[owner.props[0]] if each.id == kind]


def _children(element: Any, kind: bytes) -> list[Any]:
    return [child for child in element.elems if child.id == kind]


def _name(element: Any) -> str:
    return element.props[1].partition(b"\0\1")[0].decode(errors="replace")


def _setting(element: Any, name: bytes, default: list[float]) -> list[float]:
    entries = [entry for table in _children(element, b"Properties70") for entry in table.elems]
    return next((entry.props[4:] for entry in entries if entry.props[0] == name), default)
