"""The headings of a catalogue: which column is which, and in what unit."""

import re
import unicodedata
from typing import NamedTuple

from ..core.errors import InputError
from .spreadsheet import without_currency

LENGTHS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
_SIZE = LENGTHS | {"": 1e-3}
_STRESSES = {"mpa": 1e6, "n/mm2": 1e6, "gpa": 1e9, "kn/mm2": 1e9, "kn/cm2": 1e7, "pa": 1.0, "ksi": 6.894757e6}
_MASSES = {"": 1.0, "kg/m": 1.0, "lb/ft": 1.488164}


def _powers(power: int) -> dict[str, float]:
    return {f"{unit}{power}": factor**power for unit, factor in LENGTHS.items()}


class Kind(NamedTuple):
    """A column that a catalogue may have."""

    headings: str  # those it is known by, without spaces or case, the usual one first
    units: dict[str, float]  # none for text; without "" among them, a unit must be given
    pattern: str = ""  # of further headings


class Column(NamedTuple):
    """A column that this catalogue has."""

    place: int
    unit: str
    factor: float  # takes its numbers to metres, newtons and kilograms


class _Heading(NamedTuple):
    column: str  # a key of `KINDS`, or "" if the heading is not known
    unit: str
    words: str


KINDS: dict[str, Kind] = {
    "name": Kind("name section profile designation label sectionname profil bezeichnung", {}),
    "shape": Kind("shape type form series", {}),
    "material": Kind("material werkstoff", {}),
    "grade": Kind("grade steelgrade strengthclass strengthgrade quality", {}),
    "size": Kind("size dimensions nominalsize sectionsize serialsize abmessung", _SIZE),
    "diameter": Kind("diameter d od dia ø outerdiameter outsidediameter durchmesser", _SIZE),
    "width": Kind("width b side bf breadth flangewidth widthofsection breite", _SIZE),
    "height": Kind("height h depth depthofsection höhe", _SIZE),
    "web": Kind("tw web s steg", _SIZE, r"webth\w*|thickness(of)?web|stegdicke"),
    "flange": Kind("tf flange flansch", _SIZE, r"flangeth\w*|thickness(of)?flange|flanschdicke"),
    "thickness": Kind(
        "thickness t wall épaisseur spessore espesor dicke", _SIZE, r"(wall|nominal|design)?th(k|ick)\w*|wand\w+"
    ),
    "radius": Kind("r r1 rootradius", _SIZE),
    "area": Kind("area a areaofsection sectionarea", _powers(2)),
    "inertia_y": Kind("iy iyy i", _powers(4)),
    "inertia_z": Kind("iz izz", _powers(4)),
    "inertia_x": Kind("ix ixx", _powers(4)),
    "torsion": Kind("j it", _powers(4)),
    "modulus_y": Kind("wy wely sy wel", _powers(3)),
    "modulus_z": Kind("wz welz", _powers(3)),
    "modulus_x": Kind("wx welx sx", _powers(3)),
    "mass": Kind("mass weight gewicht masspermetre masspermeter weightpermetre weightpermeter", _MASSES),
    "price": Kind("price cost preis prix", {"": 1.0, "/m": 1.0, "/ft": 1 / 0.3048}),
    "modulus": Kind("e modulus youngsmodulus", _STRESSES),
    "strength": Kind("strength fy yield yieldstrength", _STRESSES | {"": 1e6}),
    "density": Kind("density", {"": 1.0, "kg/m3": 1.0, "g/cm3": 1e3, "t/m3": 1e3}),
}
_BY_HEADING = {heading: column for column, kind in KINDS.items() for heading in kind.headings.split()}
_BY_WEIGHT = {"/kg": 1.0, "/t": 1e-3, "/tonne": 1e-3}  # prices that become the column "price_per_kg"
_POWER_OF_TEN = re.compile(r"[x\u00d7*]?10(\d)(?=[a-z])")  # as in "x10^4 mm^4"


def is_known(cell: str) -> bool:
    return bool(_heading(cell).column)


def is_unit(cell: str) -> bool:
    unit = _POWER_OF_TEN.sub("", _unit(cell))
    return unit in ("", "-", "/m", *_BY_WEIGHT) or any(unit in kind.units for kind in KINDS.values())


def join_headings(rows: list[list[str]]) -> list[str]:
    """One heading per column, from rows of groups, names and units. A merged cell has its text in its first column."""
    headings = []
    shared_unit = ""
    for place in range(max(map(len, rows))):
        cells = [row[place] for row in rows if place < len(row) and row[place].strip("-")]
        words = [cell for cell in cells if not is_unit(cell) or (is_known(cell) and cell is cells[0])]
        units = [cell.strip("()[]") for cell in cells if cell not in words]
        if rows[0][place : place + 1] != [""]:
            shared_unit = next((_heading(cell).unit for cell in words[:-1] if _heading(cell).unit in LENGTHS), "")
        unit = f" ({units[-1]})" if units and not any(_heading(word).unit == _unit(units[-1]) for word in words) else ""
        spellings = [word + unit for word in reversed(words)] + words[::-1] if words else [unit.strip()]
        heading = next(filter(is_known, spellings), spellings[0])
        found = _heading(heading)
        if shared_unit and found.column and not found.unit and KINDS[found.column].units is _SIZE:
            heading += f" ({shared_unit})"
        headings.append(heading)
    return headings


def find_columns(headings: list[str]) -> dict[str, Column]:
    """The known columns among `headings`, by their keys in `KINDS`."""
    columns: dict[str, Column] = {}
    words = {}
    for place, heading in enumerate(headings):
        column, unit, words[place] = _heading(heading)
        if column == "price" and unit in _BY_WEIGHT:
            columns["price_per_kg"] = Column(place, unit, _BY_WEIGHT[unit])
        elif column in columns:
            raise InputError(f'"{headings[columns[column].place]}" and "{heading}" mean the same: remove one')
        elif column:
            columns[column] = Column(place, unit, _factor(heading, column, unit))

    def rename(old: str, new: str) -> None:
        if old in columns:
            columns.setdefault(new, columns.pop(old))

    if "inertia_x" in columns or "modulus_x" in columns:  # The strong axis is called x there, and the weak one y.
        for name in ("inertia", "modulus"):
            rename(f"{name}_y", f"{name}_z")
            rename(f"{name}_x", f"{name}_y")
    if "web" in columns and "flange" not in columns and words[columns["web"].place] == "s":
        if "thickness" in columns:
            rename("thickness", "flange")
        else:
            rename("web", "thickness")
    if "diameter" in columns and words[columns["diameter"].place] == "d":
        columns["depth_or_diameter"] = columns.pop("diameter")
    return columns


def _factor(heading: str, column: str, unit: str) -> float:
    units = KINDS[column].units
    power = _POWER_OF_TEN.match(unit)
    unit = unit[power.end() :] if power else unit
    if units and unit not in units:
        known = "a price per m, ft, kg or t" if column == "price" else ", ".join(filter(None, units))
        raise InputError(f'"{heading}" needs a known unit in brackets: use {known}')
    return units.get(unit, 1.0) * (10 ** int(power[1]) if power else 1)


def _unit(text: str) -> str:
    text = unicodedata.normalize("NFKC", without_currency(text)).lower().replace("^", "").strip("()[] ")
    text = re.sub(r"[_ ]?per[_ ]", "/", text)
    text = re.sub(r"met(re|er)$", "m", text)
    return re.sub(r"\s", "", text).replace("_", "/")


def _heading(cell: str) -> _Heading:
    """The column and the unit of a heading such as "Wall thickness [mm]", "A (cm²)" or "width_mm"."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("^", "").lstrip("# ")
    if bracketed := re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", text, re.DOTALL):
        splits = [bracketed.groups()]
    else:
        gaps = re.finditer(r"[\s_/,-]+(in )?", text)
        splits = [(text[: gap.start()], text[gap.end() :]) for gap in gaps]
        splits += [(text, ""), ("", text)]
    for words, given in splits:
        unit = _unit(given)
        column = _column(words, unit)
        if column == "price" and unit in ("m", "ft", "kg", "t"):
            unit = f"/{unit}"
        if column and (bracketed or not unit or unit in KINDS[column].units or "/" in unit or unit in LENGTHS):
            return _Heading(column, unit, re.sub(r"[\W_]", "", words))
    return _Heading("", "", "")


def _column(words: str, unit: str) -> str:
    plain = re.sub(r"[\W_]", "", words)
    if unit and unit in _MASSES and plain in ("", "g", "m", "w", "wt"):
        return "mass"
    if unit in LENGTHS and plain in ("e", "wt"):
        return "thickness"
    if plain in _BY_HEADING:
        return _BY_HEADING[plain]
    if column := next((name for name, kind in KINDS.items() if kind.pattern and re.fullmatch(kind.pattern, plain)), ""):
        return column
    name, _, letter = words.strip().rpartition(" ")  # as in "Outside diameter D"
    return _column(name, unit) if name and len(letter) <= 2 and letter in _BY_HEADING else ""
