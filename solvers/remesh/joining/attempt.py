"""One try at a joined remeshing: graded quads, their border made the source's, and the joint evened out."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.errors import InputError, SolverError
from ...core.progress import Progress
from ...mesh import topology
from ...mesh.closest import ClosestPoints
from ...mesh.cutting import MarkedMesh
from ...mesh.features import WANTED
from ...mesh.geometry import barycentric, dot, face_areas, norm
from .. import pipeline
from ..faces import as_polygons, folded, marked_sides
from ..limits import MAX_QUADS
from ..messages import FREE, Source
from ..pipeline import RemeshResult
from .counts import make_even, match_counts
from .editor import Arrays, Editor
from .grading import Graded, Grading, Paint
from .outline import Outlined, border_cycles, calmed
from .settling import Ground, Settling
from .stitching import stitch
from .stretches import Stretch, find_stretches, pair_loops

_RELEASES = 2
_NOTICED_MOVE = 1e-3  # of an edge: a vertex that moves less onto the border leaves its neighbours where they are


@dataclass(frozen=True)
class Attempt:
    result: RemeshResult
    originals: Ints  # (quads, 4): the source's vertex that each corner is, or FREE
    kept: Ints  # (edges, 2): the source's edges that it has
    given_up: int  # edges of creases and other lines, to unfold quads


class Joining:
    def __init__(self, source: Source, outlined: Outlined) -> None:
        self._source = source
        self._outlined = outlined
        self._calm = calmed(outlined)
        self.grading = Grading(self._calm, *_kept_edges(outlined, self._calm.points), _paint(source))

    def attempt(self, graded: Graded, seed: int, progress: Progress) -> Attempt:
        """Raises a SolverError if these quads cannot be joined."""
        result = self._remeshed(graded, seed, progress.span(0, 0.85))
        progress("Joining the border", 0.85)
        lines = result.creases | marked_sides(result.points, result.quads, self._source)
        editor = Editor(result.points, result.quads, lines, result.creases)
        stretches = self._stretches(editor, result)
        match_counts(editor, stretches, graded.count)
        make_even(editor, stretches)
        runs = [stitch(editor, stretch) for stretch in stretches]
        return _settled(editor, stretches, runs, self._outlined.mesh, result)

    def _remeshed(self, graded: Graded, seed: int, progress: Progress) -> RemeshResult:
        if graded.count > MAX_QUADS:
            raise InputError(
                f"It would get {graded.count:,} quads, and the limit is {MAX_QUADS:,}: ask for larger quads, or give "
                "the border fewer edges."
            )
        used, triangles = topology.compact(graded.mesh.triangles)
        density = None if graded.density is None else graded.density[used]
        guidance = replace(self._source.guidance, marked=graded.mesh.marks == WANTED, density=density)
        settings = replace(
            self._source.settings, target_quads=graded.count, edge_length=None, follow_borders=True, seed=seed
        )
        return pipeline.quad_remesh(graded.mesh.points[used], triangles, settings, progress, guidance)

    def _stretches(self, editor: Editor, result: RemeshResult) -> list[Stretch]:
        loops = self._outlined.loops
        cycles = border_cycles(result.quads)
        paired = pair_loops(cycles, result.points, loops, self._calm.points)
        if len(paired) < len(cycles):
            raise SolverError("The quads have other borders than the source.")
        stretches = []
        for index, cycle in paired.items():
            if loops[index].kept.any():
                stretches += find_stretches(editor, int(cycle[0]), loops[index], self._outlined, self._calm.points)
        return stretches


def _kept_edges(outlined: Outlined, points: Floats) -> tuple[Floats, Floats]:
    """Their ends (edges, 2, 3), and their lengths evened out: one short edge does not call for small quads."""
    edges = []
    lengths = []
    for loop in outlined.loops:
        ends = points[np.column_stack([loop.vertices, np.roll(loop.vertices, -1)])]
        own = norm(ends[:, 1] - ends[:, 0]) * loop.kept
        sums, counts = (np.roll(each, 1) + 2 * each + np.roll(each, -1) for each in (own, loop.kept * 1.0))
        edges.append(ends[loop.kept])
        lengths.append(sums[loop.kept] / counts[loop.kept])
    return np.concatenate(edges), np.concatenate(lengths)


def _paint(source: Source) -> Paint | None:
    density = source.guidance.density
    if density is None:
        return None
    closest = ClosestPoints(source.points, source.triangles)
    mean = np.average(density[source.triangles].mean(axis=1), weights=face_areas(source.points, source.triangles))

    def factors(places: Floats) -> Floats:
        feet, under = closest(places)
        corners = source.triangles[under]
        return (dot(barycentric(feet, source.points[corners]).clip(0, 1), density[corners]) / mean) ** -0.5

    return factors


def _settled(
    editor: Editor, stretches: list[Stretch], runs: list[list[int]], source: MarkedMesh, result: RemeshResult
) -> Attempt:
    """The result with the `runs` of vertices on their stretches."""
    mesh = editor.arrays()
    if as_polygons(mesh.quads).clashing.any():
        raise SolverError("The joint has doubled edges.")
    places = mesh.points.copy()
    leaving = np.full(len(places), FREE)  # The two differ where the source is unwelded.
    arriving = leaving.copy()
    onward = leaving.copy()
    for stretch, run in zip(stretches, runs, strict=True):
        vertices = np.searchsorted(mesh.used, run)
        places[vertices] = stretch.places
        leaving[vertices[:-1]] = stretch.originals[:, 0]
        arriving[vertices[1:]] = stretch.originals[:, 1]
        onward[vertices[:-1]] = vertices[1:]
    held = (leaving != FREE) | (arriving != FREE)
    shifts = places - mesh.points
    size = np.sqrt(face_areas(mesh.points, mesh.quads).mean())
    changed = np.isin(mesh.used, list(editor.touched)) | (norm(shifts) > _NOTICED_MOVE * size)
    ground = Ground(source.points, source.triangles)
    points = Settling(mesh, held, ground).settle(mesh.points, shifts, changed)
    mesh, given_up = _unfolded(mesh._replace(points=points), held, ground)
    points = mesh.points
    points[held] = places[held]
    starts_edge = onward[mesh.quads] == np.roll(mesh.quads, -1, axis=1)
    originals = np.where(starts_edge | (arriving[mesh.quads] == FREE), leaving[mesh.quads], arriving[mesh.quads])
    kept = np.concatenate([np.zeros((0, 2), int), *(stretch.originals for stretch in stretches)])
    return Attempt(replace(result, points=points, quads=mesh.quads, creases=mesh.creases), originals, kept, given_up)


def _unfolded(mesh: Arrays, held: Mask, ground: Ground) -> tuple[Arrays, int]:
    """Where a line runs into a ragged border, its last edges may leave no room. Also returns how many were given up."""
    given_up = 0
    for _ in range(_RELEASES):
        bad = folded(mesh.points, mesh.quads)
        stuck = np.isin(np.arange(len(held)), mesh.quads[bad])
        loose = (stuck & ~held)[mesh.quads]
        released = mesh.lines & (loose | np.roll(loose, -1, axis=1))
        if not bad.any():
            break
        freed = mesh._replace(lines=mesh.lines & ~released, creases=mesh.creases & ~released)
        points = Settling(freed, held, ground).settle(mesh.points, np.zeros_like(mesh.points), stuck)
        if folded(points, mesh.quads).sum() >= bad.sum():
            break
        mesh = freed._replace(points=points)
        given_up += int(released.sum()) // 2
    return mesh, given_up
