"""All the files for one mesh."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...core.spreadsheet import as_csv
from ...mesh.geometry import norm, unit
from ...mesh.polygons import Polygons
from ...mesh.topology import members
from . import drawings, schedules
from .drawings import Part
from .dxf import as_dxf
from .messages import Workshop
from .nesting import blank_of, nest
from .outlines import Outlines, flatten, lay_out
from .plates import as_obj
from .schedules import Numbering, Table

_TEXT_COLUMNS = ("object", "material", "section")  # the users' own names, in which a point is no decimal point
_LEVEL = 1e-3  # the slope of a panel that has no direction up it


@dataclass
class Order:
    """A mesh in millimetres, and what else is known of its parts, as further columns."""

    name: str
    mesh: Polygons
    points: Floats  # about `centre`
    centre: Floats  # in the world
    numbering: Numbering
    materials: Ints  # per face; each has sheets of its own
    node_axes: Floats | None = None  # by default the vertex normals
    designed_types: Ints | None = None
    panel_columns: Table = field(default_factory=dict)
    beam_columns: Table = field(default_factory=dict)
    node_columns: Table = field(default_factory=dict)


@dataclass
class Documents:
    files: dict[str, bytes] = field(default_factory=dict)  # by the ends of their names
    outlines: Outlines | None = None  # A mesh of edges alone has no panels.
    parts: list[Part] = field(default_factory=list)
    sheets: int = 0


def documents(order: Order, workshop: Workshop, progress: Progress = SILENT) -> Documents:
    mesh = order.mesh
    points = order.points
    axes = mesh.vertex_normals(points) if order.node_axes is None else unit(order.node_axes)
    axes[norm(axes) == 0] = (0, 0, 1)
    progress("Listing beams and nodes", 0.0)
    tables = {
        "beams.csv": schedules.beam_table(mesh, points, axes, order.numbering) | order.beam_columns,
        "nodes.csv": schedules.node_table(mesh, points + order.centre, axes, order.numbering) | order.node_columns,
    }
    result = Documents()
    if len(mesh):
        tables["panels.csv"] = _add_panels(result, order, workshop, progress.span(0.1, 1))
    for name, table in tables.items():
        owner = schedules.texts([order.name], np.zeros(len(next(iter(table.values()))), int))
        result.files[name] = (_with_decimal_commas if workshop.decimal_comma else as_csv)(table | {"object": owner})
    return result


def _add_panels(result: Documents, order: Order, workshop: Workshop, progress: Progress) -> Table:
    """Add the drawings, and return the schedule."""
    progress("Flattening panels", 0.0)
    outlines = result.outlines = flatten(order.mesh, order.points, workshop, order.designed_types)
    table = schedules.panel_table(outlines, order.points, order.numbering) | order.panel_columns
    progress("Drawing outlines", 0.1)
    result.parts = drawings.parts_of(outlines, order.numbering.panels)
    centres, size = lay_out(outlines)
    in_rows = [part.moved(1, centre) for part, centre in zip(result.parts, centres.tolist(), strict=True)]
    _add_drawing(result, "outlines", drawings.draw(in_rows, size, order.name))
    if outlines.lower is not None:
        table |= schedules.plate_columns(outlines, workshop.thickness)
        upper = outlines.in_space(outlines.flat, 0) + order.centre
        lower = outlines.in_space(outlines.lower, workshop.thickness) + order.centre
        result.files["plates.obj"] = as_obj(outlines.mesh, upper, lower, order.numbering.panels)
    if workshop.stock:
        table["sheet"] = schedules.numbers(_add_sheets(result, outlines, order, workshop, progress.span(0.3, 1)), 0)
    return table


def _add_drawing(result: Documents, name: str, sheet: drawings.Sheet) -> None:
    result.files[f"{name}.dxf"] = as_dxf(sheet)
    result.files[f"{name}.svg"] = drawings.as_svg(sheet)


def _add_sheets(result: Documents, outlines: Outlines, order: Order, workshop: Workshop, progress: Progress) -> Ints:
    """Add a drawing for each sheet, and return the number of each panel's, from 1."""
    stock = workshop.stock
    grains = [None] * len(result.parts) if workshop.grain == "NONE" else _grains(outlines, workshop.grain).tolist()
    blanks = [blank_of(part.rings, stock, grain) for part, grain in zip(result.parts, grains, strict=True)]
    if too_large := [face for face, blank in enumerate(blanks) if not len(blank.turns)]:
        size = outlines.boxes()[1][too_large[0]]
        raise InputError(
            f"{len(too_large):,} panels do not fit on a sheet of {stock.real:g} by {stock.imag:g} mm"
            f"{'' if workshop.grain == 'NONE' else ' with the grain'}, first face {too_large[0]} at {size.real:.0f} by "
            f"{size.imag:.0f} mm: use larger sheets, or give Panelize a largest size."
        )
    numbers = np.zeros(len(blanks), int)
    groups = members(order.materials)
    for done, faces in enumerate(groups):
        nested = nest([blanks[face] for face in faces], stock, workshop.kerf, progress.part(done, len(groups)))
        for on_sheet in members(nested.sheets):
            result.sheets += 1
            numbers[faces[on_sheet]] = result.sheets
            parts = [result.parts[faces[i]].moved(nested.turns[i], nested.shifts[i]) for i in on_sheet]
            sheet = drawings.draw(parts, stock, f"{order.name}, sheet {result.sheets}", on_stock=True)
            _add_drawing(result, f"sheet_{result.sheets:03}", sheet)
    return numbers


def _grains(outlines: Outlines, grain: str) -> Complexes:
    """The direction of the grain in each outline. On a level panel, the world's Y stands for up."""
    if grain == "LONGEST":
        return np.ones(len(outlines.mesh), complex)
    upward = np.where(np.abs(outlines.axes[:, 2]) > _LEVEL, outlines.axes[:, 2], outlines.axes[:, 1])
    return upward if grain == "SLOPE" else 1j * upward


def _with_decimal_commas(table: Table) -> bytes:
    """With semicolons between the cells, as spreadsheets expect where the comma is the decimal sign."""
    columns = [
        cells if name in _TEXT_COLUMNS else [cell.replace(".", ",") for cell in cells] for name, cells in table.items()
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows([list(table), *zip(*columns, strict=True)])
    return text.getvalue().encode("utf-8-sig", "replace")
