"""What Quad Remesh marks on its result: the creases that it found, and the places that its warnings mean."""

from typing import Any

import numpy as np

from ....solvers.core.arrays import Ints, Mask
from ...scene.attributes import read_attribute, select_faces, write_attribute
from ...scene.mesh_arrays import read_values

TROUBLE = "meshwright_trouble"


def mark_creases(obj: Any, sides: Mask, with_weights: bool) -> None:
    """`sides` has a value for each corner's edge. Marks and weights that were carried over stay."""
    mesh = obj.data
    creases = np.zeros(len(mesh.edges), bool)
    creases[read_values(mesh.loops, "edge_index", np.int32)[sides.ravel()]] = True
    if not creases.any():
        return
    mesh.edges.foreach_set("use_edge_sharp", creases | read_values(mesh.edges, "use_edge_sharp", bool))
    if with_weights:
        weights = read_attribute(mesh, "crease_edge", "EDGE")
        write_attribute(obj, "crease_edge", "EDGE", np.where(creases, 1.0, 0.0 if weights is None else weights))


def mark_trouble(obj: Any, flaws: Ints) -> None:
    if flaws.any():
        write_attribute(obj, TROUBLE, "FACE", flaws)
        select_faces(obj, flaws > 0)


def has_trouble(obj: Any) -> bool:
    return obj is not None and obj.type == "MESH" and TROUBLE in obj.data.attributes
