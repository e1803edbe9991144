"""The limits that the search keeps, and how each changes with each group's section, by the adjoint method.

The limits are the worst stress in each group, the worst buckling of a beam in each group, the worst deflection, and
the stability of the whole. Slopes are those of a utilisation's logarithm by the columns of `Properties.entries`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints
from ..mesh.topology import members
from . import element
from .frame import GRAVITY
from .imperfect import BOW
from .properties import Entry
from .structure import Analysis, Structure

_IDLE = 1e-3  # the least utilisation that the search sees, so that its logarithm is finite


class Limits(NamedTuple):
    logarithms: Floats  # (limits,)
    slopes: Floats  # (limits, groups, entries)


@dataclass
class _Partials:
    """The derivatives of one limit's logarithm, each with all else held."""

    utilisation: float
    load: int
    by_forces: Floats  # (beams, 8)
    by_entries: Floats  # (beams, entries)
    by_unknowns: Floats | float = 0.0
    by_severity: float = 0.0  # by its logarithm


def limits_of(structure: Structure, analysis: Analysis, groups: Ints) -> Limits:
    """The frame must still be factorised for this analysis."""
    stress = analysis.stress.max(axis=(1, 2))
    buckling = analysis.buckling.max(axis=1)
    beams_of = members(groups)
    partials = [_stress(structure, analysis, beams[stress[beams].argmax()]) for beams in beams_of]
    partials += [_beam_buckling(structure, analysis, beams[buckling[beams].argmax()]) for beams in beams_of]
    partials += [_deflection(structure, analysis), _stability(structure, analysis)]

    frame = structure.frame
    stiffnesses = frame.stiffnesses(analysis.beams.rigidities)
    pushes = [frame.strains.T @ (stiffnesses * each.by_forces).ravel() + each.by_unknowns for each in partials]
    adjoints = frame.yield_to(np.column_stack(pushes))
    grouping = sp.csr_matrix((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    slopes = []
    for each, adjoint in zip(partials, adjoints.T, strict=True):
        strains = frame.per_beam(frame.strains @ adjoint)
        by_stiffnesses = analysis.response.forces[:, :, each.load] * (each.by_forces - strains)
        weights = frame.loads.weight_shares[each.load] * analysis.beams.mass
        each.by_entries[:, Entry.RIGIDITIES] += _by_rigidities(by_stiffnesses)
        each.by_entries[:, Entry.MASS] += weights * (frame.weight.T @ adjoint)
        slopes.append(grouping @ each.by_entries)
    totals = [own + each.by_severity * slopes[-1] for each, own in zip(partials, slopes, strict=True)]
    return Limits(np.log([max(each.utilisation, _IDLE) for each in partials]), np.array(totals))


def _by_rigidities(by_stiffnesses: Floats) -> Floats:
    return by_stiffnesses @ np.eye(4)[element.STRAIN_RIGIDITIES]


def _blank(analysis: Analysis, utilisation: float, load: int) -> _Partials:
    count = len(analysis.stress)
    return _Partials(utilisation, load, np.zeros((count, 8)), np.zeros((count, Entry.COUNT)))


def _add_axial(structure: Structure, analysis: Analysis, to: _Partials, beam: int, station: int, slope: float) -> None:
    """Add a `slope` by the axial force at a station, of which the beam's own weight is a part."""
    frame = structure.frame
    weight = GRAVITY * analysis.beams.mass[beam] * frame.lengths[beam] * frame.loads.weight_shares[to.load]
    to.by_forces[beam, element.STRETCH] += slope
    to.by_entries[beam, Entry.MASS] += slope * weight * frame.axes[beam, 0, 2] * element.STATIONS[station] / 2


def _stress(structure: Structure, analysis: Analysis, beam: int) -> _Partials:
    station, load = divmod(int(analysis.stress[beam].argmax()), analysis.stress.shape[2])
    partials = _blank(analysis, analysis.stress[beam, station, load], load)
    if partials.utilisation <= _IDLE:
        return partials
    beams = analysis.beams
    safety = structure.brief.safety_factor
    severity = structure.capped(analysis.whole.severity)
    amplification = structure.amplification(severity)
    per_axial = safety / partials.utilisation
    per_bending = per_axial * amplification
    state = analysis.response.of(beam, load)
    axial = state.axial.ravel()
    capacities = beams.capacities[beam]
    moments = state.moments[:, 0, station, 0] / capacities[1:]
    if_round = np.hypot(*moments)
    if_cornered = np.abs(moments).sum()
    by_moments = moments / (if_round or 1) if beams.round[beam] else np.sign(moments)
    bow = np.pi * BOW * np.sqrt(max(-axial.min(), 0) * severity) * beams.frailty[beam]

    _add_axial(structure, analysis, partials, beam, station, per_axial * np.sign(axial[station]) / capacities[0])
    if bow:
        _add_axial(structure, analysis, partials, beam, int(axial.argmin()), per_bending * bow / 2 / axial.min())
    for bend, slope in zip(element.BENDS, per_bending * by_moments / capacities[1:], strict=True):
        partials.by_forces[beam, bend] = slope * element.MOMENTS[station]
    shares = [per_axial * abs(axial[station]) / capacities[0], *(per_bending * by_moments * moments)]
    partials.by_entries[beam, Entry.CAPACITIES] = np.negative(shares)
    partials.by_entries[beam, Entry.FRAILTY] = per_bending * bow
    partials.by_entries[beam, Entry.ROUND] = per_bending * (if_round - if_cornered)
    if severity == analysis.whole.severity:
        partials.by_severity = per_bending * ((by_moments @ moments + bow) * (amplification - 1) + bow / 2)
    return partials


def _beam_buckling(structure: Structure, analysis: Analysis, beam: int) -> _Partials:
    load = int(analysis.buckling[beam].argmax())
    partials = _blank(analysis, analysis.buckling[beam, load], load)
    if partials.utilisation > _IDLE:
        axial = analysis.response.of(beam, load).axial.ravel()
        _add_axial(structure, analysis, partials, beam, int(axial.argmin()), 1 / axial.min())
        partials.by_entries[beam, Entry.WEAKEST] = -1
    return partials


def _deflection(structure: Structure, analysis: Analysis) -> _Partials:
    frame = structure.frame
    beam, station, load = map(int, np.unravel_index(analysis.deflection.argmax(), analysis.deflection.shape))
    partials = _blank(analysis, analysis.deflection[beam, station, load], load)
    if partials.utilisation > _IDLE:
        local = frame.local[beam * element.LOCAL_COUNT : (beam + 1) * element.LOCAL_COUNT]
        moving = frame.station_moves[beam, station]
        move = moving @ (local @ analysis.response.unknowns[:, load])
        partials.by_unknowns = local.T @ (move @ moving) / (move @ move)
    return partials


def _stability(structure: Structure, analysis: Analysis) -> _Partials:
    """The severity is Rayleigh's quotient of the mode, in which the mode's own change has no first-order part."""
    frame = structure.frame
    whole = analysis.whole
    partials = _blank(analysis, analysis.stability, whole.load)
    if whole.severity:
        energies = frame.stiffnesses(analysis.beams.rigidities) * frame.per_beam(frame.strains @ whole.mode) ** 2
        shortening = (frame.slope_weights * frame.per_beam(frame.slopes @ whole.mode) ** 2).sum(axis=1)
        partials.by_entries[:, Entry.RIGIDITIES] = -_by_rigidities(energies) / energies.sum()
        partials.by_forces[:, element.STRETCH] = -shortening / whole.severity / energies.sum()
    return partials
