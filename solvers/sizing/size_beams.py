"""Size Beams: the lightest or cheapest section for each group of beams that keeps all limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.progress import SILENT, Progress
from ..optimize.discrete_search import minimize
from .groups import MOST_GROUPS, group_by_demand, group_maxima
from .properties import Properties
from .sections import Section
from .sensitivities import Limits, limits_of
from .structure import Analysis, Proof, Structure

_SINGLE_ANALYSES = 10  # at most, for the best single section
_FIRST_ROUND = 0.7  # of the analyses: the rest are kept for after the first proof
_REPAIR_ANALYSES = 8  # for each round that a failed proof adds
_MOST_REPAIRS = 5
_OVERSHOOT = 1.01  # on a margin, so that the next design does not fail by a hair
_LEAST_BORNE = 0.5  # A frame that gave way sooner is taken to have borne this share: the next proof will tell more.

Choice = tuple[int, ...]  # a section per group


@dataclass
class Design:
    sections: Ints  # per beam, in the catalogue
    analysis: Analysis
    proof: Proof
    mass: float
    cost: float

    @property
    def stands(self) -> bool:
        return self.analysis.worst <= 1 and self.proof.passed


@dataclass
class Sizing:
    best: Design
    single: Design | None  # the best with one section for all beams, if any will do
    groups: Ints
    analyses: int
    needed_factor: float  # the critical load factor that the search had to keep


def size_beams(
    structure: Structure,
    catalogue: Sequence[Section],
    groups: Ints | int,
    by_cost: bool = False,
    evaluations: int = 60,
    progress: Progress = SILENT,
    method: str = "both",
) -> Sizing:
    """`groups` is a label per beam, or the number of groups to make by how hard the beams work."""
    count = groups if isinstance(groups, int) else len(np.unique(groups))
    if not 1 <= count <= MOST_GROUPS:
        raise InputError(f"There are {count:,} groups of beams: use 1 to {MOST_GROUPS}.")
    if evaluations < 1:
        raise InputError(f"The search is to have {evaluations} analyses: give it one or more.")
    table = Properties.of(catalogue)
    spending = table.price if by_cost else table.mass
    lengths = structure.frame.lengths

    alike = _Sizer(structure, table, spending, np.zeros(len(lengths), int))
    middling = int(np.argsort(table.weakest)[len(catalogue) // 2])
    alike.search([(middling,)], _SINGLE_ANALYSES, "splitting", progress.span(0, 0.1))
    single = alike.repaired(progress.span(0.1, 0.2))
    if isinstance(groups, int):
        groups = group_by_demand(single.analysis.strength, lengths, count)
    labels = np.unique(groups, return_inverse=True)[1]

    grouped = _Sizer(structure, table, spending, labels)
    left = max(evaluations - alike.analyses, 1)
    start = (int(single.sections[0]),) * (labels.max() + 1)
    leading = "splitting" if method == "both" else method
    grouped.search([start], max(1, round(_FIRST_ROUND * left)), leading, progress.span(0.2, 0.65))
    grouped.tighten(grouped.design(progress.span(0.65, 0.7)))
    grouped.search([], left - grouped.analyses, method, progress.span(0.7, 0.9))
    best = grouped.repaired(progress.span(0.9, 1))

    needed = grouped.needed_factor
    if single.stands and (not best.stands or spending[single.sections] @ lengths < spending[best.sections] @ lengths):
        best = single
        needed = alike.needed_factor
    if not best.stands:
        raise InputError(_nothing_strong_enough(structure, catalogue, best))
    return Sizing(best, single if single.stands else None, labels, alike.analyses + grouped.analyses, needed)


class _Sizer:
    """The search over one grouping. Where the imperfect frame fails its proof, the limits get margins."""

    def __init__(self, structure: Structure, table: Properties, spending: Floats, groups: Ints) -> None:
        self._structure = structure
        self._table = table
        self._groups = groups
        self._group_lengths = np.bincount(groups, structure.frame.lengths)
        self._spending = spending
        self._rows = np.column_stack([spending, table.entries()]) + 0.0  # The search, too, turns -0.0 into 0.0.
        self._by_row = {row.tobytes(): section for section, row in reversed(list(enumerate(self._rows)))}
        self._known: dict[Choice, Limits] = {}
        self._designs: dict[Choice, Design] = {}
        self._margins = np.zeros(2 * len(self._group_lengths) + 2)  # added to the limits' logarithms
        self._best: Choice = ()

    @property
    def analyses(self) -> int:
        return len(self._known)

    @property
    def needed_factor(self) -> float:
        return self._structure.brief.least_critical_factor * float(np.exp(self._margins[-1]))

    def search(self, starts: list[Choice], analyses: int, method: str, progress: Progress) -> None:
        """Go on from all that is known, with so many more `analyses`."""
        before = self.analyses

        def objective(entries: Floats) -> tuple[Floats, Floats]:
            progress("Searching the catalogue", (self.analyses - before) / max(analyses, 1))
            rows = entries.reshape(len(self._group_lengths), -1)
            return self._values_and_slopes(tuple(self._by_row[row.tobytes()] for row in rows))

        tables = [self._rows] * len(self._group_lengths)
        result = minimize(
            objective, tables, before + analyses, starts=[*self._known, *starts], gradients=True, method=method
        )
        self._best = tuple(map(int, result.choice))

    def _values_and_slopes(self, choice: Choice) -> tuple[Floats, Floats]:
        if choice not in self._known:
            analysis = self._structure.analyse(self._table.at(np.array(choice)[self._groups]))
            self._known[choice] = limits_of(self._structure, analysis, self._groups)
        limits = self._known[choice]
        values = np.append(self._spending[list(choice)] @ self._group_lengths, limits.logarithms + self._margins)
        slopes = np.zeros((len(values), len(choice), self._rows.shape[1]))
        slopes[0, :, 0] = self._group_lengths
        slopes[1:, :, 1:] = limits.slopes
        return values, slopes.reshape(len(values), -1)

    def design(self, progress: Progress) -> Design:
        """The best so far, with its proof if it keeps the limits."""
        if self._best not in self._designs:
            progress("Loading the imperfect shape", 0)
            sections = np.array(self._best)[self._groups]
            beams = self._table.at(sections)
            lengths = self._structure.frame.lengths
            analysis = self._structure.analyse(beams)
            proof = self._structure.prove(analysis) if analysis.worst <= 1 else Proof(1.0, np.zeros(len(lengths)))
            mass = float(beams.mass @ lengths)
            self._designs[self._best] = Design(sections, analysis, proof, mass, float(beams.price @ lengths))
        return self._designs[self._best]

    def tighten(self, design: Design) -> None:
        """Set margins by which a design that failed its proof breaks a limit by as much."""
        if design.proof.borne < 1:
            lacking = _OVERSHOOT / max(design.proof.borne, _LEAST_BORNE)
            self._margins[-1] = max(self._margins[-1], np.log(lacking / design.analysis.stability))
        proven = group_maxima(design.proof.stress, self._groups)
        expected = group_maxima(design.analysis.stress.max(axis=(1, 2)), self._groups)
        for group in np.flatnonzero(proven > 1):
            self._margins[group] = max(self._margins[group], np.log(_OVERSHOOT * proven[group] / expected[group]))

    def repaired(self, progress: Progress) -> Design:
        """The best design, after as many more rounds as it takes to pass the proof."""
        design = self.design(progress)
        for _ in range(_MOST_REPAIRS):
            if design.proof.passed:
                break
            self.tighten(design)
            self.search([], _REPAIR_ANALYSES, "splitting", progress)
            design = self.design(progress)
        return design


def _nothing_strong_enough(structure: Structure, catalogue: Sequence[Section], nearest: Design) -> str:
    remedy = "Add supports or larger sections, lessen the loads, or check the scene's unit scale."
    analysis = nearest.analysis
    utilisation = analysis.utilisation()
    limit = max(utilisation, key=utilisation.__getitem__)
    if analysis.worst <= 1:
        return (
            f"Nothing in the catalogue is stiff enough: built a little out of true, the structure gives way. {remedy}"
        )
    if limit == "stability":
        return (
            f"Nothing in the catalogue is stiff enough: at best, the whole structure buckles at "
            f"{1 / analysis.whole.severity:.2g} times its load, and {structure.brief.least_critical_factor:.2g} is "
            f"needed. {remedy}"
        )
    values = getattr(analysis, limit)
    beam, *_, load = map(int, np.unravel_index(values.argmax(), values.shape))
    first, second = structure.frame.beams[beam]
    return (
        f"Nothing in the catalogue is {'stiff' if limit == 'deflection' else 'strong'} enough: at best, edge {beam} "
        f"(vertices {first} and {second}) as {catalogue[nearest.sections[beam]].name} is at {analysis.worst:.0%} of "
        f"its {limit} limit under {structure.combinations.names[load]}. {remedy}"
    )
