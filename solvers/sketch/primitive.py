"""Primitives with the strokes that each was snapped to, the relations between them, and assemblies of both."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .shapes import SHAPES
from .shapes.base import Feature, Shape

FORMAT_VERSION = 1
MARK_RADIUS = 0.03  # of the drawing: how near to a stroke a mark must be to set its role


@dataclass(frozen=True)
class Primitive:
    """A primitive with all that is needed to fit it again, so that it outlives its drawing and its camera.

    `view` (4, 4) takes the frame of the drawing to the world. `x` and `rough`, the placement it started from, are in
    that frame. Each stroke sample has a `point` as drawn, a `smooth` one, a `weight` and the `curve` it belongs to.
    `tips` (k, 4) are where the strokes of silhouettes stop: the end (0 or 1), the curve, and the point.
    """

    kind: str
    view: Floats
    x: Floats
    rough: Floats
    noise: float
    points: Floats
    smooth: Floats
    weights: Floats
    curves: Ints
    tips: Floats
    smoothing: Floats  # the weight of each of the shape's smoothers
    name: str = ""

    @property
    def shape(self) -> Shape:
        return SHAPES[self.kind]

    @property
    def scale(self) -> float:
        """The size of the drawing in the world."""
        return float(np.linalg.norm(self.view[:3, 0]))

    @property
    def tip_ends(self) -> Ints:
        return self.tips[:, 0].astype(int)

    @property
    def tip_curves(self) -> Ints:
        return self.tips[:, 1].astype(int)

    @property
    def tip_points(self) -> Floats:
        return self.tips[:, 2:]

    def features(self, frame: Floats, x: Floats | None = None) -> list[Feature]:
        """The features, of x or else of its own x, in the frame that `frame` (4, 4) takes to the world."""
        features = self.shape.features(self.x if x is None else x)
        matrix = np.linalg.solve(frame, self.view)
        matrix[np.abs(matrix) < 1e-13] = 0  # which keeps polynomials short
        scale = float(np.linalg.norm(matrix[:3, 0]))
        return [
            Feature(
                matrix[:3, :3] @ centre + matrix[:3, 3],
                None if normal is None else (matrix[:3, :3] / scale) @ normal,
                None if radius is None else radius * scale,
            )
            for centre, normal, radius in features
        ]

    def surface_points(self, frame: Floats) -> Floats:
        """Points (n, 3) that outline the primitive, in the frame that `frame` takes to the world."""
        return self.in_frame(self.shape.mesh(self.x, 16)[0], frame)

    def stroke(self, curve: int, frame: Floats) -> Floats:
        """The samples (n, 2) on one curve, in the image of `frame`."""
        return self.in_frame(self.smooth[self.curves == curve], frame)

    def in_frame(self, points: Floats, frame: Floats) -> Floats:
        """Points of the primitive's own frame (n, 3) or image (n, 2), in those of `frame`."""
        matrix = np.linalg.solve(frame, self.view)
        axes = slice(points.shape[1])
        return points @ matrix[axes, axes].T + matrix[axes, 3]

    def to_plain(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        plain = {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}
        return plain | {"format_version": FORMAT_VERSION}

    @staticmethod
    def from_plain(plain: dict[str, Any]) -> Primitive:
        values = {field.name: plain[field.name] for field in fields(Primitive)}
        arrays: dict[str, Any] = {name: np.array(value) for name, value in values.items() if isinstance(value, list)}
        return Primitive(**values | arrays | {"tips": arrays["tips"].reshape(-1, 4)})


class Member(NamedTuple):
    """One feature of one primitive of an assembly, both by index."""

    primitive: int
    feature: int

    @property
    def axis(self) -> int:
        """The same for a box's opposite faces, and for a tube's two rims."""
        return self.feature // 2


class Relation(NamedTuple):
    kind: str
    members: tuple[Member, ...]

    @property
    def primitives(self) -> list[int]:
        return [member.primitive for member in self.members]

    @property
    def key(self) -> tuple[str, frozenset[Member]]:
        """The same for relations that differ only in the order of their members."""
        return self.kind, frozenset(self.members)


class Assembly(NamedTuple):
    """Primitives, and the relations that are to hold between them."""

    primitives: list[Primitive]
    relations: list[Relation]
