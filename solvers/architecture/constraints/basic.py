"""Small terms that others build on."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...optimize.guided_projection import Block, Linearisation, Quadratic, Term


class UnitLength(Quadratic):
    def __init__(self, vectors: Block) -> None:
        super().__init__((vectors.dot(vectors) - 1) * 0.5)


class Stencil(Term):
    """Weighted sums of a block's rows stay what they are in `rest`, component by component.

    `members` and `factors` are (sums, k). One member gives an anchor, two a difference, three a second difference.
    """

    def __init__(self, block: Block, members: Ints, factors: Floats, rest: Floats) -> None:
        self._members, self._factors = members, np.broadcast_to(factors, members.shape)
        self._indices = block.indices
        columns = block.indices[members].transpose(0, 2, 1).reshape(-1, members.shape[1])
        derivatives = np.repeat(self._factors, block.indices.shape[1], axis=0)
        self._rows = Linearisation.of_rows(np.zeros(len(columns)), columns, derivatives)
        self._jacobian = self._rows.jacobian(int(block.indices.max()) + 1)
        self.rest_at(rest)

    def rest_at(self, rest: Floats) -> None:
        self._rest = np.einsum("sk,skx->sx", self._factors, rest[self._members]).ravel()

    def values(self, x: Floats) -> Floats:
        return self._jacobian @ x[: self._jacobian.shape[1]] - self._rest

    def linearise(self, x: Floats) -> Linearisation:
        return self._rows._replace(values=self.values(x))


def anchor(block: Block, rest: Floats) -> Stencil:
    return Stencil(block, np.arange(len(rest))[:, None], np.ones(1), rest)
