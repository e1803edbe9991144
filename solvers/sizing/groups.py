"""Groups of beams that are to have one section."""

import numpy as np

from ..core.arrays import Floats, Ints

MOST_GROUPS = 30
_BINS = 64  # of demand, between which groups may be cut
_MOST_USED = 16  # beams that get a bin each, since the few that work hardest are worth a group


def group_by_demand(utilisations: Floats, lengths: Floats, count: int) -> Ints:
    """Labels from the least to the most used beams, cut so as to waste least when each group is sized for its worst."""
    demands = np.round(utilisations / (utilisations.max() or 1), 4)  # Beams alike by symmetry stay together.
    quantiles = np.quantile(demands, np.linspace(0, 1, _BINS), method="higher")
    tops = np.union1d(quantiles, np.sort(demands)[-_MOST_USED:])
    bins = np.searchsorted(tops, demands)
    below = np.concatenate([[0], np.cumsum(np.bincount(bins, lengths, len(tops)))])
    # waste[i, j] is for a group of the bins i to j. A section's mass grows about as its strength to the power 2/3.
    waste = (below[1:] - below[:-1, None]) * tops ** (2 / 3)
    waste[np.tril_indices(len(tops), -1)] = np.inf
    least = waste[0]
    firsts = []
    for _ in range(min(count, len(tops)) - 1):
        totals = np.concatenate([[np.inf], least[:-1]])[:, None] + waste
        least = totals.min(axis=0)
        firsts.append(totals.argmin(axis=0))
    cuts = [len(tops)]
    for first in reversed(firsts):
        cuts.append(first[cuts[-1] - 1])
    return np.searchsorted(cuts[::-1], bins, side="right")


def group_maxima(values: Floats, groups: Ints) -> Floats:
    maxima = np.zeros(groups.max() + 1)
    np.maximum.at(maxima, groups, values)
    return maxima
