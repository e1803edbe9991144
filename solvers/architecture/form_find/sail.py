"""A weightless sail: a net under even prestress, whose free edges are cables."""

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Mask
from ...core.cholesky import Cholesky
from ...core.errors import InputError
from ...mesh.chains import Chain, find_chains
from ...mesh.geometry import dot, line_length, norm, unit
from ...mesh.polygons import Polygons

_ROUNDS = 40  # of tuning the cables
_CLOSE = 1e-3  # the share by which a cable's sag may miss
_MOST_CHANGE = 2.0  # the factor on a cable's force in one round
_COLLAPSED = 1e-3  # of its length in the mesh


def prestressed(
    mesh: Polygons, points: Floats, supports: Mask, loads: Floats, prestress: float, sag: float
) -> tuple[Floats, Floats]:
    """The shape in equilibrium, and its force densities, which are negative as all is in tension.

    `prestress` is a force per width. Each cable is tensioned until it curves in by the share `sag` of its span.
    """
    lengths = mesh.edge_lengths(points)
    densities = prestress * _widths_over_lengths(mesh, points, lengths)
    cables = _cables(mesh, supports)
    for cable in cables:  # A cable of radius r holds the prestress with r times that force.
        length = lengths[cable.halfedges].sum()
        radius = length / (2 * np.pi) if cable.closed else length * (1 / (8 * sag) + sag / 2)
        densities[cable.halfedges] = prestress * radius / lengths[cable.halfedges]

    count = len(lengths)
    incidence = sp.csr_matrix(
        (np.tile([1.0, -1.0], count), mesh.edges.ravel(), 2 * np.arange(count + 1)), (count, len(points))
    )
    free = np.flatnonzero(~supports & (mesh.valences > 0))
    factor = Cholesky()
    shape = points.copy()
    changes = np.ones(len(cables))
    for _ in range(_ROUNDS):
        for cable, change in zip(cables, changes, strict=True):
            densities[cable.halfedges] *= change
        stiffness = (incidence.T @ sp.diags(densities) @ incidence).tocsr()[free]
        factor.refactor(stiffness[:, free])
        shape[free] -= factor.solve(stiffness @ shape + loads[free, None] * (0, 0, 1))
        changes = np.clip([_slackness(cable, points, shape, sag) for cable in cables], 1 / _MOST_CHANGE, _MOST_CHANGE)
        if np.abs(changes - 1).max(initial=0) < _CLOSE:
            break
    if (mesh.edge_lengths(shape) < _COLLAPSED * lengths).any() or _is_a_line(mesh, points, shape):
        raise InputError(
            "Prestress pulls the sail into a line: give it three or more supports, with one at each corner."
        )
    return shape, -densities


def _widths_over_lengths(mesh: Polygons, points: Floats, lengths: Floats) -> Floats:
    """Of the strip of cloth that each edge stands for. Bare edges count as those of a square net."""
    if not len(mesh):
        return np.ones(len(lengths))
    shares = np.bincount(mesh.corner_edges, (mesh.face_areas(points) / mesh.sizes)[mesh.corner_faces], len(lengths))
    return np.where(shares > 0, 2 * shares / lengths**2, 1.0)


def _cables(mesh: Polygons, supports: Mask) -> list[Chain]:
    """The runs of the border from support to support. Their `halfedges` are edges of the mesh."""
    on_rim = mesh.edge_face_counts == 1
    if not len(mesh) and mesh.valences.max() >= 4:
        on_rim = (mesh.valences[mesh.edges] < 4).all(axis=1)
    rim = np.flatnonzero(on_rim & ~supports[mesh.edges].all(axis=1))
    # Each edge gets a copy of its own of a support, so that chains end there.
    copies = mesh.vertex_count + np.arange(mesh.edges.size).reshape(-1, 2)
    ends = np.where(supports[mesh.edges], copies, mesh.edges)
    originals = np.append(np.arange(mesh.vertex_count), mesh.edges.ravel())
    return [chain._replace(vertices=originals[chain.vertices]) for chain in find_chains(rim, *ends.T)]


def _slackness(cable: Chain, given: Floats, shape: Floats, sag: float) -> float:
    """The factor on its force that a cable asks for. A ring keeps its length."""
    line = shape[cable.vertices]
    if cable.closed:
        return line_length(line) / line_length(given[cable.vertices])
    spokes = line - line[0]
    along = unit(spokes[-1])
    return float(norm(spokes - dot(spokes, along)[:, None] * along).max() / norm(spokes[-1]) / sag)


def _is_a_line(mesh: Polygons, given: Floats, shape: Floats) -> bool:
    return bool((mesh.face_areas(shape) < _COLLAPSED * mesh.face_areas(given)).any())
