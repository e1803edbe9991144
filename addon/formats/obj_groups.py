"""OBJ's groups of faces. Blender makes them groups of vertices, from which a thin one cannot be told again."""

import bisect
from typing import Any

import numpy as np

from ..scene.mesh_arrays import read_values
from .obj_text import ObjText
from .source import FaceGroups, Source

_NONE = "default"


def by_object(text: ObjText, unnamed: str) -> dict[str, list[str]]:
    """The group of each face of each object. Empty if the file has no groups."""
    groups = text.statements(b"g")
    if not groups:
        return {}
    marks = dict(sorted((groups | dict.fromkeys([-1, *text.statements(b"o")], _NONE)).items()))
    rows = list(marks)
    return {
        name: [marks[rows[bisect.bisect(rows, face) - 1]] or _NONE for face in faces]
        for name, faces in text.face_rows_by_object(unnamed).items()
    }


def remember(obj: Any, groups: list[str], source: Source) -> None:
    if obj.type == "MESH" and len(groups) == len(obj.data.polygons):
        source.face_groups[obj.name] = FaceGroups(groups, _corners(obj))


def restore(text: ObjText, shown: list[Any], source: Source) -> set[str]:
    """Put the faces of each object that still has the same ones into their groups, and return the groups' names."""
    if not source.face_groups:
        return set()
    face_rows = text.face_rows_by_object("")
    written = text.statements(b"g")
    restored = set()
    for obj in shown:
        earlier = source.face_groups.get(obj.name)
        faces = face_rows.get(obj.name.replace(" ", "_")) or face_rows.get(obj.name, [])
        if not earlier or len(faces) != len(earlier.names) or not np.array_equal(_corners(obj), earlier.corners):
            continue
        for row in written.keys() & range(faces[0] - 3, faces[-1]):  # The first stands before `s` and `usemtl`.
            text.lines[row] = b""
        latest = None
        for row, face in zip(faces, _export_order(obj), strict=True):
            if earlier.names[face] != latest:
                latest = earlier.names[face]
                text.lines[row] = f"g {latest}\n".encode() + text.lines[row]
        restored.update(earlier.names)
    return restored


def _corners(obj: Any) -> Any:
    return read_values(obj.data.loops, "vertex_index", np.int32)


def _export_order(obj: Any) -> list[int]:
    """The exporter sorts the faces by material."""
    return np.argsort(read_values(obj.data.polygons, "material_index", np.int32), kind="stable").tolist()
