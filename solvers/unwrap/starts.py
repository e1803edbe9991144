"""Maps to start the descent from: a conformal one, and Tutte's, which cannot fold."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from ..core.arrays import Complexes, Floats, Ints
from ..core.cholesky import Cholesky
from ..core.errors import SolverError
from ..mesh import topology
from ..mesh.geometry import as_rows, sum_complex_at
from .atlas import Atlas

_SHIFT = 1e-8  # makes the conformal matrix definite; far below its first eigenvalues on a mesh that fits in memory
_INVERSE_ITERATIONS = 3
_CRUSHED = 1e9  # a start with more stretch than this costs more steps than trying another does
_DRIFTS = (1.0, 4.0, 30.0, 1000.0)
_LEAST_WEIGHT = 0.02  # Tutte's weights must be positive; a cotangent weight is about 0.6


def start_map(atlas: Atlas) -> tuple[Complexes, int]:
    """A map without folds, with each island's own area, and the number of islands that needed Tutte's for it."""
    uv = conformal_map(atlas)
    stretches = _stretches(atlas, uv)
    replaced = np.zeros(atlas.islands.max() + 1, bool)
    for drift in _DRIFTS:
        poor = stretches > _CRUSHED
        if not poor.any():
            break
        used, subset = atlas.subset(poor[atlas.islands])
        other = tutte_map(subset, drift)
        found = _stretches(subset, other)
        better = found < stretches[poor]
        uv[used] = np.where(better[subset.vertex_islands], other, uv[used])
        stretches[poor] = np.minimum(found, stretches[poor])
        replaced[poor] |= better
    if not np.isfinite(stretches).all():
        raise SolverError("An island is too long and thin to be laid flat in one piece: mark seams along its limbs.")
    return uv / np.sqrt(atlas.area_ratios(uv))[atlas.vertex_islands], int(replaced.sum())


def _stretches(atlas: Atlas, uv: Complexes) -> Floats:
    """Each island's Sander stretch, infinite if it is folded."""
    with np.errstate(all="ignore"):
        most, least = atlas.singular_values(uv)
        squares = np.bincount(atlas.islands, atlas.areas * (most**-2 + least**-2) / 2)
        stretches = np.sqrt(squares / np.bincount(atlas.islands, atlas.areas) * atlas.area_ratios(uv))
    sound = np.isfinite(stretches) & ~atlas.folded(uv) & (np.bincount(atlas.islands, ~(least > 0)) == 0)
    return np.where(sound, stretches, np.inf)


def conformal_map(atlas: Atlas) -> Complexes:
    """The map of least conformal energy for the spread of its border (Mullen et al. 2008). It may fold."""
    count = atlas.vertex_count
    islands = atlas.vertex_islands
    border, *ends = atlas.border
    masses = sum(np.bincount(end, atlas.lengths[border], count) for end in ends)
    masses /= np.bincount(islands, masses)[islands]
    blocks = atlas.slopes.conj()[:, :, None] * (atlas.slopes * atlas.areas[:, None])[:, None]
    factor = Cholesky(atlas.assemble(blocks) + sp.diags(_SHIFT * masses))
    uv = _border_circles(atlas).uv
    for _ in range(_INVERSE_ITERATIONS):
        uv = factor.solve(masses * uv)
        uv -= sum_complex_at(islands, masses * uv)[islands]
        uv /= np.sqrt(np.bincount(islands, masses * np.abs(uv) ** 2))[islands]
    return uv


def tutte_map(atlas: Atlas, drift: float = 1.0) -> Complexes:
    """Each island's longest border on a circle, and every other vertex at a positive mean of its neighbours.

    The weights are cotangents, kept positive. A hole is filled by a vertex of its own. A limb shrinks exponentially
    with its length; `drift` counters that, as a factor on the weight of the neighbours that are nearer to the circle.
    """
    count = atlas.vertex_count
    uv, outer, holes, hole_labels = _border_circles(atlas)
    tails = atlas.triangles.ravel()
    heads = topology.heads(atlas.triangles)
    weights = (-(atlas.slopes * atlas.slopes[:, [1, 2, 0]].conj()).real * atlas.areas[:, None]).ravel()
    weights = np.where(atlas.twin == topology.BORDER, weights, (weights + weights[atlas.twin]) / 2)
    sizes = np.bincount(hole_labels)
    # A fan in a round hole has the latter weights.
    weights = np.append(weights.clip(_LEAST_WEIGHT, 1 / _LEAST_WEIGHT), np.pi / sizes[hole_labels])
    total = count + len(sizes)
    links = sp.csr_matrix((weights, (np.append(tails, holes), np.append(heads, count + hole_labels))), (total, total))
    links += links.T
    if drift != 1:
        depths = dijkstra(links, indices=outer, unweighted=True, min_only=True)
        links.data[depths[links.indices] < np.repeat(depths, np.diff(links.indptr))] *= drift
    free = np.setdiff1d(np.arange(total), outer)
    uv = np.append(uv, np.zeros(len(sizes)))
    matrix = (sp.diags(links @ np.ones(total)) - links)[free][:, free]
    load = links[free] @ uv
    if len(free):
        factor = Cholesky(matrix) if drift == 1 else splu(matrix.tocsc())
        uv[free] = factor.solve(as_rows(load)) @ (1, 1j)
    return uv[:count]


class _Circles(NamedTuple):
    uv: Complexes  # each island's longest border on the unit circle, and the rest at zero
    outer: Ints  # the vertices on those borders
    holes: Ints  # the vertices on the others
    hole_labels: Ints  # the number of each one's hole


def _border_circles(atlas: Atlas) -> _Circles:
    border, tails, heads = atlas.border
    lengths = atlas.lengths[border]
    place = np.zeros(atlas.vertex_count, int)
    place[tails] = np.arange(len(border))
    following = place[heads].tolist()
    loops = [-1] * len(border)
    order = []
    count = 0
    for side in range(len(border)):
        count += loops[side] < 0
        while loops[side] < 0:
            loops[side] = count - 1
            order.append(side)
            side = following[side]
    tails = tails[order]
    lengths = lengths[order]
    labels = np.array(loops)[order]
    perimeters = np.bincount(labels, lengths)
    ranking = np.argsort(perimeters, kind="stable")
    longest = topology.owners(topology.owners(labels, atlas.vertex_islands[tails])[ranking], ranking)
    outer = np.isin(labels, longest)
    # A side of no length still needs some room on the circle.
    shares = 0.99 * lengths / perimeters[labels] + 0.01 / np.bincount(labels)[labels]
    uv = np.zeros(atlas.vertex_count, complex)
    uv[tails[outer]] = np.exp(2j * np.pi * (np.cumsum(shares) - shares))[outer]
    _, hole_labels = np.unique(labels[~outer], return_inverse=True)
    return _Circles(uv, tails[outer], tails[~outer], hole_labels)
