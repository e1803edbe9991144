"""Roofs as structures, for the tests and benchmarks of Size Beams."""

from typing import Any, NamedTuple

import numpy as np

from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.sizing.properties import Properties
from meshwright.solvers.sizing.sections import Section
from meshwright.solvers.sizing.structure import Analysis, Brief, Structure
from meshwright.solvers.sizing.supports import Supports

from . import roofs


def supports_of(count: int, hinged: Any = (), fixed: Any = (), rolling: Any = ()) -> Supports:
    return Supports(*(np.isin(np.arange(count), chosen) for chosen in (hinged, fixed, rolling)))


def roof(shape: roofs.Mesh, feet: Any = None, brief: Brief | None = None) -> Structure:
    """Hinged at `feet`, or all along its border."""
    points, faces = shape
    mesh = Polygons.from_faces(faces, len(points))
    supports = supports_of(len(points), np.flatnonzero(mesh.on_border) if feet is None else feet)
    return Structure(mesh, points, supports, np.zeros(len(points)), brief or Brief())


def corners(count: int) -> list[int]:
    """Of `roofs.grid(count)`."""
    return [0, count, count * (count + 1), count * (count + 2)]


def chain(
    points: Any, node_loads: Any = 0.0, hinged_at: Any = (), brief: Brief | None = None, **supports: Any
) -> Structure:
    """Beams from each point to the next. `supports` are the arguments of `supports_of`."""
    count = len(points)
    mesh = Polygons([], [], count, np.column_stack([np.arange(count - 1), np.arange(1, count)]))
    loads = np.zeros(count) + node_loads
    hinges = np.isin(mesh.edges, hinged_at)
    return Structure(mesh, np.array(points, float), supports_of(count, **supports), loads, brief or Brief(), hinges)


def analysed(structure: Structure, section: Section) -> Analysis:
    return structure.analyse(Properties.of([section] * len(structure.frame.beams)))


class Problem(NamedTuple):
    shape: roofs.Mesh
    feet: Any  # as for `roof`
    catalogue: str
    groups: int


def problems() -> dict[str, Problem]:
    """Roofs that differ in their net, their supports and what governs them."""
    barrel = roofs.grid(10, lambda u, v: 0.4 * (1 - u * u), 8)
    return {
        "Timber vault on its corners": Problem(roofs.grid(8, size=6), corners(8), "TIMBER", 4),
        "Steel vault": Problem(roofs.grid(10), None, "STEEL", 4),
        "Hall of triangles": Problem(roofs.hall(10), None, "STEEL", 6),
        "Dome of hexagons": Problem(roofs.honeycomb(4), None, "STEEL", 5),
        "Barrel on two walls": Problem(barrel, np.flatnonzero(np.abs(barrel[0][:, 0]) == 8), "STEEL", 6),
    }
