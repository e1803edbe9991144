"""The shape in which a body comes to rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import polar
from scipy.spatial.transform import Rotation

from ..core.arrays import Floats
from ..core.progress import SILENT, Progress
from ..mesh.geometry import norm
from ..optimize.sobolev.descent import Descent, Result, Status, minimize
from ..optimize.sobolev.filters import H1, SobolevMetric
from ..optimize.sobolev.line_search import Energy
from .body import Body

_FILTER_LENGTH = 10.0  # far beyond the body's size, so that the filter treats all its waves as short
_ON_THE_WAY = Descent(max_iterations=150, tolerance=1e-3, energy_scale=1e-12)
_AT_THE_END = Descent(max_iterations=3000, tolerance=2e-7, energy_scale=1e-12)
_UNFOLDING = Descent(max_iterations=300, tolerance=1e-6, energy_scale=1e-12)
_MAX_TURN = np.radians(15)  # of a handle in one stage
_MAX_SHIFT = 0.1  # likewise, of the body's size
_MAX_STAGES = 30
_GUARD_RAISES = 2
_LINEAR_LOAD = 1e-6  # Below this weight over stiffness the energy drowns in rounding, and the sag is proportional.
_GUARD_GROWTH = 20  # of the penalty on folded corners, each time that cells are left inside out


class Rest(NamedTuple):
    nodes: Floats
    inverted: int  # cells
    iterations: int
    converged: bool


def rest_shape(body: Body, gravity: bool = True, progress: Progress = SILENT, start: Floats | None = None) -> Rest:
    """Move the holds to their first frame in stages, and minimise the energy. Parts that nothing holds stay put."""
    pinned = body.held | body.loose()
    laplacian = body.energy.laplacian()
    metric = SobolevMetric(laplacian, H1, _FILTER_LENGTH, pinned)
    stages = list(_stages(body))
    load = body.gravity * gravity
    strength = float(norm(body.gravity)) * gravity
    unmoved = start is None and np.abs(stages[-1] - body.grid.nodes[body.held]).max(initial=0) < 1e-12
    boost = _LINEAR_LOAD / strength if unmoved and 0 < strength < _LINEAR_LOAD else 1.0
    energy = potential(body, load * boost)
    nodes = body.grid.nodes if start is None else start
    iterations = 0

    def descend(settings: Descent, span: Progress) -> Result:
        def monitor(*_: object) -> None:
            nonlocal iterations
            iterations += 1
            if iterations % 20 == 0:
                span("Finding the rest shape", 1 - 300 / (300 + iterations - first))

        first = iterations
        return minimize(energy, nodes, metric, settings, pinned=pinned, monitor=monitor)

    for number, places in enumerate(stages):
        shift = np.zeros_like(nodes)
        shift[body.held] = places - nodes[body.held]
        # The free nodes follow harmonically, or the cells beside a handle would take its whole move.
        nodes = nodes + shift - metric.gradient(_FILTER_LENGTH**2 * (laplacian.stiffness @ shift))
        if number < len(stages) - 1:
            nodes = descend(_ON_THE_WAY, progress.part(number, 2 * len(stages))).x
    settled = descend(_AT_THE_END, progress.span(0.5, 0.9))
    nodes = settled.x
    guard = body.energy.guard
    for attempt in range(_GUARD_RAISES):
        if body.energy.inverted(nodes).any():
            body.energy.guard *= _GUARD_GROWTH
            nodes = descend(_UNFOLDING, progress.span(0.9, 1).span(attempt / _GUARD_RAISES, 1)).x
    inverted = int(body.energy.inverted(nodes).sum())
    body.energy.guard = guard
    nodes = body.grid.nodes + (nodes - body.grid.nodes) / boost
    return Rest(nodes, inverted, iterations, settled.status is not Status.ITERATION_LIMIT)


def potential(body: Body, gravity: Floats) -> Energy:
    """Elastic energy less the work of gravity."""
    weights = body.energy.masses[:, None] * gravity

    def energy(nodes: Floats) -> tuple[float, Floats]:
        value, derivative = body.energy(nodes)
        return value - float(np.vdot(weights, nodes - body.grid.nodes)), derivative - weights

    return energy


def _stages(body: Body) -> Iterator[Floats]:
    """The held nodes on their way, on which each hold turns evenly about its own centre."""
    rest = body.grid.nodes[body.held]
    owners = body.owners[body.held]
    end = body.held_places(0)
    turns = {}
    stretches = {}
    for number in np.unique(owners):
        linear, _ = body.motion(number, 0)
        rotation, stretches[number] = polar(linear)
        turns[number] = Rotation.from_matrix(rotation).as_rotvec()
    needed = max([norm(end - rest).max(initial=0) / _MAX_SHIFT, *(norm(turn) / _MAX_TURN for turn in turns.values())])
    count = min(int(needed) + 1, _MAX_STAGES)
    for share in np.arange(1, count) / count:
        places = rest.copy()
        for number, stretch in stretches.items():
            own = owners == number
            linear = Rotation.from_rotvec(share * turns[number]).as_matrix() @ (
                np.eye(3) * (1 - share) + share * stretch
            )
            centre = rest[own].mean(axis=0)
            places[own] = (rest[own] - centre) @ linear.T + centre + share * (end[own].mean(axis=0) - centre)
        yield places
    yield end
