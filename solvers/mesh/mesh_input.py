"""A user's mesh as a job receives it. Only NumPy is needed, so Blender's own process may use this too."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .polygons import Polygons


@dataclass(frozen=True)
class MeshInput:
    name: str  # of the object, for messages
    points: Floats  # in the world, in double precision
    corners: Ints  # the faces' vertices, face after face
    face_sizes: Ints
    edges: Ints  # (edges, 2), in Blender's order
    matrix: Floats  # from the object's own coordinates to those of `points`
    selected: Mask  # per vertex: the selection in Edit Mode, and all in Object Mode

    def polygons(self) -> Polygons:
        return Polygons(self.corners, self.face_sizes, len(self.points), self.edges)

    def resolution(self) -> float:
        """How far apart, in the world, the places are that float32 can store for its edges' vertices."""
        linear = self.matrix[:3, :3]
        local = (self.points[self.edges.ravel()] - self.matrix[:3, 3]) @ np.linalg.pinv(linear).T
        steps = np.spacing(np.abs(local).max(axis=0, initial=0).astype(np.float32))
        return float(np.linalg.norm(linear * steps, axis=0).max())
