"""Parting a mesh into islands: along the user's seams, and along cuts of our own where those are wanted or needed."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Complexes, Ints, Mask
from ...core.progress import Progress
from ...mesh import topology
from ...mesh.topology import BORDER
from ..atlas import Atlas, parted
from ..marked_mesh import MarkedMesh
from ..settings import Cutting
from ..starts import start_map
from .cones import cuts_to_cones
from .handles import cuts_through_handles
from .paths import Terrain, halfedges_of
from .stitching import stitches
from .survey import survey

# A part with one main opening, like a mask, a glove or a terrain, was opened to be a single island.
_WIDE = 0.4  # of the root of its area: the length of that opening's border
_MAIN = 2.0  # times the length of the next
_FEWEST_EDGES = 8  # A hole with fewer is a missing face or two, however large.


class Islands(NamedTuple):
    atlas: Atlas
    joined: Ints  # the twins before any cut of ours
    ours: Mask  # the triangles whose islands we may cut as we see fit
    wanted: Mask  # those of them that are to be cut until they have little stretch
    divisible: Mask  # those of them whose islands may be parted only to pack better
    forced: Mask  # the triangles that were to stay uncut, but could not lie flat so
    handles: int
    terrain: Terrain | None  # None if nothing is ours

    @property
    def cuts(self) -> Mask:
        """The halfedges that we cut."""
        return (self.atlas.twin == BORDER) & (self.joined != BORDER)


def make_islands(
    mesh: MarkedMesh, shapes: Complexes, twin: Ints, seams: Mask, cutting: Cutting, progress: Progress
) -> Islands:
    """Cut along the halfedges `seams`, and on until each island is a disc, with or without holes."""
    atlas = parted(shapes, twin, seams)
    joined = atlas.twin
    loops, handles = _loops_and_handles(atlas)
    wanted = _wanted(mesh, atlas, twin, seams, cutting)
    ours = wanted | (loops == 0)[atlas.islands]
    forced = ~wanted & ((loops == 0) | (handles > 0))[atlas.islands]
    if not (ours | forced).any():
        return Islands(atlas, joined, ours, ours, ours, forced, 0, None)

    progress("Choosing seams", 0)
    found = survey(mesh, joined)
    creases = found.creases & np.repeat(wanted, 3)
    if creases.any():
        atlas = parted(shapes, joined, creases)
    patches = np.repeat(atlas.islands, 3)
    # A flat face between edges that were marked sharp is one island to whoever marked them.
    is_panel = (np.bincount(patches, found.marked) > 0) & (np.bincount(patches, ~found.flat & ~creases) == 0)
    divisible = wanted & ~is_panel[atlas.islands]
    atlas = _without_handles(atlas, found.terrain)
    atlas = with_cones_cut(atlas, found.terrain, ours, 1.0, progress)
    if (creases & ~found.marked).any():
        atlas = _stitched(atlas, joined, creases & ~found.marked)
    return Islands(atlas, joined, ours | forced, wanted, divisible, forced, int(handles.sum()), found.terrain)


def with_cones_cut(atlas: Atlas, terrain: Terrain, chosen: Mask, leeway: float, progress: Progress) -> Atlas:
    """`chosen` are the triangles of whole islands."""
    if not chosen.any():
        return atlas
    triangles = np.flatnonzero(chosen)
    cuts = np.zeros(len(atlas.twin), bool)
    cuts[halfedges_of(triangles)] = cuts_to_cones(
        atlas.subset(triangles)[1], terrain.subset(triangles), leeway, progress
    )
    return parted(atlas.shapes, atlas.twin, cuts) if cuts.any() else atlas


def _wanted(mesh: MarkedMesh, atlas: Atlas, twin: Ints, seams: Mask, cutting: Cutting) -> Mask:
    """The triangles of the islands that are to be cut until they have little stretch. Pinned ones never are."""
    wanted = np.full(len(atlas.islands), cutting is not Cutting.NEVER)
    if mesh.pins is not None:
        wanted &= (np.bincount(atlas.islands, mesh.pins.any(axis=1)) == 0)[atlas.islands]
    if cutting is Cutting.AUTO:
        inner_seams = (seams & (twin != BORDER)).reshape(-1, 3).any(axis=1)
        inner_seams[twin[seams & (twin != BORDER)] // 3] = True
        laid_out = _has_main_opening(atlas)
        if mesh.sharp is not None:
            laid_out &= np.bincount(np.repeat(atlas.islands, 3), mesh.sharp.ravel() & (twin != BORDER)) == 0
        laid_out |= np.bincount(atlas.islands, inner_seams) > 0
        wanted &= ~laid_out[atlas.islands]
    return wanted


def _has_main_opening(atlas: Atlas) -> Mask:
    count = atlas.islands.max() + 1
    sides, loops = topology.border_loops(atlas.triangles, atlas.twin)
    lengths = np.bincount(loops, atlas.lengths[sides])
    owners = topology.owners(loops, atlas.islands[sides // 3])
    longest = np.zeros(count)
    np.maximum.at(longest, owners, lengths)
    rivals = np.bincount(owners, _MAIN * lengths > longest[owners], count)
    is_main = (lengths == longest[owners]) & (np.bincount(loops) >= _FEWEST_EDGES)
    is_wide = longest > _WIDE * np.sqrt(np.bincount(atlas.islands, atlas.areas))
    return is_wide & (rivals == 1) & (np.bincount(owners, is_main, count) > 0)


def _loops_and_handles(atlas: Atlas) -> tuple[Ints, Ints]:
    """How many of each the islands have."""
    sides, loop = topology.border_loops(atlas.triangles, atlas.twin)
    loops = np.bincount(topology.owners(loop, atlas.islands[sides // 3]), minlength=atlas.islands.max() + 1)
    edges = np.bincount(np.repeat(atlas.islands, 3), 1 + (atlas.twin == BORDER)).astype(int) // 2
    return loops, (2 - loops - np.bincount(atlas.vertex_islands) + edges - np.bincount(atlas.islands)) // 2


def _without_handles(atlas: Atlas, terrain: Terrain) -> Atlas:
    cuts = np.zeros(len(atlas.twin), bool)
    for island in np.flatnonzero(_loops_and_handles(atlas)[1]):
        own = np.flatnonzero(atlas.islands == island)
        cuts[halfedges_of(own)] = cuts_through_handles(atlas.subset(own)[1], terrain.subset(own))
    return parted(atlas.shapes, atlas.twin, cuts) if cuts.any() else atlas


def _stitched(atlas: Atlas, joined: Ints, creases: Mask) -> Atlas:
    triangles = np.flatnonzero((np.bincount(np.repeat(atlas.islands, 3), creases) > 0)[atlas.islands])
    halfedges = halfedges_of(triangles)
    _, patches = atlas.subset(triangles)
    twin = np.searchsorted(halfedges, joined[halfedges]).clip(max=len(halfedges) - 1)
    closed = halfedges[stitches(patches, start_map(patches)[0], twin, creases[halfedges])]
    twin = atlas.twin.copy()
    twin[closed] = joined[closed]
    return parted(atlas.shapes, twin, np.zeros(len(twin), bool))
