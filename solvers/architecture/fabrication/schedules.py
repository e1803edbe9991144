"""The tables of panels, beams and nodes. A part's number is its index in Blender, after the letter P, B or N."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.spreadsheet import as_text
from ...mesh.geometry import dot, norm, unit
from ...mesh.polygons import NONE, Polygons
from ..shared.warp import face_warps
from .outlines import Outlines

Table = dict[str, Sequence[str]]  # columns by heading


def panel_table(outlines: Outlines, points: Floats) -> Table:
    """Sizes are those of the cut panel. Lists go round it from the left end of its bottom edge."""
    mesh, order = outlines.mesh, outlines.order
    ratios, gaps = face_warps(mesh, points)
    sizes, twins = outlines.boxes()[1], mesh.twins[order]
    return {
        "panel": _ids("P", np.arange(len(mesh))),
        "type": _ids("T", outlines.types),
        "type_count": numbers(np.bincount(outlines.types)[outlines.types], 0),
        "corners": numbers(mesh.sizes, 0),
        "area_m2": numbers(outlines.areas() / 1e6, 6),
        "width_mm": numbers(sizes.real),
        "height_mm": numbers(sizes.imag),
        "warp_percent": numbers(100 * ratios, 4),
        "warp_mm": numbers(gaps, 3),
        "side_lengths_mm": _lists(numbers(np.abs(outlines.sides())), mesh.sizes),
        "corner_angles_deg": _lists(numbers(np.degrees(outlines.angles())), mesh.sizes),
        "nodes": _lists(_ids("N", mesh.corners[order]), mesh.sizes),
        "beams": _lists(_ids("B", mesh.corner_edges[order]), mesh.sizes),
        "neighbours": _lists(_ids("P", np.where(twins == NONE, NONE, mesh.corner_faces[twins])), mesh.sizes),
    }


def beam_table(mesh: Polygons, points: Floats, axes: Floats) -> Table:
    """Lengths are between node centres."""
    first, second = mesh.edges.T
    along = unit(points[second] - points[first])
    across = [np.cross(along, axes[end]) for end in (first, second)]
    folds, paired = np.full(len(along), np.nan), np.flatnonzero(mesh.twins != NONE)
    normals, twins = mesh.face_normals(points), mesh.twins[paired]
    agreeing = np.where(mesh.corners[paired] == mesh.corners[twins], -1, 1)[:, None]
    folds[mesh.corner_edges[paired]] = _turn(
        normals[mesh.corner_faces[paired]],
        normals[mesh.corner_faces[twins]] * agreeing,
        unit(points[mesh.heads[paired]] - points[mesh.corners[paired]]),
    )
    return {
        "beam": _ids("B", np.arange(len(along))),
        "start_node": _ids("N", first),
        "end_node": _ids("N", second),
        "length_mm": numbers(mesh.edge_lengths(points)),
        "start_angle_deg": numbers(np.degrees(np.arctan2(norm(across[0]), dot(along, axes[first])))),
        "end_angle_deg": numbers(np.degrees(np.arctan2(norm(across[1]), -dot(along, axes[second])))),
        "twist_deg": numbers(_turn(across[0], across[1], along)),
        "fold_deg": numbers(folds),
        "panels": _lists(
            _ids("P", mesh.corner_faces[np.argsort(mesh.corner_edges, kind="stable")]), mesh.edge_face_counts
        ),
    }


def node_table(mesh: Polygons, points: Floats, axes: Floats) -> Table:
    """Beams are listed anticlockwise about the axis, each with the angle to the next as seen along it."""
    tails, heads = mesh.edges.ravel(), mesh.edges[:, ::-1].ravel()
    zero = np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)])
    bearings = _turn(zero[tails], points[heads] - points[tails], axes[tails])
    order = np.lexsort((bearings, tails))
    following, ends = np.arange(1, len(tails) + 1), np.cumsum(mesh.valences)[mesh.valences > 0]
    following[ends - 1] = ends - mesh.valences[mesh.valences > 0]
    return {
        "node": _ids("N", np.arange(len(points))),
        **{f"{name}_mm": numbers(column) for name, column in zip("xyz", points.T, strict=True)},
        **{f"axis_{name}": numbers(column, 6) for name, column in zip("xyz", axes.T, strict=True)},
        "valence": numbers(mesh.valences, 0),
        "beams": _lists(_ids("B", order // 2), mesh.valences),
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
