"""The box: x is its centre, its three orthonormal axes, and half its size along each."""

import itertools
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from . import quads
from .base import SHIFT, STRETCH, TURN, VAGUE, Feature, Outline, Pose, Shape, Stations, cross, norm, unit

_GRAZING = 0.12  # A face may count as seen edge-on only if the Z of its normal is below this.
_EDGE_ON = 1e-3  # and is then held so, to within this many radians
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


def _edges(along: Floats) -> Stations:
    """The table holds each station's coordinates in the cube [-1, 1]^3."""
    count = len(along)
    edges = [
        np.roll(np.stack([along, np.full(count, a), np.full(count, b)], axis=1), axis, axis=1)
        for axis, a, b in itertools.product(range(3), (-1, 1), (-1, 1))
    ]
    return Stations(np.repeat(np.arange(12), count), np.concatenate(edges), np.full(12 * count, -1))


def _split(x: Floats) -> tuple[Floats, Floats, Floats]:
    return x[..., :3], x[..., 3:12].reshape(*x.shape[:-1], 3, 3), x[..., 12:]


def _edge_on(x: Floats, blur: float) -> Floats:
    """For each axis, whether the faces across it are too narrow in the image to be told from a line."""
    _, axes, halves = _split(x)
    spans = 2 * halves[..., None] * axes[..., :2]
    longest = np.maximum(norm(spans[..., [1, 2, 0], :]), norm(spans[..., [2, 0, 1], :]))
    areas = 4 * halves[..., [1, 2, 0]] * halves[..., [2, 0, 1]] * np.abs(axes[..., 2])
    return (areas < 2 * blur * longest) & (np.abs(axes[..., 2]) < _GRAZING)


class Box(Shape):
    label = "Box"
    size = 15
    feature_names = ("LEFT", "RIGHT", "FRONT", "BACK", "BOTTOM", "TOP")
    is_silhouette = np.zeros(12, bool)
    coarse = _edges(np.linspace(-0.75, 0.75, 4))
    fine = _edges(np.linspace(-0.99, 0.99, 21))
    positions = np.array([[0, 1, 2]])

    def rough(self, centre: Floats, axes: Floats, extents: Floats) -> Floats:
        return np.concatenate([centre, axes.ravel(), extents / 2])

    def twins(self, x: Floats) -> list[Floats]:
        centre, axes, halves = _split(x)
        # A mirror image is left-handed until one axis is reversed; that nearest the line of sight hardly turns then.
        axes = axes * [1, 1, -1]
        axes[np.abs(axes[:, 2]).argmax()] *= -1
        return [np.concatenate([centre, axes.ravel(), halves])]

    def turn(self, x: Floats, rough: Floats) -> float:
        return float(np.arccos(np.clip((x[3:12] @ rough[3:12] - 1) / 2, -1, 1)))

    def freedoms(self, x: Floats) -> Floats:
        _, axes, halves = _split(x)
        columns = np.zeros((11, self.size))
        columns[[0, 1], [0, 1]] = 1.7 * SHIFT * norm(halves)
        columns[2:5, 3:12] = 0.8 * TURN * cross(np.eye(3)[:, None], axes).reshape(3, 9)
        for rows, side in ((slice(5, 8), -1), (slice(8, 11), 1)):  # Each face moves on its own.
            pushes = np.diag(halves) * STRETCH / np.sqrt(2)
            columns[rows, :3] = side * pushes @ axes
            columns[rows, 12:] = pushes
        return columns.T

    def tidy(self, x: Floats) -> Floats:
        centre, axes, halves = _split(x)
        left, _, right = np.linalg.svd(axes)
        return np.concatenate([centre, (left @ right).reshape(*x.shape[:-1], 9), np.abs(halves)], axis=-1)

    def outline(self, x: Floats, stations: Stations, blur: float) -> Outline:
        centre, axes, halves = _split(x)
        points = centre[..., None, :2] + stations.table @ (halves[..., None] * axes[..., :2])
        normals = unit(axes[..., [1, 0]] * [1, -1])[..., stations.curve // 4, :]
        sides = np.trunc(stations.table)  # +1 or -1 for the two faces that meet in the station's edge
        edge_on = _edge_on(x, blur)
        shown = (sides * np.where(edge_on, 0, axes[..., 2])[..., None, :] > 0).any(axis=-1)
        doubled = ((sides != 0) & edge_on[..., None, :]).any(axis=-1)
        return Outline(points, normals, np.zeros((*shown.shape, 3)), shown, shown | ~doubled)

    def corners(self, x: Floats, outline: Outline) -> Floats:
        centre, axes, halves = _split(x)
        return centre[..., None, :2] + _CORNERS @ (halves[..., None] * axes[..., :2])

    def reach(self, x: Floats, table: Floats, spokes: Floats, normals: Floats) -> tuple[Floats, Floats]:
        centre, axes, halves = _split(x)
        jacobian = np.zeros((*normals.shape[:-1], self.size))
        arms = table * halves[..., None, :]
        jacobian[..., :2] = normals
        jacobian[..., 3:12:3] = arms * normals[..., :1]
        jacobian[..., 4:12:3] = arms * normals[..., 1:]
        jacobian[..., 12:] = table * (normals @ np.swapaxes(axes[..., :2], -1, -2))
        return (normals @ centre[..., :2, None] + jacobian[..., 12:] @ halves[..., None])[..., 0], jacobian

    def prior(self, x: Floats, rough: Floats, blur: float) -> tuple[Floats, Floats]:
        edge_on = _edge_on(x, blur)
        tilts = [5, 8, 11]
        halves = [12, 13, 14]
        spreads = np.concatenate([np.where(edge_on, _EDGE_ON, VAGUE * TURN), VAGUE**2 * STRETCH * rough[halves]])
        targets = np.concatenate([np.where(edge_on, 0, rough[tilts]), rough[halves]])
        return np.eye(self.size)[tilts + halves] / spreads[:, None], targets / spreads

    def constraints(self, x: Floats) -> list[Any]:
        _, axes, _ = _split(x)
        return [axes[i] @ axes[j] - float(i == j) for i in range(3) for j in range(i + 1)]

    def features(self, x: Floats) -> list[Feature]:
        centre, axes, halves = _split(x)
        normals = [(sign * axes[axis], halves[axis]) for axis in range(3) for sign in (-1, 1)]
        return [Feature(centre + normal * half, normal, None) for normal, half in normals]

    def face_corners(self, x: Floats, face: int) -> Floats:
        """The corners (4, 3) of the feature `face`, in order around it."""
        centre, axes, halves = _split(x)
        side = 2 * (face % 2) - 1
        signs = np.roll([[side, -1, -1], [side, 1, -1], [side, 1, 1], [side, -1, 1]], face // 2, axis=1)
        return centre + (signs * halves) @ axes

    def dimensions(self, x: Floats) -> Floats:
        return 2 * x[12:]

    def pose(self, x: Floats) -> Pose:
        centre, axes, _ = _split(x)
        return Pose(centre, axes)

    def mesh(self, x: Floats, segments: int) -> tuple[Floats, Ints]:
        centre, axes, halves = _split(x)
        points, faces = quads.cube(1)
        return centre + (points * halves) @ axes, faces
