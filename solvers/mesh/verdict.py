"""The one way out: a result measured against the user's own input, never against a working copy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from . import topology
from .closest import ClosestPoints
from .geometry import area_vectors, dot, face_areas, norm, sample_surface

_SAMPLES = 4000
_MOST_VERTICES = 20_000  # to check besides the samples: they hold the tips and the outline
_NO_VOLUME = 1e-6  # of the cubed diagonal


class Shape(NamedTuple):
    points: Floats
    elements: Ints  # triangles (n, 3), or for a mesh without faces its edges (n, 2)


@dataclass(frozen=True)
class Change:
    """How a result differs from its input. Lengths are in the units of the points."""

    lost: float  # the greatest distance from the input to the result: it shows what shrank or was left out
    added: float  # and from the result to the input
    diagonal: float  # of the input
    size_ratio: float  # of the diagonals, the result's over the input's
    volume_ratio: float | None  # if both are closed
    parts_added: int
    borders_added: int  # connected pieces of open border

    @property
    def distance(self) -> float:
        return max(self.lost, self.added)


def compare(before: Shape, after: Shape) -> Change:
    diagonal = _diagonal(before)
    volumes = [volume(*shape) if _is_closed(shape) else 0.0 for shape in (before, after)]
    closed = min(map(abs, volumes)) > _NO_VOLUME * diagonal**3
    return Change(
        lost=float(_distances(before, after).max()),
        added=float(_distances(after, before).max()),
        diagonal=diagonal,
        size_ratio=_diagonal(after) / diagonal,
        volume_ratio=volumes[1] / volumes[0] if closed else None,
        parts_added=_pieces(after.elements) - _pieces(before.elements),
        borders_added=_pieces(_border(after)) - _pieces(_border(before)),
    )


def volume(points: Floats, triangles: Ints) -> float:
    """What closed triangles enclose; negative if they face inward."""
    return float(dot(area_vectors(points, triangles), points[triangles[:, 0]] - points.mean(axis=0)).sum() / 3)


def _distances(start: Shape, end: Shape) -> Floats:
    vertices = topology.compact(start.elements)[0]
    samples = start.points[vertices[:: 1 + len(vertices) // _MOST_VERTICES]]
    if start.elements.shape[1] == 3 and face_areas(*start).sum() > 0:
        samples = np.concatenate([samples, sample_surface(*start, _SAMPLES)[0]])
    return norm(ClosestPoints(*end)(samples).points - samples)


def _diagonal(shape: Shape) -> float:
    return float(norm(np.ptp(shape.points[topology.compact(shape.elements)[0]], axis=0)))


def _border(shape: Shape) -> Ints:
    """The edges (n, 2) that have one face."""
    if shape.elements.shape[1] != 3:
        return np.zeros((0, 2), int)
    ends = np.column_stack([shape.elements.ravel(), topology.heads(shape.elements)])
    _, first, uses = np.unique(topology.edge_keys(*ends.T), return_index=True, return_counts=True)
    return ends[first[uses == 1]]


def _is_closed(shape: Shape) -> bool:
    return shape.elements.shape[1] == 3 and not len(_border(shape))


def _pieces(elements: Ints) -> int:
    used, elements = topology.compact(elements)
    return int(topology.vertex_parts(elements, len(used)).max()) + 1 if len(used) else 0
