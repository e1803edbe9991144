"""Sites: pinned vertices and those of feature lines. An offset between two, along a path, is set by the integers."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Complexes, Floats, Ints, Mask
from ...mesh.graphs import Graph, Paths
from .chart import Chart


class Walks(NamedTuple):
    """Sums of `factors` times `halfedges`, by row: the vector to each start's site, in the frame of its face."""

    rows: Ints
    halfedges: Ints
    factors: Complexes
    arrivals: Complexes  # per start: the rotation from the site's own frame to that one


class Walker:
    """Follows `paths`, on which each vertex leaves by the halfedge `upward`, to their sources."""

    def __init__(self, chart: Chart, paths: Paths, upward: Ints) -> None:
        self._chart = chart
        self.paths = paths
        self._upward = upward

    def walks(self, corners: Ints) -> Walks:
        surface = self._chart.surface
        frame = self._chart.frames
        walking = np.arange(len(corners))
        vertex = surface.tail[corners]
        arrivals = frame[corners].conj()
        rows = [walking[:0]]
        halfedges = [walking[:0]]
        factors = [arrivals[:0]]
        while len(walking := walking[self.paths.link[vertex[walking]] >= 0]):
            step = self._upward[vertex[walking]]
            rows.append(walking)
            halfedges.append(step)
            factors.append(arrivals[walking] * frame[step])
            arrivals[walking] *= frame[step] * frame[surface.following[step]].conj()
            vertex[walking] = surface.head[step]
        return Walks(np.concatenate(rows), np.concatenate(halfedges), np.concatenate(factors), arrivals)


class Sites(Walker):
    """Each vertex's way to its nearest site, by the halfedges' `lengths`, which crosses no feature."""

    def __init__(self, chart: Chart, uvs: Complexes, lengths: Floats) -> None:
        surface = chart.surface
        edges = chart.surface.smooth_halfedges
        graph = Graph(len(surface.points), surface.tail[edges], surface.head[edges], lengths[edges])
        paths = graph.paths_to(np.flatnonzero(chart.pinned | surface.on_curve))
        super().__init__(chart, paths, edges[paths.link])
        self.offsets = self._vertex_offsets(uvs)[surface.tail] * chart.frames.conj()  # per corner, in the map `uvs`

    def _vertex_offsets(self, uvs: Complexes) -> Complexes:
        """In each vertex's own frame."""
        frame = self._chart.frames
        upward = self._upward
        parent = self.paths.parent
        after = self._chart.surface.following[upward]
        moves = self.paths.link >= 0
        offsets = np.where(moves, frame[upward] * (uvs[after] - uvs[upward]), 0)
        from_parent = np.where(moves, frame[upward] * frame[after].conj(), 1)
        while not np.array_equal(parent[parent], parent):
            offsets = offsets + from_parent * offsets[parent]
            from_parent = from_parent * from_parent[parent]
            parent = parent[parent]
        return offsets


def path_sums(chart: Chart, count: int, row: Ints, halfedges: Ints, factors: Complexes) -> sp.csr_matrix:
    """Complex rows that sum `factors` times the map's vector along `halfedges`."""
    columns = np.concatenate([chart.wedge[chart.surface.following[halfedges]], chart.wedge[halfedges]])
    shape = (count, chart.reduction.basis.shape[0] // 2)
    sums = sp.csr_matrix((np.concatenate([factors, -factors]), (np.tile(row, 2), columns)), shape)
    sums.eliminate_zeros()
    return sums


def on_integers(chart: Chart, rows: sp.spmatrix) -> tuple[sp.csr_matrix, Mask]:
    """Rows over the map's variables as rows over its free integers, and which of them need nothing else."""
    reduced = (rows @ chart.reduction.basis).tocsc()
    whole = np.asarray(abs(reduced[:, ~chart.reduction.integer]).sum(axis=1)).ravel() < 1e-9
    return reduced[:, chart.reduction.integer].tocsr(), whole
