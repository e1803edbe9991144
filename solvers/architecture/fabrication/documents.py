"""All the files for one mesh."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...core.spreadsheet import as_csv
from ...mesh.geometry import norm, unit
from ...mesh.polygons import Polygons
from . import drawings, schedules
from .outlines import Outlines, flatten
from .schedules import Numbering, Table

# A panel's number in a drawing: in its label, and as the id of its outline.
_PANEL_NUMBER = re.compile(rb'(?<=[>\n]P)\d+(?= T\d+[<\r])|(?<= id="P)\d+(?=")')


@dataclass
class Order:
    """A mesh in millimetres, and what else is known of its parts, as further columns."""

    name: str
    mesh: Polygons
    points: Floats  # about `centre`
    centre: Floats  # in the world
    numbering: Numbering
    node_axes: Floats | None = None  # by default the vertex normals
    panel_columns: Table = field(default_factory=dict)
    beam_columns: Table = field(default_factory=dict)
    node_columns: Table = field(default_factory=dict)


def documents(
    order: Order, joint_gap: float, type_tolerance: float, progress: Progress = SILENT
) -> tuple[dict[str, bytes], Outlines | None]:
    """The files by the ends of their names, and the panels' outlines. A mesh of edges alone has no panel files."""
    if not (0 <= joint_gap < np.inf and 0 <= type_tolerance < np.inf):
        raise InputError("The joint gap and the type tolerance cannot be negative: give zero or more millimetres.")
    mesh = order.mesh
    points = order.points
    axes = mesh.vertex_normals(points) if order.node_axes is None else unit(order.node_axes)
    axes[norm(axes) == 0] = (0, 0, 1)
    progress("Listing beams and nodes", 0.0)
    tables = {
        "beams.csv": schedules.beam_table(mesh, points, axes, order.numbering) | order.beam_columns,
        "nodes.csv": schedules.node_table(mesh, points + order.centre, axes, order.numbering) | order.node_columns,
    }
    files = {}
    outlines = None
    if len(mesh):
        progress("Flattening panels", 0.3)
        outlines = flatten(mesh, points, joint_gap, type_tolerance)
        tables["panels.csv"] = schedules.panel_table(outlines, points, order.numbering) | order.panel_columns
        progress("Drawing outlines", 0.6)
        sheet = drawings.draw(outlines, order.name)
        files["outlines.dxf"] = _renumbered(drawings.as_dxf(sheet), order.numbering.panels)
        files["outlines.svg"] = _renumbered(drawings.as_svg(sheet), order.numbering.panels)
    for name, table in tables.items():
        owner = schedules.texts([order.name], np.zeros(len(next(iter(table.values()))), int))
        files[name] = as_csv(table | {"object": owner})
    return files, outlines


def _renumbered(drawing: bytes, panels: Ints) -> bytes:
    """A drawing counts its panels from zero, and the schedules skip the numbers of faces that were left out."""
    if panels[-1] == len(panels) - 1:
        return drawing
    numbers = {b"%d" % place: b"%d" % number for place, number in enumerate(panels.tolist())}
    return _PANEL_NUMBER.sub(lambda match: numbers.get(match.group(), match.group()), drawing)
