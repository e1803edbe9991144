"""What the user asks of Quad Remesh."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class RemeshSettings:
    target_quads: int = 4000
    edge_length: float | None = None  # if given, it sets the size instead
    sharp_angle: float | None = None  # in radians: all edges over it are creases
    auto_creases: bool = False  # without such an angle: whether to find the creases, or to keep none
    adaptivity: float = 0.5  # from 0, even quads, to 1, much smaller quads where the surface bends
    follow_borders: bool = True
    unit: float = 1.0  # the length, as in `edge_length` and the report, of one unit of the points
    symmetry: Sequence[int] = ()  # the coordinates, 0 to 2, whose sign the result does not depend on
    speck_size: float = 0.0  # parts narrower than this share of the widest are left out
    loop_closing: float = 0.5  # from 0, the most even quads, to 1, the shortest edge loops
    seed: int = 0  # another one gives another layout
    auto_symmetry: bool = True  # without `symmetry`: whether a part that is symmetric gets a symmetric layout


@dataclass(frozen=True)
class Singularities:
    """The irregular vertices that the field is to have, and the pairs of them to join by an edge line."""

    points: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    valences: Ints = field(default_factory=lambda: np.zeros(0, int))
    links: Ints = field(default_factory=lambda: np.zeros((0, 2), int))

    def subset(self, kept: Mask) -> "Singularities":
        links = (np.cumsum(kept) - 1)[self.links[kept[self.links].all(axis=1)]]
        return Singularities(self.points[kept], self.valences[kept], links)

    def moved(self, points: Floats) -> "Singularities":
        return replace(self, points=points)


class Skin(NamedTuple):
    """The outside of overlapping parts, which is remeshed in their place."""

    points: Floats
    triangles: Ints
    marked: Mask | None = None


@dataclass(frozen=True)
class Guidance:
    """The artist's hand, in the coordinates of the input mesh."""

    marked: Mask | None = None  # (triangles, 3): halfedges to keep as edge loops
    density: Floats | None = None  # per vertex: quads per area, relative to the rest
    flow_guides: Sequence[Floats] = ()  # polylines whose direction to follow
    loop_guides: Sequence[Floats] = ()  # polylines to become edge loops
    singularities: Singularities | None = None
    skin: Skin | None = None


@dataclass(frozen=True)
class Edit:
    action: str  # MOVE, ADD, REMOVE, MERGE or CONNECT
    places: Floats  # the singularity meant, or where to add one; then the target, if there is one
    valence: int  # of a singularity that is added
