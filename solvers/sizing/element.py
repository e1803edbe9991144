"""One Euler-Bernoulli beam, as matrices on its 14 local values.

Local x runs along the beam, z toward the surface's normal, and y across. The local values are three displacements and
three rotations at each end, then a bulge in each plane of bending. With s from -1 to 1 along the beam and the Legendre
polynomials P, the slope in a plane is

    chord + arc P1 + wave P2 + bulge (P3 - P1).

The bulge makes the shape a quartic: exact under a uniform load, and within 0.1 % of Euler's load with one beam.
In these terms the strain energy and the shortening by slopes are both sums of squares.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ..core.arrays import Floats
from .properties import AXIAL, BENDING_Y, BENDING_Z, TORSION

LOCAL_COUNT = 14
STATIONS = np.linspace(-1, 1, 9)  # along each beam; between them a parabola is missed by 1.6 % at most
LEGENDRE = legvander(STATIONS, 3)

# The eight strains: stretch, twist, then arc, wave and bulge about y, and about z. Their duals are the "forces".
STRETCH = 0
BENDS = (slice(2, 5), slice(5, 8))
STRAIN_RIGIDITIES = np.array([AXIAL, TORSION, *[BENDING_Y] * 3, *[BENDING_Z] * 3])
STRAIN_STIFFNESSES = np.array([1, 1, 4, 12, 20, 4, 12, 20])  # times the rigidity over the length
MOMENTS = LEGENDRE[:, :3] / 2  # takes a plane's three forces to the moment at each station
SLOPE_WEIGHTS = np.tile([1, 1 / 3, 1 / 5, 1 / 7], 2)  # the mean squares of P0 to P3, for both planes


class Plane(NamedTuple):
    """A plane of bending."""

    deflects: int  # the local axis along which the beam moves
    turns: int  # and that about which it turns
    sign: int  # the slope per rotation
    bulge: int  # its place among the local values


PLANES = (Plane(deflects=2, turns=4, sign=-1, bulge=12), Plane(deflects=1, turns=5, sign=1, bulge=13))
_FAR_END = 6  # what is added to a place for the same at the second end


class _Bending(NamedTuple):
    """The terms of the slope, each (beams, 14)."""

    chord: Floats
    arc: Floats
    wave: Floats
    bulge: Floats


def _picking(lengths: Floats, place: int) -> Floats:
    return np.tile(np.eye(LOCAL_COUNT)[place], (len(lengths), 1))


def _change(lengths: Floats, place: int) -> Floats:
    return _picking(lengths, place + _FAR_END) - _picking(lengths, place)


def _mean(lengths: Floats, place: int) -> Floats:
    return (_picking(lengths, place + _FAR_END) + _picking(lengths, place)) / 2


def _bending(lengths: Floats, plane: Plane) -> _Bending:
    chord = _change(lengths, plane.deflects) / lengths[:, None]
    arc = plane.sign * _change(lengths, plane.turns) / 2
    wave = plane.sign * _mean(lengths, plane.turns) - chord
    return _Bending(chord, arc, wave, _picking(lengths, plane.bulge))


def strains(lengths: Floats) -> Floats:
    """(beams, 8, 14)"""
    rows = [_change(lengths, 0), _change(lengths, 3)]
    for plane in PLANES:
        bending = _bending(lengths, plane)
        rows += [bending.arc, bending.wave, bending.bulge]
    return np.stack(rows, axis=1)


def slopes(lengths: Floats) -> Floats:
    """The factors of P0 to P3 in the slope, in one plane and then the other: (beams, 8, 14)."""
    rows = []
    for plane in PLANES:
        bending = _bending(lengths, plane)
        rows += [bending.chord, bending.arc - bending.bulge, bending.wave, bending.bulge]
    return np.stack(rows, axis=1)


def moves(lengths: Floats) -> Floats:
    """The displacement of each station along each local axis: (beams, stations, 3, 14)."""
    s = STATIONS[:, None]
    along = [_mean(lengths, axis)[:, None] + s / 2 * _change(lengths, axis)[:, None] for axis in range(3)]
    for plane in PLANES:
        bending = _bending(lengths, plane)
        shape = bending.arc[:, None] + s * bending.wave[:, None] + 1.25 * (s**2 - 1) * bending.bulge[:, None]
        along[plane.deflects] += lengths[:, None, None] * (s**2 - 1) / 4 * shape
    return np.stack(along, axis=2)


def loading(lengths: Floats) -> Floats:
    """The work of a unit of uniform load along each local axis: (beams, 3, 14)."""
    work = [lengths[:, None] * _mean(lengths, axis) for axis in range(3)]
    for plane in PLANES:
        bending = _bending(lengths, plane)
        work[plane.deflects] += lengths[:, None] ** 2 / 6 * (bending.bulge - bending.arc)
    return np.stack(work, axis=1)
