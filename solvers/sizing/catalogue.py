"""A user's catalogue of sections, from CSV."""

import dataclasses
import math
import re
import unicodedata
from typing import NamedTuple

from ..core.errors import InputError
from . import spreadsheet
from .sections import MATERIALS, Material, Profile, Section, circle, rectangle

_LENGTHS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
_STRESSES = {"mpa": 1e6, "n/mm2": 1e6, "gpa": 1e9, "kn/mm2": 1e9, "kn/cm2": 1e7, "pa": 1.0, "ksi": 6.894757e6}
_SIZE = _LENGTHS | {"": 1e-3}
_AREA_TOLERANCE = 0.15  # rounded corners change a tube's area by less; more means another shape, such as an I


def _powers(power: int) -> dict[str, float]:
    return {f"{unit}{power}": factor**power for unit, factor in _LENGTHS.items()}


class _Kind(NamedTuple):
    """A column that a catalogue may have."""

    headings: str  # those it is known by, without spaces or case, the usual one first
    units: dict[str, float]  # none for text; without "" among them, a unit must be given


class _Column(NamedTuple):
    """A column that this catalogue has."""

    place: int
    factor: float  # takes its numbers to metres, newtons and kilograms


class _Heading(NamedTuple):
    column: str  # a key of `_COLUMNS`, or "" if the heading is not known
    unit: str


_COLUMNS: dict[str, _Kind] = {
    "name": _Kind("name section profile designation label sectionname", {}),
    "material": _Kind("material", {}),
    "diameter": _Kind("diameter d od outerdiameter outsidediameter", _SIZE),
    "width": _Kind("width b side", _SIZE),
    "height": _Kind("height h depth", _SIZE),
    "thickness": _Kind("thickness t wall wallthickness", _SIZE),
    "area": _Kind("area a", _powers(2)),
    "inertia_y": _Kind("iy iyy", _powers(4)),
    "inertia_z": _Kind("iz izz", _powers(4)),
    "torsion": _Kind("j it", _powers(4)),
    "modulus_y": _Kind("wy wely", _powers(3)),
    "modulus_z": _Kind("wz welz", _powers(3)),
    "mass": _Kind("mass weight", {"": 1.0, "kg/m": 1.0, "lb/ft": 1.488164}),
    "price": _Kind("price cost", {"": 1.0}),
    "modulus": _Kind("e modulus youngsmodulus", _STRESSES),
    "strength": _Kind("strength fy yield yieldstrength", _STRESSES | {"": 1e6}),
    "density": _Kind("density", {"": 1.0, "kg/m3": 1.0, "g/cm3": 1e3, "t/m3": 1e3}),
}
_BY_HEADING = {heading: column for column, kind in _COLUMNS.items() for heading in kind.headings.split()}
_PROPERTIES = ("area", "inertia_y", "inertia_z", "torsion", "modulus_y", "modulus_z")
_OTHER_NAMES = {"aluminum": "aluminium", "wood": "timber", "glulam": "timber"}
_NOTHING = ("", "-", "\u2013", "\u2014", "n/a", "na", "#n/a", "null", "none")


class Catalogue(NamedTuple):
    sections: list[Section]
    notes: list[str]
    priced: bool  # whether the prices are all the user's


def read_catalogue(data: bytes, name: str) -> Catalogue:
    """The sections in the bytes of the file `name`, or an error that names the row and the cause."""
    place = ""
    try:
        text, guessed = spreadsheet.decode(data)
        header, rows, separator = spreadsheet.split(text, _is_known)
        place = f", row {header.number}"
        headings = header.cells
        if rows and all(map(_is_unit, rows[0].cells)):
            headings = _with_units(headings, rows.pop(0).cells)
        rows = [row for row in rows if row.cells[0].lower().rstrip(":") not in ("total", "sum")]
        columns = _columns(headings)
        mark = spreadsheet.decimal_mark(_numeric_cells(rows, columns), separator)
        sections = []
        priced = True
        for row in rows:
            place = f", row {row.number}"
            if any(row.cells[len(headings) :]):
                raise InputError("it has more cells than the header: put quotes around any that hold the separator")
            cells = _filled_cells(row, columns)
            values = {
                column: _positive(column, cell, mark) * columns[column].factor
                for column, cell in cells.items()
                if _COLUMNS[column].units
            }
            sections.append(_section(cells.get("name", f"Row {row.number}"), cells.get("material", "steel"), values))
            priced &= "price" in values
        if not sections:
            raise InputError("there are no sections below the header: add a row for each")
    except InputError as error:
        raise InputError(f"{name}{place}: {error}.") from None
    notes = []
    if guessed:
        notes.append(f"{name} is not Unicode and was read as Western European: if names look wrong, save it as UTF-8.")
    ignored = [heading for heading in headings if heading and not _is_known(heading)]
    if ignored:
        notes.append(f"Columns of {name} that were not used: {', '.join(ignored)}.")
    return Catalogue(sections, notes, priced)


def _with_units(headings: list[str], unit_cells: list[str]) -> list[str]:
    """The headings, joined with a row of units that stands below them."""
    units = [cell.strip("()[]") for cell in unit_cells] + [""] * len(headings)
    return [
        f"{heading} ({unit})" if unit.strip("-") else heading for heading, unit in zip(headings, units, strict=False)
    ]


def _numeric_cells(rows: list[spreadsheet.Row], columns: dict[str, _Column]) -> list[str]:
    places = [column.place for name, column in columns.items() if _COLUMNS[name].units]
    return [row.cells[place] for row in rows for place in places if place < len(row.cells)]


def _filled_cells(row: spreadsheet.Row, columns: dict[str, _Column]) -> dict[str, str]:
    cells = {name: row.cells[column.place] for name, column in columns.items() if column.place < len(row.cells)}
    return {name: cell for name, cell in cells.items() if cell.lower() not in _NOTHING}


def _is_known(heading: str) -> bool:
    return _heading(heading).column in _COLUMNS


def _heading(cell: str) -> _Heading:
    """The column and the unit of a heading such as "Wall thickness [mm]", "A (cm²)" or "width_mm"."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("^", "").lstrip("# ")
    if bracketed := re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", text, re.DOTALL):
        splits = [bracketed.groups()]
    else:
        gaps = re.finditer(r"[\s_/,-]+(in )?", text)
        splits = [(text, "")]
        splits += [(text[: gap.start()], text[gap.end() :]) for gap in gaps]
    for words, unit in splits:
        column = _BY_HEADING.get(re.sub(r"[\W_]", "", words), "")
        unit = re.sub(r"[_ ]?per[_ ]", "/", unit)
        unit = re.sub(r"\s", "", unit).replace("_", "/")
        if column and (bracketed or not unit or unit in _COLUMNS[column].units or "/" in unit or unit in _LENGTHS):
            return _Heading(column, unit)
    return _Heading("", "")


def _is_unit(cell: str) -> bool:
    unit = _heading(f"name ({cell.strip('()[]')})").unit
    return unit in ("", "-") or unit.endswith("/m") or any(unit in kind.units for kind in _COLUMNS.values())


def _columns(headings: list[str]) -> dict[str, _Column]:
    """The known columns among `headings`, by their keys in `_COLUMNS`."""
    columns: dict[str, _Column] = {}
    for index, heading in enumerate(headings):
        column, unit = _heading(heading)
        if not column:
            continue
        if column in columns:
            raise InputError(f'"{headings[columns[column].place]}" and "{heading}" mean the same: remove one')
        units = _COLUMNS[column].units
        if column == "price" and ("/" not in unit or unit.endswith("/m")):
            unit = ""  # any currency
        if units and unit not in units:
            known = ", ".join(filter(None, units)) or "a price per metre"
            raise InputError(f'"{heading}" needs a known unit in brackets: use {known}')
        columns[column] = _Column(index, units.get(unit, 1.0))
    return columns


def _positive(column: str, cell: str, mark: str | None) -> float:
    value = spreadsheet.number(cell.strip("$€£¥ ") if column == "price" else cell, mark)
    if not 0 < value < math.inf and not (value == 0 and column in ("diameter", "width", "height", "thickness")):
        raise InputError(f"the {column.replace('_', ' ')} is {cell}: give a number above zero")
    return value


def _section(name: str, material_name: str, values: dict[str, float]) -> Section:
    profile = _profile(values)
    material = _material(material_name, values)
    mass = values.get("mass", profile.area * material.density)
    return Section(name, profile, material, mass, values.get("price", mass * material.price))


def _material(name: str, values: dict[str, float]) -> Material:
    plain = unicodedata.normalize("NFKC", name).lower().rstrip(".")
    known = MATERIALS.get(_OTHER_NAMES.get(plain, plain))
    if known is None and not ({"modulus", "strength"} <= values.keys() and values.keys() & {"density", "mass"}):
        raise InputError(
            f'the material "{name}" is not known: use {", ".join(MATERIALS)}, or give E, strength and density'
        )
    base = known or MATERIALS["steel"]
    given = {key: values[key] for key in ("modulus", "strength", "density") if key in values}
    shear_modulus = base.shear_modulus * given.get("modulus", base.modulus) / base.modulus
    return dataclasses.replace(base, shear_modulus=shear_modulus, **given)


def _profile(values: dict[str, float]) -> Profile:
    """From the dimensions, with any properties that are given in place of the computed ones."""
    diameter, width, height, wall = (values.get(key, 0.0) for key in ("diameter", "width", "height", "thickness"))
    given = {key: values[key] for key in _PROPERTIES if key in values}
    if diameter and (width or height):
        raise InputError("it has a diameter and also a width or height: keep one, and head a depth Height")
    size = diameter or width or height
    if not size:
        missing = [key for key in _PROPERTIES if key not in given]
        if missing:
            lacking = ", ".join(_COLUMNS[key].headings.split()[0].title() for key in missing)
            raise InputError(
                f"it has no diameter or width, and lacks {lacking}: "
                "give its dimensions, or all of Area, Iy, Iz, J, Wy and Wz"
            )
        width = 2 * given["inertia_z"] / given["modulus_z"]
        height = 2 * given["inertia_y"] / given["modulus_y"]
        return Profile(width, height, **given)  # type: ignore[arg-type]
    if 2 * wall >= min(filter(None, (diameter, width, height))):
        raise InputError("its wall is half its size or more: correct it, or leave it empty for a solid bar")
    profile = circle(diameter, wall) if diameter else rectangle(width or size, height or size, wall)
    if len(given) < len(_PROPERTIES) and abs(given.get("area", profile.area) / profile.area - 1) > _AREA_TOLERANCE:
        raise InputError("its area is not that of a tube or bar of its size: also give all of Iy, Iz, J, Wy and Wz")
    return dataclasses.replace(profile, **given)  # type: ignore[arg-type]
