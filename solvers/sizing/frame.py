"""Linear analysis of a 3D frame of Euler-Bernoulli beams with rigid joints. All in N, m and kg.

A beam's local x runs along it, z toward the surface's normal, and y across. A node has three displacements, then
three rotations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints, Mask
from ..core.cholesky import Cholesky
from ..mesh.geometry import dot, norm, sum_at, unit
from .sections import Section

GRAVITY = 9.80665
_STATIONS = np.linspace(0, 1, 9)  # along each beam; between them a parabola is missed by 1.6 % at most
_ALONG_UP = 1e-3  # a sine: a beam nearer than this to its up direction takes no side from it


class Properties(NamedTuple):
    """A value per section, or per beam."""

    rigidities: Floats  # (n, 4): E A, G J, E Iy, E Iz
    capacities: Floats  # (n, 3): the axial force and the two moments that each alone reach the strength
    round: Mask
    mass: Floats
    price: Floats

    @classmethod
    def of(cls, sections: Sequence[Section]) -> "Properties":
        rigidities, capacities = [], []
        for p, m in ((section.profile, section.material) for section in sections):
            rigidities.append(
                [m.modulus * p.area, m.shear_modulus * p.torsion, m.modulus * p.inertia_y, m.modulus * p.inertia_z]
            )
            capacities.append([m.strength * p.area, m.strength * p.modulus_y, m.strength * p.modulus_z])
        round_, mass, price = zip(*((s.profile.round, s.mass, s.price) for s in sections), strict=True)
        return cls(*map(np.array, (rigidities, capacities, round_, mass, price)))

    def at(self, indices: Ints) -> "Properties":
        return Properties(*(column[indices] for column in self))


@dataclass
class Response:
    moves: Floats  # (nodes, 6)
    reactions: Floats  # (nodes, 3): forces
    axial: Floats  # (beams, stations), tension positive
    moments: Floats  # (2, beams, stations), about y and z
    deflections: Floats  # the furthest that any point of each beam moves


def beam_axes(points: Floats, beams: Ints, ups: Floats) -> Floats:
    """Each beam's x, y and z as rows. z is nearest to its `up`, or failing that to world Z, or to world X."""
    along = unit(points[beams[:, 1]] - points[beams[:, 0]])
    across = np.cross(unit(ups), along)
    for fallback in ((0.0, 0.0, 1.0), (1.0, 0.0, 0.0)):
        across = np.where(norm(across)[:, None] > _ALONG_UP, across, np.cross(fallback, along))
    return np.stack([along, unit(across), np.cross(along, unit(across))], axis=1)


class Frame:
    """A frame whose sections may change. `held` (nodes, 6) marks what the supports prevent.

    `line_loads` (per metre of each beam, besides its own weight) and `node_loads` act downward.
    """

    def __init__(
        self, points: Floats, beams: Ints, axes: Floats, held: Mask, line_loads: Floats, node_loads: Floats
    ) -> None:
        self.beams, self.axes, self._held, self._line_loads, self._node_loads = (
            beams,
            axes,
            held,
            line_loads,
            node_loads,
        )
        self.lengths = norm(points[beams[:, 1]] - points[beams[:, 0]])
        self._free = (~held & np.isin(np.arange(len(points)), beams)[:, None]).ravel()
        self._turns = np.einsum("ab,eij->eaibj", np.eye(4), axes).reshape(-1, 12, 12)
        self._stiffnesses = _unit_stiffnesses(self.lengths)
        # The matrix is linear in the rigidities: one sparse product assembles its lower triangle.
        size, places = int(self._free.sum()), np.where(self._free, np.cumsum(self._free) - 1, -1)
        places = places.reshape(-1, 6)[beams].reshape(-1, 12)
        beam, row, column = np.nonzero((places[:, :, None] >= places[:, None]) & (places[:, None] >= 0))
        keys, slots = np.unique(places[beam, column] * size + places[beam, row], return_inverse=True)
        turned = self._turns.transpose(0, 2, 1)[:, None] @ self._stiffnesses @ self._turns[:, None]
        entries = (
            turned[beam, :, row, column].ravel(),
            (np.repeat(slots, 4), (4 * beam[:, None] + np.arange(4)).ravel()),
        )
        self._assembly = sp.csr_matrix(entries, (len(keys), 4 * len(beams)))
        columns, rows = np.divmod(keys, max(size, 1))
        self._matrix = sp.csc_matrix(
            (np.zeros(len(keys)), rows, np.searchsorted(columns, np.arange(size + 1))), (size, size)
        )
        self._factor = Cholesky()

    def solve(self, beams: Properties) -> Response:
        lengths = self.lengths[:, None]
        loads = -(self._line_loads + GRAVITY * beams.mass)[:, None] * self.axes[:, :, 2]  # per metre, in local axes
        clamping = np.cross((1.0, 0.0, 0.0), loads) * lengths**2 / 12
        nodal = np.hstack([loads * lengths / 2, clamping, loads * lengths / 2, -clamping])
        forces = self._at_nodes(nodal)
        forces[:, 2] -= self._node_loads
        self._matrix.data[:] = self._assembly @ beams.rigidities.ravel()
        self._factor.refactor(self._matrix)
        moves = np.zeros(forces.shape)
        moves.ravel()[self._free] = self._factor.solve(forces.ravel()[self._free])
        local = np.einsum("eij,ej->ei", self._turns, moves[self.beams].reshape(-1, 12))
        elastic = np.einsum("ek,eki->ei", beams.rigidities, np.einsum("ekij,ej->eki", self._stiffnesses, local))
        start, x = (elastic - nodal)[:, :6].T[..., None], lengths * _STATIONS  # what the first node exerts on the beam
        along, across, up = loads.T[..., None]
        moments = [start[4] + start[2] * x + up * x**2 / 2, start[5] - start[1] * x - across * x**2 / 2]
        reactions = ((self._at_nodes(elastic) - forces) * self._held)[:, :3]
        return Response(
            moves, reactions, -start[0] - along * x, np.array(moments), self._deflections(local, loads, beams)
        )

    def _at_nodes(self, end_forces: Floats) -> Floats:
        world = np.einsum("eij,ei->ej", self._turns, end_forces)
        return sum_at(self.beams.ravel(), world.reshape(-1, 6), len(self._held))

    def _deflections(self, local: Floats, loads: Floats, beams: Properties) -> Floats:
        """The cubic through the ends, plus the sag of a clamped beam under its load."""
        t, lengths = _STATIONS, self.lengths[:, None]
        cubic = np.array([1 - 3 * t**2 + 2 * t**3, t * (1 - t) ** 2, 3 * t**2 - 2 * t**3, t**2 * (t - 1)])
        moves = [
            local[:, [0, 6]] @ np.array([1 - t, t])
            + loads[:, :1] / beams.rigidities[:, :1] * lengths**2 * t * (1 - t) / 2
        ]
        for axis, places, sign, rigidity in _PLANES:
            ends = local[:, places] * np.where([False, True, False, True], sign * lengths, 1)
            sag = loads[:, [axis]] / beams.rigidities[:, [rigidity]] * lengths**4 * (t * (1 - t)) ** 2 / 24
            moves.append(ends @ cubic + sag)
        return np.sqrt(dot(stacked := np.stack(moves, axis=-1), stacked).max(axis=1))


# Bending along y and along z: the axis, the ends' displacements and rotations, the slope per rotation, the rigidity.
_PLANES = ((1, [1, 5, 7, 11], 1, 3), (2, [2, 4, 8, 10], -1, 2))


def _unit_stiffnesses(lengths: Floats) -> Floats:
    """Each beam's local stiffness matrix for a unit of each of the four rigidities: (beams, 4, 12, 12)."""
    matrices, lengths = np.zeros((len(lengths), 4, 12, 12)), lengths[:, None, None]
    for rigidity, ends in enumerate(([0, 6], [3, 9])):
        matrices[:, rigidity, *np.ix_(ends, ends)] = np.array([[1, -1], [-1, 1]]) / lengths
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    for _, places, sign, rigidity in _PLANES:
        scales = np.where([False, True, False, True], sign * lengths, 1)
        matrices[:, rigidity, *np.ix_(places, places)] = bending * scales * scales.transpose(0, 2, 1) / lengths**3
    return matrices
