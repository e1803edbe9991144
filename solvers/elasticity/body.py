"""A mesh in its grid, with the nodes that its holds govern.

A body has its own coordinates: along the object's axes, with its longest side one. Young's modulus and density are one
too, so that the unit of time is how long sound takes to cross it.
"""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from .embedding import carry
from .grid import build_grid
from .material import ElasticEnergy
from .messages import Hold
from .settings import ElasticSettings

FREE = -1


class Body:
    def __init__(
        self,
        points: Floats,
        triangles: Ints,
        holds: Sequence[Hold],
        settings: ElasticSettings,
        axes: Floats | None = None,
    ) -> None:
        """`points` are in metres. The grid is laid along the columns of the rotation `axes`."""
        self._axes = np.eye(3) if axes is None else axes
        self._centre = points.mean(axis=0)
        self.size = float(np.ptp(points @ self._axes, axis=0).max())
        if not self.size > 0:
            raise InputError("The mesh has no size: move its vertices apart.")
        self.points = points
        self.holds = holds
        local = self.to_local(points)
        triangles = np.ascontiguousarray(triangles, np.int64)
        self.triangles = triangles
        held = np.array([hold.vertices for hold in holds], bool).reshape(len(holds), len(points)).T
        self.grid = build_grid(local, triangles, settings.resolution, held)
        self.energy = ElasticEnergy(self.grid, settings.poisson)
        self.gravity = -self._axes[2] * settings.gravity * settings.density * self.size / settings.stiffness
        self.time_unit = self.size * float(np.sqrt(settings.density / settings.stiffness))
        self.owners = np.full(len(self.grid.nodes), FREE)
        for number, hold in enumerate(holds):
            if not np.isfinite(hold.motions).all() or (np.linalg.det(hold.motions[:, :3, :3]) <= 0).any():
                raise InputError(f"{hold.name} is mirrored, scaled flat or not finite: give it a positive scale.")
            under = self.grid.under_holds[:, number]
            for other in np.setdiff1d(self.owners[under], [FREE]):
                if not np.allclose(holds[other].motions, hold.motions, rtol=1e-6, atol=1e-6 * self.size):
                    raise InputError(
                        f"{holds[other].name} and {hold.name} hold the same cell of the grid but move differently: "
                        "leave more room between their vertices, or raise the resolution."
                    )
            self.owners[under] = number
        self.held = self.owners != FREE

    def to_local(self, points: Floats) -> Floats:
        return (points - self._centre) @ self._axes / self.size

    def motion(self, hold: int, frame: int) -> tuple[Floats, Floats]:
        """The linear part and the shift of a hold's transform, in the body's coordinates."""
        linear = self.holds[hold].motions[frame, :3, :3]
        shift = self.holds[hold].motions[frame, :3, 3]
        return self._axes.T @ linear @ self._axes, self.to_local(linear @ self._centre + shift)

    def held_places(self, frame: int) -> Floats:
        places = self.grid.nodes[self.held]
        owners = self.owners[self.held]
        for number in range(len(self.holds)):
            linear, shift = self.motion(number, frame)
            places[owners == number] = places[owners == number] @ linear.T + shift
        return places

    def loose(self) -> Mask:
        """The nodes of the parts that nothing holds."""
        parts = self.grid.parts()[: len(self.held)]
        return np.bincount(parts, self.held)[parts] == 0

    def loose_vertices(self) -> Mask:
        parts = self.grid.parts()
        return ~np.isin(parts[self.grid.corners[:, 0]], parts[np.flatnonzero(self.held)])

    def displacements(self, nodes: Floats) -> Floats:
        """How far the cells' corners are from rest, in the world."""
        return self.grid.to_corners @ (nodes - self.grid.nodes) @ self._axes.T * self.size

    def carried(self, nodes: Floats) -> Floats:
        """The mesh's points in the grid with these nodes."""
        return self.points + carry(self.displacements(nodes), self.grid.corners, self.grid.weights)
