"""All the files for one mesh."""

from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ...core.spreadsheet import as_csv
from ...mesh.geometry import norm, unit
from ...mesh.polygons import Polygons
from . import drawings, schedules
from .outlines import Outlines, flatten
from .schedules import Table


@dataclass
class Order:
    """A mesh in millimetres, and what else is known of its parts, as further columns."""

    name: str
    mesh: Polygons
    points: Floats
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
    mesh, points = order.mesh, order.points
    axes = mesh.vertex_normals(points) if order.node_axes is None else unit(order.node_axes)
    axes[norm(axes) == 0] = (0, 0, 1)
    progress("Listing beams and nodes", 0.0)
    tables = {
        "beams.csv": schedules.beam_table(mesh, points, axes) | order.beam_columns,
        "nodes.csv": schedules.node_table(mesh, points, axes) | order.node_columns,
    }
    files, outlines = {}, None
    if len(mesh):
        progress("Flattening panels", 0.3)
        outlines = flatten(mesh, points, joint_gap, type_tolerance)
        tables["panels.csv"] = schedules.panel_table(outlines, points) | order.panel_columns
        progress("Drawing outlines", 0.6)
        sheet = drawings.draw(outlines, order.name)
        files = {"outlines.dxf": drawings.as_dxf(sheet), "outlines.svg": drawings.as_svg(sheet)}
    for name, table in tables.items():
        owner = schedules.texts([order.name], np.zeros(len(next(iter(table.values()))), int))
        files[name] = as_csv(table | {"object": owner})
    return files, outlines
