"""The vertices and islands that a set of cuts leaves. Cutting asks for them often enough to have them compiled."""

import numpy as np

from ..core.arrays import Ints
from ..core.jit import kernel


@kernel
def fans_and_islands(twin: Ints) -> tuple[Ints, Ints]:
    """A label for each corner, shared around a vertex, and one for each triangle, shared by those that `twin` joins."""
    fans = np.full(len(twin), -1)
    count = 0
    for first in range(len(twin)):
        if fans[first] >= 0:
            continue
        corner = first
        while fans[corner] < 0:
            fans[corner] = count
            if twin[corner] >= 0:
                corner = twin[corner] - twin[corner] % 3 + (twin[corner] + 1) % 3
        corner = twin[first - first % 3 + (first + 2) % 3]
        while corner >= 0 and fans[corner] < 0:
            fans[corner] = count
            corner = twin[corner - corner % 3 + (corner + 2) % 3]
        count += 1

    islands = np.full(len(twin) // 3, -1)
    waiting = np.empty(len(islands), np.int64)
    count = 0
    for first in range(len(islands)):
        if islands[first] >= 0:
            continue
        islands[first] = count
        waiting[0] = first
        height = 1
        while height:
            height -= 1
            triangle = waiting[height]
            for side in range(3 * triangle, 3 * triangle + 3):
                if twin[side] >= 0 and islands[twin[side] // 3] < 0:
                    islands[twin[side] // 3] = count
                    waiting[height] = twin[side] // 3
                    height += 1
        count += 1
    return fans, islands
