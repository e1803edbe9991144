"""The compiled loops of the search for seams: cheapest paths, and depth pictures."""

import heapq

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.jit import kernel


@kernel
def cheapest_paths(
    starts: Ints, heads: Ints, costs: Floats, directions: Floats, turn_costs: Floats, sources: Ints, ends: Mask
) -> tuple[Floats, Ints]:
    """Dijkstra's search with a price on turning: each vertex's cost, and the link by which it is reached, or -1.

    The links of vertex v are those from `starts[v]` to `starts[v + 1]`. No path leads on from one of the `ends`.
    """
    totals = np.full(len(ends), np.inf)
    arrivals = np.full(len(ends), -1)
    queue = [(0.0, source) for source in sources]
    for source in sources:
        totals[source] = 0
    while queue:
        total, vertex = heapq.heappop(queue)
        arrival = arrivals[vertex]
        if total > totals[vertex] or (ends[vertex] and arrival >= 0):
            continue
        for link in range(starts[vertex], starts[vertex + 1]):
            onward = total + costs[link]
            if arrival >= 0:
                cosine = 0.0
                for axis in range(3):
                    cosine += directions[arrival, axis] * directions[link, axis]
                onward += turn_costs[link] * max(1 - cosine, 0.0)
            if onward < totals[heads[link]]:
                totals[heads[link]] = onward
                arrivals[heads[link]] = link
                heapq.heappush(queue, (onward, heads[link]))
    return totals, arrivals


@kernel
def nearest_depths(seen: Floats, triangles: Ints, pixels: int) -> Floats:
    """For each whole (x, y) from 0 to `pixels`, the greatest z of the triangles over it."""
    depths = np.full((pixels + 1, pixels + 1), -np.inf)
    for triangle in range(len(triangles)):
        a = triangles[triangle, 0]
        b = triangles[triangle, 1]
        c = triangles[triangle, 2]
        origin = complex(seen[a, 0], seen[a, 1])
        first = complex(seen[b, 0], seen[b, 1]) - origin
        second = complex(seen[c, 0], seen[c, 1]) - origin
        area = (first.conjugate() * second).imag
        if area == 0:
            continue
        left = int(np.ceil(min(seen[a, 0], seen[b, 0], seen[c, 0])))
        bottom = int(np.ceil(min(seen[a, 1], seen[b, 1], seen[c, 1])))
        for x in range(left, int(max(seen[a, 0], seen[b, 0], seen[c, 0])) + 1):
            for y in range(bottom, int(max(seen[a, 1], seen[b, 1], seen[c, 1])) + 1):
                arm = complex(x, y) - origin
                u = (arm.conjugate() * second).imag / area
                v = (first.conjugate() * arm).imag / area
                if u >= 0 and v >= 0 and u + v <= 1:
                    depths[x, y] = max(depths[x, y], (1 - u - v) * seen[a, 2] + u * seen[b, 2] + v * seen[c, 2])
    return depths
