"""Take off what is only a few edges wide, and keep what the noise cannot account for.

This is a least-squares fit to the given points, with a cost on how far each pair of triangles is from flat. The cost
levels off for a pair that stays far from flat, so creases, corners and the facets of a coarse mesh survive. Noise is
a matter of vertices and not of area, so all vertices weigh the same. Each round is one linear solve, with the weights
and the triangles' shapes of the round before.
"""

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints, Mask
from ..core.cholesky import Cholesky
from ..core.progress import Progress
from ..mesh import topology
from ..mesh.geometry import between, cross, dot, norm, vertex_normals
from .creases import cleaned_creases, on_edges
from .hinges import Hinges

REACH = 4.0  # edges: the widest bump that counts as noise
_FALLOFFS = (0.0, 0.75, 1.5, 1.5, 1.5)  # of the weights in each round; all at once, noise would pass for creases
_LAST_FALLOFF = 1.2  # gentler, since the creases are known by then
_SEARCH_WIDTH = 3.0  # edges: smoothing more before the creases are found would lose the shallow ones
_STIFFNESS = 5.0  # with the weights that noise is left with, this halves a wave of twice the feature size
_FEATURE = 0.16  # edges: a pair of triangles that stays this far from flat begins to count as a feature
_LEAST_HEIGHT = 0.25  # of a pair's size, since noise makes the shape of a sliver meaningless
_LARGE = 2.5  # edges: a larger pair is no part of the fine mesh that the noise is in
_EVENING = 0.8  # the weight of the pull toward the neighbours' mean, which opens what noise has crumpled
_EVEN = 1.0  # edges: a vertex that stays this far from that mean is meant to
_STRONG_NOISE = 0.1  # edges: the median roughness at which that pull has its full weight
_GUIDE_STEPS = 2  # of averaging, for the triangles' first shapes


class Denoiser:
    def __init__(self, points: Floats, hinges: Hinges, free: Mask, border: Mask, edges: Floats) -> None:
        """`edges` is, for each vertex, the usual length of an edge in its part."""
        self._points = points
        self._hinges = hinges
        self._moving = np.flatnonzero(free)
        self._inner = free & ~border
        self._edges = edges
        self._hinge_edges = edges[hinges.vertices[:, 0]]
        self._averaging = _averaging(hinges, len(points))
        self._factor = Cholesky()
        _, sizes = _flatness(points, hinges)
        # Curvature changes little from a vertex to its neighbours, and noise does.
        heights = dot(self._averaging @ points, vertex_normals(points, hinges.vertices[:, :3]))
        self._roughness = np.abs(self._averaging @ heights) / edges
        self._shares = hinges.shares / np.maximum(sizes / (_LARGE * self._hinge_edges), 1) ** 4

    def run(self, feature_size: float, creases: Ints, progress: Progress) -> tuple[Floats, Ints]:
        """The points without noise, and the `creases` (n, 2) with those added that lay under it."""
        result = self._points.copy()
        evened = self._evened(creases)
        for _ in range(_GUIDE_STEPS):
            result -= evened[:, None] * (self._averaging @ result) / 2
        widths = np.minimum(feature_size / self._edges, REACH)
        for number, falloff in enumerate(_FALLOFFS):
            progress("Removing noise", number / (len(_FALLOFFS) + 1))
            result = self._fit(result, creases, np.minimum(widths, _SEARCH_WIDTH), falloff)
        creases = np.concatenate([creases, cleaned_creases(result, self._hinges, feature_size)])
        return self._fit(result, creases, widths, _LAST_FALLOFF), creases

    def noise(self, creases: Ints) -> float:
        """How noisy the mesh is beside its `creases`, from 0 to 1."""
        inner = self._inner & ~on_edges(creases, len(self._points))
        return min(float(np.median(self._roughness[inner])) / _STRONG_NOISE, 1.0) if inner.any() else 0.0

    def _smooth(self, creases: Ints) -> Mask:
        return ~np.isin(topology.edge_keys(*self._hinges.vertices[:, :2].T), topology.edge_keys(*creases.T))

    def _evened(self, creases: Ints) -> Floats:
        """How much each vertex is drawn to its neighbours' mean. On a mesh without noise that would only slide it."""
        return self.noise(creases) ** 2 * (self._inner & ~on_edges(creases, len(self._points)))

    def _fit(self, guide: Floats, creases: Ints, widths: Floats, falloff: float) -> Floats:
        """One round, which takes off bumps of `widths` edges."""
        strengths = _STIFFNESS * (widths / np.pi) ** 4
        flatness, _ = _flatness(guide, self._hinges)
        weights = self._shares * self._smooth(creases) * strengths[self._hinges.vertices[:, 0]]
        weights /= (1 + (norm(flatness @ guide) / (_FEATURE * self._hinge_edges)) ** 2) ** falloff
        pulls = _EVENING * self._evened(creases) * strengths
        pulls /= (1 + (norm(self._averaging @ guide) / (_EVEN * self._edges)) ** 2) ** falloff
        cost = flatness.T @ sp.diags(weights) @ flatness + self._averaging.T @ sp.diags(pulls) @ self._averaging
        rows = cost.tocsr()[self._moving]
        self._factor.refactor(rows[:, self._moving] + sp.identity(len(self._moving)))
        result = self._points.copy()
        result[self._moving] -= self._factor.solve(rows @ self._points)
        return result


def _averaging(hinges: Hinges, count: int) -> sp.csr_matrix:
    """From points to how far each is from the mean of its neighbours."""
    links = sp.csr_matrix((hinges.shares, tuple(hinges.vertices[:, :2].T)), (count, count))
    links = links + links.T
    totals = links @ np.ones(count)
    return sp.diags(1 / np.where(totals > 0, totals, 1)) @ (sp.diags(totals) - links)


def _flatness(points: Floats, hinges: Hinges) -> tuple[sp.csr_matrix, Floats]:
    """The matrix that gives the gap between each hinge's edge and the line between its tips, and the hinges' sizes."""
    edge, *arms = (between(points, hinges.vertices[:, 0], hinges.vertices[:, k]) for k in (1, 2, 3))
    squares = np.maximum(dot(edge, edge), 1e-300)
    heights = np.array([norm(cross(edge, arm)) for arm in arms]) / np.sqrt(squares)
    feet = np.array([dot(edge, arm) for arm in arms]) / squares
    sizes = np.sqrt((squares + (heights**2).sum(axis=0)) / 3)
    heights = np.maximum(heights, _LEAST_HEIGHT * sizes)
    tips = heights[::-1] / heights.sum(axis=0)
    crossing = (tips * feet).sum(axis=0)
    shares = np.column_stack([crossing - 1, -crossing, *tips])
    shares *= np.sqrt(3 / (shares**2).sum(axis=1, keepdims=True))
    starts = 4 * np.arange(len(shares) + 1)
    return sp.csr_matrix((shares.ravel(), hinges.vertices.ravel(), starts), (len(shares), len(points))), sizes
