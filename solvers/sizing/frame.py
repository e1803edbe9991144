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


AXIAL, TORSION, BENDING_Y, BENDING_Z = range(4)  # the columns of `Properties.rigidities`


class _BendingPlane(NamedTuple):
    axis: int  # the local axis along which the beam deflects
    places: list[int]  # among a beam's twelve: the displacement and rotation of one end, then of the other
    sign: int  # the slope per rotation
    rigidity: int

    def scales(self, lengths: Floats) -> Floats:
        """What takes the values at `places` to displacements, and to slopes times the length."""
        return np.where([False, True, False, True], self.sign * lengths, 1)


_PLANES = (
    _BendingPlane(axis=1, places=[1, 5, 7, 11], sign=1, rigidity=BENDING_Z),
    _BendingPlane(axis=2, places=[2, 4, 8, 10], sign=-1, rigidity=BENDING_Y),
)


class Properties(NamedTuple):
    """A value per section, or per beam."""

    rigidities: Floats  # (n, 4): E A, G J, E Iy, E Iz
    capacities: Floats  # (n, 3): the axial force and the two moments that each alone reach the strength
    round: Mask
    mass: Floats
    price: Floats

    @classmethod
    def of(cls, sections: Sequence[Section]) -> "Properties":
        rigidities = []
        capacities = []
        for section in sections:
            profile = section.profile
            material = section.material
            rigidities.append(
                [
                    material.modulus * profile.area,
                    material.shear_modulus * profile.torsion,
                    material.modulus * profile.inertia_y,
                    material.modulus * profile.inertia_z,
                ]
            )
            capacities.append(material.strength * np.array([profile.area, profile.modulus_y, profile.modulus_z]))
        return cls(
            rigidities=np.array(rigidities),
            capacities=np.array(capacities),
            round=np.array([section.profile.round for section in sections]),
            mass=np.array([section.mass for section in sections]),
            price=np.array([section.price for section in sections]),
        )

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
        self.beams = beams
        self.axes = axes
        self._held = held
        self._line_loads = line_loads
        self._node_loads = node_loads
        self.lengths = norm(points[beams[:, 1]] - points[beams[:, 0]])
        self._free = (~held & np.isin(np.arange(len(points)), beams)[:, None]).ravel()
        self._turns = np.einsum("ab,eij->eaibj", np.eye(4), axes).reshape(-1, 12, 12)
        self._stiffnesses = _unit_stiffnesses(self.lengths)
        self._matrix, self._assembly = self._lay_out()
        self._factor = Cholesky()

    def _lay_out(self) -> tuple[sp.csc_matrix, sp.csr_matrix]:
        """The stiffness matrix's lower triangle, and the matrix that takes all the rigidities to its entries."""
        size = int(self._free.sum())
        unknowns = np.where(self._free, np.cumsum(self._free) - 1, -1)
        places = unknowns.reshape(-1, 6)[self.beams].reshape(-1, 12)
        beam, row, column = np.nonzero((places[:, :, None] >= places[:, None]) & (places[:, None] >= 0))
        keys, slots = np.unique(places[beam, column].astype(np.int64) * size + places[beam, row], return_inverse=True)
        columns, rows = np.divmod(keys, max(size, 1))
        starts = np.searchsorted(columns, np.arange(size + 1))
        matrix = sp.csc_matrix((np.zeros(len(keys)), rows, starts), (size, size))

        turned = self._turns.transpose(0, 2, 1)[:, None] @ self._stiffnesses @ self._turns[:, None]
        factors = turned[beam, :, row, column].ravel()
        rigidities = (4 * beam[:, None] + np.arange(4)).ravel()
        assembly = sp.csr_matrix((factors, (np.repeat(slots, 4), rigidities)), (len(keys), 4 * len(self.beams)))
        return matrix, assembly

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
        axial, moments = self._inner_forces(elastic - nodal, loads)
        reactions = ((self._at_nodes(elastic) - forces) * self._held)[:, :3]
        return Response(moves, reactions, axial, moments, self._deflections(local, loads, beams))

    def _inner_forces(self, end_forces: Floats, loads: Floats) -> tuple[Floats, Floats]:
        """The axial force and the two moments at each station, from what the first node exerts on the beam."""
        push, shear_y, shear_z, _, moment_y, moment_z = end_forces[:, :6].T[..., None]
        along, across, up = loads.T[..., None]
        x = self.lengths[:, None] * _STATIONS
        about_y = moment_y + shear_z * x + up * x**2 / 2
        about_z = moment_z - shear_y * x - across * x**2 / 2
        return -push - along * x, np.array([about_y, about_z])

    def _at_nodes(self, end_forces: Floats) -> Floats:
        world = np.einsum("eij,ei->ej", self._turns, end_forces)
        return sum_at(self.beams.ravel(), world.reshape(-1, 6), len(self._held))

    def _deflections(self, local: Floats, loads: Floats, beams: Properties) -> Floats:
        """The cubic through the ends, plus the sag of a clamped beam under its load."""
        t = _STATIONS
        lengths = self.lengths[:, None]
        cubic = np.array([1 - 3 * t**2 + 2 * t**3, t * (1 - t) ** 2, 3 * t**2 - 2 * t**3, t**2 * (t - 1)])
        stretch = loads[:, :1] / beams.rigidities[:, [AXIAL]] * lengths**2 * t * (1 - t) / 2
        moves = [local[:, [0, 6]] @ np.array([1 - t, t]) + stretch]
        for plane in _PLANES:
            ends = local[:, plane.places] * plane.scales(lengths)
            sag = loads[:, [plane.axis]] / beams.rigidities[:, [plane.rigidity]] * lengths**4 * (t * (1 - t)) ** 2 / 24
            moves.append(ends @ cubic + sag)
        vectors = np.stack(moves, axis=-1)
        return np.sqrt(dot(vectors, vectors).max(axis=1))


def _unit_stiffnesses(lengths: Floats) -> Floats:
    """Each beam's local stiffness matrix for a unit of each of the four rigidities: (beams, 4, 12, 12)."""
    matrices = np.zeros((len(lengths), 4, 12, 12))
    lengths = lengths[:, None, None]
    for rigidity, ends in ((AXIAL, [0, 6]), (TORSION, [3, 9])):
        matrices[:, rigidity, *np.ix_(ends, ends)] = np.array([[1, -1], [-1, 1]]) / lengths
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    for plane in _PLANES:
        scales = plane.scales(lengths)
        block = bending * scales * scales.transpose(0, 2, 1) / lengths**3
        matrices[:, plane.rigidity, *np.ix_(plane.places, plane.places)] = block
    return matrices
