"""Checking a PLY file against its header, and giving it the plain form that Blender's importer needs."""

import codecs
import re
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .text import Damaged, plain_text

_NAMES = "char uchar short ushort int uint float double int8 uint8 int16 uint16 int32 uint32 float32 float64"
_CODES = dict(zip(_NAMES.split(), 2 * "bBhHiIfd", strict=True))  # of the struct module


class _Property(NamedTuple):
    name: str
    code: str  # of its values
    length_code: str  # of its length if it is a list, and else empty


class _Element(NamedTuple):
    name: str
    total: int
    properties: list[_Property]


class _BinaryBody:
    """The values below the header. A place counts bytes."""

    def __init__(self, body: bytes, byte_order: str) -> None:
        self._body = body
        self._byte_order = byte_order
        self.end = len(body)

    def size(self, code: str) -> int:
        return struct.calcsize(code)

    def read(self, code: str, count: int, place: int) -> Sequence[float]:
        return struct.unpack_from(f"{self._byte_order}{count}{code}", self._body, place)


class _TextBody:
    """The values below the header. A place counts words."""

    def __init__(self, body: bytes) -> None:
        try:
            self._numbers = np.array(body.split(), float).tolist()
        except ValueError:
            raise Damaged("has other words than numbers with decimal points below its header") from None
        self.end = len(self._numbers)

    def size(self, code: str) -> int:
        return 1

    def read(self, code: str, count: int, place: int) -> Sequence[float]:
        return self._numbers[place : place + count]


def plain_ply(data: bytes) -> bytes:
    data = data.removeprefix(codecs.BOM_UTF8)
    binary = re.search(rb"format\s+binary_(?P<order>little|big)_endian", data[:1000])
    data = data if binary else plain_text(data).lstrip()
    if not data.startswith(b"ply"):
        raise Damaged('does not begin with "ply"')
    line_end = b"\r\n" if data.startswith(b"ply\r\n") else b"\n"
    end = re.search(rb"end_header[ \t]*" + line_end, data)
    if not end:
        raise Damaged("stops within its header")
    header = plain_text(data[: end.end()])
    body = data[end.end() :]
    elements = _elements(header.decode())
    if binary:
        _check(elements, _BinaryBody(body, "<" if binary["order"] == b"little" else ">"))
        return _tidy(header) + body
    _check(elements, _TextBody(body))
    return _tidy(header) + _tidy(body)


def _tidy(text: bytes) -> bytes:
    return b"".join(b" ".join(line.split()) + b"\n" for line in text.splitlines() if line.strip())


def _elements(header: str) -> list[_Element]:
    elements: list[_Element] = []
    for words in map(str.split, header.splitlines()):
        try:
            if words[:1] == ["element"]:
                elements.append(_Element(words[1], max(int(words[2]), 0), []))
            elif words[:1] == ["property"]:
                length_code = _CODES[words[2]] if words[1] == "list" else ""
                elements[-1].properties.append(_Property(words[-1], _CODES[words[-2]], length_code))
        except (IndexError, KeyError, ValueError):
            raise Damaged(f"has a header line that cannot be read, {' '.join(words)[:60]!r}") from None
    return elements


def _check(elements: list[_Element], body: _BinaryBody | _TextBody) -> None:
    """Walk the records that the header promises."""
    vertex_count = sum(element.total for element in elements if element.name == "vertex")
    place = 0
    for element in elements:
        if any(each.length_code for each in element.properties):
            for _ in range(element.total):
                place = _check_record(element, body, place, vertex_count)
        else:
            place += element.total * sum(body.size(each.code) for each in element.properties)
        if place > body.end:
            raise _cut_off(element)


def _check_record(element: _Element, body: _BinaryBody | _TextBody, place: int, vertex_count: int) -> int:
    """Returns the place after the record."""
    for name, code, length_code in element.properties:
        count = 1
        if length_code:
            if place + body.size(length_code) > body.end:
                raise _cut_off(element)
            (stated,) = body.read(length_code, 1, place)
            if not 0 <= stated <= body.end:
                raise _cut_off(element)
            count = int(stated)
            place += body.size(length_code)
        after = place + count * body.size(code)
        if after > body.end:
            raise _cut_off(element)
        if element.name == "face" and name.startswith("vertex_ind"):
            for index in body.read(code, count, place):
                if not 0 <= index < vertex_count:
                    raise Damaged(f"refers to vertex {index:,.0f}, and has vertices 0 to {vertex_count - 1:,}")
        place = after
    return place


def _cut_off(element: _Element) -> Damaged:
    return Damaged(f"stops within the {element.total:,} {element.name} records that its header promises")
