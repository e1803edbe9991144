"""Checking a PLY file against its header, and giving it the plain form that Blender's importer needs."""

import codecs
import re
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .text import Damaged, plain_text

_NAMES = "char uchar short ushort int uint float double int8 uint8 int16 uint16 int32 uint32 float32 float64"
_CODES = dict(zip(_NAMES.split(), 2 * "bBhHiIfd", strict=True))  # of the struct module


class _Element(NamedTuple):
    name: str
    total: int
    properties: list[tuple[str, str, str]]  # each one's name, the code of its length if it is a list, and its code


def plain_ply(data: bytes) -> bytes:
    data = data.removeprefix(codecs.BOM_UTF8)
    binary = re.search(rb"format\s+binary_(little|big)_endian", data[:1000])
    data = data if binary else plain_text(data).lstrip()
    if not data.startswith(b"ply"):
        raise Damaged('does not begin with "ply"')
    if not (end := re.search(rb"end_header[ \t]*" + (rb"\r\n" if data[3:5] == b"\r\n" else rb"\n"), data)):
        raise Damaged("stops within its header")
    header, body = plain_text(data[: end.end()]), data[end.end() :]
    elements = _elements(header.decode())
    if binary:
        order = "<" if binary[1] == b"little" else ">"
        _check(
            elements, len(body), struct.calcsize, lambda code, n, at: struct.unpack_from(f"{order}{n}{code}", body, at)
        )
    else:
        numbers = _numbers(body)
        _check(elements, len(numbers), lambda _: 1, lambda _, count, at: numbers[at : at + count])
    return _tidy(header) + (body if binary else _tidy(body))


def _tidy(text: bytes) -> bytes:
    return b"".join(b" ".join(words) + b"\n" for line in text.splitlines() if (words := line.split()))


def _elements(header: str) -> list[_Element]:
    elements: list[_Element] = []
    for words in map(str.split, header.splitlines()):
        try:
            if words[:1] == ["element"]:
                elements.append(_Element(words[1], max(int(words[2]), 0), []))
            elif words[:1] == ["property"]:
                length = _CODES[words[2]] if words[1] == "list" else ""
                elements[-1].properties.append((words[-1], length, _CODES[words[-2]]))
        except (IndexError, KeyError, ValueError):
            raise Damaged(f"has a header line that cannot be read, {' '.join(words)[:60]!r}") from None
    return elements


def _numbers(body: bytes) -> list[float]:
    try:
        return np.array(body.split(), float).tolist()
    except ValueError:
        raise Damaged("has other words than numbers with decimal points below its header") from None


def _check(
    elements: list[_Element], end: int, size: Callable[[str], int], read: Callable[[str, int, int], Sequence[float]]
) -> None:
    """Walk the records. A place counts bytes or words, `size` is a value's, and `read` takes so many values there."""
    place, vertices = 0, sum(element.total for element in elements if element.name == "vertex")
    for name, total, properties in elements:
        cut = Damaged(f"stops within the {total:,} {name} records that its header promises")
        if not any(length for _, length, _ in properties):
            place, total = place + total * sum(size(code) for *_, code in properties), 0
        for _ in range(total):
            for label, length, code in properties:
                count = 1
                if length:
                    if place + size(length) > end or not 0 <= (stated := read(length, 1, place)[0]) <= end:
                        raise cut
                    count, place = int(stated), place + size(length)
                if place + count * size(code) > end:
                    raise cut
                for index in read(code, count, place) if name == "face" and label.startswith("vertex_ind") else ():
                    if not 0 <= index < vertices:
                        raise Damaged(f"refers to vertex {index:,.0f}, and has vertices 0 to {vertices - 1:,}")
                place += count * size(code)
        if place > end:
            raise cut
