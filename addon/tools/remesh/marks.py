"""What Quad Remesh marks on its result: found creases, patches, and the places that its warnings mean."""

from typing import Any

import numpy as np

from ....solvers.core.arrays import Ints, Mask
from ....solvers.remesh.messages import Patches
from ...scene.attributes import read_attribute, select_faces, write_attribute
from ...scene.mesh_arrays import read_values

TROUBLE = "meshwright_trouble"
FACE_SETS = ".sculpt_face_set"
FORMER_FACE_SETS = "meshwright_source_face_set"
FACE_SETS_MOVED = f'The patches are now the face sets, and the source\'s are in the attribute "{FORMER_FACE_SETS}"'
SEAMS_ADDED = "The patches' seams were added to those of the source"


def mark_creases(obj: Any, sides: Mask, with_weights: bool) -> None:
    """`sides` has a value for each corner's edge. Marks and weights that were carried over stay."""
    mesh = obj.data
    creases = np.zeros(len(mesh.edges), bool)
    creases[read_values(mesh.loops, "edge_index", np.int32)[sides]] = True
    if not creases.any():
        return
    mesh.edges.foreach_set("use_edge_sharp", creases | read_values(mesh.edges, "use_edge_sharp", bool))
    if with_weights:
        weights = read_attribute(mesh, "crease_edge", "EDGE")
        write_attribute(obj, "crease_edge", "EDGE", np.where(creases, 1.0, 0.0 if weights is None else weights))


def mark_patches(obj: Any, patches: Patches, as_face_sets: bool, as_seams: bool) -> list[str]:
    """Returns notes on what became of the face sets and seams that were carried over."""
    mesh = obj.data
    notes = []
    if as_face_sets:
        carried = read_attribute(mesh, FACE_SETS, "FACE")
        if carried is not None and np.ptp(carried):
            write_attribute(obj, FORMER_FACE_SETS, "FACE", carried)
            notes.append(FACE_SETS_MOVED)
        write_attribute(obj, FACE_SETS, "FACE", patches.labels + 1)
    if as_seams:
        seams = read_values(mesh.edges, "use_seam", bool)
        if seams.any():
            notes.append(SEAMS_ADDED)
        seams[read_values(mesh.loops, "edge_index", np.int32)[patches.borders]] = True
        mesh.edges.foreach_set("use_seam", seams)
    return notes


def mark_trouble(obj: Any, flaws: Ints) -> None:
    if flaws.any():
        write_attribute(obj, TROUBLE, "FACE", flaws)
        select_faces(obj, flaws > 0)
