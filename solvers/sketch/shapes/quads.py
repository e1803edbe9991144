"""Closed quad surfaces."""

import itertools

import numpy as np

from ...core.arrays import Floats, Ints

_CORE = 0.8  # of a cap's radius, filled by a grid; a ring of quads around it keeps the rim's loop clean
_ROUNDNESS = 0.6  # of that grid, between a square and a disc, whose corner quads would be flat


def cube(cuts: int | tuple[int, int, int]) -> tuple[Floats, Ints]:
    """The surface of [-1, 1]^3 with `cuts` quads along each edge, or along each axis."""
    counts = np.broadcast_to(cuts, 3)
    lattice = np.arange((counts + 1).prod()).reshape(counts + 1)
    sides = []
    for axis, end in itertools.product(range(3), (0, -1)):
        quads = _grid(lattice.transpose(np.roll(range(3), -axis))[end])
        sides.append(quads if end else quads[:, ::-1])
    used, quads = np.unique(np.concatenate(sides), return_inverse=True)
    return np.stack(np.unravel_index(used, lattice.shape), axis=1) * 2 / counts - 1, quads.reshape(-1, 4)


def tube(centres: Floats, firsts: Floats, seconds: Floats, segments: int) -> tuple[Floats, Ints]:
    """Rings centre + cos first + sin second, joined and capped. first x second must point to the next ring."""
    cuts = segments // 4
    cap = np.arange((cuts + 1) ** 2).reshape(cuts + 1, -1)
    border = np.concatenate([cap[-1, :-1], cap[:0:-1, -1], cap[0, :0:-1], cap[:-1, 0]])
    angles = 2 * np.pi * np.arange(segments) / segments
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    square = np.stack(np.meshgrid(*[np.linspace(-1, 1, cuts + 1)] * 2, indexing="ij"), axis=-1).reshape(-1, 2)
    disc = square * np.sqrt(1 - square[:, ::-1] ** 2 / 2)
    # Turned by 45 degrees, the grid's first border vertex faces the ring's first.
    core = _CORE * (_ROUNDNESS * disc + (1 - _ROUNDNESS) * square / np.sqrt(2)) @ [[1, 1], [-1, 1]] / np.sqrt(2)
    spans = np.stack([firsts, seconds], axis=1)
    rings = (centres[:, None] + circle @ spans).reshape(-1, 3)
    bottom = len(rings)
    top = len(rings) + cap.size
    loops = np.vstack([bottom + border, np.arange(len(rings)).reshape(-1, segments), top + border])
    wall = _grid(np.hstack([loops, loops[:, :1]]).T)
    points = np.concatenate([rings, centres[0] + core @ spans[0], centres[-1] + core @ spans[-1]])
    return points, np.concatenate([wall, bottom + _grid(cap)[:, ::-1], top + _grid(cap)])


def _grid(ids: Ints) -> Ints:
    return np.stack([ids[:-1, :-1], ids[1:, :-1], ids[1:, 1:], ids[:-1, 1:]], axis=-1).reshape(-1, 4)
