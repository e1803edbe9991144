"""Panels on the design, before they are made flat."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.arrays import Complexes, Floats, Mask
from ...core.errors import SolverError
from ...core.progress import Progress
from ...mesh import topology
from ...mesh.curvature import Curvature, estimate_curvature
from ...mesh.geometry import dot
from ...mesh.isotropic import remesh_isotropically, split_chords
from ...mesh.polygons import Polygons
from ...mesh.surface import Surface
from ...remesh.controls import Guidance, RemeshSettings
from ...remesh.findings import describe
from ...remesh.pipeline import quad_remesh
from ...remesh.verdict import judge
from .design import Design, Kind
from .net.cells import find_cells
from .net.directions import net_directions
from .net.lattice_map import LatticeMap
from .net.patterns import Pattern
from .net.seams import open_seams
from .net.slicing import slice_along
from .net.tidying import Cells

# The working mesh's edges, in sides of a panel.
_EDGE = 0.85
_SHORTEST_EDGE = 0.4
_COARSEST = 150  # panels: it is no coarser than for so many,
_FINEST = 6000  # and no finer than for so many, as the map is smooth
_CURVATURE_RINGS = 5
_OUTLINE_LEEWAY = 0.5  # of the largest deviation: how far a panel's straight edge may be from the curve that it follows
_SAG = 0.4  # of the largest deviation, for an edge: a panel's middle sags by the sum of both directions
_CUT_CELLS = 0.3  # how many more panels there are for each side's length of a curve that cuts the net
_CLOSE_COUNT = 0.04
_SCALES_TRIED = 4
_MOST_WHOLE = 1500  # unknowns: rounding takes their cube in time


@dataclass(frozen=True)
class Brief:
    """What the panels are to be. Lengths are those of the design's points."""

    pattern: Pattern
    side: float  # of a square with a panel's mean area
    tolerance: float  # of the warp, as a ratio
    max_gap: float  # zero for no cap
    deviation: float
    boundary: str
    widest: float  # the panels' width to aim below, or infinity


@dataclass
class Layout:
    mesh: Polygons
    points: Floats
    pinned_border: bool = False  # whether a fixed boundary holds its vertices, rather than only their line
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def along_border(design: Design, brief: Brief, progress: Progress) -> Layout:
    """Whole quads, with a row along each border, from Quad Remesh."""
    mesh = design.marked_mesh()
    settings = RemeshSettings(edge_length=brief.side)
    remeshed = quad_remesh(mesh.points, mesh.triangles, settings, progress, Guidance(marked=mesh.marks > 0))
    remarks = describe(remeshed, judge(remeshed))
    quads = Polygons.from_faces(remeshed.quads, len(remeshed.points))
    return Layout(quads, remeshed.points, True, remarks.notes, remarks.warnings)


class NetMaker:
    """Makes nets on one design, which share a working mesh."""

    def __init__(self, design: Design, brief: Brief) -> None:
        self.design = design
        self._brief = brief
        self._count = design.area / brief.side**2
        self._step = brief.side / np.sqrt(brief.pattern.cell_area)

    @cached_property
    def _working(self) -> Surface:
        size = self._brief.side * np.sqrt(self._count / np.clip(self._count, _COARSEST, _FINEST))
        evenly = remesh_isotropically(
            self.design.surface, _EDGE * size, _SHORTEST_EDGE * size, lambda points: np.ones(len(points))
        )
        return split_chords(evenly)

    @cached_property
    def _curvature(self) -> Curvature:
        return estimate_curvature(self._working, _CURVATURE_RINGS)

    @cached_property
    def _contours(self) -> Complexes:
        """The level direction in each face, fading out where it is no wall but a roof. Zero without floors."""
        working = self._working
        level = np.cross(working.normals, (0.0, 0.0, 1.0))
        return np.exp(1j * working.angles_in_faces(level)) * dot(level, level) * bool(self.design.floors)

    def warp_along(self, *kinds: Kind) -> float:
        """The typical warp of square panels that would follow these curves."""
        working = self._working
        edges = np.flatnonzero(self.design.halfedges_on(working, *kinds))
        twists = (self._curvature.deviator[edges // 3] * np.exp(-2j * np.angle(working.flat_edges[edges]))).imag
        return float(np.sqrt(np.mean(twists**2) / 8) * self._brief.side) if len(edges) else 0.0

    def net(self, following: tuple[Kind, ...], pull: float, progress: Progress) -> Layout:
        """A net with lines along the curves of these kinds, and cut at all others. For `pull` see `net_directions`."""
        brief = self._brief
        pattern = brief.pattern
        progress("Finding the directions", 0)
        working = self._working
        followed = self.design.halfedges_on(working, *following)
        contours = self._contours * (Kind.FLOOR in following and pattern.corners == 4)
        angles = net_directions(working, self._curvature, followed, contours, pattern, self._step, pull)
        unknowns = open_seams(working, angles, followed, pattern)
        if unknowns.whole.sum() > _MOST_WHOLE:
            raise SolverError("the surface has too much detail for a net")
        progress("Laying out the net", 0.3)
        sag = _SAG * brief.deviation
        lattice = LatticeMap(
            working, self._curvature, unknowns, pattern, self._step, brief.tolerance, brief.widest, contours, sag
        )
        relaxed = lattice.relaxed()

        whole_cells = max(self._count - self._cut_cells(followed), self._count / 2)
        scale = np.sqrt(whole_cells * pattern.cell_area / lattice.area(relaxed))
        limited = np.isfinite(brief.widest)  # The size then counts, and not the number.
        scale = max(scale, 1.0) if limited else scale
        tried = []
        for attempt in range(_SCALES_TRIED):
            progress("Cutting the net", 0.6 + 0.1 * attempt)
            pieces = slice_along(working, lattice.places(lattice.rounded(relaxed, scale)), pattern)
            cells = find_cells(pieces, _OUTLINE_LEEWAY * brief.deviation)
            cells.tidy(pattern.side * self._step, brief.side**2, _OUTLINE_LEEWAY * brief.deviation)
            tried.append(cells)
            ratio = len(cells.faces) / self._count
            if limited or abs(ratio - 1) < max(_CLOSE_COUNT, 1 / self._count):
                break
            scale /= np.sqrt(ratio)
        return self._placed(min(tried, key=lambda cells: abs(len(cells.faces) - self._count)))

    def _cut_cells(self, followed: Mask) -> float:
        edges = self._working.curve_edges
        return _CUT_CELLS * float(self._working.lengths[edges[~followed[edges]]].sum()) / self._brief.side

    def _placed(self, cells: Cells) -> Layout:
        """The cells with their corners on the design itself."""
        surface = self.design.surface
        loose = Polygons.from_faces(list(cells.faces.values()), len(cells.points))
        used, corners = topology.compact(loose.corners)
        mesh = Polygons(corners, loose.sizes, len(used))
        if not len(mesh) or mesh.clashing.any():
            raise SolverError("the net is tangled")
        points = cells.points.copy()
        points[used] = surface.closest(points[used]).points
        if cells.curves:
            ends = np.array(list(cells.curves)).ravel()
            labels = np.repeat(list(cells.curves.values()), 2)
            points[ends] = surface.closest_on_curves(cells.points[ends], labels=labels).points
        return Layout(mesh, points[used])
