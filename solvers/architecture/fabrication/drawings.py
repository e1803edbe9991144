"""Outlines on a sheet, and that as SVG at full size."""

from dataclasses import dataclass
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from ...core.arrays import Complexes, Ints
from .labels import LETTER_WIDTH, Label, label_inside
from .outlines import Outlines


class Part(NamedTuple):
    number: int
    rings: list[Complexes]  # its outline, and then that of its underside if it has one
    label: Label

    def moved(self, turn: complex, shift: complex) -> "Part":
        return Part(self.number, [ring * turn + shift for ring in self.rings], self.label.moved(turn, shift))


@dataclass
class Sheet:
    size: complex  # with the title
    parts: list[Part]
    title: Label
    stock: complex | None = None  # the size of the stock sheet, if the parts are nested on one

    def labels(self) -> list[Label]:
        return [*(part.label for part in self.parts), self.title]


def parts_of(outlines: Outlines, numbers: Ints) -> list[Part]:
    """Each panel about its centre, with its label."""
    return [
        Part(number, rings, label_inside(rings[0], (f"P{number} T{kind}", f"P{number}")))
        for number, kind, rings in zip(numbers.tolist(), outlines.types.tolist(), outlines.rings(), strict=True)
    ]


def draw(parts: list[Part], size: complex, title: str, on_stock: bool = False) -> Sheet:
    """The title goes above the area of this `size`, in which the parts lie."""
    title = "".join(letter if letter.isprintable() else " " for letter in title)
    usual = float(np.median([part.label.height for part in parts]))
    height = min(usual if on_stock else 3 * usual, size.real / (LETTER_WIDTH * (len(title) + 1)))
    heading = Label(title, complex(size.real / 2, size.imag + height), height)
    return Sheet(size + 2j * height, parts, heading, size if on_stock else None)


def as_svg(sheet: Sheet) -> bytes:
    width = f"{sheet.size.real:.3f}"
    height = f"{sheet.size.imag:.3f}"
    top = sheet.size.imag
    page = f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}"'
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f'<svg xmlns="http://www.w3.org/2000/svg" {page}>']
    for level, (group, colour, suffix) in enumerate((("cut", "#ff0000", ""), ("underside", "#00aa00", "-underside"))):
        if level >= len(sheet.parts[0].rings):
            break
        lines.append(f'<g id="{group}" fill="none" stroke="{colour}" stroke-width="0.1">')
        for part in sheet.parts:
            corners = " ".join(f"{corner.real:.3f},{top - corner.imag:.3f}" for corner in part.rings[level].tolist())
            lines.append(f'<polygon id="P{part.number}{suffix}" points="{corners}"/>')
        lines.append("</g>")
    if sheet.stock:
        box = f'y="{top - sheet.stock.imag:.3f}" width="{sheet.stock.real:.3f}" height="{sheet.stock.imag:.3f}"'
        lines.append(f'<g id="stock" fill="none" stroke="#808080" stroke-width="0.1"><rect x="0" {box}/></g>')
    lines.append('<g id="label" fill="#0000ff" font-family="sans-serif" text-anchor="middle">')
    for label in sheet.labels():
        x = label.centre.real
        y = top - label.centre.imag
        place = f'x="{x:.3f}" y="{y + label.height / 2:.3f}" font-size="{1.3 * label.height:.3f}"'
        if label.turn:
            place += f' transform="rotate({-np.degrees(label.turn):.3f} {x:.3f} {y:.3f})"'
        lines.append(f"<text {place}>{escape(label.text)}</text>")
    return "\n".join([*lines, "</g>", "</svg>", ""]).encode()
