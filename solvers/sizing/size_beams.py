"""Size Beams: the lightest or cheapest section for each group of beams that keeps all limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..optimize.discrete_search import minimize
from .frame import AXIAL, BENDING_Y, BENDING_Z, Properties, Response
from .sections import Section
from .structure import Structure, Utilisation

MOST_GROUPS = 30
_RESIZING_ROUNDS = 4
_BINS = 64  # of demand, between which groups may be cut
_MOST_USED = 16  # beams that get a bin each, since the few that work hardest are worth a group
_IDLE = 1e-3  # the least utilisation that the search sees, so that its logarithm is finite


@dataclass
class Design:
    sections: Ints  # per beam, in the catalogue
    response: Response
    utilisation: Utilisation
    mass: float
    cost: float


@dataclass
class Sizing:
    best: Design
    single: Design | None  # the best with one section for all beams, if any will do
    groups: Ints
    analyses: int


def size_beams(
    structure: Structure,
    catalogue: Sequence[Section],
    groups: Ints | int,
    by_cost: bool = False,
    evaluations: int = 400,
    progress: Progress = SILENT,
) -> Sizing:
    """`groups` is a label per beam, or the number of groups to make by how hard the beams work."""
    count = groups if isinstance(groups, int) else len(np.unique(groups))
    if not 1 <= count <= MOST_GROUPS:
        raise InputError(f"There are {count:,} groups of beams: use 1 to {MOST_GROUPS}.")
    if evaluations < 1:
        raise InputError(f"The search is to have {evaluations} analyses: give it one or more.")
    sizer = _Sizer(structure, catalogue, by_cost)
    uniform = sizer.best_single(progress.span(0, 0.15))
    if isinstance(groups, int):
        groups = group_by_demand(uniform.utilisation.strength, structure.frame.lengths, count)
    _, labels = np.unique(groups, return_inverse=True)
    best = sizer.search(labels, sizer.resized(uniform, labels), evaluations, progress.span(0.15, 1))
    if best.utilisation.worst > 1:
        raise InputError(_nothing_strong_enough(structure, catalogue, best))
    return Sizing(best, uniform if uniform.utilisation.worst <= 1 else None, labels, sizer.analyses)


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


class _Sizer:
    def __init__(self, structure: Structure, catalogue: Sequence[Section], by_cost: bool) -> None:
        self._structure = structure
        self._table = Properties.of(catalogue)
        self.analyses = 0
        self._spending = self._table.price if by_cost else self._table.mass

    def analyse(self, sections: Ints) -> Design:
        self.analyses += 1
        beams = self._table.at(sections)
        lengths = self._structure.frame.lengths
        response = self._structure.frame.solve(beams)
        utilisation = self._structure.check(beams, response)
        return Design(sections, response, utilisation, float(beams.mass @ lengths), float(beams.price @ lengths))

    def best_single(self, progress: Progress) -> Design:
        """The first section, in order of spending, that will do for all beams; or else the one that comes nearest."""
        nearest = None
        for place, section in enumerate(np.argsort(self._spending, kind="stable")):
            progress("Trying single sections", place / len(self._spending))
            design = self.analyse(np.full(len(self._structure.frame.lengths), section))
            if nearest is None or design.utilisation.worst < nearest.utilisation.worst:
                nearest = design
            if design.utilisation.worst <= 1:
                break
        assert nearest is not None
        return nearest

    def resized(self, design: Design, groups: Ints) -> list[list[int]]:
        """Starts for the search: `design`, and those made by giving each group the least that its last forces need."""
        starts = [[int(design.sections[0])] * (groups.max() + 1)]
        uniform = [self._table.at(np.array([section])) for section in range(len(self._spending))]
        for _ in range(_RESIZING_ROUNDS):
            checks = (self._structure.check(section, design.response) for section in uniform)
            needs = np.array([_group_maxima(check.strength, groups) for check in checks])
            spending = np.where(needs <= 1, self._spending[:, None], self._spending.max() * (1 + needs))
            starts.append(spending.argmin(axis=0).tolist())
            design = self.analyse(np.array(starts[-1])[groups])
        return starts

    def search(self, groups: Ints, starts: list[list[int]], evaluations: int, progress: Progress) -> Design:
        # In logarithms, spending and utilisation are nearly linear in the properties, which suits the search.
        rigidities = self._table.rigidities[:, [AXIAL, BENDING_Y, BENDING_Z]]
        moment_capacities = self._table.capacities[:, 1]
        table = np.log(np.column_stack([self._spending, rigidities, moment_capacities]))
        by_row: dict[bytes, int] = {}
        for section, row in enumerate(table + 0.0):  # Adding zero turns -0.0 into 0.0, as the search does.
            by_row.setdefault(row.tobytes(), section)
        first = self.analyses
        lengths = self._structure.frame.lengths

        def objective(entries: Floats) -> Floats:
            progress("Searching the catalogue", (self.analyses - first) / evaluations)
            chosen = [by_row[row.tobytes()] for row in entries.reshape(-1, table.shape[1])]
            design = self.analyse(np.array(chosen)[groups])
            limits = [*_group_maxima(design.utilisation.strength, groups), design.utilisation.deflection.max()]
            return np.log([self._spending[design.sections] @ lengths, *np.maximum(limits, _IDLE)])

        result = minimize(objective, [table] * (groups.max() + 1), evaluations, starts=starts)
        return self.analyse(np.array(result.choice)[groups])


def _group_maxima(values: Floats, groups: Ints) -> Floats:
    maxima = np.zeros(groups.max() + 1)
    np.maximum.at(maxima, groups, values)
    return maxima


def _nothing_strong_enough(structure: Structure, catalogue: Sequence[Section], nearest: Design) -> str:
    check, beam = np.unravel_index(np.argmax(nearest.utilisation), (3, len(nearest.sections)))
    limit = Utilisation._fields[check]
    quality = "stiff" if limit == "deflection" else "strong"
    first, second = structure.frame.beams[beam]
    return (
        f"Nothing in the catalogue is {quality} enough: at best, edge {beam} (vertices "
        f"{first} and {second}) as {catalogue[nearest.sections[beam]].name} is at {nearest.utilisation.worst:.0%} of "
        f"its {limit} limit. Add supports or larger sections, lessen the loads, or check the "
        "scene's unit scale."
    )
