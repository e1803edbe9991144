"""Static equilibrium of the edges as bars, under their own weight, that of the panels, and point loads."""

import numpy as np

from ...core.arrays import Floats, Mask
from ...optimize.guided_projection import Block, Linearisation, Quadratic
from ..shared.model import Model
from ..shared.statics import Loads


class Equilibrium(Quadratic):
    """At each vertex but the `supports`, the sum of w (v - neighbour) over its edges balances its load.

    The force densities w start as `densities`. The loads follow the shape: they are renewed at each step. Errors are
    shares of the mean load on a vertex.
    """

    def __init__(self, model: Model, supports: Mask, loads: Loads, densities: Floats) -> None:
        mesh = model.mesh
        self._model = model
        self._loads = loads
        self._free = ~supports & (mesh.valences > 0)
        self.carrying = self._free[mesh.edges].any(axis=1)
        # The variables are forces at the starting lengths, over their mean, to be of a size with the others.
        forces = densities * model.lengths * self.carrying
        typical = np.abs(loads.on(mesh, model.start)[self._free]).mean()
        self._force = max(float(np.abs(forces[self.carrying]).mean()), typical)
        self.forces = model.variables.add("forces", forces / self._force, fixed=~self.carrying)
        pushes = self.forces[:, None] * model.edge_vectors
        rows = 3 * (np.cumsum(self._free) - 1)[:, None] + np.arange(3)  # of each free vertex's three equations
        sums = []
        for vertices, sign in zip(mesh.edges.T, (-1.0, 1.0), strict=True):
            edges = np.flatnonzero(self._free[vertices])
            sums.append((pushes[edges] * sign, rows[vertices[edges]]))
        super().__init__(*sums)
        self.unit = typical / self._force
        self.renew(model.variables.x)

    def renew(self, x: Floats) -> None:
        loads = self._loads.on(self._model.mesh, x[self._model.points.indices])
        self._weights = loads[self._free] / self._force

    def linearise(self, x: Floats) -> Linearisation:
        rows = super().linearise(x)
        rows.values[2::3] -= self._weights
        return rows

    def densities(self) -> Floats:
        return self._model.variables["forces"] * self._force / self._model.lengths


class OneSign(Quadratic):
    """The `chosen` forces all have `sign`. They aim a little past zero, so that within the tolerance none is wrong."""

    high = np.inf

    def __init__(self, forces: Block, chosen: Mask, sign: int, tolerance: float) -> None:
        super().__init__(forces[chosen] * float(sign))
        self.low = tolerance
