"""A sheet as DXF release 2000, the first whose header says in which unit it is drawn."""

import numpy as np

from ...core.arrays import Complexes
from .drawings import Sheet
from .labels import Label

_MILLIMETRES = 4
_LAYER_COLOURS = {"0": 7, "CUT": 1, "UNDERSIDE": 3, "LABEL": 5, "STOCK": 8}
_SPACES = ("*Model_Space", "*Paper_Space")

Tags = list[object]  # group codes, each followed by its value


def as_dxf(sheet: Sheet) -> bytes:
    drawing = _Drawing()
    tables = drawing.tables(sheet.size)
    blocks = drawing.blocks()
    entities: Tags = []
    for level, layer in enumerate(("CUT", "UNDERSIDE")[: len(sheet.parts[0].rings)]):
        for part in sheet.parts:
            entities += drawing.polyline(part.rings[level], layer)
    if sheet.stock:
        entities += drawing.polyline(np.array([0, sheet.stock.real, sheet.stock, 1j * sheet.stock.imag]), "STOCK")
    for label in sheet.labels():
        entities += drawing.text(label)
    objects = drawing.objects()
    header: Tags = [9, "$ACADVER", 1, "AC1015", 9, "$DWGCODEPAGE", 3, "ANSI_1252", 9, "$HANDSEED", 5, drawing.handle()]
    header += [9, "$INSUNITS", 70, _MILLIMETRES, 9, "$MEASUREMENT", 70, 1]
    header += [9, "$EXTMIN", *_point(0j), 9, "$EXTMAX", *_point(sheet.size)]
    sections = {
        "HEADER": header,
        "CLASSES": [],
        "TABLES": tables,
        "BLOCKS": blocks,
        "ENTITIES": entities,
        "OBJECTS": objects,
    }
    tags = [tag for name, body in sections.items() for tag in (0, "SECTION", 2, name, *body, 0, "ENDSEC")]
    return "\r\n".join(map(str, [*tags, 0, "EOF", ""])).encode("ascii")


class _Drawing:
    """Everything in this release has a handle, and names that of its owner."""

    def __init__(self) -> None:
        self._handles = 0
        self._spaces: list[str] = []
        self._plot_style = self.handle()

    def handle(self) -> str:
        self._handles += 1
        return f"{self._handles:X}"

    def tables(self, size: complex) -> Tags:
        view: Tags = [10, 0.0, 20, 0.0, 11, 1.0, 21, 1.0, 12, size.real / 2, 22, size.imag / 2]
        view += [16, 0.0, 26, 0.0, 36, 1.0, 40, 1.1 * max(size.imag, size.real / 1.5), 41, 1.5]
        solid: Tags = [3, "", 72, 65, 73, 0, 40, 0.0]
        layers = {name: [62, colour, 6, "Continuous", 390, self._plot_style] for name, colour in _LAYER_COLOURS.items()}
        tags = self._table("VPORT", "Viewport", {"*Active": view})
        tags += self._table("LTYPE", "Linetype", dict.fromkeys(("ByBlock", "ByLayer", "Continuous"), solid))
        tags += self._table("LAYER", "Layer", layers)
        tags += self._table("STYLE", "TextStyle", {"Standard": [40, 0.0, 41, 1.0, 50, 0.0, 71, 0, 42, 2.5, 3, "txt"]})
        tags += self._table("VIEW", "View", {}) + self._table("UCS", "UCS", {})
        tags += self._table("APPID", "RegApp", {"ACAD": []}) + self._table("DIMSTYLE", "DimStyle", {"Standard": []})
        return tags + self._table("BLOCK_RECORD", "Block", {name: [] for name in _SPACES})

    def _table(self, kind: str, subclass: str, records: dict[str, Tags]) -> Tags:
        owner = self.handle()
        tags: Tags = [0, "TABLE", 2, kind, 5, owner, 330, 0, 100, "AcDbSymbolTable", 70, len(records)]
        if kind == "DIMSTYLE":
            tags += [100, "AcDbDimStyleTable"]
        for name, body in records.items():
            handle = self.handle()
            tags += [0, kind, 105 if kind == "DIMSTYLE" else 5, handle, 330, owner, 100, "AcDbSymbolTableRecord"]
            tags += [100, f"AcDb{subclass}TableRecord", 2, name]
            if kind == "BLOCK_RECORD":
                self._spaces.append(handle)
            else:
                tags += [70, 0, *body]
        return [*tags, 0, "ENDTAB"]

    def blocks(self) -> Tags:
        tags: Tags = []
        for name, owner in zip(_SPACES, self._spaces, strict=True):
            tags += [
                *self._entity("BLOCK", "0", owner),
                100,
                "AcDbBlockBegin",
                2,
                name,
                70,
                0,
                *_point(0j),
                3,
                name,
                1,
                "",
            ]
            tags += [*self._entity("ENDBLK", "0", owner), 100, "AcDbBlockEnd"]
        return tags

    def polyline(self, ring: Complexes, layer: str) -> Tags:
        tags = [*self._entity("POLYLINE", layer, self._spaces[0]), 100, "AcDb2dPolyline", 66, 1, *_point(0j), 70, 1]
        owner = f"{self._handles:X}"
        for corner in ring.tolist():
            tags += [*self._entity("VERTEX", layer, owner), 100, "AcDbVertex", 100, "AcDb2dVertex", *_point(corner)]
        return tags + self._entity("SEQEND", layer, owner)

    def text(self, label: Label) -> Tags:
        tags = [*self._entity("TEXT", "LABEL", self._spaces[0]), 100, "AcDbText", *_point(label.centre)]
        tags += [40, f"{max(label.height, 1e-3):.3f}", 1, "".join(map(_letter, label.text))]
        return [*tags, 50, f"{np.degrees(label.turn):.3f}", 72, 1, *_point(label.centre, 11), 100, "AcDbText", 73, 2]

    def objects(self) -> Tags:
        root, groups, styles = (self.handle() for _ in range(3))
        tags: Tags = [0, "DICTIONARY", 5, root, 330, 0, 100, "AcDbDictionary"]
        tags += [3, "ACAD_GROUP", 350, groups, 3, "ACAD_PLOTSTYLENAME", 350, styles]
        tags += [0, "DICTIONARY", 5, groups, 330, root, 100, "AcDbDictionary"]
        tags += [
            0,
            "ACDBDICTIONARYWDFLT",
            5,
            styles,
            330,
            root,
            100,
            "AcDbDictionary",
            3,
            "Normal",
            350,
            self._plot_style,
        ]
        tags += [100, "AcDbDictionaryWithDefault", 340, self._plot_style]
        return [*tags, 0, "ACDBPLACEHOLDER", 5, self._plot_style, 330, styles]

    def _entity(self, kind: str, layer: str, owner: str) -> Tags:
        return [0, kind, 5, self.handle(), 330, owner, 100, "AcDbEntity", 8, layer]


def _point(point: complex, code: int = 10) -> Tags:
    return [code, f"{point.real:.3f}", code + 10, f"{point.imag:.3f}", code + 20, "0.0"]


def _letter(letter: str) -> str:
    """Spell out what is not ASCII, and the signs that begin DXF's own codes."""
    if letter.isascii() and letter not in "%^\\":
        return letter
    if ord(letter) < 0x10000:
        return f"\\U+{ord(letter):04X}"
    return "?"
