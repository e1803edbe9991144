"""Reading OFF, for which Blender has no importer."""

import re

import numpy as np

from ...solvers.core.arrays import Floats, Ints
from .text import Damaged, plain_text


def read_off(data: bytes) -> tuple[Floats, Ints, Ints]:
    """Points, corners and face sizes. Colours, normals and texture coordinates are passed over."""
    rows = [row for line in plain_text(data).splitlines() if (row := line.partition(b"#")[0].split())]
    if not rows or not (keyword := re.match(rb"(?i)(ST)?C?N?OFF", rows[0][0])):
        raise Damaged('does not begin with "OFF"')
    rows[0][0] = rows[0][0][keyword.end() :]  # The counts may follow on the same line, even without a space.
    rows = [list(filter(None, rows[0])), *rows[1:]] if any(rows[0]) else rows[1:]
    try:
        vertex_count, face_count = (int(word) for word in rows[0][:2])
        if len(rows) <= vertex_count + face_count:
            raise Damaged(f"stops before the end of its {vertex_count:,} vertices and {face_count:,} faces")
        points = np.array([row[:3] for row in rows[1 : 1 + vertex_count]], float).reshape(vertex_count, 3)
        faces = rows[1 + vertex_count :][:face_count]
        sizes = np.array([row[0] for row in faces], np.int64)
        corners = np.array([word for row in faces for word in row[1 : 1 + int(row[0])]], np.int64)
    except (IndexError, ValueError, OverflowError):
        raise Damaged("has a count, vertex or face that is not made of numbers with decimal points") from None
    if len(corners) != sizes.sum() or (sizes < 1).any():
        raise Damaged("has a face with fewer corners than it announces")
    if len(wrong := corners[(corners < 0) | (corners >= vertex_count)]):
        raise Damaged(f"refers to vertex {wrong[0]:,}, and has vertices 0 to {vertex_count - 1:,}")
    if not np.isfinite(points).all():
        raise Damaged("has NaN or infinite coordinates")
    return points, corners[np.repeat(sizes > 2, sizes)], sizes[sizes > 2]
