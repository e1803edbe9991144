"""Fewer panel types: similar panels are made one type, and the net is moved until they are alike, in turns.

The idea is that of Liu et al. 2023, "Reducing the number of different faces in free-form surface approximations".
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Complexes, Floats, Ints
from ...core.progress import SILENT, Progress
from ...mesh.geometry import norm, unit
from ...optimize.guided_projection import Linearisation, Term
from ..shared.congruence import flat_outlines, merge_nearest, shared_outlines, sort_into_types, without_misfits
from ..shared.model import Model
from ..shared.splitting import turned_corners
from ..solving.projection import Projection
from .flattening import Flattening


class _Round(NamedTuple):
    """In tolerances."""

    reach: float  # the change of outline that a merger may ask for
    lenience: float  # the misfit with which a panel still stays in its type, to be drawn nearer in the next round


_ROUNDS = (
    *(_Round(reach, 2.0) for reach in (1.0, 1.5, 2.0, 2.5, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0)),
    *(_Round(2.0, lenience) for lenience in (1.7, 1.5, 1.3, 1.2)),
    *[_Round(1.0, 1.0)] * 3,
)
_STEPS = 6  # in a round
_PERFECTING_ROUNDS = 3
_WORTHWHILE = 0.5  # the factor on the number of types for which panels are moved unasked
_GROWTH = (0.7, 3.0)  # the least and the greatest factor on a panel's weight in one step
_PATIENCE = 5  # steps without gain, in making the faces flat again
_AIM = 0.7  # of the tolerance: a panel that fits worse gains weight
_MARGIN = 0.99  # of the tolerance, for the rounding of stored points
_FIRST_PULL = 1e-3  # A misfit of one tolerance first costs this, as does a thirtieth of an edge off the surface.
_HEAVIEST = 100.0  # times the first weight


class _Congruence(Term):
    """The sides and the short diagonals of each face are as long as those of its type's mean outline."""

    def __init__(self, model: Model, types: Ints) -> None:
        self._model = model
        self.types = types
        mesh = model.mesh
        corners = np.arange(len(mesh.corners))
        self._from = np.tile(corners, 2)
        self._to = np.append(mesh.following, turned_corners(mesh, np.full(len(corners), 2)))
        self.faces = mesh.corner_faces[self._from]
        self._columns = model.points.indices[mesh.corners[np.column_stack([self._from, self._to])]]
        self.renew(model.variables.x)

    def renew(self, x: Floats) -> None:
        mesh = self._model.mesh
        shared = shared_outlines(mesh, flat_outlines(mesh, self._model.points.of(x)), self.types)
        self.misfits = shared.misfits
        self._lengths = np.abs(shared.flat[self._to] - shared.flat[self._from])

    def linearise(self, x: Floats) -> Linearisation:
        spans = x[self._columns[:, 1]] - x[self._columns[:, 0]]
        along = unit(spans)
        return Linearisation.of_rows(norm(spans) - self._lengths, self._columns, np.stack([-along, along], axis=1))


class Sharing:
    """Moves a flat layout toward types. It stays flat, and within all else that holds it.

    A face is of a type if its corners are within `tolerance` of the type's mean outline.
    """

    def __init__(self, flattening: Flattening, tolerance: float, acceptable: Callable[[Floats], bool]) -> None:
        self._model = model = flattening.model
        self._tolerance = tolerance * _MARGIN / model.unit
        self._acceptable = acceptable
        self.points = model.to_world(model.current)  # these and the types are the best so far
        self.types = self._fitting(sort_into_types(model.mesh, self._outlines(), self._tolerance))
        self._congruence = _Congruence(model, self.types)
        model.prefer(self._congruence, 0.0)
        self._projection = Projection(model, flattening.guards, flattening.tolerance)
        self._allowed = [max(1.0, shares.max(initial=0)) for shares in self._projection.shares]
        self._emphasis = np.ones(len(model.mesh))

    def search(self, progress: Progress) -> None:
        """Merge ever less similar types, and let go of the panels that will not fit."""
        types = self.types
        for done, (reach, lenience) in enumerate(_ROUNDS):
            progress("Sharing outlines", done / len(_ROUNDS))
            types = merge_nearest(self._model.mesh, self._outlines(), types, reach * self._tolerance)
            self._approach(types)
            types = without_misfits(self._model.mesh, self._outlines(), types, lenience * self._tolerance)

    def perfect(self, types: Ints) -> None:
        """Make panels that are nearly of these types exactly so. If few of them come to be, nothing moves."""
        before = (self.points, self.types)
        for _ in range(_PERFECTING_ROUNDS):
            if self._approach(types).max() == types.max():
                break
        if self.types.max() + 1 > _WORTHWHILE * (before[1].max() + 1):
            self.points, self.types = before

    def _approach(self, types: Ints) -> Ints:
        """Move toward `types`, and return those that were reached."""
        congruence = self._congruence
        projection = self._projection
        congruence.types = types
        shared = np.bincount(types)[types] > 1
        for _ in range(_STEPS):
            congruence.renew(self._model.variables.x)
            growth = np.clip((congruence.misfits / (_AIM * self._tolerance)) ** 2, *_GROWTH)
            self._emphasis = np.clip(self._emphasis * growth, 1, _HEAVIEST)
            congruence.weight = (_FIRST_PULL / self._tolerance**2 * self._emphasis * shared)[congruence.faces]
            projection.step()
        projection.run(SILENT, "", _PATIENCE)
        reached = self._fitting(types)
        points = self._model.to_world(self._model.current)
        held = all(shares.max(initial=0) <= most for shares, most in zip(projection.shares, self._allowed, strict=True))
        if reached.max() < self.types.max() and held and self._acceptable(points):
            self.points = points
            self.types = reached
        return reached

    def _outlines(self) -> Complexes:
        return flat_outlines(self._model.mesh, self._model.current)

    def _fitting(self, types: Ints) -> Ints:
        return without_misfits(self._model.mesh, self._outlines(), types, self._tolerance)
