"""The lines of the map that leave its singularities, and the singularities that they just miss."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Complexes, Ints, Mask, enumerate_groups
from ...mesh.topology import BORDER
from .chart import POWERS_OF_I, Chart, real_form
from .sites import Sites, on_integers, path_sums

_LENGTH = 2.5  # of a line, over the root of the map's area: enough to go around a long body
_NEAR = np.tan(np.radians(10))  # how far beside a line a singularity may be, for its distance along it
_MOST_MISSES = 3  # for each line, the first ones
_LEAST_STRIDE = 0.01  # in quads: what a face counts at least, so that a line that circles in a fold ends


class Traces(NamedTuple):
    """A row for each face that a line enters, line by line and in order.

    Each line has its own coordinates, in which it starts at zero and runs along the real axis. The `halfedges` that are
    `taken` form a path beside it, and any other branches off that path to the far side of the line.
    """

    lines: Ints
    halfedges: Ints
    taken: Mask
    rotations: Complexes  # from the map in the halfedge's face to the line's coordinates
    places: Complexes  # of the halfedge's head


def near_misses(chart: Chart, uvs: Complexes, sites: Sites) -> sp.csr_matrix:
    """Rows over the integers that are zero where a line hits a singularity that it passes closely in the map `uvs`."""
    surface = chart.surface
    sides = np.diff(uvs.reshape(-1, 3))
    free = chart.pinned & ~surface.on_curve
    area = np.abs((sides[:, 0].conj() * sides[:, 1]).imag).sum() / 2
    traces = trace(chart, uvs, free, _LENGTH * np.sqrt(area))
    corners = surface.following[traces.halfedges]
    seen = traces.places + traces.rotations * sites.offsets[corners]
    near = (np.abs(seen.imag) < _NEAR * seen.real) & (seen.real > 0.5)
    ends = np.flatnonzero(near & free[sites.paths.source[surface.tail[corners]]])
    ends = ends[np.unique(traces.lines[ends] + 1j * seen.real[ends].round(4), return_index=True)[1]]
    ends = ends[enumerate_groups(np.bincount(traces.lines[ends]))[1] < _MOST_MISSES]

    firsts = np.searchsorted(traces.lines, traces.lines[ends])
    row, rank = enumerate_groups(ends - firsts + 1)
    step = firsts[row] + rank
    walks = sites.walks(corners[ends])
    factors = traces.rotations[step] * (traces.taken[step] | (step == ends[row]))
    factors = np.append(factors, walks.factors * traces.rotations[ends][walks.rows])
    halfedges = np.append(traces.halfedges[step], walks.halfedges)
    offsets = path_sums(chart, len(ends), np.append(row, walks.rows), halfedges, factors)
    rows, whole = on_integers(chart, real_form(offsets)[1::2])
    return rows[whole]


def trace(chart: Chart, uvs: Complexes, starts: Mask, length: float) -> Traces:
    """Follow each line from the vertices `starts` to a border, or for `length`. As level sets, they pass folds too."""
    following = chart.surface.following
    twin = chart.surface.twin
    vectors = uvs[following] - uvs
    corners = np.flatnonzero(starts[chart.surface.tail])
    right = vectors[corners]
    left = -vectors[following[following[corners]]]
    corner, axis = np.nonzero((np.outer(right, POWERS_OF_I).imag < 0) & (np.outer(left, POWERS_OF_I).imag >= 0))
    line = np.arange(len(corner))
    step = corners[corner]
    rotation = POWERS_OF_I[axis]
    place = rotation * vectors[step]
    leaving = following[step]
    gone = np.zeros(len(line))
    rows = [(line, step, np.ones(len(line), bool), rotation, place)]
    while (going := (twin[leaving] != BORDER) & (gone < length)).any():
        line, leaving, rotation, place, gone = (each[going] for each in (line, leaving, rotation, place, gone))
        step = following[twin[leaving]]
        rotation = rotation * POWERS_OF_I[-chart.turn[leaving]]
        ahead = place + rotation * vectors[step]
        taken = ahead.imag < 0
        rows.append((line, step, taken, rotation, ahead))
        gone = gone + taken * np.abs((ahead - place).real) + _LEAST_STRIDE
        place = np.where(taken, ahead, place)
        leaving = np.where(taken, following[step], step)
    columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Traces(*(column[order] for column in columns))
