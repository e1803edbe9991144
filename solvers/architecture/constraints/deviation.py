"""The largest deviation: a band about the design that the whole of each panel stays in."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...mesh.geometry import dot, norm
from ..shared.model import Model
from .gliding import Glide, Track

_AIM = 0.85  # of the limit: the rest is for the constraint's own error, and for what lies between the samples
_ERROR = 0.05  # of the limit


class Band(Glide):
    """`vertices` stay within `limit` of `track`. `tolerance` is that of the projection."""

    def __init__(self, model: Model, vertices: Ints, track: Track, limit: float, tolerance: float) -> None:
        super().__init__(model, vertices, track)
        self.high = _AIM * limit / np.sqrt(self._normals.shape[1])
        self.low = -self.high
        self._error = _ERROR * limit
        self.unit = self._error / tolerance

    def allow_for_sag(self, model: Model) -> None:
        """Narrow the band on a surface by as much as the faces at each vertex sag between their corners."""
        mesh = model.mesh
        points = model.current
        own = self._offsets(points)
        of_edges = self._offsets(points[mesh.edges].mean(axis=1)) - own[mesh.edges].mean(axis=1)
        of_faces = self._offsets(mesh.face_centres(points)) - mesh.face_sums(own[mesh.corners]) / mesh.sizes
        vertices = np.concatenate([mesh.edges.ravel(), mesh.corners])
        sags = np.concatenate([np.repeat(of_edges, 2), of_faces[mesh.corner_faces]])
        deepest = np.zeros(len(points))
        highest = np.zeros(len(points))
        np.minimum.at(deepest, vertices, sags)
        np.maximum.at(highest, vertices, sags)
        low = self.low - deepest[self._vertices]
        high = self.high - highest[self._vertices]
        # Where the sag alone is too much, the best that can be done is to share it between both sides.
        middle = (low + high) / 2
        self.low = np.minimum(low, middle)
        self.high = np.maximum(high, middle)

    def pull_in(self, x: Floats) -> None:
        """Put the vertices that are outside the band, by more than the error allowed, on its edge."""
        self.renew(x)
        excess = self.excess(self.values(x)).reshape(len(self._vertices), -1)
        excess[norm(excess) <= self._error] = 0
        self._points.of(x)[self._vertices] -= np.einsum("vk,vkx->vx", excess, self._normals)

    def _offsets(self, places: Floats) -> Floats:
        feet, normals = self.track(places)
        return dot(normals[:, 0], places - feet)
