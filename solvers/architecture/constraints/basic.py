"""Small terms that others build on."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...mesh.geometry import dot, norm, unit
from ...optimize.guided_projection import Block, Linearisation, Quadratic, Term
from ..shared.model import SHORTEST, Model


class UnitLength(Quadratic):
    def __init__(self, vectors: Block) -> None:
        super().__init__((vectors.dot(vectors) - 1) * 0.5)


class Stencil(Term):
    """Weighted sums of a block's rows stay what they are in `rest`, component by component.

    `members` and `factors` are (sums, k). One member gives an anchor, two a difference, three a second difference.
    """

    def __init__(self, block: Block, members: Ints, factors: Floats, rest: Floats) -> None:
        self._members = members
        self._factors = np.broadcast_to(factors, members.shape)
        columns = block.indices.take(members, axis=0).transpose(0, 2, 1).reshape(-1, members.shape[1])
        derivatives = np.repeat(self._factors, block.indices.shape[1], axis=0)
        self._rows = Linearisation.of_rows(np.zeros(len(columns)), columns, derivatives)
        self._jacobian = self._rows.jacobian(int(block.indices.max()) + 1)
        self.rest_at(rest)

    def rest_at(self, rest: Floats) -> None:
        self._rest = np.einsum("sk,skx->sx", self._factors, rest.take(self._members, axis=0)).ravel()

    def values(self, x: Floats) -> Floats:
        return self._jacobian @ x[: self._jacobian.shape[1]] - self._rest

    def linearise(self, x: Floats) -> Linearisation:
        return self._rows._replace(values=self.values(x))


class StarAngles(Term):
    """Sums of the four angles at regular `vertices`, with the factors in each row of `sums`, vanish.

    Unit edge directions as variables would make these quadratic, at nearly four times the unknowns.
    """

    def __init__(self, model: Model, vertices: Ints, neighbours: Ints, sums: Floats) -> None:
        self._stars = model.points.indices[np.column_stack([vertices, neighbours])]
        self._sums = sums
        self._columns = np.repeat(self._stars, len(sums), axis=0)

    def linearise(self, x: Floats) -> Linearisation:
        spokes = x[self._stars[:, 1:]] - x[self._stars[:, :1]]
        following = np.roll(spokes, -1, axis=1)
        normals = np.cross(spokes, following)
        angles = np.arctan2(norm(normals), dot(spokes, following))
        # Moving a neighbour around the vertex opens the angle behind it and closes the one ahead.
        turns = unit(normals)[:, None] * self._sums[..., None]
        levers = spokes / np.maximum(dot(spokes, spokes), SHORTEST**4)[..., None]
        gradients = np.cross(np.roll(turns, 1, axis=2) - turns, levers[:, None])
        gradients = np.concatenate([-gradients.sum(axis=2, keepdims=True), gradients], axis=2)
        return Linearisation.of_rows((angles @ self._sums.T).ravel(), self._columns, gradients)


def anchor(block: Block, rest: Floats) -> Stencil:
    return Stencil(block, np.arange(len(rest))[:, None], np.ones(1), rest)
