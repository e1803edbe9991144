"""Reading OFF."""

import re

import numpy as np

from ...solvers.core.arrays import Floats
from .bare_mesh import BareMesh
from .text import Damaged, plain_text

_KEYWORD = re.compile(rb"(?i)(?P<uvs>ST)?(?P<colours>C)?(?P<normals>N)?OFF")

Rows = list[list[bytes]]


def read_off(data: bytes) -> BareMesh:
    text = re.sub(rb"#.*", b"", plain_text(data)).lstrip()
    keyword = _KEYWORD.match(text)
    if not keyword:
        raise Damaged('does not begin with "OFF"')
    lines = text[keyword.end() :].splitlines()  # The counts may follow on the same line, even without a space.
    try:
        return _mesh([line.split() for line in lines if line.strip()], keyword)
    except (IndexError, ValueError, OverflowError):
        raise Damaged("has a count, vertex or face that is not made of numbers with decimal points") from None


def _mesh(rows: Rows, keyword: re.Match[bytes]) -> BareMesh:
    counts, *records = rows
    vertex_count, face_count = (int(word) for word in counts[:2])
    if min(vertex_count, face_count) < 0:
        raise Damaged("has a negative count")
    if len(records) < vertex_count + face_count:
        raise Damaged(f"stops before the end of its {vertex_count:,} vertices and {face_count:,} faces")
    vertices = records[:vertex_count]
    faces = records[vertex_count:][:face_count]
    mesh = BareMesh(
        points=np.array([row[:3] for row in vertices], float).reshape(vertex_count, 3),
        corners=np.array([word for size, *words in faces for word in words[: int(size)]], np.int64),
        sizes=np.array([size for size, *_ in faces], np.int64),
    )
    if (mesh.sizes < 1).any() or any(len(words) < int(size) for size, *words in faces):
        raise Damaged("has a face with fewer corners than it announces")
    mesh.check()
    if surplus := len(records) - vertex_count - face_count:
        mesh.extras.add(f"the {surplus:,} lines after the last face that the header counts")
    mesh.face_colours = _colours([words[int(size) :] for size, *words in faces], mesh.extras)
    _read_vertex_values(mesh, [row[3:] for row in vertices], keyword)
    return mesh


def _read_vertex_values(mesh: BareMesh, rows: Rows, keyword: re.Match[bytes]) -> None:
    """After the coordinates come the normal, the colour and the UVs, as far as the keyword announces them."""
    if keyword["normals"]:
        mesh.normals = np.array([row[:3] for row in rows], float).reshape(len(rows), 3)
        rows = [row[3:] for row in rows]
    if keyword["uvs"]:
        mesh.uvs = np.array([row[-2:] for row in rows], float).reshape(len(rows), 2)[mesh.corners]
        rows = [row[:-2] for row in rows]
    mesh.vertex_colours = _colours(rows, mesh.extras)


def _colours(rows: Rows, extras: set[str]) -> Floats | None:
    """Three or four numbers up to 1, or else up to 255. A row without any is white."""
    lengths = set(map(len, rows)) - {0}
    if lengths - {3, 4}:
        extras.add("the numbers after a vertex or face that are no colour of three or four")
    if not lengths & {3, 4}:
        return None
    colours = np.full((len(rows), 4), np.nan)
    for colour, row in zip(colours, rows, strict=True):
        if len(row) in (3, 4):
            colour[: len(row)] = list(map(float, row))
    if (colours > 1).any():
        colours /= 255
    return np.where(np.isnan(colours), 1, colours)
