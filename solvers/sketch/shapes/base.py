"""What the snapping needs to know of a kind of primitive.

A primitive is a vector x in the frame of its drawing: the image is the XY plane, and Z points at the viewer. Methods
that the search calls take any leading axes on x, for many candidates at once.
"""

import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Mask

_NEXT = np.array([1, 2, 0])
_LAST = np.array([2, 0, 1])
# How far off a rough placement usually is.
SHIFT = 0.1  # of its size
STRETCH = 0.15  # of its size
TURN = 0.22  # radians
VAGUE = 3.0  # The placement is trusted this many times less than that, so it decides only what no stroke shows.


class Feature(NamedTuple):
    """What relations join: a rim, a box's face (no radius) or a sphere (no normal). Normals are unit and outward."""

    centre: Floats
    normal: Any
    radius: Any


class Pose(NamedTuple):
    """Where a primitive's object lies."""

    centre: Floats
    axes: Floats  # the rows of a rotation


@dataclass(frozen=True)
class Stations:
    """M places on a primitive's curves, in order along each.

    `curve` (M) numbers the curves. `table` (M, k) is the shape's own description of each place. `beyond` (M) is 0 or 1
    on a silhouette's continuation past that end, and otherwise -1.
    """

    curve: Ints
    table: Floats
    beyond: Ints
    neighbours: tuple[Ints, Ints] = field(init=False)

    def __post_init__(self) -> None:
        index = np.arange(len(self.curve))
        last = len(self.curve) - 1
        before, after = (np.clip(index + step, 0, last) for step in (-1, 1))
        pair = tuple(np.where(self.curve[other] == self.curve, other, index) for other in (before, after))
        object.__setattr__(self, "neighbours", pair)

    def spacing(self, points: Floats) -> Floats:
        before, after = self.neighbours
        return norm(points.take(after, axis=-2) - points.take(before, axis=-2)) / (after - before)


class Outline(NamedTuple):
    """A primitive's curves in the image, at its stations.

    `spokes` (M, 3) fix each point on the surface, so that it can be followed as x changes. A point is `shown` unless
    the primitive hides it, and `distinct` unless it does not exist or lies right behind a shown one.
    """

    points: Floats
    normals: Floats
    spokes: Floats
    shown: Mask
    distinct: Mask


class Shape:
    label: str
    size: int  # of x
    feature_names: tuple[str, ...]
    is_silhouette: Mask  # for each curve; the others are features
    coarse: Stations  # for the search
    fine: Stations  # for the fit
    positions: Ints  # (k, 3) the entries of x that are points
    smoothers: tuple[Floats, ...] = ()  # matrices whose product with x should be small

    def rough(self, centre: Floats, axes: Floats, extents: Floats) -> Floats:
        """The primitive that fills a box, whose `axes` are the rows of a rotation."""
        raise NotImplementedError

    def variants(self, x: Floats) -> list[Floats]:
        """Primitives that the same rough box could stand for."""
        return [x]

    def twins(self, x: Floats) -> list[Floats]:
        """The other primitives with the same curves in the image: a circle looks the same tilted toward us or away."""
        return []

    def turn(self, x: Floats, rough: Floats) -> float:
        """The angle by which x is turned from the rough placement."""
        return 0.0

    def freedoms(self, x: Floats) -> Floats:
        """Columns (size, k): the independent ways in which a rough x may be off, each by its usual amount."""
        raise NotImplementedError

    def tidy(self, x: Floats) -> Floats:
        """A sound primitive near x, as far as `outline` needs one."""
        raise NotImplementedError

    def complete(self, x: Floats) -> Floats:
        """A tidy x with the entries that only `constraints` and `features` read brought up to date."""
        return x

    def outline(self, x: Floats, stations: Stations, blur: float) -> Outline:
        """Curves that are closer together than `blur` count as one."""
        raise NotImplementedError

    def corners(self, x: Floats, outline: Outline) -> Floats:
        """Points (k, 2) at which strokes are likely to end, given the outline at the coarse stations."""
        return outline.points[..., :0, :]

    def reach(self, x: Floats, table: Floats, spokes: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """normal . point (M) for the surface points that `table` and `spokes` name, and its Jacobian (M, size)."""
        raise NotImplementedError

    def prior(self, x: Floats, rough: Floats, blur: float) -> tuple[Floats, Floats]:
        """Rows A and targets b: A x - b, in standard deviations, keeps what a view may not show as it was placed."""
        return np.zeros((0, self.size)), np.zeros(0)

    def constraints(self, x: Floats) -> list[Any]:
        """What vanishes for a sound primitive. x may hold polynomials, here and in `features`."""
        return []

    def features(self, x: Floats) -> list[Feature]:
        raise NotImplementedError

    def dimensions(self, x: Floats) -> Floats:
        """The lengths that must stay positive."""
        raise NotImplementedError

    def pose(self, x: Floats) -> Pose:
        raise NotImplementedError

    def mesh(self, x: Floats, segments: int) -> tuple[Floats, Ints]:
        """A closed surface of outward quads, with `segments` (a multiple of 4) around a round shape."""
        raise NotImplementedError

    def segments(self, outline: Outline, chosen: Mask) -> Floats:
        """Lines (n, 2, 2) through the `chosen` stations of an outline at the fine ones."""
        inside = self.fine.beyond < 0
        _, after = self.fine.neighbours
        starts = np.flatnonzero(chosen & inside & inside[after] & outline.distinct[after])
        return np.stack([outline.points[starts], outline.points[after[starts]]], axis=1)

    def moved(self, x: Floats, offset: Floats) -> Floats:
        x = x.copy()
        x[self.positions] += offset
        return x


# `mesh.geometry` has these for long arrays of numbers. Here they meet few vectors at a time, and polynomials.
_ones = functools.cache(np.ones)


def dot(a: Floats, b: Floats) -> Floats:
    products = a * b
    return products @ _ones(products.shape[-1])  # many times quicker than a sum over a short axis


def norm(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(norm(vectors), 1e-30)[..., None]


def cross(a: Floats, b: Floats) -> Floats:
    """Also for polynomials, and quicker than NumPy's on single vectors."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


def across(direction: Floats) -> Floats:
    """A unit vector in the image plane at right angles to `direction`, also when that points at the viewer."""
    return unit(direction[..., [1, 0, 2]] * [1, -1, 0] + [1e-12, 0, 0])
