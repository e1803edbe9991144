"""What keeps edges from collapsing and faces from folding or flipping."""

import itertools
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.jit import kernel
from ...mesh.geometry import unit
from ...mesh.vectors import cross, inner, minus, row
from ...optimize.guided_projection import Linearisation, Term
from ..shared.model import Model
from .gliding import Glide

_SLIVER = 0.05  # A triangle with less area than this times its two sides was not sound to begin with.
_SUNK = 0.65  # of a guard's threshold: below this it stiffens
_HARM = 0.55  # of a guard's threshold: no step may go below this
_HALVINGS = 6  # of a harmful move, before its vertices are stopped altogether
_STIFFENING = 3.0  # the factor by which a guard's firmness rises in one step
_EASING = 1.5  # and that by which it falls
_FIRMEST = 100.0
_SMALL_FACE = 6  # corners: up to here the triangles of a face join all its vertices anyway
_SHORT = 0.02  # of the mean edge: shorter edges are doubled vertices rather than beams


class _Guard(Term):
    """Holds sizes over their sizes at the start in a range. Only those outside it are its functions."""

    def __init__(self, model: Model, members: Ints, low: float, high: float) -> None:
        self._points = model.points
        self.low = low
        self.high = high
        self.harmful: Floats | float = _HARM * low  # the ratios that no step may go below
        self.members = members  # the vertices of each size

    def ratios(self, x: Floats) -> Floats:
        raise NotImplementedError

    def values(self, x: Floats) -> Floats:
        ratios = self.ratios(x)
        return ratios[self._pressed(ratios)]

    def linearise(self, x: Floats) -> Linearisation:
        ratios = self.ratios(x)
        pressed = self._pressed(ratios)
        columns = self._points.indices[self.members[pressed]]
        gradients = self._gradients(x[columns], pressed) if len(pressed) else np.zeros(columns.shape)
        return Linearisation.of_rows(ratios[pressed], columns, gradients)

    def _pressed(self, ratios: Floats) -> Ints:
        return np.flatnonzero((ratios < self.low) | (ratios > self.high))

    def _gradients(self, corners: Floats, pressed: Ints) -> Floats:
        """Those of the `pressed` ratios, whose members are at `corners`."""
        raise NotImplementedError


class EdgeGuard(_Guard):
    """Each edge stays between `low` and `high` times its entry in `lengths`."""

    def __init__(self, model: Model, lengths: Floats, low: float, high: float = np.inf) -> None:
        real = np.flatnonzero(lengths > _SHORT)
        super().__init__(model, model.mesh.edges.take(real, axis=0), low, high)
        self._real = real
        self._lengths = lengths[real]

    def never_below(self, lengths: Floats) -> None:
        self.harmful = np.maximum(self.harmful, lengths[self._real] / self._lengths)

    def ratios(self, x: Floats) -> Floats:
        return _edge_lengths(self._points.of(x), self.members) / self._lengths

    def couplings(self, x: Floats) -> tuple[Ints, Ints]:
        return 6 * np.arange(len(self.members) + 1), self._points.indices.take(self.members, axis=0).ravel()

    def _gradients(self, corners: Floats, pressed: Ints) -> Floats:
        along = unit(corners[:, 1] - corners[:, 0]) / self._lengths[pressed, None]
        return np.stack([-along, along], axis=1)


class FoldGuard(_Guard):
    """The triangle of each edge and the opposite corner of its face keeps `low` times its area.

    That keeps quads convex, and lets hexagons become the bow-ties that a saddle needs but not cross themselves.
    Areas are seen along the faces' first normals, or along `normals`. If `turning`, they are seen along the present
    ones, so faces may turn freely.
    """

    def __init__(
        self, model: Model, low: float, turning: bool, scale: float = 1.0, normals: Floats | None = None
    ) -> None:
        mesh = model.mesh
        normals = model.face_normals if normals is None else normals
        faces = model.mesh.corner_faces
        first = mesh.starts[faces]
        sizes = mesh.sizes[faces]
        opposite = mesh.corners[first + (np.arange(len(faces)) - first + (sizes + 1) // 2) % sizes]
        members = np.stack([mesh.corners, mesh.heads, opposite], axis=1)
        areas = _seen_areas(model.start, members, faces, normals)
        sides = _edge_lengths(model.start, members.take([0, 1], axis=1))
        spans = _edge_lengths(model.start, members.take([0, 2], axis=1))
        sound: Mask = (areas > _SLIVER * sides * spans) & (sides > _SHORT)
        # Two faces that share two edges can both be flat only if the corner between those straightens.
        sound &= ((mesh.valences > 2) | mesh.on_border)[mesh.heads]
        super().__init__(model, members.compress(sound, axis=0), low, np.inf)
        self._mesh = mesh
        self._turning = turning
        self._normals = normals
        self._faces = faces[sound]
        self._areas = areas[sound] * scale**2

    def renew(self, x: Floats) -> None:
        if self._turning:
            self._normals = self._mesh.face_normals(self._points.of(x))

    def ratios(self, x: Floats) -> Floats:
        return _seen_areas(self._points.of(x), self.members, self._faces, self._normals) / self._areas

    def couplings(self, x: Floats) -> tuple[Ints, Ints]:
        # One row for a whole small face is less to multiply out than a row for each of its triangles.
        mesh = self._mesh
        small = mesh.sizes <= _SMALL_FACE
        large = self.members.compress(~small[self._faces], axis=0)
        sizes = np.concatenate([[0], mesh.sizes[small], np.full(len(large), 3)])
        vertices = np.concatenate([mesh.corners[small[mesh.corner_faces]], large.ravel()])
        return 3 * np.cumsum(sizes), self._points.indices.take(vertices, axis=0).ravel()

    def _gradients(self, corners: Floats, pressed: Ints) -> Floats:
        views = self._normals[self._faces[pressed]] / self._areas[pressed, None]
        return np.cross(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], views[:, None])


class Guards:
    """The guards together. They push back softly from their thresholds on, and no step may go far beyond those."""

    def __init__(self, model: Model, edges: EdgeGuard, *folds: FoldGuard) -> None:
        self._model = model
        self.terms = (edges, *folds)
        self._firmness = 1.0

    def resist(self, force: float) -> None:
        """Weigh the guards against constraints that pull with `force`, and more heavily while they are giving way."""
        sunk = any((guard.ratios(self._model.variables.x) < _SUNK * guard.low).any() for guard in self.terms)
        self._firmness = min(_STIFFENING * self._firmness, _FIRMEST) if sunk else max(1.0, self._firmness / _EASING)
        for guard in self.terms:
            guard.weight = 1 + self._firmness * force

    def harmed(self, x: Floats) -> Ints:
        """The vertices of the edges and faces that going to `x` would harm."""
        harmed = np.zeros(0, int)
        for guard in self.terms:
            ratios = guard.ratios(x)
            low = ratios < guard.harmful
            if low.any():
                worse = ratios < guard.ratios(self._model.variables.x)
                harmed = np.union1d(harmed, guard.members[low & worse])
        return harmed

    def unharmed(self, change: Floats, glides: Sequence[Glide] = ()) -> Floats:
        """The variables after `change` and back on their `glides`, held back around whatever would be harmed."""
        start = self._model.variables.x
        points = self._model.points
        change = change.copy()
        staying = np.zeros(0, int)
        for attempt in itertools.count():
            x = start + change
            for glide in glides:
                glide.snap(x)
            points.of(x)[staying] = points.of(start)[staying]
            harmed = self.harmed(x)
            if not len(harmed):
                break
            if attempt < _HALVINGS:
                points.of(change)[harmed] /= 2
            else:  # Each round stops at least one more vertex, so this ends.
                staying = np.union1d(staying, harmed)
        return x


@kernel
def _edge_lengths(points: Floats, edges: Ints) -> Floats:
    lengths = np.empty(len(edges))
    for edge in range(len(edges)):
        along = minus(row(points, edges[edge, 1]), row(points, edges[edge, 0]))
        lengths[edge] = np.sqrt(inner(along, along))
    return lengths


@kernel
def _seen_areas(points: Floats, triangles: Ints, faces: Ints, normals: Floats) -> Floats:
    """Twice the signed area of each triangle, as seen along the normal of its face."""
    areas = np.empty(len(triangles))
    for i in range(len(triangles)):
        a = row(points, triangles[i, 0])
        b = row(points, triangles[i, 1])
        c = row(points, triangles[i, 2])
        areas[i] = inner(cross(minus(b, a), minus(c, a)), row(normals, faces[i]))
    return areas
