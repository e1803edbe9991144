"""Guided projection of a mesh onto its constraints, step by step and without harming it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.progress import Progress
from ...mesh.geometry import between, norm
from ...optimize.guided_projection import Problem, Tightening
from ..constraints.basic import Stencil, anchor
from ..constraints.gliding import Glide, SurfaceTrack
from ..constraints.guard import Guards
from ..shared.model import SHORTEST_FAIR, TINY, Model

# Weights are relative to that of staying on the surface.
ANCHOR = 1e-3  # on the displacement itself: a local change dies out within about six edges
_USUAL_TOLERANCE = 1e-3  # A looser one starts with lighter constraints.

_LEAST_DRAG = 0.005  # drag is damping, as a share of the multipliers
_DRAG = 0.2
_MOST_DRAG = 50.0
_DRAG_RISE = 4.0  # the factor by which a low drag returns to the usual one in a step
_DRAG_FALL = 1.5  # and a high one
_ROUNDING = 1e-12  # of the heaviest weight: this much damping keeps the matrix positive
_BRAKE = 3.0  # on a gliding vertex, times the multipliers and the curvature of its track
# Root mean square changes of the edge vectors in one step.
_CREEP = 0.02  # Below this the linearisation is so good that the damping can go.
_STRIDE = 0.08  # Above this the mesh is still on its way, and weights should wait for it.
_SLOW = 1.5  # the least factor by which a weight grows in one step
_FAST = 5.0  # and the greatest

# Landing. Errors are shares of the tolerance.
_IN_REACH = 6.0  # the worst error to try a landing from
_LANDING = 0.85  # the error that it aims at
_BOOST = 1.5  # The soft terms take back a part of each correction.
_CORRECTIONS = 8  # a landing is given up after so many
_CLOSING = 0.8  # or after one that leaves more than this of the worst surplus

_LEAST_SHARE = 0.1  # a step is not halved below this for its energy
_LEAST_SMOOTH_SHARE = 0.3  # nor below this for harm
_SMOOTH = 1.5  # the fineness from which a harmful step is shortened as a whole
_GAIN = 0.97  # A state must lower the misfit by this factor to be worth its further distortion.
_MOST_STEPS = 200


@dataclass(frozen=True)
class Pace:
    """How boldly a projection sets out."""

    first_weight: float  # of a constraint
    first_drag: float  # less than the usual one, as the first residuals overstate the multipliers
    fairness: float  # the weight on the difference between the displacements of an edge's ends
    lands: bool = False  # whether to try corrections after each step; for a model with one constraint


CAREFUL = Pace(first_weight=200.0, first_drag=0.06, fairness=0.03)  # suits any mix of constraints


class Projection:
    """Moves a model's variables until each of its constraints has errors within `tolerance`.

    Gauss-Newton leaves out the constraints' curvature times their multipliers, which is far larger than the soft
    terms. So steps are damped in proportion to the local multipliers: the vertices through their edge vectors, which
    leaves smooth motions free, and auxiliary variables directly.
    """

    def __init__(self, model: Model, guards: Guards, tolerance: float, pace: Pace = CAREFUL) -> None:
        self.model = model
        self.tolerance = tolerance
        self.steps = 0
        self._guards = guards
        self._pace = pace
        variables = model.variables
        terms = [term for _, term in model.constraints]
        self._reaches = 1 / np.maximum(model.lengths, SHORTEST_FAIR)
        self.fairness = Stencil(model.points, model.mesh.edges, np.outer(self._reaches, [-1, 1]), model.current)
        self.anchor = anchor(model.points, model.current)
        self.anchor.weight = ANCHOR / model.fineness**2
        # The square would give a fine mesh the steps of a coarse one. They cost more, so it takes fewer.
        first_weight = pace.first_weight * min(1, _USUAL_TOLERANCE / tolerance) * model.fineness**4
        self.tightenings = [Tightening(term, variables.x, first_weight) for term in terms]
        # Vertices on curves and planes are put right back after each step. The facets of a surface would jolt them.
        glides = [term for term in terms if isinstance(term, Glide) and not term.bounded]
        self._glides = [glide for glide in glides if not isinstance(glide.track, SurfaceTrack)]
        self._problem = Problem(variables, [*terms, *model.soft_terms, self.anchor, self.fairness, *guards.terms])
        self._drag = pace.first_drag
        self._track_curvatures = np.zeros(len(model.start))
        self.shares = self._shares(variables.x)
        self._stale = False

    @property
    def worst(self) -> float:
        """The largest error as a share of the tolerance."""
        return max((float(shares.max(initial=0)) for shares in self.shares), default=0.0)

    def errors(self) -> dict[str, float]:
        """The largest error by constraint name."""
        errors: dict[str, float] = {}
        for (name, _), shares in zip(self.model.constraints, self.shares, strict=True):
            errors[name] = max(errors.get(name, 0.0), float(shares.max(initial=0)) * self.tolerance)
        return errors

    def run(
        self,
        progress: Progress,
        stage: str,
        patience: int,
        counted: Mask | bool = True,
        astray: Callable[[], bool] | None = None,
    ) -> None:
        """Step until the tolerance is met. If it cannot be, go back to the state that came closest.

        The search is given up after `patience` steps without gain, or at a state that is `astray`. `counted` marks
        the functions of the first constraint that must meet the tolerance, by default all.
        """
        variables = self.model.variables
        first = least = self._misfit(counted)
        best = variables.x.copy()
        best_step = self.steps
        last_step = self.steps + _MOST_STEPS
        while least > 0 and self.steps < min(best_step + patience, last_step):
            progress(stage, float(1 - np.log1p(least) / np.log1p(first)))
            self.step()
            if self._pace.lands:
                self._land(counted)
            if astray and astray():
                break
            if (misfit := self._misfit(counted)) < _GAIN * least:
                least = misfit
                best = variables.x.copy()
                best_step = self.steps
        if least > 0:
            self.go_to(best)

    def go_to(self, x: Floats) -> None:
        self.model.variables.x = x
        for _, constraint in self.model.constraints:
            constraint.renew(x)
        self._stale = True
        self.shares = self._shares(x)

    def step(self, relax: float = 1.0) -> float:
        """Take one step, and return how far the vertex that moved most did. Weights may fall by the factor `relax`."""
        model = self.model
        terms = self._problem.terms
        start = self.model.variables.x
        if self._stale:  # Only a step needs these renewed, which saves the last search for closest points.
            for term in terms[len(model.constraints) :]:
                term.renew(start)
        change = self._problem.step(self._damp(start))
        energy = self._problem.energy
        share = 1.0
        while share > _LEAST_SHARE and sum(term.energy(start + share * change) for term in terms) > energy:
            share /= 2
        # On a smooth, fine mesh, holding back a few vertices would leave a kink of many times the tolerance.
        while (
            share > _LEAST_SMOOTH_SHARE
            and model.fineness > _SMOOTH
            and len(self._guards.harmed(start + share * change))
        ):
            share /= 2
        self.go_to(self._guards.unharmed(share * change, self._glides))
        aimed = model.points.of(share * change)
        moves = model.points.of(model.variables.x - start)
        if self._glides:
            curvatures = norm(moves - aimed) / (norm(aimed) ** 2 + self.tolerance**2)
            self._track_curvatures = np.maximum(self._track_curvatures / 2, curvatures)
        strains = norm(between(moves, *model.mesh.edges.T)) * self._reaches
        self._adapt(share, float(np.sqrt(np.mean(strains**2))), relax)
        self.steps += 1
        return float(norm(moves).max())

    def _land(self, counted: Mask | bool) -> None:
        """If a few more solves with the last step's matrix meet the tolerance, go there. That saves a step or two.

        They push only on what is still over. Where that is local, the constraint outweighs the soft terms, so nearly
        all of it goes. The first also brings back vertices that slid off along tangents, as the next step would.
        """
        ((_, term),) = self.model.constraints
        x = self.model.variables.x
        shares = self.shares[0] * counted
        most = _IN_REACH
        for attempt in range(_CORRECTIONS):
            if not 1 < (worst := shares.max()) < most:
                return
            surplus = term.excess(term.values(x)) * (1 - _LANDING / np.maximum(shares, _LANDING))
            extras = {term: _BOOST * surplus}
            if attempt == 0:
                extras |= {glide: glide.sag(x) for glide in self.model.soft_terms if isinstance(glide, Glide)}
            x = x + self._problem.correction(extras)
            shares = self._shares(x)[0] * counted
            most = 1 + _CLOSING * (worst - 1)
            if shares.max() <= 1 and not len(self._guards.harmed(x)):
                self.go_to(x)

    def _adapt(self, share: float, strain: float, relax: float) -> None:
        """Set the drag and the weights after a step of which `share` was taken, and which caused `strain`."""
        if share < 1:
            self._drag = min(_MOST_DRAG, max(self._drag, _DRAG / 2) / share)
        elif strain < _CREEP:
            self._drag = max(_LEAST_DRAG, self._drag / 2)
        else:
            self._drag = max(self._drag / _DRAG_FALL, min(_DRAG, _DRAG_RISE * self._drag))
        growth = float(np.clip(_STRIDE * min(1, _DRAG / self._drag) / max(strain, TINY), _SLOW, _FAST))
        for tightening, shares in zip(self.tightenings, self.shares, strict=True):
            tightening.tighten(self.model.variables.x, shares, growth, relax)

    def _damp(self, x: Floats) -> Floats:
        """Set the drag on the edges and the guards' weights, and return the damping of each variable."""
        points = self.model.points
        (tails, heads) = self.model.mesh.edges.T
        forces = sum((t.forces(x) for t in self.tightenings if not t.constraint.dense), np.zeros(len(x)))
        forces /= self.model.fineness
        at_vertices = points.of(forces) @ np.full(3, 1 / 3)
        drag = np.repeat(self._drag * (at_vertices[tails] + at_vertices[heads]) / 2, 3)
        # Fairness pulls an edge to its rest and drag to where it is: together, one pull to a point between the two.
        self.fairness.weight = self._pace.fairness + drag
        self.fairness.shift = -drag / self.fairness.weight * self.fairness.values(x)
        self._guards.resist(float(at_vertices.max()))
        damping = ANCHOR / self.model.fineness**2 + self._drag * forces
        points.of(damping)[:] = (_BRAKE * self._track_curvatures * at_vertices)[:, None]
        heaviest = max(float(np.max(t.constraint.weight, initial=0)) for t in self.tightenings)
        return damping + _ROUNDING * heaviest

    def _shares(self, x: Floats) -> list[Floats]:
        """The errors over the tolerance, for the points as they would be stored."""
        model = self.model
        x = x.copy()
        model.points.of(x)[:] = model.from_world(model.to_world(model.points.of(x)))
        return [term.errors(x) / self.tolerance for _, term in model.constraints]

    def _misfit(self, counted: Mask | bool) -> float:
        """A norm of what is over the tolerance, which minds both the worst error and their number."""
        shares = [self.shares[0] * counted, *self.shares[1:]]
        return float(sum(((part[part > 1] - 1) ** 4).sum() for part in shares) ** 0.25)
