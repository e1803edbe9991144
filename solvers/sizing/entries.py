"""The rows of a catalogue as text, with the cells that a spreadsheet had merged filled in."""

import re
from dataclasses import dataclass

from .columns import Column
from .grades import is_timber, material_in
from .profiles import Shape, shape_in
from .sections import Material
from .spreadsheet import Row

OUTLINE = ("diameter", "depth_or_diameter", "height", "width")
WALLS = ("thickness", "web", "flange")
SIZE = re.compile(r"\d[\d.,]*(?:\s*[x\u00d7*]\s*\d[\d.,]*)+|^\d[\d.,]*$", re.IGNORECASE)  # such as 100 x 50 x 4
_NOTHING = ("", "-", "\u2013", "\u2014", "n/a", "na", "#n/a", "null", "none", "poa", "on request")


@dataclass
class Entry:
    """A row that describes a section."""

    number: int
    cells: dict[str, str]  # the filled ones, by column
    captions: list[str]  # the nearest line of text above it, then the titles
    merged: set[str]  # the columns whose cells came from the row above

    @classmethod
    def of(cls, row: Row, columns: dict[str, Column], captions: list[str], above: "Entry | None") -> "Entry":
        written = {name: "".join(row.cells[column.place : column.place + 1]) for name, column in columns.items()}
        entry = cls(
            row.number, {name: cell for name, cell in written.items() if cell.lower() not in _NOTHING}, captions, set()
        )
        if above:
            entry.merged = {name for name in entry._continuing(above) & above.cells.keys() if not written[name]}
            entry.cells |= {name: above.cells[name] for name in entry.merged}
        return entry

    @property
    def material_text(self) -> str:
        return " ".join(self.cells[column] for column in ("material", "grade") if column in self.cells)

    def shape(self, material: Material | None) -> Shape | None:
        if material and is_timber(material):  # whose classes look like the names of channels
            return Shape.I_BEAM if "web" in self.cells else Shape.SOLID
        texts = [f"{self.cells.get('shape', '')} shape", self.cells.get("name", ""), self.cells.get("size", "")]
        return next(filter(None, map(shape_in, [*texts, *self.captions])), None)

    def with_its_sizes(self, name: str) -> str:
        """A name that several rows share, followed by what tells this one apart."""
        mentioned = re.findall(r"\d[\d.,]*", name)
        sizes = [self.cells[column] for column in ("size", *OUTLINE, "thickness") if column in self.cells]
        rest = " x ".join(size for size in sizes if size not in (name, *mentioned))
        return f"{name}{' x ' if mentioned else ' '}{rest}" if rest else name

    def _continuing(self, above: "Entry") -> set[str]:
        """The columns in which an empty cell continues the one above."""
        cells = self.cells

        def same(column: str) -> bool:
            return column not in cells or cells[column] == above.cells.get(column)

        columns = {"material"} if same("grade") else set()
        if same("material"):
            columns |= {"grade", "shape"}
        if not re.search(r"\d", above.cells.get("name", "")):  # the name of a series
            columns.add("name")
        if not cells.keys() & {*OUTLINE, "size", "inertia_y"} and not SIZE.search(cells.get("name", "")):
            columns |= {"name", "size", *OUTLINE}  # another wall of the same size
        elif cells.keys() & {"width", "height"} and ("name" not in cells or not cells.keys() & set(WALLS)):
            columns |= {"width", "height"}  # another depth of the same width, or the reverse

        material = material_in(" ".join([above.material_text, *self.captions]))
        is_board = material and is_timber(material) and same("material")
        # An empty wall may mean a solid bar, so it continues only where the name says otherwise and a mass checks it.
        if is_board or ("mass" in cells and self.shape(None) not in (Shape.SOLID, None)):
            columns |= set(WALLS)
        return columns
