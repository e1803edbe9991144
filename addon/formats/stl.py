"""Checking an STL file, and giving it the plain form that Blender's importer needs."""

import re

from .text import NUMBER, Damaged, bad_line, plain_text

_HEADER = 84  # bytes
_TRIANGLE = 50
_BAD_VERTEX = re.compile(rb"vertex(?!(?:\s+%s){3}(?!\S))" % NUMBER)


def plain_stl(data: bytes) -> bytes:
    """Binary files may also begin with "solid", so the size decides."""
    promised = _HEADER + _TRIANGLE * int.from_bytes(data[80:_HEADER], "little")
    if _HEADER < promised <= len(data):
        return data[:promised]
    text = plain_text(data).lower().lstrip()
    if not text.startswith(b"solid") or b"\0" in text:
        if b"\0" in data[:_HEADER] and len(data) >= _HEADER:
            raise Damaged(f"has {len(data):,} bytes, and its header promises {promised:,}")
        raise Damaged("is neither a text nor a binary STL")
    _, _, last_line = text.rstrip().rpartition(b"\n")
    if not last_line.lstrip().startswith((b"endsolid", b"end solid")):
        raise Damaged('stops before its "endsolid" line')
    text = re.sub(rb"(?m)^[ \t]*(end ?)?solid.*", rb"\1solid", text)  # A name may hold a keyword.
    if match := _BAD_VERTEX.search(text):
        raise bad_line(text, match, "a vertex that is not three numbers with decimal points")
    return text + b"\n"
