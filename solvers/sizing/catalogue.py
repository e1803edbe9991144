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


# By column: its headings, without spaces or case, and its units. Without "" among those, a unit must be given.
_COLUMNS: dict[str, tuple[str, dict[str, float]]] = {
    "name": ("name section profile designation label sectionname", {}),
    "material": ("material", {}),
    "diameter": ("diameter d od outerdiameter outsidediameter", _SIZE),
    "width": ("width b side", _SIZE),
    "height": ("height h depth", _SIZE),
    "thickness": ("thickness t wall wallthickness", _SIZE),
    "area": ("area a", _powers(2)),
    "inertia_y": ("iy iyy", _powers(4)),
    "inertia_z": ("iz izz", _powers(4)),
    "torsion": ("j it", _powers(4)),
    "modulus_y": ("wy wely", _powers(3)),
    "modulus_z": ("wz welz", _powers(3)),
    "mass": ("mass weight", {"": 1.0, "kg/m": 1.0, "lb/ft": 1.488164}),
    "price": ("price cost", {"": 1.0}),
    "modulus": ("e modulus youngsmodulus", _STRESSES),
    "strength": ("strength fy yield yieldstrength", _STRESSES | {"": 1e6}),
    "density": ("density", {"": 1.0, "kg/m3": 1.0, "g/cm3": 1e3, "t/m3": 1e3}),
}
_BY_HEADING = {heading: column for column, (headings, _) in _COLUMNS.items() for heading in headings.split()}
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
        (number, headings), rows, separator = spreadsheet.split(text, lambda cell: _heading(cell)[0] in _COLUMNS)
        place = f", row {number}"
        if rows and all(_is_unit(cell) for cell in rows[0][1]):
            units = [cell.strip("()[]") for cell in rows.pop(0)[1]] + [""] * len(headings)
            headings = [f"{h} ({unit})" if unit.strip("-") else h for h, unit in zip(headings, units, strict=False)]
        rows = [row for row in rows if row[1][0].lower().rstrip(":") not in ("total", "sum")]
        columns = _columns(headings)
        numeric = [index for column, (index, _) in columns.items() if _COLUMNS[column][1]]
        mark = spreadsheet.decimal_mark((row[i] for _, row in rows for i in numeric if i < len(row)), separator)
        sections, priced = [], True
        for number, row in rows:
            place = f", row {number}"
            if any(row[len(headings) :]):
                raise InputError("it has more cells than the header: put quotes around any that hold the separator")
            cells = {
                column: row[i] for column, (i, _) in columns.items() if i < len(row) and row[i].lower() not in _NOTHING
            }
            values = {c: _positive(c, cell, mark) * columns[c][1] for c, cell in cells.items() if _COLUMNS[c][1]}
            sections.append(_section(cells.get("name", f"Row {number}"), cells.get("material", "steel"), values))
            priced &= "price" in values
        if not sections:
            raise InputError("there are no sections below the header: add a row for each")
    except InputError as error:
        raise InputError(f"{name}{place}: {error}.") from None
    notes = [
        f"{name} is not Unicode and was read as Western European: if names look wrong, save it as UTF-8."
    ] * guessed
    if ignored := [heading for heading in headings if heading and _heading(heading)[0] not in _COLUMNS]:
        notes.append(f"Columns of {name} that were not used: {', '.join(ignored)}.")
    return Catalogue(sections, notes, priced)


def _heading(cell: str) -> tuple[str, str]:
    """The column and the unit of a heading such as "Wall thickness [mm]", "A (cm²)" or "width_mm"."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("^", "").lstrip("# ")
    if bracketed := re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", text, re.DOTALL):
        splits = [bracketed.groups()]
    else:
        splits = [
            (text, ""),
            *((text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[\s_/,-]+(in )?", text)),
        ]
    for words, unit in splits:
        column, unit = _BY_HEADING.get(re.sub(r"[\W_]", "", words), ""), re.sub(r"[_ ]?per[_ ]", "/", unit)
        unit = re.sub(r"\s", "", unit).replace("_", "/")
        if column and (bracketed or not unit or unit in _COLUMNS[column][1] or "/" in unit or unit in _LENGTHS):
            return column, unit
    return "", ""


def _is_unit(cell: str) -> bool:
    unit = _heading(f"name ({cell.strip('()[]')})")[1]
    return unit in ("", "-") or unit.endswith("/m") or any(unit in units for _, units in _COLUMNS.values())


def _columns(headings: list[str]) -> dict[str, tuple[int, float]]:
    """Each column's place, and the factor that takes it to metres, newtons and kilograms."""
    columns: dict[str, tuple[int, float]] = {}
    for index, heading in enumerate(headings):
        column, unit = _heading(heading)
        if not column:
            continue
        if column in columns:
            raise InputError(f'"{headings[columns[column][0]]}" and "{heading}" mean the same: remove one')
        units = _COLUMNS[column][1]
        if column == "price" and ("/" not in unit or unit.endswith("/m")):
            unit = ""  # any currency
        if units and unit not in units:
            known = ", ".join(filter(None, units)) or "a price per metre"
            raise InputError(f'"{heading}" needs a known unit in brackets: use {known}')
        columns[column] = index, units.get(unit, 1.0)
    return columns


def _positive(column: str, cell: str, mark: str | None) -> float:
    value = spreadsheet.number(cell.strip("$€£¥ ") if column == "price" else cell, mark)
    if not 0 < value < math.inf and not (value == 0 and column in ("diameter", "width", "height", "thickness")):
        raise InputError(f"the {column.replace('_', ' ')} is {cell}: give a number above zero")
    return value


def _section(name: str, material_name: str, values: dict[str, float]) -> Section:
    profile, material = _profile(values), _material(material_name, values)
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
    if not (size := diameter or width or height):
        if missing := [key for key in _PROPERTIES if key not in given]:
            lacking = ", ".join(_COLUMNS[key][0].split()[0].title() for key in missing)
            raise InputError(
                f"it has no diameter or width, and lacks {lacking}: "
                "give its dimensions, or all of Area, Iy, Iz, J, Wy and Wz"
            )
        sides = (2 * given[f"inertia_{axis}"] / given[f"modulus_{axis}"] for axis in "zy")
        return Profile(*sides, *given.values())  # type: ignore[arg-type]
    if 2 * wall >= min(filter(None, (diameter, width, height))):
        raise InputError("its wall is half its size or more: correct it, or leave it empty for a solid bar")
    profile = circle(diameter, wall) if diameter else rectangle(width or size, height or size, wall)
    if len(given) < len(_PROPERTIES) and abs(given.get("area", profile.area) / profile.area - 1) > _AREA_TOLERANCE:
        raise InputError("its area is not that of a tube or bar of its size: also give all of Iy, Iz, J, Wy and Wz")
    return dataclasses.replace(profile, **given)  # type: ignore[arg-type]
