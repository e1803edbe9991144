"""Lowering the distortion of islands, with or without pins. Their triangles are about one in area."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Complexes, Mask
from ..core.errors import InputError
from ..core.progress import Progress
from ..mesh.geometry import as_rows
from ..optimize.sobolev.descent import Descent, Status, minimize
from .atlas import Atlas
from .stretch import DistortionMetric, StretchEnergy, as_complex

_NEARLY_FLAT = 0.005  # energy per area, twice the stretch above one, below which the tolerance shrinks no further
_TOLERANCE = 0.01  # of the energy above an isometry's
_MAX_ITERATIONS = 1000
_PIN_SPRINGS = 10.0 ** np.arange(-1, 9)  # a triangle's own stiffness is about one
_FLAT = 1e-6  # of `_NEARLY_FLAT`: an island with less is flat as it is, as most of a hard-surface model are


@dataclass
class Flattener:
    symmetric: bool
    iterations: int = 0
    converged: bool = True

    def relax(self, atlas: Atlas, uv: Complexes, progress: Progress, pinned: Mask | None = None) -> Complexes:
        """The map of least distortion that can be reached from `uv`, which has no folds."""
        return self._descend(StretchEnergy(atlas, self.symmetric), uv, pinned, progress)

    def drag(self, atlas: Atlas, uv: Complexes, pinned: Mask, targets: Complexes, progress: Progress) -> Complexes:
        """Bring the pinned vertices to their `targets` without a flip, by ever stiffer springs."""
        plain = StretchEnergy(atlas, self.symmetric)
        sprung = StretchEnergy(atlas, self.symmetric)
        sprung.targets = as_rows(targets)
        for stiffness in _PIN_SPRINGS:
            snapped = np.where(pinned, targets, uv)
            if plain(as_rows(snapped))[0] < 2 * plain(as_rows(uv))[0] + atlas.areas.sum():
                return snapped
            sprung.springs = stiffness * pinned
            uv = self._descend(sprung, uv, None, progress)
        raise InputError(
            "The pins of an island cannot all be met without flipping faces: move or clear those that cross."
        )

    def _descend(self, energy: StretchEnergy, uv: Complexes, pinned: Mask | None, progress: Progress) -> Complexes:
        settings = Descent("LBFGS", _MAX_ITERATIONS, _TOLERANCE, _NEARLY_FLAT * energy.atlas.areas.sum())
        steps = 0

        def monitor(*_: object) -> None:
            nonlocal steps
            steps += 1
            if steps % 4 == 0:
                progress("Lowering stretch", steps / (steps + 20))

        x = as_rows(uv)
        if energy(x)[0] <= _FLAT * settings.energy_scale:
            return uv
        metric = DistortionMetric(energy, pinned)
        result = minimize(energy, x, metric, settings, pinned=pinned, step_limit=energy.step_limit, monitor=monitor)
        self.iterations += result.iterations
        self.converged &= result.status is not Status.ITERATION_LIMIT
        return as_complex(result.x)
