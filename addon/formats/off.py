"""Reading OFF, for which Blender has no importer."""

import re

import numpy as np

from ...solvers.core.arrays import Floats, Ints
from .text import Damaged, plain_text


def read_off(data: bytes) -> tuple[Floats, Ints, Ints]:
    """Points, corners and face sizes. Colours, normals and texture coordinates are passed over."""
    rows = _rows(data)
    try:
        counts, *records = rows
        vertex_count, face_count = (int(word) for word in counts[:2])
        if len(records) < vertex_count + face_count:
            raise Damaged(f"stops before the end of its {vertex_count:,} vertices and {face_count:,} faces")
        points = np.array([row[:3] for row in records[:vertex_count]], float).reshape(vertex_count, 3)
        faces = records[vertex_count:][:face_count]
        sizes = np.array([size for size, *_ in faces], np.int64)
        corners = np.array([word for size, *words in faces for word in words[: int(size)]], np.int64)
    except (IndexError, ValueError, OverflowError):
        raise Damaged("has a count, vertex or face that is not made of numbers with decimal points") from None
    if len(corners) != sizes.sum() or (sizes < 1).any():
        raise Damaged("has a face with fewer corners than it announces")
    wrong = corners[(corners < 0) | (corners >= vertex_count)]
    if len(wrong):
        raise Damaged(f"refers to vertex {wrong[0]:,}, and has vertices 0 to {vertex_count - 1:,}")
    if not np.isfinite(points).all():
        raise Damaged("has NaN or infinite coordinates")
    return points, corners[np.repeat(sizes > 2, sizes)], sizes[sizes > 2]


def _rows(data: bytes) -> list[list[bytes]]:
    """The words of each line after the keyword, without comments and empty lines."""
    text = re.sub(rb"#.*", b"", plain_text(data)).lstrip()
    keyword = re.match(rb"(?i)(ST)?C?N?OFF", text)
    if not keyword:
        raise Damaged('does not begin with "OFF"')
    lines = text[keyword.end() :].splitlines()  # The counts may follow on the same line, even without a space.
    return [line.split() for line in lines if line.strip()]
