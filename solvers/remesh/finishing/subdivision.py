"""Catmull-Clark subdivision as sparse matrices, with the rules that Blender has for creases of weight one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints, Mask
from ...mesh.geometry import face_areas
from ...mesh.polygons import NONE, Polygons
from ..faces import folded

_OVERSHOOT = 0.35  # in quads of the cage: how far from a corner it reaches


@dataclass(frozen=True)
class Level:
    """The connectivity at one level. A vertex keeps its number at all finer levels."""

    faces: Polygons
    sharp: Mask  # per corner: whether its side is a crease. Borders are, in any case.
    pointed: Mask  # per vertex: whether it has a crease weight of its own
    origins: Ints  # per face: the face of the cage that it is a part of

    @property
    def quads(self) -> Ints:
        """For any level but the first."""
        return self.faces.corners.reshape(-1, 4)

    @cached_property
    def sharp_edges(self) -> Mask:
        edges = np.zeros(len(self.faces.edges), bool)
        edges[self.faces.corner_edges[self.sharp | (self.faces.twins == NONE)]] = True
        return edges

    @cached_property
    def neighbours(self) -> sp.csr_matrix:
        return self._adjacency(self.faces.edges)

    @cached_property
    def crease_neighbours(self) -> sp.csr_matrix:
        return self._adjacency(self.faces.edges[self.sharp_edges])

    @cached_property
    def fixed(self) -> Mask:
        """The vertices that the surface passes through."""
        return self.pointed | (self.crease_neighbours.getnnz(axis=1) > 2)

    @cached_property
    def on_crease(self) -> Mask:
        return (self.crease_neighbours.getnnz(axis=1) == 2) & ~self.fixed

    def folded_faces(self, points: Floats) -> Ints:
        """The faces of the cage whose surface folds. For any level but the first.

        At a hollow corner of a crease, the scheme itself overshoots a little on any cage, so that does not count.
        """
        bad = np.flatnonzero(folded(points, self.quads))
        if len(bad) and self.fixed.any():
            sizes = np.sqrt(np.bincount(self.origins, face_areas(points, self.quads)))[self.origins[bad]]
            distances = cKDTree(points[self.fixed]).query(points[self.quads[bad]].mean(axis=1))[0]
            bad = bad[distances > _OVERSHOOT * sizes]
        return np.unique(self.origins[bad])

    def finer(self) -> "Level":
        """Its vertices are the old ones, then one for each edge, then one for each face."""
        faces = self.faces
        on_edges = faces.vertex_count + faces.corner_edges
        first_centre = faces.vertex_count + len(faces.edges)
        quads = np.column_stack([faces.corners, on_edges, first_centre + faces.corner_faces, on_edges[faces.preceding]])
        sharp = np.zeros(quads.shape, bool)
        sharp[:, 0] = self.sharp
        sharp[:, 3] = self.sharp[faces.preceding]
        count = first_centre + len(faces)
        pointed = np.append(self.pointed, np.zeros(count - faces.vertex_count, bool))
        polygons = Polygons(quads.ravel(), np.full(len(quads), 4), count)
        return Level(polygons, sharp.ravel(), pointed, self.origins[faces.corner_faces])

    def refinement(self) -> sp.csr_matrix:
        """From this level's points to those of the next."""
        faces = self.faces
        count = faces.vertex_count
        edge_count = len(faces.edges)
        at_faces = _ones(faces.corner_faces, faces.corners, len(faces), count)
        centres = _scaled(1 / faces.sizes, at_faces)
        ends = _ones(np.arange(edge_count).repeat(2), faces.edges.ravel(), edge_count, count)
        beside = _ones(faces.corner_edges, faces.corner_faces, edge_count, len(faces)) @ centres
        on_edges = _scaled(self.sharp_edges / 2, ends) + _scaled(~self.sharp_edges / 4, ends + beside)
        valences = faces.valences.clip(min=1)
        smooth = sp.diags(1 - 2 / valences) + _scaled(1 / valences**2, self.neighbours + at_faces.T @ centres)
        return sp.vstack([self._by_kind(smooth, along_crease=1 / 8), on_edges, centres], format="csr")

    def limit(self) -> sp.csr_matrix:
        """From this level's points to where they end up. For any level but the first."""
        count = self.faces.vertex_count
        valences = self.faces.valences.clip(min=1)
        across = _ones(self.quads.ravel(), np.roll(self.quads, 2, axis=1).ravel(), count, count)
        weights = sp.diags(valences**2.0) + 4 * self.neighbours + across
        return self._by_kind(_scaled(1 / (valences * (valences + 5)), weights), along_crease=1 / 6)

    def _by_kind(self, smooth: sp.spmatrix, along_crease: float) -> sp.csr_matrix:
        """A vertex on a crease gives the weight `along_crease` to each of its two neighbours on it."""
        crease = (1 - 2 * along_crease) * sp.identity(len(self.fixed)) + along_crease * self.crease_neighbours
        plain = ~self.fixed & ~self.on_crease
        return (_scaled(plain, smooth) + _scaled(self.on_crease, crease) + sp.diags(self.fixed * 1.0)).tocsr()

    def _adjacency(self, edges: Ints) -> sp.csr_matrix:
        count = self.faces.vertex_count
        return _ones(edges.ravel(), edges[:, ::-1].ravel(), count, count)


def subdivided(cage: Level, times: int) -> tuple[Level, sp.csr_matrix]:
    """A finer level, and the matrix from the cage's points to its vertices on the limit surface."""
    level = cage
    matrix = sp.identity(cage.faces.vertex_count, format="csr")
    for _ in range(times):
        matrix = level.refinement() @ matrix
        level = level.finer()
    return level, level.limit() @ matrix


def _ones(rows: Ints, columns: Ints, height: int, width: int) -> sp.csr_matrix:
    return sp.csr_matrix((np.ones(len(rows)), (rows, columns)), (height, width))


def _scaled(factors: Floats | Mask, matrix: sp.spmatrix) -> sp.csr_matrix:
    return sp.diags(factors.astype(float)) @ matrix
