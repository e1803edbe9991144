"""The unknowns of a problem: named blocks of one vector."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from .polynomials import ONE, Polynomials


class Block(Polynomials):
    """An array of variables. `x[block.indices]` are their values."""

    def __init__(self, indices: Ints) -> None:
        super().__init__(np.ones(1), indices[..., None], np.array(ONE), 1)
        self.indices = indices


class Variables:
    """`x` holds the values of all blocks, after the constant 1. Those marked in `fixed` never change."""

    def __init__(self) -> None:
        self.x, self.fixed = np.ones(1), np.ones(1, bool)
        self.blocks: dict[str, Block] = {}

    def add(self, name: str, start: Floats | float, fixed: Mask | bool = False) -> Block:
        start = np.asarray(start, float)
        if name in self.blocks:
            raise ValueError(f"There is already a block named {name}.")
        self.blocks[name] = Block(len(self.x) + np.arange(start.size, dtype=np.int32).reshape(start.shape))
        self.x = np.concatenate([self.x, start.ravel()])
        self.fixed = np.concatenate([self.fixed, np.broadcast_to(fixed, start.shape).ravel()])
        return self.blocks[name]

    def __getitem__(self, name: str) -> Floats:
        return self.x[self.blocks[name].indices]

    def __setitem__(self, name: str, values: Floats) -> None:
        self.x[self.blocks[name].indices] = values
