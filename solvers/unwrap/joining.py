"""Which of the user's triangles are unwrapped, which way they face, and where they meet.

Loose faces and pieces are joined wherever the intake welds them. Within one connected piece nothing is: an opening
there is a slit that someone cut, and acts as a seam. So the triangles stay the user's own, and the intake only says
what belongs together.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..mesh import topology
from ..mesh.intake import Intake
from ..mesh.polygons import NONE, Polygons

_MOST_TURNS = 3  # A polygon may have several such diagonals, and one is turned at a time.


class Joined(NamedTuple):
    corners: Ints  # (m, 3) of the user's mesh, counter-clockwise as the surface is seen in the world
    edges: Ints  # (m, 3): the user's edge along each halfedge, or NONE for a diagonal inside a face
    twin: Ints
    slit_edges: int  # how many edges that the intake welds stay open
    resplit_faces: int  # how many faces were split along other diagonals than Blender's


def join(intake: Intake, given: Polygons, triangle_corners: Ints, chosen_faces: Mask) -> Joined:
    """The triangles of the chosen faces, with doubled faces once. `given` is the user's mesh."""
    faces = given.corner_faces[triangle_corners[:, 0]]
    corners = np.where(_turned(intake, given)[faces, None], triangle_corners[:, [0, 2, 1]], triangle_corners)
    corners = corners[_without_doubles(intake, chosen_faces)[faces]]
    corners, resplit = _with_distinct_diagonals(given, corners)
    ahead = np.roll(corners, -1, axis=1)
    edges = np.select(
        [given.following[corners] == ahead, given.following[ahead] == corners],
        [given.corner_edges[corners], given.corner_edges[ahead]],
        NONE,
    )
    diagonal_keys = -1 - topology.edge_keys(corners, ahead)
    twin = topology.twins(given.corners[corners], np.where(edges == NONE, diagonal_keys, edges))

    first, second = _welded_halfedges(intake, given, corners, edges)
    pieces = np.repeat(_pieces(given)[given.corner_faces[corners[:, 0]]], 3)
    apart = pieces[first] != pieces[second]
    twin[first[apart]] = second[apart]
    twin[second[apart]] = first[apart]
    return Joined(corners, edges, twin, int(np.count_nonzero(~apart)), resplit)


def _with_distinct_diagonals(given: Polygons, corners: Ints) -> tuple[Ints, int]:
    """Turn each diagonal that joins the same two vertices as an edge or as another face's diagonal.

    Two faces that share two edges may both be split between the ends of those. The vertex in the middle then has two
    triangles, back to back, which no flat map can hold.
    """
    corners = corners.copy()
    turned_faces: set[int] = set()
    edge_keys = topology.edge_keys(*given.edges.T)
    for _ in range(_MOST_TURNS):
        tails = corners.ravel()
        heads = topology.heads(corners)
        inner = np.flatnonzero((given.following[tails] != heads) & (given.following[heads] != tails))
        first, second = (inner[side] for side in topology.equal_pairs(topology.edge_keys(tails[inner], heads[inner])))
        if not len(first):
            break
        keys = topology.edge_keys(given.corners[tails[first]], given.corners[heads[first]])
        _, same, counts = np.unique(np.append(keys, edge_keys), return_inverse=True, return_counts=True)
        repeated = np.flatnonzero(counts[same[: len(keys)]] > 1)
        if not len(repeated):
            break
        faces, one_each = np.unique(given.corner_faces[tails[first[repeated]]], return_index=True)
        first = first[repeated[one_each]]
        second = second[repeated[one_each]]
        apexes = np.roll(corners, 1, axis=1).ravel()
        one = np.column_stack([apexes[first], tails[first], apexes[second]])
        other = np.column_stack([apexes[second], heads[first], apexes[first]])
        corners[first // 3] = one
        corners[second // 3] = other
        turned_faces.update(faces.tolist())
    return corners, len(turned_faces)


def share_with_doubles(values: Floats, known: Mask, clean_index: Ints) -> Floats:
    """Give each face or corner that is not `known` the value of a known one that is the same in the clean mesh."""
    donors = np.flatnonzero(known & (clean_index != NONE))
    donor_of_clean = np.full(clean_index.max() + 2, NONE)  # The last entry answers for NONE.
    donor_of_clean[clean_index[donors]] = donors
    donor = donor_of_clean[clean_index]
    return np.where(known | (donor == NONE), values, values[donor])


def _turned(intake: Intake, given: Polygons) -> Mask:
    """The user's faces that run against their clean ones. One without area has none, and turns with the object."""
    if not intake.corners.count:
        return np.zeros(len(given), bool)
    following = intake.mesh.polygons().following
    here = intake.corners.index
    ahead = here[given.following]
    votes = given.face_sums((following[ahead] == here).astype(int) - (following[here] == ahead))
    return np.where(intake.faces.index == NONE, np.linalg.det(intake.given.matrix[:3, :3]) < 0, votes > 0)


def _without_doubles(intake: Intake, chosen_faces: Mask) -> Mask:
    chosen = np.flatnonzero(chosen_faces)
    kept = chosen_faces & (intake.faces.index == NONE)
    kept[chosen[np.unique(intake.faces.index[chosen], return_index=True)[1]]] = True
    return kept


def _welded_halfedges(intake: Intake, given: Polygons, corners: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """The pairs of opposed halfedges that lie on two edges of the user's mesh, and alone on one of the clean mesh."""
    edges = edges.ravel()
    has_area = intake.corners.index[corners.ravel()] != NONE
    sides = np.flatnonzero((edges != NONE) & has_area)
    sides = sides[intake.edges.index[edges[sides]] != NONE]
    first, second = (sides[places] for places in topology.equal_pairs(intake.edges.index[edges[sides]]))
    tails = intake.vertices.index[given.corners[corners.ravel()]]
    # An edge that a face without area shares is not open, and has its twin already.
    is_open = np.bincount(edges[edges != NONE], minlength=len(given.edges)) == 1
    welded = is_open[edges[first]] & is_open[edges[second]] & (tails[first] != tails[second])
    return first[welded], second[welded]


def _pieces(given: Polygons) -> Ints:
    """A label per face, shared by those that edges connect."""
    labels = topology.components(len(given) + len(given.edges), given.corner_faces, len(given) + given.corner_edges)
    return labels[: len(given)]
