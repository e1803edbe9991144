"""Live mode: the projection kept running while the user moves vertices."""

import numpy as np

from ...core.arrays import Floats, Mask
from ...mesh.geometry import norm
from ..shared.model import TINY
from ..solving.projection import ANCHOR
from .finder import Form, FormFinder, Site
from .settings import FormSettings

_REACH = 1.5  # edge lengths: a handle that jumps further is followed in several steps
_GRIP = 100.0  # the weight on a handle over that of the heaviest constraint
_MOVING_WEIGHT = 1e6  # While handles move, errors come from the steps' length, and more weight would not lessen them.
_RELAX = 0.8  # Weights that one pose needed fade in the next.
_AT_REST = 2e-3  # edge lengths in a step
_PATIENCE = 60  # steps after the last movement; constraints that are not met by then will not be


class LiveForm:
    """Keeps a mesh on its constraints while its handles are dragged. Pinned vertices can be dragged too."""

    def __init__(self, site: Site, settings: FormSettings) -> None:
        self._finder = FormFinder(site, settings, live=True)
        self._model = self._finder.model
        self._projection = self._finder.projection
        self._rest = self._model.current
        self._handles = np.zeros(len(site.points), bool)
        self._targets = self._rest
        self._calm_steps = 0
        self._heaviest = [tightening.heaviest for tightening in self._projection.tightenings]

    def restart_from(self, points: Floats) -> None:
        """Take these world-space points as the present shape, as after an undo."""
        x = self._model.variables.x.copy()
        x[self._model.points.indices] = self._model.from_world(points)
        self._projection.go_to(x)
        self._rest_here()

    def step(self, handles: Mask, points: Floats) -> tuple[Form, bool]:
        """Step toward a form that has the `handles` at their `points`. Also says whether it has come to rest."""
        model = self._model
        projection = self._projection
        if not np.array_equal(handles, self._handles):
            self._handles = handles
            self._rest_here()  # Or else what the last handles did would spring back.
        held = handles | model.fixed
        targets = np.where(handles[:, None], model.from_world(points), self._rest)
        moving = not np.array_equal(targets, self._targets)
        self._targets = targets
        self._calm_steps = 0 if moving else self._calm_steps + 1
        ways = targets - model.current
        reached = model.current + ways * min(1.0, _REACH / max(float(norm(ways[held]).max(initial=0)), TINY))
        projection.anchor.rest_at(np.where(held[:, None], reached, self._rest))
        for tightening, heaviest in zip(projection.tightenings, self._heaviest, strict=True):
            tightening.heaviest = _MOVING_WEIGHT if moving else heaviest
        grip = _GRIP * max(float(np.max(t.constraint.weight, initial=1)) for t in projection.tightenings)
        projection.anchor.weight = np.repeat(np.where(held, grip, ANCHOR), 3)
        stride = projection.step(_RELAX if moving else 1.0)
        form = self._finder.form()
        form.points = np.where(held[:, None], points, form.points)
        return form, (stride < _AT_REST and projection.worst <= 1) or self._calm_steps >= _PATIENCE

    def _rest_here(self) -> None:
        self._rest = self._model.current
        self._calm_steps = 0
        self._projection.fairness.rest_at(self._rest)
        self._finder.lines.rest_at(self._rest)
