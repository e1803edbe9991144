"""What keeps edges from collapsing and faces from folding or flipping."""

import itertools
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...mesh.geometry import dot, norm
from ...optimize.guided_projection import Linearisation, Term
from ..model import Model
from .gliding import Glide

_SLIVER = 0.05  # A triangle with less area than this times its two sides was not sound to begin with.
_SUNK, _HARM = 0.65, 0.55  # of a guard's threshold: where it stiffens, and what no step may go below
_HALVINGS = 6
_SHORT = 0.02  # of the mean edge: shorter edges are doubled vertices rather than beams


class _Guard(Term):
    """Holds sizes over their sizes at the start in a range. Only those outside it are its functions."""

    members: Ints  # the vertices of each
    _last: tuple[Floats, Floats] | None = None

    def ratios(self, x: Floats) -> Floats:
        if self._last is None or not np.array_equal(self._last[0], x):  # A step asks about one state several times.
            self._last = x.copy(), self._measure(x)
        return self._last[1]

    def values(self, x: Floats) -> Floats:
        return (ratios := self.ratios(x))[self.excess(ratios) != 0]

    def _measure(self, x: Floats) -> Floats:
        raise NotImplementedError


class EdgeGuard(_Guard):
    """Each edge stays between `low` and `high` times its entry in `lengths`."""

    def __init__(self, model: Model, lengths: Floats, low: float, high: float = np.inf) -> None:
        real = lengths > _SHORT
        self.members, self._lengths, self.low, self.high = model.mesh.edges[real], lengths[real], low, high
        self._columns = model.points.indices[self.members]

    def _measure(self, x: Floats) -> Floats:
        return norm(x[self._columns[:, 1]] - x[self._columns[:, 0]]) / self._lengths

    def linearise(self, x: Floats) -> Linearisation:
        pressed = np.flatnonzero(self.excess(ratios := self.ratios(x)))
        columns = self._columns[pressed]
        along = (x[columns[:, 1]] - x[columns[:, 0]]) / (ratios[pressed] * self._lengths[pressed] ** 2)[:, None]
        return Linearisation.of_rows(ratios[pressed], columns, np.stack([-along, along], axis=1))

    def couplings(self, x: Floats) -> tuple[Ints, Ints]:
        return 6 * np.arange(len(self._columns) + 1), self._columns.ravel()


class FoldGuard(_Guard):
    """The triangle of each edge and the opposite corner of its face keeps `low` times its area.

    That keeps quads convex, and lets hexagons become the bow-ties that a saddle needs but not cross themselves.
    Areas are seen along the faces' first normals; if `turning`, along their present ones, so faces may turn freely.
    """

    high = np.inf

    def __init__(self, model: Model, low: float, turning: bool, scale: float = 1.0) -> None:
        mesh, self.low, self._turning = model.mesh, low, turning
        self._mesh, self._points = mesh, model.points.indices
        faces = mesh.corner_faces
        first, sizes = mesh.starts[faces], mesh.sizes[faces]
        opposite = mesh.corners[first + (np.arange(len(faces)) - first + (sizes + 1) // 2) % sizes]
        members = np.stack([mesh.corners, mesh.heads, opposite], axis=1)
        one, other = (
            model.start[mesh.heads] - model.start[mesh.corners],
            model.start[opposite] - model.start[mesh.corners],
        )
        normals = mesh.face_normals(model.start)[faces]
        areas = dot(np.cross(one, other), normals)
        sound: Mask = (areas > _SLIVER * norm(one) * norm(other)) & (norm(one) > _SHORT)
        # Two faces that share two edges can both be flat only if the corner between those straightens.
        sound &= (mesh.valences[mesh.heads] > 2) | mesh.on_border[mesh.heads]
        self.members, self._faces, self._areas = members[sound], faces[sound], areas[sound, None] * scale**2
        self._views = normals[sound] / self._areas

    def renew(self, x: Floats) -> None:
        if self._turning:
            self._views = self._mesh.face_normals(x[self._points])[self._faces] / self._areas
            self._last = None

    def _measure(self, x: Floats) -> Floats:
        coordinates = x[self._points.T]
        corner, one, other = (coordinates.take(members, axis=1) for members in self.members.T)
        (a, b, c), (d, e, f), (u, v, w) = one - corner, other - corner, self._views.T
        return (b * f - c * e) * u + (c * d - a * f) * v + (a * e - b * d) * w

    def linearise(self, x: Floats) -> Linearisation:
        pressed = np.flatnonzero((ratios := self.ratios(x)) < self.low)
        columns = self._points[self.members[pressed]]
        across = np.roll(x[columns], -1, axis=1) - np.roll(x[columns], 1, axis=1)
        return Linearisation.of_rows(ratios[pressed], columns, np.cross(across, self._views[pressed, None]))

    def couplings(self, x: Floats) -> tuple[Ints, Ints]:
        # One row for a whole small face is less to multiply out than a row for each of its triangles.
        mesh = self._mesh
        small, large = mesh.sizes <= 6, self.members[mesh.sizes[self._faces] > 6]
        sizes = np.concatenate([[0], mesh.sizes[small], np.full(len(large), 3)])
        vertices = np.concatenate([mesh.corners[small[mesh.corner_faces]], large.ravel()])
        return 3 * np.cumsum(sizes), self._points[vertices].ravel()


class Guards:
    """Both guards. They push back softly from their thresholds on, and no step may go far beyond those."""

    def __init__(self, model: Model, edges: EdgeGuard, folds: FoldGuard) -> None:
        self._model, self.terms, self._firmness = model, (edges, folds), 1.0

    def resist(self, force: float) -> None:
        """Weigh the guards against constraints that pull with `force`, and more heavily while they are giving way."""
        sunk = any((guard.values(self._model.variables.x) < _SUNK * guard.low).any() for guard in self.terms)
        self._firmness = min(3 * self._firmness, 100.0) if sunk else max(1.0, self._firmness / 1.5)
        for guard in self.terms:
            guard.weight = 1 + self._firmness * force

    def harmed(self, x: Floats) -> Ints:
        """The vertices of the edges and faces that going to `x` would harm."""
        harmed = np.zeros(0, int)
        for guard in self.terms:
            if (low := (ratios := guard.ratios(x)) < _HARM * guard.low).any():
                harmed = np.union1d(harmed, guard.members[low & (ratios < guard.ratios(self._model.variables.x))])
        return harmed

    def unharmed(self, change: Floats, glides: Sequence[Glide] = ()) -> Floats:
        """The variables after `change` and back on their `glides`, held back around whatever would be harmed."""
        start, points, change = self._model.variables.x, self._model.points.indices, change.copy()
        staying = np.zeros(0, int)
        for attempt in itertools.count():
            x = start + change
            for glide in glides:
                glide.snap(x)
            x[points[staying]] = start[points[staying]]
            if not len(harmed := self.harmed(x)):
                break
            if attempt < _HALVINGS:
                change[points[harmed]] /= 2
            else:  # Each round stops at least one more vertex, so this ends.
                staying = np.union1d(staying, harmed)
        return x
