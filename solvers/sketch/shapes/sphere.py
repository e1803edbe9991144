"""The sphere: x is its centre and its radius."""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from . import quads
from .base import SHIFT, STRETCH, Feature, Outline, Pose, Shape, Stations, unit


def _circle(count: int) -> Stations:
    angles = 2 * np.pi * np.arange(count) / (count - 1)
    table = np.stack([np.cos(angles), np.sin(angles), np.zeros(count)], axis=1)
    return Stations(np.zeros(count, int), table, np.full(count, -1))


class Sphere(Shape):
    label = "Sphere"
    size = 4
    feature_names = ("CENTER",)
    is_silhouette = np.array([True])
    coarse = _circle(32)
    fine = _circle(160)
    positions = np.array([[0, 1, 2]])

    def rough(self, centre: Floats, axes: Floats, extents: Floats) -> Floats:
        return np.append(centre, extents.mean() / 2)

    def freedoms(self, x: Floats) -> Floats:
        return x[3] * np.diag([3 * SHIFT, 3 * SHIFT, 0, STRETCH])[:, [0, 1, 3]]

    def tidy(self, x: Floats) -> Floats:
        return np.concatenate([x[..., :3], np.abs(x[..., 3:])], axis=-1)

    def outline(self, x: Floats, stations: Stations, blur: float) -> Outline:
        spokes = np.broadcast_to(stations.table, (*x.shape[:-1], *stations.table.shape))
        everywhere = np.ones(spokes.shape[:-1], bool)
        points = x[..., None, :2] + x[..., None, 3:] * spokes[..., :2]
        return Outline(points, spokes[..., :2], spokes, everywhere, everywhere)

    def reach(self, x: Floats, table: Floats, spokes: Floats, normals: Floats) -> tuple[Floats, Floats]:
        jacobian = np.zeros((*normals.shape[:-1], 4))
        jacobian[..., :2] = normals
        jacobian[..., 3] = (normals * spokes[..., :2]).sum(axis=-1)
        return (jacobian @ x[..., None])[..., 0], jacobian

    def features(self, x: Floats) -> list[Feature]:
        return [Feature(x[:3], None, x[3])]

    def dimensions(self, x: Floats) -> Floats:
        return 2 * x[3:]

    def pose(self, x: Floats) -> Pose:
        return Pose(x[:3], np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]))  # upright in the drawing

    def mesh(self, x: Floats, segments: int) -> tuple[Floats, Ints]:
        points, faces = quads.cube(2 * math.ceil(segments / 8))  # even, so that vertices lie at the six poles
        return x[:3] + x[3] * unit(np.tan(points * np.pi / 4)), faces
