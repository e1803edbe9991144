"""The descent that meshes and splines share.

A bending energy does not care how the points lie along the surface, but its discretisation does: left alone, it gains
by ruining faces. So each stage also holds the faces, firmly, to the shapes that they had when it began. The hold bends
the result of the first stage, and each later one takes away about nine tenths of what is left of that.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.progress import Progress
from ..optimize.sobolev.descent import Descent, Status, minimize
from ..optimize.sobolev.filters import Metric

Size = TypeVar("Size", float, Floats)

_BISECTIONS = 12  # of the last step, which meets an amount more finely than a slider can set it


class FairingEnergy(Protocol):
    def anchor(self, points: Floats, weight: float) -> None: ...

    def __call__(self, points: Floats) -> tuple[float, Floats]: ...

    def bending(self, points: Floats) -> float: ...

    def step_limit(self, points: Floats, direction: Floats) -> float: ...


class Faired(NamedTuple):
    points: Floats
    before: float  # the bending energy
    after: float
    iterations: int
    converged: bool

    @classmethod
    def combine(cls, points: Floats, results: Sequence["Faired"]) -> "Faired":
        _, before, after, iterations, converged = zip(*results, strict=True)
        return cls(points, sum(before), sum(after), sum(iterations), all(converged))


class Stage(NamedTuple):
    hold: float  # the weight of the hold
    descent: Descent


def hold_stages(rough: Descent, fine: Descent) -> list[Stage]:
    """The hold is about as strong as the bending of a sphere. Any weaker, and spoiling the faces would pay."""
    return [Stage(30.0, rough), Stage(15.0, rough), Stage(15.0, fine), Stage(15.0, fine), Stage(15.0, fine)]


def descend(
    energy: FairingEnergy,
    new_metric: Callable[[], Metric],
    start: Floats,
    pinned: Mask,
    stages: Sequence[Stage],
    amount: float,
    progress: Progress,
) -> Faired:
    """Minimise in each of the stages in turn, and go `amount` of the way.

    Near a minimum, energy is the square of distance. So the point that is `amount` of the way is the one on the path
    of the descent that has (1 - amount)^2 of the excess energy left. Unlike a blend of the ends, it has sound faces.
    """
    before = energy.bending(start)
    iterations = 0

    def run(target: float | None, progress: Progress) -> tuple[Floats, Status]:
        x = start
        previous = start
        metric = new_metric()
        status = Status.CONVERGED
        stage = 0
        steps = 0

        def monitor(at: Floats, _: float) -> bool:
            nonlocal previous, steps
            steps += 1
            progress("Fairing", (stage + steps / (steps + 40)) / len(stages))
            if target is not None and energy.bending(at) <= target:
                return True
            previous = at
            return False

        nonlocal iterations
        for stage in range(len(stages)):
            steps = 0
            energy.anchor(x, stages[stage].hold)
            reached = minimize(
                energy, x, metric, stages[stage].descent, pinned=pinned, step_limit=energy.step_limit, monitor=monitor
            )
            x = reached.x
            status = reached.status
            iterations += steps
            if target is not None and status is Status.STOPPED:
                return _at_energy(energy, previous, x, target), status
        return x, status

    points, status = run(None, progress.span(0, 1 if amount == 1 else 0.8))
    least = energy.bending(points)
    if amount < 1 and least < before:
        points, _ = run(least + (1 - amount) ** 2 * (before - least), progress.span(0.8, 1))
    return Faired(points, before, energy.bending(points), iterations, status is not Status.ITERATION_LIMIT)


def _at_energy(energy: FairingEnergy, above: Floats, below: Floats, target: float) -> Floats:
    for _ in range(_BISECTIONS):
        middle = (above + below) / 2
        if energy.bending(middle) > target:
            above = middle
        else:
            below = middle
    return below


def spring_stiffness(feature_size: Size, order: int) -> Size:
    """The pull to the start, per area, that matches the integral of a squared derivative of this order.

    A wave is then halved if it is twice as long as `feature_size`. Shorter ones vanish and longer ones stay.
    """
    return (np.pi / feature_size) ** (2 * order)
