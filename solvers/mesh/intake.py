"""The one way in: what is odd about a user's mesh is mended or named before any tool sees it.

A tool works on `Intake.mesh`, which is clean and lies about its own centre. The intake carries the user's values to
that mesh and the tool's results back, so that the user's own topology never changes.
"""

from dataclasses import dataclass, replace
from enum import Flag, auto

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Floats, Ints, Mask, pair_keys
from ..core.errors import InputError
from .geometry import norm
from .graphs import spanning_forest, sums_to_root
from .mesh_input import MeshInput
from .polygons import NONE, Polygons
from .topology import components, edge_keys

_WELD_DISTANCE = 1e-6  # of the diagonal: about what float32 and six decimals in a file keep
_WIDEST_WELD = 0.1  # of the median edge, however coarsely the coordinates are stored
_DEFAULT_TOLERANCE = 1e-3  # of the median edge: coarser coordinates show as roughness


class Mend(Flag):
    """What a tool lets the intake put right. What it does not is found all the same, and becomes a warning."""

    UNWELDED = auto()
    DOUBLED = auto()
    FLIPPED = auto()
    ALL = UNWELDED | DOUBLED | FLIPPED


@dataclass(frozen=True)
class Correspondence:
    """For each of the user's vertices, edges, faces or corners, the clean mesh's, or NONE if it was left out."""

    index: Ints
    count: int  # in the clean mesh

    def to_clean(self, values: Floats) -> Floats:
        """The user's values on the clean mesh. Where several elements became one, the greatest counts."""
        kept = np.flatnonzero(self.index != NONE)
        clean = np.zeros((self.count, *values.shape[1:]), values.dtype)
        clean[self.index[kept]] = values[kept]
        if len(kept) > self.count:
            np.maximum.at(clean, self.index[kept], values[kept])
        return clean

    def to_user(self, values: Floats, left_out: float = 0) -> Floats:
        """Values of the clean mesh on the user's."""
        filler = np.full((1, *values.shape[1:]), left_out, values.dtype)
        return np.concatenate([values, filler])[self.index]

    def firsts(self) -> Ints:
        """For each clean element, the first of the user's that became it: the number to name in a message."""
        kept = np.flatnonzero(self.index != NONE)
        return kept[np.unique(self.index[kept], return_index=True)[1]]


@dataclass(frozen=True)
class Intake:
    given: MeshInput
    mesh: MeshInput
    centre: Floats  # in the world: the origin of `mesh`
    vertices: Correspondence
    edges: Correspondence
    faces: Correspondence
    corners: Correspondence
    turned: Mask  # per clean face: whether it runs the other way round than the user's
    notes: list[str]
    warnings: list[str]

    def moved_points(self, points: Floats) -> Floats:
        """The user's vertices in the world, moved as the clean ones were to `points`. The unmoved stay to the bit."""
        return self.given.points + self.vertices.to_user(points - self.mesh.points)


def take_in(given: MeshInput, mend: Mend = Mend.ALL, tolerance: float | None = None) -> Intake:
    """`tolerance` is the length in the world to which the tool must be able to trust the coordinates."""
    _check_finite(given)
    notes: list[str] = []
    warnings = coarse_coordinates(given, tolerance)

    def mended(kind: Mend, count: int, note: str, warning: str) -> bool:
        if count and kind in mend:
            notes.append(f"{count:,} {note}")
        elif count:
            warnings.append(f"{count:,} {warning}")
        return kind in mend

    polygons = given.polygons()
    own = np.arange(len(given.points))
    welded = _welded(given, polygons)
    unwelded = np.count_nonzero(welded != own)
    if not mended(Mend.UNWELDED, unwelded, _WELDED_NOTE, _UNWELDED_WARNING):
        welded = own

    corners = _proper_corners(polygons, welded)
    original = _originals(polygons, welded, corners)
    doubled = np.count_nonzero((original != NONE) & (original != np.arange(len(polygons))))
    if not mended(Mend.DOUBLED, doubled, _DOUBLED_NOTE, _DOUBLED_WARNING):
        original = np.where(original == NONE, NONE, np.arange(len(polygons)))
    if collapsed := np.count_nonzero(original == NONE):
        notes.append(f"{collapsed:,} faces without area were left out.")

    edges, edge_ends = _distinct_edges(welded[given.edges])
    used = np.bincount(edge_ends.ravel(), minlength=len(own)) > 0
    vertices = Correspondence(np.where(used, np.cumsum(used) - 1, NONE)[welded], int(used.sum()))
    if not vertices.count:
        raise InputError(f"{given.name} has no extent: its vertices are all at one place. Check its scale.")
    if loose := np.count_nonzero(vertices.index == NONE):
        notes.append(f"{loose:,} loose vertices were left out.")

    kept = original == np.arange(len(polygons))
    faces = Correspondence(np.append(np.cumsum(kept) - 1, NONE)[original], int(kept.sum()))
    corners &= kept[polygons.corner_faces]
    sizes = np.bincount(polygons.corner_faces[corners], minlength=len(polygons))[kept]
    clean = Polygons(vertices.index[polygons.corners[corners]], sizes, vertices.count, vertices.index[edge_ends])

    points = given.points[used]
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    turned = _faces_to_turn(clean, points)
    if not mended(Mend.FLIPPED, np.count_nonzero(turned), _FLIPPED_NOTE, _FLIPPED_WARNING):
        turned[:] = False
    if Mend.FLIPPED in mend and np.linalg.det(given.matrix[:3, :3]) < 0:
        turned = ~turned  # Blender shows the faces of a mirrored object the other way round.
    clean = Polygons(clean.corners[_corner_order(clean, turned)], sizes, vertices.count, clean.edges)

    matrix = given.matrix.copy()
    matrix[:3, 3] -= centre
    mesh = replace(
        given,
        points=points - centre,
        corners=clean.corners,
        face_sizes=sizes,
        edges=clean.edges,
        matrix=matrix,
        selected=vertices.to_clean(given.selected),
    )
    corner_places = _corner_places(polygons, clean, vertices, faces)
    return Intake(given, mesh, centre, vertices, edges, faces, corner_places, turned, notes, warnings)


_WELDED_NOTE = "vertices that lie on others were taken as welded to them."
_UNWELDED_WARNING = "vertices lie on others without being welded to them: use Merge by Distance."
_DOUBLED_NOTE = "doubled faces were counted once."
_DOUBLED_WARNING = "faces are doubled: delete them, or use Merge by Distance."
_FLIPPED_NOTE = "flipped faces were taken as facing like the rest."
_FLIPPED_WARNING = "faces are flipped against the rest: use Recalculate Outside."


def _check_finite(given: MeshInput) -> None:
    broken = np.flatnonzero(~np.isfinite(given.points).all(axis=1))
    if len(broken):
        raise InputError(
            f"{given.name} has NaN or infinite coordinates at {len(broken):,} of its vertices, first at vertex "
            f"{broken[0]}: move or delete them."
        )


def _median_edge(given: MeshInput) -> float:
    lengths = norm(given.points[given.edges[:, 1]] - given.points[given.edges[:, 0]])
    return float(np.median(lengths)) if len(lengths) else 0.0


def coarse_coordinates(given: MeshInput, tolerance: float | None) -> list[str]:
    resolution = given.resolution()
    if resolution <= (tolerance or _DEFAULT_TOLERANCE * _median_edge(given)):
        return []
    # Rounding at the mesh's own size is no fault of its place, and no origin would cure it.
    ends = given.points[given.edges.ravel()]
    if not len(ends) or resolution <= 4 * np.spacing(np.float32(norm(np.ptp(ends, axis=0)))):
        return []
    return [
        f"The vertices of {given.name} are so far from its origin that Blender stores their coordinates only to "
        f"{resolution:.2g} units, which is too coarse a precision: bring the model in again near the origin, and "
        "put the site's coordinates into the object's location."
    ]


def _welded(given: MeshInput, polygons: Polygons) -> Ints:
    """For each vertex, the first of those at its place. Only open ends weld: closed surfaces may touch."""
    open_ends = np.unique(polygons.edges[polygons.edge_face_counts < 2])
    if not len(open_ends):
        return np.arange(len(given.points))
    diagonal = norm(np.ptp(given.points[polygons.edges.ravel()], axis=0))
    distance = min(max(_WELD_DISTANCE * diagonal, 2 * given.resolution()), _WIDEST_WELD * _median_edge(given))
    first, second = open_ends[cKDTree(given.points[open_ends]).query_pairs(distance, output_type="ndarray")].T
    groups = components(len(given.points), first, second)
    return np.unique(groups, return_index=True)[1][groups]


def _proper_corners(polygons: Polygons, welded: Ints) -> Mask:
    """The corners that welding does not join to the next."""
    return welded[polygons.corners] != welded[polygons.heads]


def _originals(polygons: Polygons, welded: Ints, proper: Mask) -> Ints:
    """For each face, the first that has the same vertices; NONE if welding has left it fewer than three."""
    original = np.arange(len(polygons))
    for faces, corners in polygons.by_size():
        vertices = np.sort(welded[polygons.corners[corners]], axis=1)
        order = np.lexsort(vertices.T)
        fresh = np.diff(vertices[order], axis=0, prepend=NONE).any(axis=1)
        original[faces[order]] = faces[order[fresh]][np.cumsum(fresh) - 1]
    sizes = np.bincount(polygons.corner_faces[proper], minlength=len(polygons))
    return np.where(sizes >= 3, original, NONE)


def _distinct_edges(ends: Ints) -> tuple[Correspondence, Ints]:
    """The edges that have two different ends, each once and in their order, and those ends."""
    proper = np.flatnonzero(ends[:, 0] != ends[:, 1])
    _, first, same = np.unique(edge_keys(*ends[proper].T), return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(first))
    index = np.full(len(ends), NONE)
    index[proper] = rank[same]
    return Correspondence(index, len(first)), ends[proper[np.sort(first)]]


def _faces_to_turn(polygons: Polygons, points: Floats) -> Mask:
    """The faces that run against the greater part of their sheet's area."""
    first = np.flatnonzero(polygons.twins > np.arange(len(polygons.corners)))
    clash = polygons.clashing[first]
    if not clash.any():
        return np.zeros(len(polygons), bool)
    near = polygons.corner_faces[first]
    far = polygons.corner_faces[polygons.twins[first]]
    parent, link = spanning_forest(len(polygons), near, far)
    turned = sums_to_root(parent, np.where(link >= 0, clash[link], 0)) % 2 == 1
    sheet = components(len(polygons), near, far)
    mostly_turned = np.bincount(sheet, np.where(turned, 1, -1) * polygons.face_areas(points)) > 0
    return turned ^ mostly_turned[sheet]


def _corner_order(polygons: Polygons, turned: Mask) -> Ints:
    """The corners, with those of the `turned` faces backward from the same first one."""
    face = polygons.corner_faces
    rank = np.arange(len(face)) - polygons.starts[face]
    return polygons.starts[face] + np.where(turned[face], -rank % polygons.sizes[face], rank)


def _corner_places(given: Polygons, clean: Polygons, vertices: Correspondence, faces: Correspondence) -> Correspondence:
    """A corner is known by its face and its vertex."""
    keys = pair_keys(clean.corner_faces, clean.corners, clean.vertex_count)
    order = np.argsort(keys, kind="stable")
    face = faces.index[given.corner_faces]
    wanted = pair_keys(face, vertices.index[given.corners], clean.vertex_count)
    index = np.full(len(face), NONE)
    index[face != NONE] = order[np.searchsorted(keys[order], wanted[face != NONE])]
    return Correspondence(index, len(keys))
