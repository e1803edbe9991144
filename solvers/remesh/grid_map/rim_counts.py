"""How many edges the map gives each hole: enough to look round, and the same where holes are alike."""

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Mask
from ...optimize.mixed_integer.lattice import Combinations, Goals
from ..prepare.rims import Rim, alike
from .chart import Chart, nearest_axis, real_form
from .sites import on_integers, path_sums

_IN_FOURS = 22  # a smaller rim gets a multiple of four edges, so that its four poles make a square; a larger, of two
_MOST_FORCED = 1.5  # a rim that the map makes longer or shorter than its like by this factor goes its own way


class RimCounts:
    def __init__(self, chart: Chart, rims: list[Rim]) -> None:
        rows, whole = _lengths_in_map(chart, rims)
        kept = np.flatnonzero(whole & np.array([rim.detail for rim in rims], bool))
        self._rims = [rims[place] for place in kept]
        self.rows = rows[kept]

    def before(self, others: Combinations) -> Combinations:
        """The rims' lengths as the first combinations, which is where `goals` takes them to be."""
        nothing = np.zeros(len(self._rims))
        return Combinations(
            sp.vstack([self.rows, others.rows]),
            np.append(nothing - np.inf, others.bounds),
            np.append(nothing, others.rewards),
        )

    def goals(self, relaxed: Floats) -> Goals:
        """For the map whose integers are `relaxed` before rounding."""
        images = np.array([rim.images for rim in self._rims])
        counts = (images * (self.rows @ relaxed)).clip(min=[rim.fewest_edges for rim in self._rims])
        for places in alike(self._rims):
            usual = np.median(counts[places])
            near = np.abs(np.log(counts[places] / usual)) < np.log(_MOST_FORCED)
            counts[places[near]] = usual
        steps = np.where((counts < _IN_FOURS) | (images == 4), 4, 2)
        order = np.argsort(counts, kind="stable")
        return Goals(order, (steps * np.round(counts / steps) / images)[order])


def _lengths_in_map(chart: Chart, rims: list[Rim]) -> tuple[sp.csr_matrix, Mask]:
    """A row over the integers for each rim, and whether it needs no other variable."""
    surface = chart.surface
    place_of_curve = {rim.curve: place for place, rim in enumerate(rims)}
    edges = surface.curve_edges[np.isin(surface.curve[surface.curve_edges], list(place_of_curve))]
    places = np.array([place_of_curve[curve] for curve in surface.curve[edges].tolist()], int)
    heading = nearest_axis(chart.field_edges[edges])
    return on_integers(chart, real_form(path_sums(chart, len(rims), places, edges, heading.conj()))[::2])
