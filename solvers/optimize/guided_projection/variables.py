"""The unknowns of a problem: named blocks of one vector."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Floats, Mask
from .polynomials import ONE, Polynomials


class Block(Polynomials):
    """An array of variables. They follow each other in `x`, at `indices`."""

    def __init__(self, first: int, shape: tuple[int, ...]) -> None:
        self._span = slice(first, first + math.prod(shape))
        self.indices = np.arange(first, self._span.stop, dtype=np.int32).reshape(shape)
        super().__init__(np.ones(1), self.indices[..., None], np.array(ONE), 1)

    def of(self, x: Floats) -> Floats:
        """The block's part of `x`, as a view."""
        return x[self._span].reshape(self.indices.shape)


class Variables:
    """`x` holds the values of all blocks, after the constant 1. Those marked in `fixed` never change.

    `nodes` names each variable's node by its first variable: a 3-vector is one node, and anything else its own.
    """

    def __init__(self) -> None:
        self.x = np.ones(1)
        self.fixed = np.ones(1, bool)
        self.nodes = np.zeros(1, int)
        self.blocks: dict[str, Block] = {}

    def add(self, name: str, start: Floats | float, fixed: Mask | bool = False) -> Block:
        start = np.asarray(start, float)
        if name in self.blocks:
            raise ValueError(f"There is already a block named {name}.")
        self.blocks[name] = Block(len(self.x), start.shape)
        width = 3 if start.shape[1:] == (3,) else 1
        self.nodes = np.concatenate([self.nodes, np.repeat(self.blocks[name].indices.ravel()[::width], width)])
        self.x = np.concatenate([self.x, start.ravel()])
        self.fixed = np.concatenate([self.fixed, np.broadcast_to(fixed, start.shape).ravel()])
        return self.blocks[name]

    def __getitem__(self, name: str) -> Floats:
        return self.blocks[name].of(self.x).copy()

    def __setitem__(self, name: str, values: Floats) -> None:
        self.blocks[name].of(self.x)[...] = values
