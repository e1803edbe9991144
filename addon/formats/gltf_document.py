"""The JSON of a glTF file, in either of its forms, and the inventory that it gives. No Blender is needed."""

import base64
import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ...solvers.core.arrays import Floats
from .inventory import Inventory
from .text import Damaged, plain_text

_MAGIC = b"glTF"
_START = struct.Struct("<4sIII4s")  # the magic, the version, the file's length, the JSON's length and its mark
_CHUNK_HEADER = 8  # bytes
_FLOAT = 5126
_LINES = (1, 2, 3)  # modes of a primitive
_TRIANGLES = 4
# These say how the same content is stored, or are counted under another heading.
_NO_CONTENT = ("compression", "quantization", "webp", "basisu", "lights_punctual", "gpu_instancing")

Entry = dict[str, Any]


@dataclass
class Document:
    json: Entry
    folder: Path
    rest: bytes | None = None  # of a binary file: the chunks after the JSON

    @classmethod
    def load(cls, path: Path) -> "Document":
        data = path.read_bytes()
        rest = None
        if data.startswith(_MAGIC):
            _, version, promised, length, _ = _START.unpack(data[: _START.size].ljust(_START.size))
            if promised != len(data):
                raise Damaged(f"has {len(data):,} bytes, and its header promises {promised:,}")
            if version != 2:
                raise Damaged(f"is glTF {version}, and not glTF 2")
            rest = data[_START.size + length :]
            data = data[_START.size :][:length].rstrip(b"\0")
        try:
            content = json.loads(plain_text(data))
        except (ValueError, RecursionError):
            content = None
        if not isinstance(content, dict):
            raise Damaged("is neither binary glTF nor complete JSON")
        return cls(content, path.absolute().parent, rest)

    def save(self, path: Path) -> None:
        text = json.dumps(self.json, separators=(",", ":")).encode()
        if self.rest is not None:
            text += b" " * (-len(text) % 4)
            text = (
                _START.pack(_MAGIC, 2, _START.size + len(text) + len(self.rest), len(text), b"JSON") + text + self.rest
            )
        path.write_bytes(text)

    def all(self, key: str) -> list[Entry]:
        return self.json.get(key) or []

    def file_of(self, entry: Entry) -> Path | None:
        """Of a buffer or an image, unless that is within this file."""
        uri = entry.get("uri", "data:")
        return None if uri.startswith("data:") else self.folder / unquote(uri)

    def check_buffers(self) -> None:
        for buffer in self.all("buffers"):
            path = self.file_of(buffer)
            if path and not path.is_file():
                raise Damaged(f"needs {path.name}, which is missing")
            if path and path.stat().st_size < buffer["byteLength"]:
                raise Damaged(f"needs {buffer['byteLength']:,} bytes of {path.name}, which is shorter")

    def key_times(self) -> Floats:
        """Of all animations, in seconds."""
        inputs = {sampler["input"] for animation in self.all("animations") for sampler in animation["samplers"]}
        accessors = [self.json["accessors"][index] for index in inputs]
        buffers = [self._content(buffer) for buffer in self.all("buffers")] if accessors else []
        times = [np.zeros(0)]
        for accessor in accessors:
            view = self.json["bufferViews"][accessor["bufferView"]] if "bufferView" in accessor else {}
            if view and "extensions" not in view and accessor["componentType"] == _FLOAT:
                start = view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
                times.append(np.frombuffer(buffers[view["buffer"]], "<f4", accessor["count"], start))
        return np.unique(np.concatenate(times))

    def below(self, index: int) -> Iterator[Entry]:
        """A node and all its descendants."""
        waiting = [index]
        seen = set()
        while waiting:
            if (index := waiting.pop()) in seen:
                raise Damaged("has a node that is its own ancestor, or has two parents")
            seen.add(index)
            yield self.json["nodes"][index]
            waiting += self.json["nodes"][index].get("children", ())

    def roots(self) -> list[int]:
        children = {child for node in self.all("nodes") for child in node.get("children", ())}
        return [index for index in range(len(self.all("nodes"))) if index not in children]

    def inventory(self) -> Inventory:
        found = Inventory()
        materials = set()
        for node in self.all("nodes"):
            found.objects.update(filter(None, [node.get("name")]))
            found.cameras += "camera" in node
            found.lights += "KHR_lights_punctual" in node.get("extensions", ())
            found.has_rig |= "skin" in node
            if "mesh" in node:
                mesh = self.json["meshes"][node["mesh"]]
                self._add_mesh(found, mesh)
                materials |= {primitive.get("material") for primitive in mesh["primitives"]} - {None}
        found.materials = {self.json["materials"][index].get("name") or f"Material_{index}" for index in materials}
        textures = {index for each in materials for index in _textures_in(self.json["materials"][each])}
        found.pictures = len({self.json["textures"][index].get("source", -1 - index) for index in textures})
        for number, animation in enumerate(self.all("animations")):
            times = [self.json["accessors"][sampler["input"]] for sampler in animation["samplers"]]
            seconds = (
                max(each.get("max", [0])[0] for each in times) - min(each.get("min", [0])[0] for each in times)
                if times
                else None
            )
            found.clips[animation.get("name") or f"Anim_{number}"] = seconds
        return found

    def extensions(self) -> set[str]:
        names = self.json.get("extensionsUsed") or ()
        return {f"the extension {name}" for name in names if not any(word in name for word in _NO_CONTENT)}

    def _add_mesh(self, found: Inventory, mesh: Entry) -> None:
        extras = mesh.get("extras")
        key_names = extras.get("targetNames", []) if isinstance(extras, dict) else []
        for primitive in mesh["primitives"]:
            attributes = primitive["attributes"]
            if "POSITION" not in attributes:
                continue
            count = self.json["accessors"][primitive.get("indices", attributes["POSITION"])]["count"]
            mode = primitive.get("mode", _TRIANGLES)
            found.has_bare_edges |= mode in _LINES
            if mode >= _TRIANGLES:
                found.triangles += count // 3 if mode == _TRIANGLES else count - 2
            found.uv_maps = max(found.uv_maps, sum(name.startswith("TEXCOORD_") for name in attributes))
            found.colour_sets = max(found.colour_sets, sum(name.startswith("COLOR_") for name in attributes))
            found.attributes.update(name for name in attributes if name.startswith("_"))
            for number in range(len(primitive.get("targets") or ())):
                found.shape_keys.add(str(key_names[number]) if key_names[number : number + 1] else f"target_{number}")

    def _content(self, buffer: Entry) -> bytes:
        if path := self.file_of(buffer):
            return path.read_bytes()
        if "uri" in buffer:
            return base64.b64decode(buffer["uri"].partition(",")[2])
        return (self.rest or b"")[_CHUNK_HEADER:]


def _textures_in(entry: Entry) -> Iterator[int]:
    for key, value in entry.items():
        if isinstance(value, dict) and key != "extras":
            yield from [value["index"]] if key.endswith("Texture") else _textures_in(value)
