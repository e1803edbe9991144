"""Cells around a mesh, with how much of each the mesh fills and where.

Cells are smaller where the body is thin, and share corners only where its material joins them. A corner of a small
cell that lies on the side of a larger one follows that side; all other corners are nodes, and move freely.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask
from ..core.errors import InputError
from ..mesh import topology
from .embedding import CORNERS, ON_FACE, corner_weights
from .octree import Octree
from .pieces import Pieces, find_pieces
from .refinement import DEEPEST, refine
from .skin import make_skin

MAX_CELLS = 100_000  # The factor of the Laplacian then takes about a gigabyte.
_THINNEST = 0.1  # of a cell's length; flatter cells would make the problem needlessly stiff
_AROUND = 3.0  # unsplit cells: the surroundings of a thin place
_BEARING = 0.6  # of the material there must be thin for its stiffness to decide how the body bends
_TRIED = 300  # thin places, of which one is enough for a warning


@dataclass
class Grid:
    spacing: Floats  # the sides of an unsplit cell
    nodes: Floats
    to_corners: sp.csr_matrix  # from values at the nodes to those at all corners, of which the nodes are the first
    cells: Ints  # (c, 8) corners, in the order of `CORNERS`
    sizes: Floats  # of each cell, over that of an unsplit one
    fills: Floats
    centres: Floats  # (c, 3): of the material in each cell, from 0 to 1
    spreads: Floats  # (c, 3): its variance along each axis, with the cell reaching from -1 to 1
    corners: Ints  # (vertices, 8): those around each vertex of the mesh
    weights: Floats  # and their shares in it
    under_holds: Mask  # (nodes, holds): the nodes that move a hold's vertices, or the faces between them
    unresolved: Floats  # (n, 3): places where the body is far too thin for its cells
    carried: int  # separate parts that nothing holds, which were fastened to what lies next to them

    def volumes(self) -> Floats:
        """Of the material in each cell."""
        return self.fills * self.sizes**3 * self.spacing.prod()

    def parts(self) -> Ints:
        """A label for each corner, shared by those that cells connect."""
        following = self.to_corners.tocoo()
        first = np.append(np.repeat(self.cells[:, 0], 8), following.row)
        return topology.components(following.shape[0], first, np.append(self.cells.ravel(), following.col))


def build_grid(points: Floats, triangles: Ints, resolution: int, held: Mask | None = None) -> Grid:
    """The cells that the mesh touches or encloses. They fit its bounding box, and are longest along it.

    `held` (vertices, holds) tells the vertices of each hold.
    """
    extent = np.ptp(points, axis=0)
    length = extent.max() / resolution
    counts = np.ceil(extent / length - ON_FACE).astype(np.int64).clip(1)
    spacing = np.maximum(extent / counts, _THINNEST * length)
    origin = points.min(axis=0) - (spacing * counts - extent) / 2
    tree = Octree(counts)
    held = np.zeros((len(points), 0), bool) if held is None else held
    refined = refine(tree, make_skin((points - origin) / spacing, triangles, held))
    pieces = find_pieces(tree, refined)
    if len(pieces.boxes) > MAX_CELLS:
        raise InputError(
            f"The grid has {len(pieces.boxes):,} cells and the limit is {MAX_CELLS:,}: lower the resolution."
        )
    cells, places, to_corners = _join(tree, pieces)

    skin = refined.skin
    corners = cells[pieces.of_points]
    weights = _weights(tree, skin.points, pieces.boxes[pieces.of_points])
    under = np.zeros((len(places), held.shape[1]))
    for hold, chosen in enumerate(skin.held.T):
        under[corners[chosen][weights[chosen] > 0], hold] = 1
    return Grid(
        spacing=spacing,
        nodes=origin + places[: to_corners.shape[1]] * spacing,
        to_corners=to_corners,
        cells=cells,
        sizes=tree.sizes(pieces.boxes),
        fills=pieces.fills,
        centres=pieces.centres,
        spreads=pieces.spreads,
        corners=corners[: len(points)],
        weights=weights[: len(points)],
        under_holds=to_corners.T @ under > 0,
        unresolved=origin + _bearing(tree, pieces, refined.unresolved) * spacing,
        carried=pieces.carried,
    )


def _bearing(tree: Octree, pieces: Pieces, thin: Floats) -> Floats:
    """Those of the `thin` places that have little else around them. A web in a thick rim leaves the work to the rim."""
    if not len(thin):
        return thin
    sizes = tree.sizes(pieces.boxes)
    centres = (tree.indices[pieces.boxes] + pieces.centres) * sizes[:, None]
    volumes = pieces.fills * sizes**3
    thin_volumes = volumes * (cKDTree(thin).query(centres, distance_upper_bound=1)[0] < sizes)
    tried = thin[:: 1 + len(thin) // _TRIED]
    around = cKDTree(centres).query_ball_point(tried, _AROUND)
    return tried[[thin_volumes[cells].sum() > _BEARING * volumes[cells].sum() for cells in around]]


def _weights(tree: Octree, points: Floats, boxes: Ints) -> Floats:
    places = tree.places(points, boxes)
    on_face = np.abs(places - 0.5) > 0.5 - ON_FACE / tree.sizes(boxes)[:, None]
    return corner_weights(np.where(on_face, places.round(), places))


def _join(tree: Octree, pieces: Pieces) -> tuple[Ints, Floats, sp.csr_matrix]:
    """The cells' corners, the corners' places, and the matrix from nodes to corners."""
    levels = tree.levels[pieces.boxes]
    lattice = (tree.indices[pieces.boxes, None] + CORNERS) << (DEEPEST - levels)[:, None, None]
    keys = np.ravel_multi_index(tuple(lattice.transpose(2, 0, 1)), tuple((tree.counts << DEEPEST) + 1))
    first, second = pieces.neighbours.T
    pair, own, other = np.nonzero(keys[first, :, None] == keys[second, None])
    cells = topology.components(keys.size, 8 * first[pair] + own, 8 * second[pair] + other).astype(np.int64)
    places = np.zeros((cells.max() + 1, 3))
    places[cells] = lattice.reshape(-1, 3) / 2**DEEPEST
    cells = cells.reshape(-1, 8)

    small, large = np.concatenate([pieces.neighbours, pieces.neighbours[:, ::-1]]).T
    uneven = np.flatnonzero(levels[small] > levels[large])
    uneven = uneven[np.argsort(levels[large[uneven]], kind="stable")]  # A corner follows the largest cell at it.
    candidates = cells[small[uneven]].ravel()
    hosts = np.repeat(large[uneven], 8)
    within = tree.places(places[candidates], pieces.boxes[hosts])
    on_side = np.flatnonzero((np.abs(within - 0.5) <= 0.5).all(axis=1) & (within % 1 != 0).any(axis=1))
    hanging, firsts = np.unique(candidates[on_side], return_index=True)
    chosen = on_side[firsts]

    nodes = np.setdiff1d(np.arange(len(places)), hanging)
    rows = np.append(nodes, np.repeat(hanging, 8))
    columns = np.append(nodes, cells[hosts[chosen]])
    shares = np.append(np.ones(len(nodes)), corner_weights(within[chosen]))
    step = sp.csr_matrix((shares, (rows, columns)), (len(places), len(places)))
    step.eliminate_zeros()
    follow = step
    for _ in range(levels.max() - 1):  # The larger cell's corners may follow a still larger one.
        follow = follow @ step
    order = np.append(nodes, hanging)
    return np.argsort(order)[cells], places[order], follow[order][:, nodes]
