"""A user's catalogue of sections, from CSV. No row is read as stronger than it says it is."""

import dataclasses
import math
import re
from typing import NamedTuple

from ..core.errors import InputError
from . import spreadsheet
from .columns import LENGTHS, find_columns, is_known, is_unit, join_headings
from .entries import OUTLINE, SIZE, WALLS, Entry
from .grades import is_grade, is_timber, material_in
from .profiles import AREA_TOLERANCE, PROPERTIES, Shape, read_profile, sizes_in, with_less_area
from .sections import MATERIALS, Material, Profile, Section

_TEXT = ("name", "shape", "material", "grade", "size")
_MATERIAL_VALUES: tuple[str, ...] = ("modulus", "strength", "density")
_MAY_BE_ZERO = (*OUTLINE, *WALLS, "radius")
_TIMBER_MASSES = (0.7, 2.2)  # over that of the built-in timber: from light softwood to wet hardwood
_ROUNDING = 0.99  # A mass that is less than this of the computed one is not just rounded.


class Catalogue(NamedTuple):
    sections: list[Section]
    notes: list[str]
    warnings: list[str]
    priced: bool  # whether the prices are the user's


def read_catalogue(data: bytes, name: str) -> Catalogue:
    """The sections in the bytes of the file `name`, or an error that names the row and the cause."""
    reader = _Reader(name)
    try:
        return reader.read(data)
    except InputError as error:
        place = f", row {reader.row}" if reader.row else ""
        raise InputError(f"{name}{place}: {error}.") from None


class _Reader:
    def __init__(self, name: str) -> None:
        self.row = 0  # the one that is being read
        self._name = name
        self._notes: dict[str, list[int]] = {}  # with the rows that each is about
        self._warnings: dict[str, list[int]] = {}

    def read(self, data: bytes) -> Catalogue:
        text, guessed = spreadsheet.decode(data)
        table = spreadsheet.split(text, is_known, is_unit)
        self.row = table.header[0].number
        headings = join_headings([row.cells for row in table.header])
        self._columns = find_columns(headings)
        self._entries = self._find_entries(table, len(headings))
        if not self._entries:
            raise InputError("there are no sections below the header: add a row for each")
        cells = [(column, cell) for entry in self._entries for column, cell in entry.cells.items()]
        numbers = [spreadsheet.without_currency(cell) for column, cell in cells if column not in _TEXT]
        self._mark = spreadsheet.decimal_mark(numbers, table.separator)
        places = [column.place for column in self._columns.values()]
        self._ignored = [heading for place, heading in enumerate(headings) if heading and place not in places]
        self._values = [self._numbers(entry) for entry in self._entries]
        sections = [self._section(entry, values) for entry, values in zip(self._entries, self._values, strict=True)]
        priced = any(not math.isnan(section.price) for section in sections)
        sections = self._with_prices(sections)

        notes = self._sentences(self._notes)
        if guessed:
            remedy = "if names look wrong, save it as UTF-8"
            notes.append(f"{self._name} is not Unicode and was read as Western European: {remedy}.")
        if self._ignored:
            notes.append(f"Columns of {self._name} that were not used: {', '.join(self._ignored)}.")
        return Catalogue(sections, notes, self._sentences(self._warnings), priced)

    def _remark(self, remarks: dict[str, list[int]], text: str) -> None:
        remarks.setdefault(text, []).append(self.row)

    def _sentences(self, remarks: dict[str, list[int]]) -> list[str]:
        return [
            f"{self._name}, row {rows[0]}{f' and {len(rows) - 1:,} more' if len(rows) > 1 else ''}: {text}."
            for text, rows in remarks.items()
        ]

    def _find_entries(self, table: spreadsheet.Table, width: int) -> list[Entry]:
        rows = [row for row in table.body if row.cells[0].lower().rstrip(":") not in ("total", "sum")]
        tabular = any(sum(map(bool, row.cells)) > 1 for row in rows)
        entries: list[Entry] = []
        captions = table.titles
        above = None
        for row in rows:
            self.row = row.number
            if any(row.cells[width:]):
                raise InputError("it has more cells than the header: put quotes around any that hold the separator")
            filled = list(filter(None, row.cells))
            if tabular and len(filled) == 1 and not SIZE.fullmatch(filled[0]):
                self._remark(self._notes, "a line of text was not taken as a section")
                captions = [*filled, *table.titles]
                above = None
                continue
            above = Entry.of(row, self._columns, captions, above)
            entries.append(above)
            if above.merged:
                self._remark(self._notes, "empty cells were taken as merged with those above")
        return entries

    def _numbers(self, entry: Entry) -> dict[str, float]:
        self.row = entry.number
        values = {}
        for name, cell in entry.cells.items():
            if name not in _TEXT:
                column = self._columns[name]
                bare = spreadsheet.without_currency(cell) if name.startswith("price") else cell
                value = spreadsheet.number(bare.removesuffix(column.unit or "mm").strip(), self._mark)
                if not 0 < value < math.inf and not (value == 0 and name in _MAY_BE_ZERO):
                    raise InputError(
                        f"the {name.split('_or_')[-1].replace('_', ' ')} is {cell}: give a number above zero"
                    )
                if value:
                    values[name] = value * column.factor
        if letter_d := values.pop("depth_or_diameter", 0):  # Beside an h, it is an I-beam's depth between the fillets.
            values.setdefault("height" if values.keys() & {"width", "height"} else "diameter", letter_d)
        return values

    def _section(self, entry: Entry, values: dict[str, float]) -> Section:
        self.row = entry.number
        name = entry.cells.get("name") or entry.cells.get("size") or f"Row {entry.number}"
        material, stated = self._material(entry, values)
        shape = entry.shape(material)
        if not values.keys() & {*OUTLINE, "inertia_y"}:
            values = self._sizes(entry, shape, "thickness" in values) | values
        if self._shares_its_name(entry):
            name = entry.with_its_sizes(name)
        self._check_sides(values, shape)
        profile = read_profile(values, shape, name)
        if "mass" in values:
            profile = _weighed(profile, material, values)
        elif "area" not in values and not is_timber(material) and not values.keys() & set(WALLS):
            self._check_solid(shape, stated)
        if shape is None and profile.web:
            self._remark(self._notes, "a web and flanges were taken as an I, the weakest shape that has them")
        mass = values.get("mass", profile.area * material.density)
        return Section(name, profile, material, mass, values.get("price", mass * values.get("price_per_kg", math.nan)))

    def _shares_its_name(self, entry: Entry) -> bool:
        column = "name" if "name" in entry.cells else "size"
        return sum(other.cells.get(column, other) == entry.cells.get(column) for other in self._entries) > 1

    def _sizes(self, entry: Entry, shape: Shape | None, has_wall: bool) -> dict[str, float]:
        """From a cell such as "100 x 50 x 4", which may be the name."""
        found = SIZE.search(entry.cells.get("size") or entry.cells.get("name", ""))
        if not found:
            return {}
        factor = self._columns["size"].factor if "size" in entry.cells else LENGTHS["mm"]
        parts = re.findall(r"\d[\d.,]*", found.group())
        numbers = [factor * spreadsheet.number(part, None) for part in parts]
        return sizes_in(numbers, shape, has_wall) if all(numbers) else {}

    def _check_sides(self, values: dict[str, float], shape: Shape | None) -> None:
        """One side alone is a square, unless the other may just have been left out."""
        sides = {"width", "height"}
        if len(values.keys() & sides) != 1 or shape is Shape.SQUARE_TUBE or values.keys() & {"mass", "area"}:
            return
        is_board = shape is Shape.SOLID and "thickness" in self._columns
        if sides <= self._columns.keys() or (is_board and "thickness" not in values):
            raise InputError("one of its sides is empty: give both Width and Height, or a board's Thickness")

    def _check_solid(self, shape: Shape | None, material_stated: bool) -> None:
        """A metal section without a wall, and with no mass or area to show that it has none."""
        if shape is None and self._columns.keys() & set(WALLS):
            raise InputError("its wall is empty: give it, or for a solid bar give its mass or put Solid into its name")
        if shape is None and (self._ignored or material_stated):
            self._remark(self._warnings, "it was taken as solid: head a wall Thickness, or confirm it with a mass")
        elif not material_stated:
            self._remark(self._warnings, "it was taken as solid steel: give its Material, and any wall as Thickness")

    def _material(self, entry: Entry, values: dict[str, float]) -> tuple[Material, bool]:
        """The material, and whether the file names it."""
        written = entry.material_text
        base = material_in(written)
        hints = [entry.cells.get("name", ""), *entry.captions]
        if "strength" not in values and "grade" in entry.cells and not is_grade(entry.cells["grade"]):
            raise InputError(f'the grade "{entry.cells["grade"]}" is not known: give its strength in a column')
        if not is_grade(written):  # The name or a title may have the grade, or the material that no column has.
            hinted = [material for material in map(material_in, hints) if material]
            if base:
                base = min([base, *(each for each in hinted if each.price == base.price)], key=lambda m: m.strength)
            elif hinted and not written:
                base = hinted[0]
        given = self._material_values(entry, values)
        complete = {"modulus", "strength"} <= given.keys() and bool(values.keys() & {"density", "mass"})
        if base is None and written and not complete:
            raise InputError(
                f'the material "{written}" is not known: use {", ".join(MATERIALS)}, or give E, strength and density'
            )
        if not written and base is None and any(other.material_text for other in self._entries):
            raise InputError("its material is empty, though other rows have one: fill it in")
        known = base or MATERIALS["steel"]
        if base is None and complete and "density" not in given:
            known = dataclasses.replace(known, density=math.nan)
        for key in given.keys() - values.keys():
            given[key] = min(given[key], getattr(base, key)) if base else given[key]
        shear_modulus = known.shear_modulus * given.get("modulus", known.modulus) / known.modulus
        material = dataclasses.replace(known, shear_modulus=shear_modulus, **given)
        if entry.merged & {"material", "grade"}:
            self._check_merged_material(entry, material, values)
        return material, base is not None or complete

    def _material_values(self, entry: Entry, values: dict[str, float]) -> dict[str, float]:
        """An empty E or strength gets the least of the rows with the same material."""
        given = {key: values[key] for key in _MATERIAL_VALUES if key in values}
        for key in {"modulus", "strength"} & self._columns.keys() - given.keys():
            rows = zip(self._entries, self._values, strict=True)
            alike = [own[key] for other, own in rows if key in own and other.material_text == entry.material_text]
            if alike:
                given[key] = min(alike)
                self._remark(self._notes, f"an empty {key} was taken as no more than the least in its column")
        return given

    def _check_merged_material(self, entry: Entry, material: Material, values: dict[str, float]) -> None:
        """Warn where a cell that was merely left out could have meant something weaker."""
        others = filter(None, map(material_in, {other.material_text for other in self._entries}))
        weaker = [other for other in others if other.strength < material.strength]
        if any("mass" not in values or other.density == material.density for other in weaker):
            self._remark(self._warnings, "its empty material was taken from above, and others are weaker: fill it in")

    def _with_prices(self, sections: list[Section]) -> list[Section]:
        """A section without a price gets the highest per kilogram in the file, so that it is no bargain."""
        rates = [section.price / section.mass for section in sections if not math.isnan(section.price)]
        priced = []
        for entry, section in zip(self._entries, sections, strict=True):
            if math.isnan(section.price):
                section = dataclasses.replace(section, price=section.mass * max(rates, default=section.material.price))
                if rates:
                    self.row = entry.number
                    self._remark(self._notes, "an empty price was taken as the highest per kilogram in the file")
            priced.append(section)
        return priced


def _weighed(profile: Profile, material: Material, values: dict[str, float]) -> Profile:
    """Refuse a profile whose area is not that of its mass, and lessen one that is a little lighter than computed."""
    ratio = values["mass"] / (profile.area * material.density)
    if math.isnan(ratio):  # The material is known only by its E and strength.
        return profile
    loose = is_timber(material) and "density" not in values
    low, high = _TIMBER_MASSES if loose else (1 - AREA_TOLERANCE, 1 + AREA_TOLERANCE)
    if not low <= ratio <= high:
        raise InputError(
            f"its mass is {values['mass']:.3g} kg/m, but its shape and material give {values['mass'] / ratio:.3g}: "
            "check the units and the Material, and head a wall Thickness, or a web and flanges tw and tf"
        )
    if loose or ratio > _ROUNDING or values.keys() & set(PROPERTIES):
        return profile
    return with_less_area(profile, ratio * profile.area)
