"""Finding which strokes a roughly placed primitive means.

The nearest strokes are often the wrong ones: a neighbour's rim, or the far side of a thin pole. So many random
variations of the placement are pulled onto the drawing together, and the one is kept that has most of its visible
outline on strokes for the least change. A second generation varies the best of them again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from .drawing import Drawing
from .shapes.base import Shape, dot, norm
from .shapes.sphere import Sphere
from .shapes.tubes import Tube


class _Stage(NamedTuple):
    share: float  # of the generation's candidates that are still in
    wideness: float  # the range of the strokes' pull, from the finest (0) to the widest (1)


_FIRST = (_Stage(1, 1.0), _Stage(1, 0.8), _Stage(1, 0.6), _Stage(0.5, 0.4), _Stage(0.5, 0.2), _Stage(0.2, 0.0))
_SECOND = (_Stage(1, 0.45), _Stage(1, 0.3), _Stage(0.5, 0.15), _Stage(0.5, 0.0))
_GLANCE = (_Stage(1, 1.0), _Stage(1, 0.7), _Stage(0.5, 0.4), _Stage(0.5, 0.1))
_PARENTS = 5
_JOLTED = 0.2  # the share of its freedoms in which a child differs from its parent
_WIDEST = 0.1  # of the primitive's size in the image
_CHANGE_COST = 0.03  # the share of the outline that is worth a change by one usual amount
_TAIL = 12  # Beyond the root of this many usual amounts, the cost of a change levels off.
_CORNER_COST = 0.05  # and that is worth a corner on the end of a stroke
_WRONG_ROLE = 0.9  # what a stroke counts for a curve when it was guessed to be of the other role
TAKEN = 0.6  # what a stroke counts for when another primitive lies on it
_TOO_LONG = 2.0  # A stroke this many times as long as a whole rim is hardly that rim.
_CROWDING = 4  # Curves that share a stretch of this many samples count only once.
_NOT_ROUND = 0.6  # what an unlikely stroke counts for a sphere
_NOT_RIM = 0.3  # what a stroke counts for a rim that it is too long for
_DISTINCT = 0.5  # in usual amounts: candidates that differ less make one parent
_BOLD = 1.8  # in usual amounts: the spread of the boldest first variations
_JOLT = 1.5  # in usual amounts: the spread of the children


class Start(NamedTuple):
    """A primitive to vary, and what it costs to choose it."""

    x: Floats
    cost: float = 0.0


class Candidate(NamedTuple):
    x: Floats
    merit: float  # the share of the visible outline that lies on strokes, less the cost of loose corners
    cost: float


class _Generation(NamedTuple):
    """The candidates that are left, best first."""

    candidates: list[Candidate]
    which: Ints  # the start of each
    changes: Floats  # to that start
    firmness: Floats  # the Gauss-Newton matrix of each: how firmly the strokes hold its changes


def image_size(shape: Shape, x: Floats) -> float:
    return float(norm(np.ptp(shape.outline(x, shape.coarse, 0.0).points, axis=0)))


def blur(drawing_noise: float) -> float:
    """Half the distance below which two curves are drawn as one."""
    return 0.6 * drawing_noise + 5e-4


def sharpness(drawing: Drawing, size: float) -> float:
    """How near a smoothed stroke is expected to lie to the curve it shows."""
    return max(drawing.spread, min(0.005, 0.015 * size))


def loose_corners(drawing: Drawing, corners: Floats, reach: float) -> Floats:
    """The cost of corners at which no stroke ends. It tells a primitive's own edges from a neighbour's in line."""
    squares = (drawing.distance_to_end(corners) / (2 * reach)) ** 2
    return _CORNER_COST * (squares / (1 + squares)).sum(axis=-1)


def search(drawing: Drawing, shape: Shape, starts: Sequence[Start], taken: Mask, count: int) -> list[Candidate]:
    """The best of `count` variations of the starts, best first. Strokes `taken` by other primitives count for less."""
    random = np.random.default_rng(0)
    swarm = _Swarm(drawing, shape, starts, taken)
    first = swarm.settle(*swarm.scatter(count, random), _FIRST)
    which = first.which
    changes = first.changes
    distinct = [0]
    for index in range(1, len(first.candidates)):
        if ((norm(changes[distinct] - changes[index]) > _DISTINCT) | (which[distinct] != which[index])).all():
            distinct.append(index)
    parents = np.resize(distinct[:_PARENTS], count * 3 // 4)
    jolts = _JOLT * random.standard_normal((len(parents), changes.shape[1]))
    # Half of the children differ where no stroke holds the parent; half anywhere, since a wrong stroke may hold it.
    loose = np.linalg.solve(np.swapaxes(np.linalg.cholesky(first.firmness), 1, 2)[parents], jolts[..., None])[..., 0]
    jolts *= random.random(jolts.shape) < _JOLTED
    jolts[: count // 3] = loose[: count // 3]
    second = swarm.settle(which[parents], changes[parents] + jolts, _SECOND)
    return sorted(first.candidates + second.candidates, key=lambda candidate: candidate.cost - candidate.merit)


def glance(
    drawing: Drawing, shape: Shape, starts: Sequence[Start], taken: Mask, count: int, seed: int, former: Floats | None
) -> Candidate:
    """One short generation, for a drag. The `former` result competes in it, so the search goes on from move to move."""
    random = np.random.default_rng(seed)
    swarm = _Swarm(drawing, shape, starts, taken)
    which, changes = swarm.scatter(count, random)
    if former is not None:
        needed = _changes_to(former, swarm.origins, swarm.freedoms)
        nearest = np.argmin(swarm.costs + change_cost(needed))
        heirs = slice(len(starts), len(starts) + max(count // 3, 1))
        jolts = changes[heirs] * (random.random(changes[heirs].shape) < _JOLTED)
        jolts[0] = 0
        which[heirs] = nearest
        changes[heirs] = needed[nearest] + jolts
    return swarm.settle(which, changes, _GLANCE).candidates[0]


def cost_of(shape: Shape, starts: Sequence[Start], x: Floats) -> float:
    """The cost of reaching x from the start that suits it best."""
    origins = np.array([start.x for start in starts])
    costs = np.array([start.cost for start in starts])
    freedoms = np.array([shape.freedoms(start.x) for start in starts])
    return float(np.min(costs + change_cost(_changes_to(x, origins, freedoms))))


def _changes_to(x: Floats, origins: Floats, freedoms: Floats) -> Floats:
    """For each origin, the least changes that bring it nearest to x."""
    transposed = np.swapaxes(freedoms, 1, 2)
    grams = transposed @ freedoms + 1e-9 * np.eye(freedoms.shape[2])
    return np.linalg.solve(grams, transposed @ (x - origins)[..., None])[..., 0]


def change_cost(changes: Floats) -> Floats:
    """Like a sum of squares, but kinder to one large change: a user may have got just the length quite wrong."""
    return _CHANGE_COST * _TAIL * np.log1p(changes**2 / _TAIL).sum(axis=1)


class _Swarm:
    """Candidates are `changes` to a start, in units of its freedoms."""

    def __init__(self, drawing: Drawing, shape: Shape, starts: Sequence[Start], taken: Mask) -> None:
        self.drawing = drawing
        self.shape = shape
        self.origins = np.array([start.x for start in starts])
        self.costs = np.array([start.cost for start in starts])
        self.freedoms = np.array([shape.freedoms(start.x) for start in starts])
        size = image_size(shape, starts[0].x)
        self.finest = 0.9 * sharpness(drawing, size)
        self.widest = max(_WIDEST * size, self.finest)
        suits = drawing.is_silhouette[:, None] == shape.is_silhouette
        self.trust = np.where(suits, 1, np.where(drawing.is_marked, 0, _WRONG_ROLE)[:, None])  # by stroke and curve
        self.trust[taken] *= TAKEN
        if isinstance(shape, Sphere):
            self.trust[drawing.is_straight | ~drawing.is_silhouette] *= _NOT_ROUND
        if isinstance(shape, Tube):
            diameter, _ = shape.dimensions(shape.complete(starts[0].x))
            too_long = drawing.lengths > _TOO_LONG * np.pi * diameter
            self.trust[too_long & ~drawing.is_straight, :2] *= _NOT_RIM

    def scatter(self, count: int, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Each candidate's start and changes: first the starts as they are, and last some bold variations."""
        changes = random.standard_normal((count, self.freedoms.shape[2]))
        changes[: len(self.origins)] = 0
        changes[-count // 4 :] *= _BOLD
        return np.arange(count) % len(self.origins), changes

    def settle(self, which: Ints, changes: Floats, stages: Sequence[_Stage]) -> _Generation:
        """Reweighted Gauss-Newton steps toward the nearest strokes, dropping the worst candidates on the way."""
        drawing = self.drawing
        shape = self.shape
        stations = self.shape.coarse
        count = len(which)
        system = np.zeros((count, 0, 0))
        for stage, (share, wideness) in enumerate((*stages, stages[-1])):
            reach = self.finest * (self.widest / self.finest) ** wideness
            x = shape.tidy(self.origins[which] + (self.freedoms[which] @ changes[..., None])[..., 0])
            outline = shape.outline(x, stations, blur(drawing.noise))
            samples, places, normals = drawing.nearest(outline.points, outline.normals)
            offsets = places - outline.points
            spokes = outline.spokes
            gaps = dot(offsets, normals)
            # Samples are a step apart, so that much along the stroke is no distance.
            closeness = 1 / (1 + np.maximum(gaps**2, dot(offsets, offsets) - drawing.step**2) / reach**2)
            pulls = np.sqrt(stations.spacing(outline.points)) * outline.shown
            pulls *= self.trust[drawing.owners[samples], stations.curve] / (pulls.sum(axis=1, keepdims=True) + 1e-30)
            if stage == len(stages) or share * count <= len(x) - 1:
                coverage = (pulls * closeness * _unshared(samples, stations.curve, outline.shown)).sum(axis=1)
                costs = self.costs[which] + change_cost(changes)
                loose = loose_corners(drawing, shape.corners(x, outline), reach)
                best = np.argsort(costs + loose - coverage)[: int(np.ceil(share * count))]
                if stage == len(stages):
                    break
                which = which[best]
                changes = changes[best]
                x = x[best]
                spokes = spokes[best]
                normals = normals[best]
                gaps = gaps[best]
                pulls = pulls[best]
                closeness = closeness[best]
            _, jacobian = shape.reach(x, stations.table, spokes, normals)
            slopes = jacobian @ self.freedoms[which]
            weighted = np.swapaxes(slopes * (pulls * closeness**2 / (reach**2 * _CHANGE_COST))[..., None], 1, 2)
            stiffness = 0.5 / (1 + changes**2 / _TAIL)
            system = weighted @ slopes + 2 * stiffness[..., None] * np.eye(changes.shape[1])
            forces = weighted @ gaps[..., None] - (stiffness * changes)[..., None]
            changes = changes + np.linalg.solve(system, forces)[..., 0]
        candidates = [Candidate(x[i], merit=coverage[i] - loose[i], cost=costs[i]) for i in best]
        return _Generation(candidates, which[best], changes[best], firmness=system[best])


def _unshared(samples: Ints, curves: Ints, shown: Mask) -> Mask:
    """For each station, whether no other curve claims its stretch of stroke; a primitive cannot gain by collapsing."""
    stretches = np.where(shown, samples // _CROWDING + 1, 0)
    keys = stretches + (stretches.max() + 1) * np.arange(len(samples))[:, None]
    claims = np.zeros(keys.max() + 1, int)
    claims[keys] = curves
    return claims[keys] == curves
