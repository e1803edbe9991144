"""Importing glTF: checked for being whole, and with the vertices joined that the format splits."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import quote

import bmesh
import bpy
import numpy as np

from ..scene.mesh_arrays import read_values
from .text import Damaged, plain_text


def import_gltf(path: Path, scratch: Path) -> None:
    with path.open("rb") as file:
        start = file.read(12)
    if start.startswith(b"glTF"):
        size = path.stat().st_size
        promised = int.from_bytes(start[8:], "little")
        if promised != size:
            raise Damaged(f"has {size:,} bytes, and its header promises {promised:,}")
    else:
        path = _plain_gltf(path, scratch)
    before = set(bpy.data.meshes)
    bpy.ops.import_scene.gltf(filepath=str(path.absolute()))
    for mesh in set(bpy.data.meshes) - before:
        _weld(mesh)


def _plain_gltf(path: Path, scratch: Path) -> Path:
    """A copy without a byte-order mark, which still finds its buffers and pictures."""
    try:
        document = json.loads(plain_text(path.read_bytes()))
        for entry in (*document.get("buffers", ()), *document.get("images", ())):
            if not entry.get("uri", "data:").startswith("data:"):
                entry["uri"] = f"{quote(path.absolute().parent.as_posix())}/{entry['uri']}"
    except (ValueError, AttributeError, TypeError):
        raise Damaged("is neither binary glTF nor complete JSON") from None
    copy = scratch / "plain.gltf"
    copy.write_text(json.dumps(document), "ascii")
    return copy


def _weld(mesh: Any) -> None:
    """glTF splits a vertex wherever its normal or UV differs between faces. Join it again, and keep the shading."""
    normals = read_values(mesh.corner_normals, "vector", np.float32, 3) if mesh.has_custom_normals else None
    work = bmesh.new()
    work.from_mesh(mesh)
    firsts: dict[tuple[float, ...], Any] = {}
    twins = {vertex: firsts.setdefault(vertex.co[:], vertex) for vertex in work.verts if vertex.is_boundary}
    bmesh.ops.weld_verts(work, targetmap={vertex: first for vertex, first in twins.items() if vertex != first})
    work.to_mesh(mesh)
    work.free()
    if normals is not None and len(normals) == len(mesh.loops):
        mesh.normals_split_custom_set(normals)
