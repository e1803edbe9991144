"""Measures of a UV map that owe nothing to the solver. `uv` (m, 3) has a complex number for each triangle's corner."""

from typing import Any

import numpy as np


def _flat_areas(uv: Any) -> Any:
    return ((uv[:, 1] - uv[:, 0]).conj() * (uv[:, 2] - uv[:, 0])).imag / 2


def _areas(points: Any, triangles: Any) -> Any:
    sides = points[triangles[:, 1:]] - points[triangles[:, :1]]
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2


def share(uv: Any) -> float:
    """Of the unit square."""
    return float(np.abs(_flat_areas(uv)).sum())


def stretch(points: Any, triangles: Any, uv: Any) -> float:
    """Sander's, over the triangles that have an area in the map."""
    areas = _areas(points, triangles)
    sound = np.abs(_flat_areas(uv)) > 1e-14
    flat = (uv[:, 1:] - uv[:, :1])[sound]
    sides = (points[triangles[:, 1:]] - points[triangles[:, :1]])[sound]
    squares = (np.linalg.solve(np.stack([flat.real, flat.imag], axis=2), sides) ** 2).sum(axis=(1, 2)) / 2
    return float(np.sqrt(np.average(squares, weights=areas[sound]) * share(uv) / areas.sum()))


def cut_edges(triangles: Any, uv: Any) -> Any:
    """The ends (k, 2) of the edges whose faces do not meet in the map."""
    ends = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    places = np.stack([uv, np.roll(uv, -1, axis=1)], axis=2).reshape(-1, 2)
    places = np.take_along_axis(places, ends.argsort(axis=1), axis=1)
    edges, first, same = np.unique(np.sort(ends, axis=1), axis=0, return_index=True, return_inverse=True)
    apart = np.abs(places - places[first][same.ravel()]).max(axis=1) > 1e-6
    return edges[np.bincount(same.ravel(), apart) > 0]


def seam_length(points: Any, triangles: Any, uv: Any) -> float:
    """Over the root of the area."""
    ends = points[cut_edges(triangles, uv)]
    return float(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() / np.sqrt(_areas(points, triangles).sum()))


def overlap(uv: Any, pixels: int = 512) -> float:
    """The share of the used pixels whose centres lie in two triangles of different places."""
    corners = np.unique(np.sort(uv, axis=1), axis=0) * pixels + (0.3183 + 0.1415j)  # off any regular grid
    rows = np.stack([corners.real, corners.imag], axis=2)
    low = np.ceil(rows.min(axis=1)).astype(np.int64)
    sizes = np.floor(rows.max(axis=1)).astype(np.int64) - low + 1
    counts = sizes.prod(axis=1)
    hits = []
    for batch in np.array_split(np.arange(len(corners)), 1 + counts.sum() // 500_000):
        owner = np.repeat(batch, counts[batch])
        rank = np.arange(len(owner)) - np.repeat(np.cumsum(counts[batch]) - counts[batch], counts[batch])
        centres = low[owner, 0] + rank % sizes[owner, 0] + 1j * (low[owner, 1] + rank // sizes[owner, 0])
        arms = corners[owner] - centres[:, None]
        turns = (arms.conj() * np.roll(arms, -1, axis=1)).imag
        hits.append(centres[(turns > 0).all(axis=1) | (turns < 0).all(axis=1)])
    return float(np.mean(np.unique(np.concatenate(hits), return_counts=True)[1] > 1))
