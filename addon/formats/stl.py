"""Reading and writing STL."""

import re

import numpy as np

from ...solvers.core.arrays import Floats
from .bare_mesh import BareMesh, first_alike
from .origin import needs_doubles
from .text import NUMBER, Damaged, bad_line, numbers_in, plain_text, require_finite

_TITLE = 80  # bytes
_HEADER = _TITLE + 4
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_BAD_VERTEX = re.compile(rb"vertex(?!(?:\s++%s){3}(?!\S))" % NUMBER)
_VERTEX = re.compile(rb"vertex((?:\s++\S++){3})")
_COARSE = 1e-4  # the share of a model's size from which float32's rounding is worth a file five times as large
_FACET_TEXT = "facet normal %.7g %.7g %.7g\nouter loop\n" + "vertex %.15g %.15g %.15g\n" * 3 + "endloop\nendfacet\n"


def read_stl(data: bytes, warnings: list[str]) -> BareMesh:
    """Corners at the same place become one vertex, numbered as they first appear."""
    extras: set[str] = set()
    text = _as_text(data)
    places = _read_binary(data, extras, warnings) if text is None else _read_text(text, extras)
    require_finite(places, "coordinates")
    firsts, corners = np.unique(first_alike(places), return_inverse=True)
    return BareMesh(places[firsts].astype(float), corners, np.full(len(corners) // 3, 3, np.int64), extras=extras)


def stl_bytes(mesh: BareMesh) -> bytes:
    """Binary, or text for a model so far from the origin that it needs more digits. `mesh` has only triangles."""
    corners = mesh.points[mesh.corners].reshape(-1, 3, 3)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(min=1e-300)
    if needs_doubles(mesh.points, _COARSE):
        numbers = np.column_stack([normals, corners.reshape(-1, 9)]).ravel().tolist()
        return f"solid\n{_FACET_TEXT * len(corners) % tuple(numbers)}endsolid\n".encode()
    facets = np.zeros(len(corners), _FACET)
    facets["normal"] = normals
    facets["corners"] = corners
    return b"Meshwright".ljust(_TITLE) + len(facets).to_bytes(4, "little") + facets.tobytes()


def _as_text(data: bytes) -> bytes | None:
    """None for a binary file. Those may also begin with "solid", so the size decides first."""
    if _HEADER < _HEADER + _FACET.itemsize * _promised(data) <= len(data) and b"\0" in data[: 10 * _HEADER]:
        return None
    text = plain_text(data).lower().lstrip()
    if text.startswith(b"solid") and b"\0" not in text:
        return text
    if len(data) < _HEADER or b"\0" not in data[:_HEADER]:
        raise Damaged("is neither a text nor a binary STL")
    return None


def _promised(data: bytes) -> int:
    return int.from_bytes(data[_TITLE:_HEADER], "little")


def _read_binary(data: bytes, extras: set[str], warnings: list[str]) -> Floats:
    count = _promised(data)
    end = _HEADER + _FACET.itemsize * count
    if end > len(data):
        raise Damaged(f"has {len(data):,} bytes, and its header promises {end:,}")
    more, odd_bytes = divmod(len(data) - end, _FACET.itemsize)
    if more and data[end:].strip(b"\0 \r\n\x1a"):
        if odd_bytes:
            extras.add(f"the {len(data) - end:,} bytes after the last triangle that the header counts")
        else:
            warnings.append(
                f"The STL header counts {count:,} triangles, and all {count + more:,} in the file were read."
            )
            count += more
    facets = np.frombuffer(data, _FACET, count, _HEADER)
    if b"COLOR=" in data[:_TITLE] or (count and np.ptp(facets["colour"])):
        extras.add("the colours, which STL has no standard for")
    return facets["corners"].reshape(-1, 3)


def _read_text(text: bytes, extras: set[str]) -> Floats:
    _, _, last_line = text.rstrip().rpartition(b"\n")
    if not last_line.lstrip().startswith((b"endsolid", b"end solid")):
        raise Damaged('stops before its "endsolid" line')
    text = re.sub(rb"(?m)^[ \t]*+(end ?)?solid.*", rb"\1solid", text)  # A name may hold a keyword.
    if match := _BAD_VERTEX.search(text):
        raise bad_line(text, match, "a vertex that is not three numbers with decimal points")
    places = numbers_in(b" ".join(_VERTEX.findall(text))).reshape(-1, 3)
    facets = len(re.findall(rb"end ?facet", text))
    if len(places) != 3 * facets:
        raise Damaged(f"has {len(places):,} vertices for its {facets:,} facets, and not three for each")
    if others := text.count(b"\nsolid"):
        extras.add(f"the division into {others + 1:,} solids")
    return places
