"""Vertex groups as a whole, outside Edit Mode."""

from typing import Any

import numpy as np
from mathutils.kdtree import KDTree

from ...solvers.core.arrays import Floats
from .editable import read_group


def read_groups(obj: Any) -> dict[str, list[tuple[int, float]]]:
    """Each group's vertices with their weights, in one pass."""
    groups: list[list[tuple[int, float]]] = [[] for _ in obj.vertex_groups]
    for vertex in obj.data.vertices if groups else ():
        for member in vertex.groups:
            if member.group < len(groups):
                groups[member.group].append((vertex.index, member.weight))
    return dict(zip(obj.vertex_groups.keys(), groups, strict=True))


def write_group(obj: Any, name: str, weights: Floats) -> Any:
    """Fill the group, which is made if need be. Vertices of no weight are not in it."""
    group = obj.vertex_groups.get(name) or obj.vertex_groups.new(name=name)
    group.remove(range(len(weights)))
    order = np.argsort(weights, kind="stable")
    values, starts = np.unique(weights[order], return_index=True)
    for weight, members in zip(values.tolist(), np.split(order, starts[1:]), strict=False):
        if weight > 0:
            group.add(members.tolist(), weight, "REPLACE")
    return group


def carry_group(name: str, giver: Any, taker: Any) -> None:
    """Copy a group between meshes that lie alike in their own coordinates, or that differ only in their points."""
    weights = read_group(giver, giver.data, name)
    counts = [(len(obj.data.vertices), len(obj.data.loops)) for obj in (giver, taker)]
    if counts[0] != counts[1]:
        tree = KDTree(len(weights))
        for vertex in giver.data.vertices:
            tree.insert(vertex.co, vertex.index)
        tree.balance()
        weights = weights[[tree.find(vertex.co)[1] for vertex in taker.data.vertices]]
    write_group(taker, name, weights)
