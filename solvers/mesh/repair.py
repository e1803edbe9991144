"""Any heap of triangles, made into an oriented manifold."""

from collections import Counter

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask
from . import topology
from .cracks import close_cracks
from .cutting import MarkedMesh, split_halfedges
from .features import SEAM
from .geometry import between, face_areas, norm
from .graphs import spanning_forest, sums_to_root
from .inner_walls import inner_walls
from .topology import BORDER, components, edge_keys, equal_pairs, heads

INNER_WALLS = "faces of inner walls removed"
_WELD_DISTANCE = 1e-6  # of the diagonal: about what float32 and six decimals in a file keep
# smaller pieces are fragments of a soup, not patches of a design
_PATCH_SHARE = 0.005
_PATCH_FACES = 30


def repair_solids(mesh: MarkedMesh) -> tuple[MarkedMesh, Counter[str]]:
    """As `repair`, and close the cracks of what is otherwise a solid."""
    mesh, repairs = repair(mesh)
    if zipped := len(mesh.triangles) and close_cracks(mesh):
        open_before = np.count_nonzero(topology.twins(mesh.triangles) == BORDER)
        used, triangles = topology.compact(zipped.triangles)
        mesh, more = repair(MarkedMesh(zipped.points[used], triangles, zipped.marks), weld=False)
        repairs += more
        repairs["edges of cracks closed"] = open_before - np.count_nonzero(topology.twins(mesh.triangles) == BORDER)
    return mesh, +repairs


def repair(mesh: MarkedMesh, weld: bool = True) -> tuple[MarkedMesh, Counter[str]]:
    """Weld, drop degenerate, doubled and inner triangles, orient, and split non-manifold edges and vertices.

    Returns the mesh, without unused vertices, and how often each repair was made. A mesh that is already one manifold
    part is not welded: its slits are taken to be meant. Where two large patches are welded, the edges are marked SEAM.
    """
    repairs: Counter[str] = Counter()
    used, triangles = topology.compact(mesh.triangles)
    repairs["unused vertices removed"] = len(mesh.points) - len(used)
    points = mesh.points[used]
    marks = mesh.marks
    if not (manifold := topology.is_manifold(triangles)):
        parted = _part_diagonals(MarkedMesh(points, triangles, marks))
        if manifold := len(parted.points) > len(points) and topology.is_manifold(parted.triangles):
            points, triangles, marks = parted
    if manifold and len(triangles) > 2:
        whole = topology.shape(triangles)
        if (whole.parts == 1 and not (whole.border_loops and _has_pinhole(points, triangles))) or (
            whole.border_loops == 0 and len(_distinct(triangles)) == len(triangles)
        ):
            return MarkedMesh(points, triangles, marks), +repairs
    if weld:
        marks = np.maximum(marks, _patch_borders(points, triangles) * np.int8(SEAM))
        triangles = _weld(points, triangles)
        repairs["vertices welded"] = len(points) - len(np.unique(triangles))
    proper = np.flatnonzero((triangles != np.roll(triangles, 1, axis=1)).all(axis=1))
    kept = proper[_distinct(triangles[proper])]
    repairs["degenerate faces removed"] = len(triangles) - len(proper)
    repairs["doubled faces removed"] = len(proper) - len(kept)
    triangles = triangles[kept]
    marks = marks[kept]
    walls = inner_walls(points, triangles)
    repairs[INNER_WALLS] = int(walls.sum())
    triangles = triangles[~walls]
    marks = marks[~walls]
    if len(triangles):
        flip = _faces_to_flip(points, triangles)
        triangles[flip] = triangles[flip, ::-1]
        marks[flip] = marks[flip][:, [1, 0, 2]]
        repairs["faces turned over"] = int(flip.sum())
    while len(triangles):
        corners = topology.fans(_twins_within_sheets(triangles), 3)
        repairs["non-manifold vertices split"] += int(corners.max()) + 1 - len(np.unique(triangles))
        points = points[topology.owners(corners, triangles)]
        triangles = corners
        # Splitting cannot part an edge whose ends are both still shared.
        first_use = np.zeros(triangles.size, bool)
        first_use[np.unique((triangles.ravel() << 32) | heads(triangles), return_index=True)[1]] = True
        if (keep := first_use.reshape(-1, 3).all(axis=1)).all():
            break
        repairs["faces on non-manifold edges removed"] += int((~keep).sum())
        triangles = triangles[keep]
        marks = marks[keep]
    return MarkedMesh(points, triangles, marks), +repairs


def _has_pinhole(points: Floats, triangles: Ints) -> bool:
    """Whether a border loop has no length, as at the pole of a surface of revolution."""
    border, loop = topology.border_loops(triangles, topology.twins(triangles))
    lengths = norm(between(points, triangles.ravel()[border], heads(triangles)[border]))
    return bool(np.bincount(loop, lengths).min() < _WELD_DISTANCE * norm(np.ptp(points, axis=0)))


def _part_diagonals(mesh: MarkedMesh) -> MarkedMesh:
    """Halve each diagonal of a polygon that joins two vertices already joined elsewhere.

    Triangulating makes such edges of sound polygon meshes. A diagonal lies between consecutive triangles.
    """
    tail = mesh.triangles.ravel()
    head = heads(mesh.triangles)
    _, edge, uses = np.unique(edge_keys(tail, head), return_inverse=True, return_counts=True)
    crowded = np.flatnonzero(uses[edge] > 2)
    crowded = crowded[np.argsort(edge[crowded], kind="stable")]
    first = crowded[:-1]
    second = crowded[1:]
    paired = (tail[first] == head[second]) & (head[first] == tail[second]) & (second // 3 == first // 3 + 1)
    paired[1:] &= ~paired[:-1]
    names = np.full(len(tail), -1)
    names[first[paired]] = names[second[paired]] = np.arange(paired.sum())
    return split_halfedges(mesh, names >= 0, np.full(len(tail), 0.5), names)


def _patch_borders(points: Floats, triangles: Ints) -> Mask:
    """The open halfedges, (triangles, 3), of the pieces with more than a few faces and a share of the area."""
    twin = topology.twins(triangles)
    piece = topology.face_parts(twin, 3)
    areas = np.bincount(piece, face_areas(points, triangles))
    large = (areas > _PATCH_SHARE * areas.sum()) & (np.bincount(piece) > _PATCH_FACES)
    return (twin == BORDER).reshape(-1, 3) & large[piece, None]


def _weld(points: Floats, triangles: Ints) -> Ints:
    """Join coincident vertices of open borders: first the exact copies, which is quick, then the near ones."""
    tolerance = _WELD_DISTANCE * norm(np.ptp(points, axis=0))
    for exact in (True, False):
        loose = topology.twins(triangles) == BORDER
        border = np.unique([triangles.ravel()[loose], heads(triangles)[loose]])
        if not len(border):
            break
        if exact:
            order = np.lexsort(points[border].T)
            pairs = np.column_stack([order[:-1], order[1:]])[(np.diff(points[border[order]], axis=0) == 0).all(axis=1)]
        else:
            pairs = cKDTree(points[border]).query_pairs(tolerance, output_type="ndarray")
        groups = components(len(points), *border[pairs].T)
        triangles = topology.owners(groups, np.arange(len(points)))[groups][triangles]
    return triangles


def _distinct(triangles: Ints) -> Ints:
    """The first of each set of triangles on the same vertices."""
    corners = np.sort(triangles, axis=1)
    order = np.lexsort(corners.T)
    return np.sort(order[np.diff(corners[order], axis=0, prepend=-1).any(axis=1)])


def _faces_to_flip(points: Floats, triangles: Ints) -> Mask:
    """Orient each sheet like the greater part of its area."""
    tails = triangles.ravel()
    first, second = equal_pairs(edge_keys(tails, heads(triangles)))
    clash = tails[first] == tails[second]
    if not clash.any():
        return np.zeros(len(triangles), bool)
    parent, link = spanning_forest(len(triangles), first // 3, second // 3)
    flip = sums_to_root(parent, np.where(link >= 0, clash[link], 0)) % 2 == 1
    sheet = components(len(triangles), first // 3, second // 3)
    mostly_flipped = np.bincount(sheet, np.where(flip, 1, -1) * face_areas(points, triangles)) > 0
    return flip ^ mostly_flipped[sheet]


def _twins_within_sheets(triangles: Ints) -> Ints:
    """Twins, also where more than two faces meet but just two of them belong to one sheet."""
    twin = topology.twins(triangles)
    tails = triangles.ravel()
    loose = np.flatnonzero(twin == BORDER)
    edge = np.unique(edge_keys(tails[loose], heads(triangles)[loose]), return_inverse=True)[1].astype(np.int64)
    first, second = (loose[side] for side in equal_pairs((edge << 32) | topology.face_parts(twin, 3)[loose // 3]))
    opposed = tails[first] != tails[second]
    twin[first[opposed]] = second[opposed]
    twin[second[opposed]] = first[opposed]
    return twin
