"""The unknowns of a map from a surface to a pattern's lattice, such that the pattern continues across every seam.

The surface is cut open to a disc. Across a seam the map turns by a symmetry of the lattice and shifts by whole steps.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ....core.arrays import Floats, Ints, Mask
from ....mesh import topology
from ....mesh.geometry import norm
from ....mesh.graphs import spanning_forest, sums_to_root
from ....mesh.surface import Surface
from ....mesh.topology import BORDER
from ....optimize.mixed_integer.elimination import eliminate
from .patterns import Pattern


@dataclass(frozen=True)
class Unknowns:
    angles: Floats  # per face: the direction that the map takes to the real axis
    turns: Ints  # per halfedge: the power of the lattice's rotation from its face's map to the next face's
    to_corners: sp.csr_matrix  # from the unknowns to the real and imaginary part of each corner's place
    whole: Mask  # the unknowns that must be whole numbers


def open_seams(surface: Surface, angles: Floats, followed: Mask, pattern: Pattern) -> Unknowns:
    """Singular vertices of the field `angles` go on lattice points, and `followed` halfedges on lattice lines."""
    angles, turns, seams = _comb(surface, angles, pattern)
    circuits = np.bincount(surface.tail, turns, len(surface.points)).astype(int)
    singular = (circuits % pattern.turns != 0) & ~surface.on_border
    seams = _pruned(surface, seams, singular | surface.on_border)
    wedges = topology.fans(surface.twin, 3, cut=seams).ravel()
    cut = np.flatnonzero(seams & (np.arange(len(seams)) < surface.twin))
    shifts = wedges.max() + 1 + np.arange(len(cut))
    count = wedges.max() + 1 + len(cut)

    def pairs(indices: Ints, matrices: Floats = np.eye(2)) -> sp.csr_matrix:  # noqa: B008 - never changed
        """Rows that apply a matrix to the two lattice coordinates of each of `indices`."""
        blocks = np.broadcast_to(matrices, (len(indices), *matrices.shape[-2:])).astype(float)
        shape = (len(indices) * blocks.shape[1], 2 * count)
        return sp.bsr_matrix((blocks, indices, np.arange(len(indices) + 1)), shape).tocsr()

    rotations = pattern.rotations()
    heads = wedges[surface.following]
    across = surface.twin[cut]
    rows = [
        pairs(there) - pairs(here, rotations[turns[cut]]) - pairs(shifts)
        for here, there in ((wedges[cut], heads[across]), (heads[cut], wedges[across]))
    ]

    # Each followed edge has one height over the lattice direction that it runs in, and that is a further unknown.
    lines = surface.curve_edges[followed[surface.curve_edges]]
    bearings = np.angle(surface.flat_edges[lines]) - angles[lines // 3]
    heights = rotations[-np.round(bearings * pattern.turns / (2 * np.pi)).astype(int) % pattern.turns][:, 1:]
    rows += [pairs(wedges[lines], heights), pairs(heads[lines], heights)]
    rows.append(pairs(_origins(surface, wedges, singular, lines)))
    levels = -sp.identity(len(lines), format="csr")
    system = sp.bmat(list(zip(rows, [None, None, levels, levels, None], strict=True)), "csr")
    system.eliminate_zeros()

    whole = np.zeros((count, 2), bool)
    whole[shifts] = True
    whole[wedges[singular[surface.tail]]] = True
    reduction = eliminate(system, np.zeros(system.shape[0]), np.append(whole.ravel(), np.ones(len(lines), bool)))
    step = pattern.second_step
    to_plane = pairs(wedges, np.array([[1, step.real], [0, step.imag]]))
    return Unknowns(angles, turns, (to_plane @ reduction.basis.tocsr()[: 2 * count]).tocsr(), reduction.integer)


def _comb(surface: Surface, angles: Floats, pattern: Pattern) -> tuple[Floats, Ints, Mask]:
    """Choose among each face's like directions so that none jumps across a tree of faces. The rest are seams."""
    sector = 2 * np.pi / pattern.turns
    twin = surface.twin
    first = np.flatnonzero(np.arange(len(twin)) < twin)
    near = first // 3
    far = twin[first] // 3
    jumps = np.round((angles[near] + surface.transport[first] - angles[far]) / sector).astype(int)
    parents, links = spanning_forest(len(angles), near, far)
    children = np.flatnonzero(links >= 0)
    steps = np.zeros(len(angles), int)
    steps[children] = np.where(far[links[children]] == children, 1, -1) * jumps[links[children]]
    sectors = sums_to_root(parents, steps)
    turns = np.zeros(len(twin), int)
    turns[first] = jumps + sectors[near] - sectors[far]
    turns[twin[first]] = -turns[first]
    seams = twin != BORDER
    tree = first[links[children]]
    seams[tree] = False
    seams[twin[tree]] = False
    return angles + sector * sectors, turns % pattern.turns, seams


def _pruned(surface: Surface, seams: Mask, ends: Mask) -> Mask:
    """The seams without the branches that lead to none of `ends`."""
    left = np.flatnonzero(seams)
    while True:
        tips = (np.bincount(surface.tail[left], minlength=len(ends)) == 1) & ~ends
        kept = ~(tips[surface.tail[left]] | tips[surface.head[left]])
        if kept.all():
            return np.bincount(left, minlength=len(seams)) > 0
        left = left[kept]


def _origins(surface: Surface, wedges: Ints, singular: Mask, lines: Ints) -> Ints:
    """A wedge in each part to put on the lattice's origin: one that is tied to the lattice anyway, or a central one."""
    followed = np.bincount(surface.tail[lines], minlength=len(singular)) > 0
    ranks = (4 * singular + 2 * followed + (followed & surface.corner))[surface.tail]
    distances = norm(surface.points - surface.points.mean(axis=0))[surface.tail]
    parts = np.repeat(topology.face_parts(surface.twin, 3), 3)
    order = np.lexsort((distances, -ranks, parts))
    return wedges[order[np.unique(parts[order], return_index=True)[1]]]
