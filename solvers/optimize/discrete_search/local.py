"""Improving a point within a branch: one choice at a time, then several at once."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from .choices import Choice, Interval
from .models import promise
from .record import Record

_TRIALS = 24  # drawn for each member in each generation, of which one is evaluated
_PATIENCE = 12  # generations without gain
_DRIFT = 0.75  # the share of trials that follow differences within the population; the rest go to neighbours
_CROSSOVER = 0.8  # the share of the choices that such a trial changes
_MOST_PROBES = 30  # along an interval, which could be refined for ever
_FIRST_REACH = 0.3  # of an interval, for the first probe


def line_search(record: Record, branch: Sequence[Choice], start: int, random: np.random.Generator) -> Floats:
    """Improve `start` by varying each choice in turn, and return how much each made the value vary."""
    best = start
    deviations = np.zeros(len(branch))
    for index in random.permutation(len(branch)):
        choice = branch[index]
        seen = [best]
        reach = _FIRST_REACH
        while choice.count > 1:
            here = float(record.points[best, index])
            for option in choice.probes(here, reach):
                point = record.points[best].copy()
                point[index] = option
                seen.append(record.evaluate(point))
                if record.ranks[seen[-1]] < record.ranks[best]:
                    break
            else:
                break
            best = seen[-1]
            if isinstance(choice, Interval):
                reach = 2 * abs(option - here) / (choice.end - choice.start)
                if len(seen) > _MOST_PROBES:
                    break
        values = record.values[seen, 0]
        deviations[index] = np.ptp(values[~np.isnan(values)]) if not np.isnan(values).all() else 0
    return deviations


def population_size(branch: Sequence[Choice]) -> int:
    return 4 + 3 * sum(choice.count > 1 for choice in branch)


def exchange_search(record: Record, branch: Sequence[Choice], members: Ints, random: np.random.Generator) -> int:
    """The best point found by changing several choices at once, in a population that starts as `members`.

    Against a limit no single change helps: one part must grow for another to shrink. The differences between good
    points show which way, as in differential evolution. Models of the points nearby pick the trials worth evaluating.
    """
    members = members.copy()
    best = record.best(members)
    failures = 0
    while failures < _PATIENCE:
        trials = _trials(record, branch, members, random)
        known = len(record)
        scores = promise(record, best, np.repeat(members, _TRIALS), record.coordinates_of(trials))
        for place, order in enumerate(np.argsort(-scores.reshape(-1, _TRIALS), kind="stable")):
            for point in trials[place * _TRIALS + order]:
                if not record.knows(point):
                    members[place] = record.best([record.evaluate(point), members[place]])
                    break
        leader = record.best([best, *members])
        failures = 0 if leader != best else failures + 1
        best = leader
        if len(record) == known:  # Everything within reach has been tried.
            break
    return best


def _trials(record: Record, branch: Sequence[Choice], members: Ints, random: np.random.Generator) -> Floats:
    owners = np.repeat(members, _TRIALS)
    count = len(owners)
    trials = record.points[owners]
    ranked = sorted(members, key=record.ranks.__getitem__)
    leaders = random.choice(ranked[: len(members) // 3 + 1], count)
    ahead, behind = random.choice(members, (2, count))
    drifting = random.random(count) < _DRIFT
    strides = random.uniform(0.3, 1.0, (count, 1))
    changed = random.random(trials.shape) < np.where(drifting, _CROSSOVER, 1.5 / len(branch))[:, None]
    changed[np.arange(count), random.integers(len(branch), size=count)] = True
    for index, choice in enumerate(branch):
        if choice.count > 1:
            rows = changed[:, index] & drifting
            options = record.points[:, index]
            own = choice.coordinates(options[owners[rows]])
            leader = choice.coordinates(options[leaders[rows]])
            first = choice.coordinates(options[ahead[rows]])
            second = choice.coordinates(options[behind[rows]])
            trials[rows, index] = choice.nearest(own + strides[rows] * (leader - own + first - second))
            rows = changed[:, index] & ~drifting
            trials[rows, index] = choice.random_neighbours(trials[rows, index], random)
    return trials
