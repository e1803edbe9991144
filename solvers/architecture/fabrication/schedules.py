"""The tables of panels, beams and nodes. A part's number is its index in Blender, after the letter P, B or N."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.spreadsheet import as_text
from ...mesh.geometry import dot, norm, unit
from ...mesh.polygons import NONE, Polygons
from ..shared.warp import face_warps
from .outlines import Outlines
from .plates import folds_of

Table = dict[str, Sequence[str]]  # columns by heading


class Numbering(NamedTuple):
    """The index in Blender of each face, edge and vertex of the clean mesh."""

    panels: Ints
    beams: Ints
    nodes: Ints


def panel_table(outlines: Outlines, points: Floats, numbering: Numbering) -> Table:
    """Sizes are those of the cut panel. Lists go round it from the left end of its bottom edge."""
    mesh = outlines.mesh
    ratios, gaps = face_warps(mesh, points)
    _, sizes = outlines.boxes()
    twins = mesh.twins
    neighbours = np.where(twins == NONE, NONE, numbering.panels[mesh.corner_faces[twins]])
    return {
        "panel": _ids("P", numbering.panels),
        "type": _ids("T", outlines.types),
        "type_count": numbers(np.bincount(outlines.types)[outlines.types], 0),
        "corners": numbers(mesh.sizes, 0),
        "area_m2": numbers(outlines.areas() / 1e6, 6),
        "width_mm": numbers(sizes.real),
        "height_mm": numbers(sizes.imag),
        "warp_percent": numbers(100 * ratios, 4),
        "warp_mm": numbers(gaps, 3),
        "side_lengths_mm": _lists(numbers(np.abs(outlines.sides())), mesh.sizes),
        "corner_angles_deg": _lists(numbers(np.degrees(outlines.angles)), mesh.sizes),
        "nodes": _lists(_ids("N", numbering.nodes[mesh.corners]), mesh.sizes),
        "beams": _lists(_ids("B", numbering.beams[mesh.corner_edges]), mesh.sizes),
        "neighbours": _lists(_ids("P", neighbours), mesh.sizes),
    }


def plate_columns(outlines: Outlines, thickness: float) -> Table:
    """Lists go round each plate as in `panel_table`."""
    mesh = outlines.mesh
    assert outlines.lower is not None
    return {
        "thickness_mm": numbers(np.full(len(mesh), thickness)),
        "bevels_deg": _lists(numbers(np.degrees(outlines.bevels)), mesh.sizes),
        "underside_lengths_mm": _lists(numbers(np.abs(outlines.lower[mesh.following] - outlines.lower)), mesh.sizes),
    }


def beam_table(mesh: Polygons, points: Floats, axes: Floats, numbering: Numbering) -> Table:
    """Lengths are between node centres."""
    first, second = mesh.edges.T
    along = unit(points[second] - points[first])
    across_start = np.cross(along, axes[first])
    across_end = np.cross(along, axes[second])
    faces_by_edge = mesh.corner_faces[np.argsort(mesh.corner_edges, kind="stable")]
    return {
        "beam": _ids("B", numbering.beams),
        "start_node": _ids("N", numbering.nodes[first]),
        "end_node": _ids("N", numbering.nodes[second]),
        "length_mm": numbers(mesh.edge_lengths(points)),
        "start_angle_deg": numbers(np.degrees(np.arctan2(norm(across_start), dot(along, axes[first])))),
        "end_angle_deg": numbers(np.degrees(np.arctan2(norm(across_end), -dot(along, axes[second])))),
        "twist_deg": numbers(_turn(across_start, across_end, along)),
        "fold_deg": numbers(np.degrees(folds_of(mesh, points))),
        "panels": _lists(_ids("P", numbering.panels[faces_by_edge]), mesh.edge_face_counts),
    }


def node_table(mesh: Polygons, points: Floats, axes: Floats, numbering: Numbering) -> Table:
    """Beams are listed anticlockwise about the axis, each with the angle to the next as seen along it."""
    tails = mesh.edges.ravel()
    heads = mesh.edges[:, ::-1].ravel()
    zero = np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)])
    bearings = _turn(zero[tails], points[heads] - points[tails], axes[tails])
    order = np.lexsort((bearings, tails))
    ends = np.cumsum(mesh.valences)
    following = np.arange(1, len(tails) + 1)
    following[ends - 1] = ends - mesh.valences
    return {
        "node": _ids("N", numbering.nodes),
        **{f"{name}_mm": numbers(column) for name, column in zip("xyz", points.T, strict=True)},
        **{f"axis_{name}": numbers(column, 6) for name, column in zip("xyz", axes.T, strict=True)},
        "valence": numbers(mesh.valences, 0),
        "beams": _lists(_ids("B", numbering.beams[order // 2]), mesh.valences),
        "beam_angles_deg": _lists(numbers((bearings[order][following] - bearings[order]) % 360), mesh.valences),
    }


def texts(names: Sequence[str], indices: Ints) -> list[str]:
    """The users' names at `indices`, which a spreadsheet will not take for formulas."""
    return [as_text(names[index]) if 0 <= index < len(names) else "" for index in indices.tolist()]


def numbers(values: Floats, decimals: int = 2) -> list[str]:
    return ["" if value != value else f"{value:z.{decimals}f}" for value in values.astype(float).tolist()]


def _ids(letter: str, indices: Ints) -> list[str]:
    return ["none" if index == NONE else f"{letter}{index}" for index in indices.tolist()]


def _lists(items: Sequence[str], counts: Ints) -> list[str]:
    return [
        " ".join(items[end - count : end])
        for end, count in zip(np.cumsum(counts).tolist(), counts.tolist(), strict=True)
    ]


def _turn(start: Floats, end: Floats, axes: Floats) -> Floats:
    """The angle in degrees from `start`, which is at right angles to the unit `axes`, to `end`, seen against those."""
    return np.degrees(np.arctan2(dot(np.cross(start, end), axes), dot(start, end)))
