"""Linear analysis of a 3D frame under several loads at once. All in N, m and kg.

The unknowns are what the supports leave free of each node's three displacements and three rotations, then the own
rotation of each hinged beam end, then the beams' bulges. Arrays have the loads as their last axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints, Mask
from ..core.cholesky import Cholesky
from ..mesh.geometry import norm, sum_at, unit
from . import element
from .properties import Properties

GRAVITY = 9.80665
_ALONG_UP = 1e-3  # a sine: a beam nearer than this to its up direction takes no side from it
_PIN_FRICTION = 1e-8  # of a beam's stiffness: it keeps a node from spinning where all its beams are hinged


class Joints(NamedTuple):
    held: Mask  # (nodes, 6): what the supports prevent, along and about the node's axes
    node_axes: Floats  # (nodes, 3, 3), as rows
    released: Mask  # (beams, 2, 2): whether each end is hinged about the beam's y, and about its z

    @classmethod
    def rigid(cls, held: Mask, beam_count: int) -> "Joints":
        return cls(held, np.tile(np.eye(3), (len(held), 1, 1)), np.zeros((beam_count, 2, 2), bool))


class Loads(NamedTuple):
    """In the world."""

    on_beams: Floats  # (beams, 3, loads), per metre
    on_nodes: Floats  # (nodes, 3, loads)
    weight_shares: Floats  # (loads,): how much of the beams' own weight acts


@dataclass
class Response:
    unknowns: Floats
    forces: Floats  # (beams, 8, loads): see `element`
    pulls: Floats  # (beams, loads): the load along each beam, in all

    def of(self, beam: int, load: int) -> "Response":
        """The same with one beam and one load."""
        forces = self.forces[beam, :, load].reshape(1, -1, 1)
        return Response(self.unknowns[:, load, None], forces, self.pulls[beam, load].reshape(1, 1))

    @property
    def axial(self) -> Floats:
        """(beams, stations, loads), tension positive."""
        return self.forces[:, [element.STRETCH]] - self.pulls[:, None] * element.STATIONS[:, None] / 2

    @property
    def moments(self) -> Floats:
        """(2, beams, stations, loads), about y and z."""
        return np.array([element.MOMENTS @ self.forces[:, bend] for bend in element.BENDS])


def beam_axes(points: Floats, beams: Ints, ups: Floats) -> Floats:
    """Each beam's x, y and z as rows. z is nearest to its `up`, or failing that to world Z, or to world X."""
    along = unit(points[beams[:, 1]] - points[beams[:, 0]])
    across = np.cross(unit(ups), along)
    for fallback in ((0.0, 0.0, 1.0), (1.0, 0.0, 0.0)):
        across = np.where(norm(across)[:, None] > _ALONG_UP, across, np.cross(fallback, along))
    return np.stack([along, unit(across), np.cross(along, unit(across))], axis=1)


def block_diagonal(blocks: Floats) -> sp.csr_matrix:
    count, rows, columns = blocks.shape
    shape = (count * rows, count * columns)
    matrix = sp.bsr_matrix((blocks, np.arange(count), np.arange(count + 1)), shape).tocsr()
    matrix.eliminate_zeros()
    return matrix


class Frame:
    """A frame whose sections may change. Its sparse matrices take the unknowns to what they are named for."""

    def __init__(self, points: Floats, beams: Ints, axes: Floats, joints: Joints, loads: Loads) -> None:
        self.beams = beams
        self.axes = axes
        self.joints = joints
        self.loads = loads
        self.lengths = norm(points[beams[:, 1]] - points[beams[:, 0]])
        self.node_moves, self.local = self._lay_out()
        self.strains = block_diagonal(element.strains(self.lengths)) @ self.local
        self.slopes = block_diagonal(element.slopes(self.lengths)) @ self.local
        self.slope_weights = self.lengths[:, None] * element.SLOPE_WEIGHTS
        self.station_moves = element.moves(self.lengths)

        spreading = (block_diagonal(element.loading(self.lengths)) @ self.local).T
        self._local_loads = axes @ loads.on_beams
        self._local_weight = -GRAVITY * axes[:, :, [2]]  # of a kilogram per metre
        self.weight = (spreading @ block_diagonal(self._local_weight)).tocsr()
        count = len(loads.weight_shares)
        on_nodes = np.pad(loads.on_nodes, ((0, 0), (0, 3), (0, 0))).reshape(-1, count)
        self._carried = spreading @ self._local_loads.reshape(-1, count) + self.node_moves.T @ on_nodes

        self._coupled = self.local.shape[1] - 2 * len(beams)  # The bulges are tied to nothing else.
        self._coupled_strains = self.strains[:, : self._coupled]
        self._factor = Cholesky()

    def _lay_out(self) -> tuple[sp.csr_matrix, sp.csr_matrix]:
        """The matrices that give the nodes' six values in the world, and the beams' local values."""
        joints = self.joints
        count = len(self.beams)
        free = ~joints.held & np.isin(np.arange(len(joints.held)), self.beams)[:, None]
        to_world = block_diagonal(np.repeat(joints.node_axes.transpose(0, 2, 1), 2, axis=0))
        node_moves = to_world[:, np.flatnonzero(free)]

        hinged = np.zeros((count, 2, 6), bool)
        hinged[:, :, [plane.turns for plane in element.PLANES]] = joints.released
        hinged = hinged.reshape(count, 12)
        turns = np.zeros((count, element.LOCAL_COUNT, 12))
        turns[:, :12] = np.einsum("ab,eij->eaibj", np.eye(4), self.axes).reshape(-1, 12, 12) * ~hinged[:, :, None]
        ends = 6 * self.beams.astype(np.int64)[:, :, None] + np.arange(6)
        from_nodes = block_diagonal(turns) @ node_moves[ends.ravel()]

        places = np.arange(count * element.LOCAL_COUNT, dtype=np.int64).reshape(count, -1)
        own = np.concatenate([places[:, :12][hinged], places[:, 12:].ravel()])
        local = sp.hstack([from_nodes, sp.identity(places.size, format="csc")[:, own]]).tocsr()
        return sp.hstack([node_moves, sp.csr_matrix((node_moves.shape[0], len(own)))]).tocsr(), local

    def stiffnesses(self, rigidities: Floats) -> Floats:
        """The force per strain: (beams, 8)."""
        return rigidities[:, element.STRAIN_RIGIDITIES] * element.STRAIN_STIFFNESSES / self.lengths[:, None]

    def friction(self, stiffnesses: Floats) -> Floats:
        """What is added to the stiffness matrix's diagonal."""
        at_nodes = np.zeros(self.joints.held.shape)
        hinged = self.joints.released.any(axis=2)
        at_nodes[self.beams[hinged], 3:] = _PIN_FRICTION * np.median(stiffnesses[:, element.BENDS[0]])
        return self.node_moves.power(2).T @ at_nodes.ravel()

    def factorise(self, stiffnesses: Floats, grounding: float = 0.0) -> None:
        """`grounding` is a share of the diagonal that is added to it."""
        strains = self._coupled_strains
        matrix = strains.T @ (sp.diags(stiffnesses.ravel()) @ strains)
        added = self.friction(stiffnesses)[: self._coupled] + grounding * matrix.diagonal()
        self._factor.refactor(matrix + sp.diags(added) if added.any() else matrix)
        self._bulge_stiffnesses = stiffnesses[:, [bend.stop - 1 for bend in element.BENDS]].reshape(-1, 1)

    def yield_to(self, pushes: Floats) -> Floats:
        """The unknowns under each column of `pushes`, with the stiffnesses that were factorised last."""
        coupled = self._factor.solve(pushes[: self._coupled])
        return np.vstack([coupled, pushes[self._coupled :] / self._bulge_stiffnesses])

    def pushes(self, beams: Properties) -> Floats:
        """The loads on the unknowns."""
        return self._carried + np.outer(self.weight @ beams.mass, self.loads.weight_shares)

    def solve(self, beams: Properties) -> Response:
        stiffnesses = self.stiffnesses(beams.rigidities)
        self.factorise(stiffnesses)
        unknowns = self.yield_to(self.pushes(beams))
        forces = stiffnesses[:, :, None] * self.per_beam(self.strains @ unknowns)
        return Response(unknowns, forces, self._line_loads(beams)[:, 0] * self.lengths[:, None])

    def per_beam(self, rows: Floats) -> Floats:
        return rows.reshape(len(self.beams), -1, *rows.shape[1:])

    def _line_loads(self, beams: Properties) -> Floats:
        """In local axes, with the own weight."""
        return self._local_loads + self._local_weight * beams.mass[:, None, None] * self.loads.weight_shares

    def displacements(self, unknowns: Floats) -> Floats:
        """Of the nodes, in the world: (nodes, 3, loads)."""
        return (self.node_moves @ unknowns).reshape(len(self.joints.held), 6, -1)[:, :3]

    def along_beams(self, unknowns: Floats) -> Floats:
        """The displacements in local axes: (beams, stations, 3, loads)."""
        stations = self.station_moves.reshape(len(self.beams), -1, element.LOCAL_COUNT)
        return (stations @ self.per_beam(self.local @ unknowns)).reshape(*self.station_moves.shape[:3], -1)

    def reactions(self, beams: Properties, response: Response) -> Floats:
        """The forces of the supports: (nodes, 3, loads)."""
        elastic = element.strains(self.lengths).transpose(0, 2, 1) @ response.forces
        loaded = element.loading(self.lengths).transpose(0, 2, 1) @ self._line_loads(beams)
        local: Floats = (elastic - loaded)[:, :12].reshape(len(self.beams), 2, 6, -1)[:, :, :3]
        world = self.axes.transpose(0, 2, 1)[:, None] @ local
        on_nodes = self.loads.on_nodes
        sums = sum_at(self.beams.ravel(), world.reshape(self.beams.size, -1), len(on_nodes))
        return (sums.reshape(on_nodes.shape) - on_nodes) * self.joints.held[:, :3].any(axis=1)[:, None, None]
