"""Boxes that can be split in eight. Coordinates count the unsplit boxes, so those have sides of one."""

import numpy as np

from ..core.arrays import Floats, Ints
from .embedding import CORNERS

NONE = -1


class Octree:
    def __init__(self, counts: Ints) -> None:
        self.counts = counts
        self.indices = np.indices(tuple(counts), np.int64).reshape(3, -1).T  # among the boxes of the same level
        self.levels = np.zeros(len(self.indices), np.int64)
        self.first_children = np.full(len(self.indices), NONE)

    def sizes(self, boxes: Ints) -> Floats:
        return 0.5 ** self.levels[boxes]

    def places(self, points: Floats, boxes: Ints) -> Floats:
        """Where each point lies in its box, from 0 to 1."""
        return points / self.sizes(boxes)[:, None] - self.indices[boxes]

    def leaves_at(self, points: Floats) -> Ints:
        """The unsplit box at each point, or the nearest if the point is outside."""
        boxes = np.ravel_multi_index(tuple(np.floor(points).astype(np.int64).T), tuple(self.counts), mode="clip")
        deeper = np.flatnonzero(self.first_children[boxes] != NONE)
        while len(deeper):
            upper = self.places(points[deeper], boxes[deeper]) >= 0.5
            boxes[deeper] = self.first_children[boxes[deeper]] + upper @ (4, 2, 1)
            deeper = deeper[self.first_children[boxes[deeper]] != NONE]
        return boxes

    def leaves_across(self, low: Floats, high: Floats) -> Ints:
        """The leaves at the corners of blocks: all that the blocks meet, unless a leaf is smaller than a block."""
        met = np.zeros(len(self.levels), bool)
        for corner in CORNERS:
            met[self.leaves_at(np.where(corner, high, low))] = True
        return np.flatnonzero(met)

    def split(self, leaves: Ints) -> None:
        self.first_children[leaves] = len(self.levels) + 8 * np.arange(len(leaves))
        self.indices = np.concatenate([self.indices, (2 * self.indices[leaves, None] + CORNERS).reshape(-1, 3)])
        self.levels = np.append(self.levels, np.repeat(self.levels[leaves] + 1, 8))
        self.first_children = np.append(self.first_children, np.full(8 * len(leaves), NONE))
