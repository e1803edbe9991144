"""The surface cut open to one disc, and the linear constraints that make a map of it an integer-grid map.

A wedge is a vertex of the disc. The map's variables are u and v of each wedge, then of each seam's shift. Crossing
halfedge h, a point z = u + i v becomes i^turn[h] z + shift.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from ...core.arrays import Complexes, Floats, Ints, Mask
from ...mesh import topology
from ...mesh.graphs import Graph, spanning_forest, sums_to_root
from ...mesh.surface import Surface
from ...mesh.topology import BORDER
from ...optimize.mixed_integer.elimination import Reduction
from ..field.cross_field import QUARTER, CrossField
from .presolve import solutions_of

POWERS_OF_I = np.array([1, 1j, -1, -1j])
_AVOIDANCE = 1e3  # on the length of edges at other pinned vertices, which a link passes only if it must


@dataclass(frozen=True)
class Chart:
    surface: Surface
    pinned: Mask  # per vertex: whether it lies on an integer point
    angles: Floats  # per face: the direction in which u grows
    turn: Ints  # per halfedge, 0 to 3
    wedge: Ints  # per corner
    frames: Complexes  # per corner: the rotation from its face's coordinates to those of one wedge of its vertex
    field_edges: Complexes  # per halfedge: its vector in the field's frame
    constraints: sp.csr_matrix  # each row is to be zero
    integer: Mask  # per variable
    reduction: Reduction
    links_keep_length: bool  # whether the constraints leave every linked pair free to lie apart

    def corner_uvs(self, reduced: Floats) -> Complexes:
        """The map at each corner, from the variables that the constraints leave free."""
        variables = self.reduction.expand(reduced)
        return (variables[::2] + 1j * variables[1::2])[self.wedge]


def open_chart(surface: Surface, field: CrossField, singular: Mask, links: Ints) -> Chart:
    """`singular` vertices go on integer points, and each pair in `links` on one integer line."""
    pinned = singular.copy()
    if not pinned.any():
        pinned[surface.on_curve.argmax()] = True  # something must hold the grid in place
    pinned[_one_on_each_free_border(surface, pinned)] = True
    tree = _face_tree(surface, pinned)
    angles, turn = _comb(surface, field, tree)
    seams = _seams(surface, pinned, tree)
    wedge = topology.fans(surface.twin, 3, cut=seams).ravel()
    field_edges = surface.flat_edges * np.repeat(np.exp(-1j * angles), 3)
    rows, integer = _constraints(surface, pinned, turn, seams, wedge, field_edges)
    frames = _corner_frames(surface, wedge, turn)
    offsets = [_link(surface, pinned, wedge, frames, field_edges, ends, len(integer)) for ends in links]
    rows = sp.vstack([rows, *(offset[1] for offset in offsets)])
    reduction = solutions_of(rows, integer)
    apart = all(abs(offset[0] @ reduction.basis).sum() > 0 for offset in offsets)
    return Chart(surface, pinned, angles, turn, wedge, frames, field_edges, rows.tocsr(), integer, reduction, apart)


def nearest_axis(vectors: Complexes) -> Complexes:
    return POWERS_OF_I[np.round(np.angle(vectors) / QUARTER).astype(int) % 4]


def _one_on_each_free_border(surface: Surface, pinned: Mask) -> Ints:
    """A vertex of each border that is followed and has no pinned one, from which to count along it."""
    border, loops = topology.border_loops(surface.triangles, surface.twin)
    tails = surface.tail[border]
    wanting = (np.bincount(loops, pinned[tails]) == 0)[loops] & surface.on_curve[tails]
    return tails[wanting][np.unique(loops[wanting], return_index=True)[1]]


def _face_tree(surface: Surface, pinned: Mask) -> Ints:
    """The halfedges of a spanning tree of the faces that leaves short seams (after Erickson and Whittlesey 2005)."""
    twin = surface.twin
    count = len(surface.triangles)
    inner = np.flatnonzero(twin != BORDER)
    graph = Graph(len(surface.points), surface.tail[inner], surface.head[inner], surface.lengths[inner])
    paths = graph.paths_to(np.flatnonzero(pinned | surface.on_border))
    detour = paths.distance[surface.tail] + paths.distance[surface.head] + surface.lengths
    on_path = inner[paths.link[paths.link >= 0]]
    detour[on_path] = detour[twin[on_path]] = 0
    edges = inner[inner < twin[inner]]
    edges = edges[np.argsort(-detour[edges], kind="stable")]
    ranks = sp.csr_matrix((np.arange(len(edges)) + 1.0, (edges // 3, twin[edges] // 3)), (count, count))
    return edges[minimum_spanning_tree(ranks).data.astype(int) - 1]


def _comb(surface: Surface, field: CrossField, tree: Ints) -> tuple[Floats, Ints]:
    """Choose among each cross's directions so that nothing jumps across the tree."""
    faces = np.arange(len(field.angles))
    twin = surface.twin
    parent, link = spanning_forest(len(faces), tree // 3, twin[tree] // 3)
    upward = np.where(tree[link] // 3 == faces, 1, -1) * field.jumps[tree[link]] * (link >= 0)
    quarters = sums_to_root(parent, upward)
    return field.angles + QUARTER * quarters, -(field.jumps + quarters[twin // 3] - np.repeat(quarters, 3)) % 4


def _seams(surface: Surface, pinned: Mask, tree: Ints) -> Mask:
    """The edges off the tree, less the branches that lead to nothing."""
    seams = surface.twin != BORDER
    seams[tree] = seams[surface.twin[tree]] = False
    edges = np.flatnonzero(seams)
    needed = pinned | surface.on_border
    while True:
        loose_end = (np.bincount(surface.tail[edges], minlength=len(needed)) == 1) & ~needed
        dangling = loose_end[surface.tail[edges]] | loose_end[surface.head[edges]]
        if not dangling.any():
            return seams
        seams[edges[dangling]] = False
        edges = edges[~dangling]


def _constraints(
    surface: Surface, pinned: Mask, turn: Ints, seams: Mask, wedge: Ints, field_edges: Complexes
) -> tuple[sp.csr_matrix, Mask]:
    """Seams match, feature edges lie on integer lines, pinned vertices on integer points, and one at the origin."""
    twin = surface.twin
    head_wedge = wedge[surface.following]
    wedges = wedge.max() + 1
    # One side of a seam runs through the wedges of the vertices that it merely passes.
    edges = np.flatnonzero(seams)
    passed = (np.bincount(surface.tail[edges], minlength=len(pinned)) == 2) & ~pinned & ~surface.on_border
    onward = edges[passed[surface.head[edges]]]
    side = topology.components(
        len(twin), onward, topology.owners(np.append(wedge[edges], wedges), np.append(edges, 0))[head_wedge[onward]]
    )
    edges = edges[side[edges] < side[twin[edges]]]
    shifts, seam = topology.compact(side[edges])
    count = wedges + len(shifts)
    last = ~passed[surface.head[edges]]
    here = np.concatenate([wedge[edges], head_wedge[edges[last]]])
    there = np.concatenate([head_wedge[twin[edges]], wedge[twin[edges[last]]]])
    rotation = POWERS_OF_I[turn[np.append(edges, edges[last])]]
    shift = wedges + np.append(seam, seam[last])
    matching = _rows(count, (there, 1), (here, -rotation), (shift, -1))

    lines = surface.curve_edges
    level = (np.abs(field_edges[lines].real) > np.abs(field_edges[lines].imag)).astype(int)  # 1 where v is constant
    straight = _rows(2 * count, (2 * wedge[lines] + level, 1), (2 * head_wedge[lines] + level, -1))

    points = topology.owners(surface.tail, wedge)[pinned]
    integer = np.zeros((count, 2), bool)
    integer[wedges:] = integer[points] = integer[wedge[lines], level] = integer[head_wedge[lines], level] = True
    rows = sp.vstack([real_form(matching), straight, real_form(_rows(count, (points[:1], 1)))], format="csr")
    return rows, integer.ravel()


def _corner_frames(surface: Surface, wedge: Ints, turn: Ints) -> Complexes:
    seams = np.flatnonzero((surface.twin != BORDER) & (wedge != wedge[surface.following[surface.twin]]))
    here = wedge[seams]
    there = wedge[surface.following[surface.twin[seams]]]
    # Round a vertex on a border, the wedges can only be reached both ways.
    here, there = np.append(here, there), np.append(there, here)
    turns = np.append(turn[seams], -turn[seams])
    quarters = np.full(wedge.max() + 1, -1)
    quarters[topology.owners(surface.tail, wedge)] = 0
    while (fresh := (quarters[here] < 0) & (quarters[there] >= 0)).any():
        quarters[here[fresh]] = (quarters[there[fresh]] + turns[fresh]) % 4
    return POWERS_OF_I[quarters[wedge]]


def _link(
    surface: Surface, pinned: Mask, wedge: Ints, frames: Complexes, field_edges: Complexes, ends: Ints, width: int
) -> sp.csr_matrix:
    """Two rows: the offset along and across the shortest path between two pinned vertices."""
    inner = np.flatnonzero(surface.twin != BORDER)
    avoided = pinned & ~np.isin(np.arange(len(pinned)), ends)
    tail = surface.tail[inner]
    head = surface.head[inner]
    lengths = surface.lengths[inner] * np.where(avoided[tail] | avoided[head], _AVOIDANCE, 1)
    paths = Graph(len(pinned), tail, head, lengths).paths_to(ends[1:])
    path = []
    vertex = ends[0]
    while paths.link[vertex] >= 0:
        path.append(inner[paths.link[vertex]])
        vertex = paths.parent[vertex]
    steps = np.array(path, int)
    after = surface.following[path]
    factors = np.cumprod(frames[steps] * np.append(1, frames[after[:-1]].conj())[: len(steps)])
    factors *= nearest_axis(factors @ field_edges[steps]).conj()
    offset = _rows(width // 2, (wedge[after], factors), (wedge[steps], -factors))
    return real_form(sp.csr_matrix(np.ones((1, len(steps)))) @ offset)


def _rows(width: int, *terms: tuple[Ints, Complexes | float]) -> sp.csr_matrix:
    """A matrix with one entry per row for each (columns, values) term."""
    height = len(terms[0][0])
    values = np.concatenate([np.broadcast_to(value, height) for _, value in terms])
    places = np.tile(np.arange(height), len(terms)), np.concatenate([columns for columns, _ in terms])
    return sp.csr_matrix((values, places), (height, width))


def real_form(matrix: sp.spmatrix) -> sp.csr_matrix:
    """A complex matrix as it acts on interleaved real and imaginary parts."""
    entries = sp.coo_matrix(matrix)
    rows = 2 * entries.row.astype(np.int64) + np.array([[0], [0], [1], [1]])
    columns = 2 * entries.col.astype(np.int64) + np.array([[0], [1], [0], [1]])
    values = np.array([entries.data.real, -entries.data.imag, entries.data.imag, entries.data.real])
    there = values != 0
    result = sp.csr_matrix((values[there], (rows[there], columns[there])), (2 * matrix.shape[0], 2 * matrix.shape[1]))
    result.eliminate_zeros()
    return result
