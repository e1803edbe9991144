"""What the analysis needs to know of sections, as arrays. All in N, m and kg."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .sections import Section

AXIAL, TORSION, BENDING_Y, BENDING_Z = range(4)  # the columns of `Properties.rigidities`


class Properties(NamedTuple):
    """A value per section, or per beam."""

    rigidities: Floats  # (n, 4): E A, G J, E Iy, E Iz
    capacities: Floats  # (n, 3): the axial force and the two moments that each alone reach the strength
    weakest: Floats  # the lesser E I
    frailty: Floats  # the root of E I over the moment capacity, about the worse axis: what a bow costs
    round: Floats  # 1 where the two moments add as a vector, and 0 where they add up in a corner
    mass: Floats
    price: Floats

    @classmethod
    def of(cls, sections: Sequence[Section]) -> "Properties":
        rigidities = np.array([_rigidities(section) for section in sections])
        capacities = np.array([_capacities(section) for section in sections])
        bending = rigidities[:, [BENDING_Y, BENDING_Z]]
        return cls(
            rigidities=rigidities,
            capacities=capacities,
            weakest=bending.min(axis=1),
            frailty=(np.sqrt(bending) / capacities[:, 1:]).max(axis=1),
            round=np.array([section.profile.round for section in sections], float),
            mass=np.array([section.mass for section in sections]),
            price=np.array([section.price for section in sections]),
        )

    def at(self, indices: Ints) -> "Properties":
        return Properties(*(column[indices] for column in self))

    def entries(self) -> Floats:
        """The values of which a utilisation's logarithm is nearly a linear function, in the columns of `Entry`."""
        positive = np.column_stack([self.rigidities, self.capacities, self.weakest, self.frailty, self.mass])
        return np.column_stack([np.log(positive), self.round])


class Entry:
    """The columns of `Properties.entries`."""

    RIGIDITIES = slice(0, 4)
    CAPACITIES = slice(4, 7)
    WEAKEST = 7
    FRAILTY = 8
    MASS = 9
    ROUND = 10
    COUNT = 11


def _rigidities(section: Section) -> list[float]:
    profile = section.profile
    modulus = section.material.modulus
    twisting = section.material.shear_modulus * profile.torsion
    return [modulus * profile.area, twisting, modulus * profile.inertia_y, modulus * profile.inertia_z]


def _capacities(section: Section) -> Floats:
    profile = section.profile
    return section.material.strength * np.array([profile.area, profile.modulus_y, profile.modulus_z])
