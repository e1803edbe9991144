"""The elements of a PLY file, checked against its header and read into a column for each property."""

import codecs
import re
import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...solvers.core.arrays import Floats, Ints, enumerate_groups
from .text import Damaged, numbers_in, plain_text

_NAMES = "char uchar short ushort int uint float double int8 uint8 int16 uint16 int32 uint32 float32 float64"
CODES = dict(zip(_NAMES.split(), 2 * "bBhHiIfd", strict=True))  # of the struct module


class Column(NamedTuple):
    values: Floats  # of all records, one after the other
    code: str
    lengths: Ints | None = None  # of each record's list, if the property is one


class PlyFile(NamedTuple):
    comments: list[str]
    elements: dict[str, dict[str, Column]]
    surplus: bool  # whether more follows than the header counts


class _Property(NamedTuple):
    name: str
    code: str  # of its values
    length_code: str  # of its length if it is a list, and else empty


class _Element(NamedTuple):
    name: str
    total: int
    properties: list[_Property]


@dataclass
class _Body:
    """The bytes below the header. Text is turned into doubles first, which then stand for every type."""

    data: bytes
    byte_order: str
    is_text: bool = False

    def form(self, code: str) -> str:
        return self.byte_order + ("d" if self.is_text else code)

    def size(self, code: str) -> int:
        return struct.calcsize(self.form(code))

    def gather(self, code: str, places: Ints) -> Floats:
        size = self.size(code)
        if not len(places):
            return np.zeros(0, self.form(code))
        at_every_byte: Any = np.ndarray(len(self.data) - size + 1, self.form(code), self.data, strides=(1,))
        return at_every_byte[places]


def read_records(data: bytes) -> PlyFile:
    header, body = _split(data)
    lines = header.splitlines()
    found: dict[str, dict[str, Column]] = {}
    place = 0
    for element in _elements(lines):
        columns, place = _read_element(element, body, place)
        if element.total and element.name in found:
            raise Damaged(f"has two elements named {element.name[:60]!r}")
        if element.total:
            found[element.name] = columns
    comments = [line.strip()[len("comment") :].strip() for line in lines if line.lstrip().startswith("comment")]
    rest = body.data[place:]
    return PlyFile(comments, found, bool(rest if body.is_text else rest.strip(b"\0 \r\n\x1a")))


def _split(data: bytes) -> tuple[str, _Body]:
    data = data.removeprefix(codecs.BOM_UTF8)
    binary = re.search(rb"(?m)^format\s+binary_(?P<order>little|big)_endian", data[:1000].replace(b"\r", b"\n"))
    data = data if binary else plain_text(data).lstrip()
    if not data.startswith(b"ply"):
        raise Damaged('does not begin with "ply"')
    # In a header of carriage returns alone, a line feed after it is the first byte of the numbers.
    line_end = rb"\r" if re.match(rb"ply\r[^\n]", data) else rb"\r?\n"
    end = re.search(rb"[\r\n][ \t]*+end_header[ \t]*+" + line_end, data)
    if not end:
        raise Damaged("stops within its header")
    header = plain_text(data[: end.end()]).decode()
    if binary:
        return header, _Body(data[end.end() :], "<" if binary["order"] == b"little" else ">")
    try:
        return header, _Body(numbers_in(data[end.end() :]).astype("<d").tobytes(), "<", is_text=True)
    except ValueError:
        raise Damaged("has other words than numbers with decimal points below its header") from None


def _elements(lines: list[str]) -> list[_Element]:
    elements: list[_Element] = []
    for words in map(str.split, lines):
        try:
            if words[:1] == ["element"]:
                elements.append(_Element(words[1], max(int(words[2]), 0), []))
            elif words[:1] == ["property"]:
                is_list = words[1] == "list"
                code, name, *_ = words[3:] if is_list else words[1:]
                elements[-1].properties.append(_Property(name, CODES[code], CODES[words[2]] if is_list else ""))
        except (IndexError, KeyError, ValueError):
            raise Damaged(f"has a header line that cannot be read, {' '.join(words)[:60]!r}") from None
    return elements


def _read_element(element: _Element, body: _Body, start: int) -> tuple[dict[str, Column], int]:
    """Returns the place after the element too."""
    if not element.total or not element.properties:
        return {}, start
    if start + element.total * sum(body.size(each.length_code or each.code) for each in element.properties) > len(
        body.data
    ):
        raise _cut_off(element)
    places, end = _alike_records(element, body, start) or _walk(element, body, start, element.total)
    columns = {}
    for name, code, length_code in element.properties:
        if length_code:
            lengths = body.gather(length_code, places).astype(np.int64)
            places = places + body.size(length_code)
            owners, positions = enumerate_groups(lengths)
            columns[name] = Column(body.gather(code, places[owners] + positions * body.size(code)), code, lengths)
            places = places + lengths * body.size(code)
        else:
            columns[name] = Column(body.gather(code, places), code)
            places = places + body.size(code)
    return columns, end


def _alike_records(element: _Element, body: _Body, start: int) -> tuple[Ints, int] | None:
    """As `_walk`, and much quicker, if all records have lists as long as the first one's."""
    _, after_first = _walk(element, body, start, 1)
    end = start + element.total * (after_first - start)
    if end > len(body.data):
        return None
    places = np.arange(start, end, after_first - start, dtype=np.int64)
    offset = 0
    for _, code, length_code in element.properties:
        count = 1
        if length_code:
            lengths = body.gather(length_code, places + offset)
            if (lengths != lengths[0]).any():
                return None
            count = int(lengths[0])
            offset += body.size(length_code)
        offset += count * body.size(code)
    return places, end


def _walk(element: _Element, body: _Body, place: int, total: int) -> tuple[Ints, int]:
    """Where each of `total` records starts, and the place after the last."""
    steps = [(body.size(code), length and struct.Struct(body.form(length))) for _, code, length in element.properties]
    places = []
    try:
        for _ in range(total):
            places.append(place)
            for size, length in steps:
                if not length:
                    place += size
                    continue
                (count,) = length.unpack_from(body.data, place)
                if not 0 <= count <= len(body.data) or count != int(count):
                    raise _cut_off(element)
                place += length.size + int(count) * size
    except struct.error:
        raise _cut_off(element) from None
    if place > len(body.data):
        raise _cut_off(element)
    return np.array(places, np.int64), place


def _cut_off(element: _Element) -> Damaged:
    return Damaged(f"stops within the {element.total:,} {element.name[:60]} records that its header promises")
