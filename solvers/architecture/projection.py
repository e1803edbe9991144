"""Guided projection of a mesh onto its constraints, step by step and without harming it."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.progress import Progress
from ..mesh.geometry import norm
from ..optimize.guided_projection import Problem, Tightening
from .constraints.basic import Stencil, anchor
from .constraints.gliding import Glide, Surface
from .constraints.guard import EdgeGuard, FoldGuard
from .model import Model

# Weights are relative to that of staying on the surface.
_FAIRNESS = 0.03  # on the difference between the displacements of an edge's ends
_ANCHOR = 1e-3  # on the displacement itself: a local change dies out within about six edges
_FIRST_WEIGHT = 200.0  # of a constraint, at a tolerance of 0.1 %
_DRAG = 0.2  # the damping, as a share of the multipliers
_MOST_DRAG = 50.0
_HARM = 0.55  # of a guard's threshold: no step may go below this
_STRIDE, _SLOW, _FAST = 0.08, 1.5, 5.0
V = 0
_BRAKE = 3
_SUNK = 0.65
_CREEP, _LEAST_DRAG = 0.02, 0.005
_HALVINGS = 6
_GAIN = 0.97  # A state must lower the misfit by this factor to be worth its further distortion.
_PATIENCE, _MOST_STEPS = 10, 150


@dataclass
class Guards:
    edges: EdgeGuard
    folds: FoldGuard

    def unharmed(self, model: Model, change: Floats, glides: Sequence[Glide] = ()) -> Floats:
        """The model's variables after `change`, which is cut back around any edge or face that it would harm."""
        start, points = model.variables.x, model.points.indices
        staying = np.zeros(0, int)
        for attempt in itertools.count():
            x = start + change
            for glide in glides:
                glide.snap(x)
            x[points[staying]] = start[points[staying]]
            harmed = np.zeros(0, int)
            for guard in (self.edges, self.folds):
                if (low := (ratios := guard.ratios(x)) < _HARM * guard.low).any():
                    harmed = np.union1d(harmed, guard.members[low & (ratios < guard.ratios(start))])
            if not len(harmed):
                break
            if attempt < _HALVINGS:
                change[points[harmed]] /= 2
            else:  # Each round stops at least one more vertex, so this ends.
                staying = np.union1d(staying, harmed)
        return x


class Projection:
    """Moves a model's variables until each of its constraints has errors within `tolerance`.

    Gauss-Newton leaves out the constraints' curvature times their multipliers, which is far larger than the soft
    terms. So steps are damped in proportion to the local multipliers: the vertices through their edge vectors, which
    leaves smooth motions free, and auxiliary variables directly.
    """

    def __init__(self, model: Model, guards: Guards, tolerance: float) -> None:
        self.model, self.tolerance, self.steps = model, tolerance, 0
        self._guards = guards
        variables, terms = model.variables, [term for _, term in model.constraints]
        self.anchor = anchor(model.points, model.current)
        self.anchor.weight = _ANCHOR
        factors = np.array([-1.0, 1.0]) / np.maximum(model.lengths, 0.1)[:, None]
        self.fairness = Stencil(model.points, model.mesh.edges, factors, model.current)
        first_weight = _FIRST_WEIGHT * min(1.0, 1e-3 / tolerance)
        self.tightenings = [Tightening(term, variables.x, first_weight) for term in terms]
        self._glides = [term for term in terms if isinstance(term, Glide) and not isinstance(term.track, Surface)]
        self._problem = Problem(variables, [*terms, *model.soft_terms, self.anchor, self.fairness, guards.edges, guards.folds])
        self._drag = _DRAG * 0.3  # The first residuals overstate the multipliers.
        self._firmness = 1.0
        self._bends = np.zeros(len(model.start))
        self.shares = self._shares()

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

    def run(self, progress: Progress, stage: str, counted: Floats | None = None, astray: Callable[[], bool] = bool) -> None:
        """Step until the tolerance is met. If it cannot be, go back to the state that came closest.

        `counted` marks the functions of the first constraint that matter for this, by default all. The search
        ends at the first state that is `astray`.
        """
        variables = self.model.variables
        first = least = self._misfit(counted)
        best, best_step = variables.x.copy(), 0
        while least > 0 and self.steps < min(best_step + _PATIENCE, _MOST_STEPS):
            progress(stage, 1 - np.log1p(least) / np.log1p(first))
            self.step()
            if astray():
                break
            if (misfit := self._misfit(counted)) < _GAIN * least:
                least, best, best_step = misfit, variables.x.copy(), self.steps
        if least > 0:
            variables.x = best
            self._problem.renew()
            self.shares = self._shares()

    def step(self, relax: float = 1.0) -> float:
        """Take one step, and return how far the vertex that moved most did. Weights may fall by the factor `relax`."""
        variables, problem = self.model.variables, self._problem
        start = variables.x
        change = problem.step(self._damp(start))
        energy, share = problem.energy(start), 1.0
        while share > 0.1 and problem.energy(start + share * change) > energy:
            share /= 2
        variables.x = self._guards.unharmed(self.model, share * change, self._glides)
        problem.renew()
        self.shares = self._shares()
        moves = (variables.x - start)[self.model.points.indices]
        sunk = any((g.values(variables.x) < _SUNK * g.low).any() for g in (self._guards.edges, self._guards.folds))
        self._firmness = min(3 * self._firmness, 100.0) if sunk else max(1.0, self._firmness / 1.5)
        if self._glides:
            aimed = share * change[self.model.points.indices]
            self._bends = np.maximum(self._bends / 2, norm(moves - aimed) / (norm(aimed) ** 2 + self.tolerance**2))
        strains = norm(np.subtract(*moves[self.model.mesh.edges.T])) / np.maximum(self.model.lengths, 0.1)
        strain = float(np.sqrt(np.mean(strains**2)))
        if share < 1:
            self._drag = min(_MOST_DRAG, max(self._drag, _DRAG / 2) / share)
        elif strain < _CREEP:
            self._drag = max(_LEAST_DRAG, self._drag / 2)
        else:
            self._drag = max(self._drag / 1.5, min(_DRAG, 4 * self._drag))
        growth = float(np.clip(_STRIDE * min(1, _DRAG / self._drag) / (np.sqrt(np.mean(strains**2)) + 1e-9), _SLOW, _FAST))
        if V: print(self.steps, f"{share} drag {self._drag:.2f} strain {np.sqrt(np.mean(strains**2)):.3f} {strains.max():.2f} g {growth:.1f} worst {[round(float(s.max()),1) for s in self.shares]} over {sum((s>1).sum() for s in self.shares)} mis {self._misfit(None):.1f} w {max(t.constraint.weight.max() for t in self.tightenings):.0e} lam {self._guards.edges.weight:.2g}")
        for tightening, shares in zip(self.tightenings, self.shares, strict=True):
            tightening.tighten(shares, growth, relax)
            if np.any(tightening.constraint.low != tightening.constraint.high):
                tightening.remember_bounds(variables.x)
        self.steps += 1
        return float(norm(moves).max())

    def _damp(self, x: Floats) -> Floats:
        """Set the drag on the edges and the guards' weights, and return the damping of each variable."""
        points = self.model.points.indices
        forces = sum((t.forces(x) for t in self.tightenings if not t.constraint.dense), np.zeros(len(x)))
        at_vertices = forces[points].mean(axis=1)
        drag = np.repeat(self._drag * at_vertices[self.model.mesh.edges].mean(axis=1), 3)
        # Fairness pulls an edge to its rest and drag to where it is: together, one pull to a point between the two.
        self.fairness.weight = _FAIRNESS + drag
        self.fairness.shift = -drag / (_FAIRNESS + drag) * self.fairness.values(x)
        for guard in (self._guards.edges, self._guards.folds):
            guard.weight = 1 + self._firmness * float(at_vertices.max())
        damping = _ANCHOR + self._drag * forces
        damping[points] = (_BRAKE * self._bends * at_vertices)[:, None]
        heaviest = max((float(np.max(t.constraint.weight, initial=0)) for t in self.tightenings), default=0.0)
        return damping + 1e-12 * heaviest  # keeps the matrix positive in spite of rounding

    def _shares(self) -> list[Floats]:
        """The errors over the tolerance, for the points as they would be stored."""
        model = self.model
        x = model.variables.x.copy()
        x[model.points.indices] = model.from_world(model.to_world(model.current))
        return [term.errors(x) / self.tolerance for _, term in model.constraints]

    def _misfit(self, counted: Floats | None) -> float:
        """A norm of what is over the tolerance, which minds both the worst error and their number."""
        shares = self.shares if counted is None else [self.shares[0] * counted, *self.shares[1:]]
        return float(sum((np.maximum(part - 1, 0) ** 4).sum() for part in shares) ** 0.25)
