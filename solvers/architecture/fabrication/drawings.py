"""The outlines as DXF and SVG, at full size."""

from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np

from ...core.arrays import Complexes
from .outlines import Outlines, lay_out

_LETTER_WIDTH = 0.9  # of the height, with room to spare


@dataclass
class Label:
    text: str
    centre: complex
    height: float


@dataclass
class Sheet:
    size: complex
    rings: list[Complexes]
    labels: list[Label]


def draw(outlines: Outlines, title: str) -> Sheet:
    mesh = outlines.mesh
    centres, size = lay_out(outlines)
    rings = np.split(outlines.flat + centres[mesh.corner_faces], mesh.starts[1:])
    sides = outlines.sides()
    rooms = np.minimum.reduceat(np.abs((outlines.flat.conj() * sides).imag) / np.abs(sides), mesh.starts)
    texts = [f"P{face} T{kind}" for face, kind in enumerate(outlines.types.tolist())]
    heights = 1.6 * rooms / (_LETTER_WIDTH * max(map(len, texts)))
    labels = list(map(Label, texts, centres.tolist(), heights.tolist()))
    title = "".join(letter if letter.isprintable() else " " for letter in title)
    height = min(3 * float(np.median(heights)), size.real / (_LETTER_WIDTH * (len(title) + 1)))
    labels.append(Label(title, complex(size.real / 2, size.imag + height), height))
    return Sheet(size + 2j * height, rings, labels)


def as_svg(sheet: Sheet) -> bytes:
    width = f"{sheet.size.real:.3f}"
    height = f"{sheet.size.imag:.3f}"
    top = sheet.size.imag
    page = f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}"'
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" {page}>',
        '<g id="cut" fill="none" stroke="#ff0000" stroke-width="0.1">',
    ]
    for face, ring in enumerate(sheet.rings):
        corners = " ".join(f"{corner.real:.3f},{top - corner.imag:.3f}" for corner in ring.tolist())
        lines.append(f'<polygon id="P{face}" points="{corners}"/>')
    lines += ["</g>", '<g id="label" fill="#0000ff" font-family="sans-serif" text-anchor="middle">']
    for label in sheet.labels:
        baseline = top - label.centre.imag + label.height / 2
        place = f'x="{label.centre.real:.3f}" y="{baseline:.3f}" font-size="{1.3 * label.height:.3f}"'
        lines.append(f"<text {place}>{escape(label.text)}</text>")
    return "\n".join([*lines, "</g>", "</svg>", ""]).encode()


def as_dxf(sheet: Sheet) -> bytes:
    """Release 12, which every cutting program reads."""
    tags: list[object] = [0, "SECTION", 2, "HEADER", 9, "$ACADVER", 1, "AC1009", 9, "$INSUNITS", 70, 4]
    tags += [9, "$EXTMIN", *_point(0j), 9, "$EXTMAX", *_point(sheet.size), 0, "ENDSEC", 0, "SECTION", 2, "TABLES"]
    tags += [0, "TABLE", 2, "LTYPE", 70, 1, 0, "LTYPE", 2, "CONTINUOUS", 70, 0, 3, "Solid", 72, 65, 73, 0, 40, 0.0]
    tags += [0, "ENDTAB", 0, "TABLE", 2, "LAYER", 70, 2]
    for layer, colour in (("CUT", 1), ("LABEL", 5)):
        tags += [0, "LAYER", 2, layer, 70, 0, 62, colour, 6, "CONTINUOUS"]
    tags += [0, "ENDTAB", 0, "ENDSEC", 0, "SECTION", 2, "ENTITIES"]
    for ring in sheet.rings:
        tags += [0, "POLYLINE", 8, "CUT", 66, 1, *_point(0j), 70, 1]
        for corner in ring.tolist():
            tags += [0, "VERTEX", 8, "CUT", *_point(corner)]
        tags += [0, "SEQEND", 8, "CUT"]
    for label in sheet.labels:
        height = f"{max(label.height, 1e-3):.3f}"
        tags += [0, "TEXT", 8, "LABEL", *_point(label.centre), 40, height, 1, _dxf_text(label.text)]
        tags += [72, 1, *_point(label.centre, 11), 73, 2]
    return "\r\n".join(map(str, [*tags, 0, "ENDSEC", 0, "EOF", ""])).encode("ascii")


def _point(point: complex, code: int = 10) -> list[object]:
    return [code, f"{point.real:.3f}", code + 10, f"{point.imag:.3f}", code + 20, "0.0"]


def _dxf_text(text: str) -> str:
    """Spell out what is not ASCII, and the signs that begin DXF's own codes."""
    return "".join(map(_dxf_letter, text))


def _dxf_letter(letter: str) -> str:
    if letter.isascii() and letter not in "%^\\":
        return letter
    if ord(letter) < 0x10000:
        return f"\\U+{ord(letter):04X}"
    return "?"
