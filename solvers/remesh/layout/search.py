"""The search for the integers at which the strips of quads close soonest.

A strip that fails to close runs on over much of the surface, and any move changes its length at random. Counted in
full, those changes would freeze the search at its first stroke of luck. So at first all long strips cost alike, and
only a short one that closes is a gain. Longer ones are told apart stage by stage, as the search cools.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints
from ...core.threads import side_by_side
from .annealing import Draws, Effects, Prices, Quadratic, Scratch, State, anneal, rows_of
from .moves import cheap_moves
from .skeleton import Skeleton
from .strips import Gates, Tariff, blank_marks, blank_trail, gates_of, leading, survey


class Stage(NamedTuple):
    """Lengths and temperatures are in spans, the root of the number of quads."""

    endless: float  # the length from which strips cost alike
    warmest: float
    coldest: float
    miss: float  # the price of the squared share by which the count is missed
    effort: float = 1.0  # its share of the steps, against the other stages'


_CLOSING = (Stage(6, 1.3, 0.95, 40), Stage(8, 0.95, 0.7, 80), Stage(12, 0.7, 0.5, 200), Stage(np.inf, 0.55, 0.35, 500))
_SETTLING = Stage(np.inf, 0.2, 0.05, 600, effort=0.6)


class Round(NamedTuple):
    above: float  # the loop length that is worth it
    sweeps: int  # how often each move is tried in a stage
    stiffness: float  # of the usual: loops that stay long are worth more distortion


_ROUNDS = (
    Round(above=1.8, sweeps=4, stiffness=1),
    Round(above=3.8, sweeps=8, stiffness=0.7),
    Round(above=4.8, sweeps=16, stiffness=0.45),
    Round(above=5.5, sweeps=32, stiffness=0.25),
    Round(above=5.8, sweeps=32, stiffness=0.15),
)
_NEARLY_CLOSED = 3.0  # a loop length from which a short round gains as much as a full one
_FEW_SWEEPS = 2
_CHAINS = 2  # in each round, side by side
_SETTLING_SWEEPS = 3
_FEWEST_STEPS = 250  # for each sweep: a map with few integers can afford many
_DOUBLE_MOVES = 0.2  # their share
_BUNDLES = 0.3  # the price of as many bundles as there are integers, against the logarithm of the loop length
_FEW_INTEGERS = 30  # a map with no more is searched even if its loops are short, since it may have a perfect layout
_BROKEN = 1e4  # the price of a broken bound: no layout is worth it


@dataclass(frozen=True)
class LayoutProblem:
    skeleton: Skeleton
    relaxed: Floats  # the integers of the least distortion
    stiffness: Floats  # d . stiffness d is the mean squared strain at the distance d from them
    bound_rows: sp.csr_matrix
    bounds: Floats
    held: sp.spmatrix  # sums of the integers that are to stay
    count: float
    leeway: float  # the share by which it may be missed for the sake of a better layout
    copies: int  # how many mirror images of the surface, itself included, make the whole


class LayoutSearch:
    """`stiffness` is the price of the mean squared strain, against the logarithm of the loop length."""

    def __init__(self, problem: LayoutProblem, stiffness: float, seed: int) -> None:
        self._problem = problem
        self._stiffness = stiffness
        self._random = np.random.default_rng(seed)
        self._span = float(np.sqrt(problem.count * problem.copies))
        self._area = _area_matrix(problem.skeleton)
        self._moves = cheap_moves(problem.stiffness, problem.held)
        self._distortion_curvatures = _curvatures(problem.stiffness, self._moves)
        self._area_curvatures = _curvatures(self._area, self._moves)
        gains = self._moves @ problem.skeleton.rows.T
        self._effects = Effects(
            integers=rows_of(self._moves),
            gains=rows_of(gains),
            slacks=rows_of(self._moves @ problem.bound_rows.T),
            disturbed=rows_of(abs(gains) @ _leaders_in_triangle(self._gates(0 * problem.relaxed))),
        )

    def closed(self, integers: Ints) -> Ints:
        """The cheapest of several rounds, each longer than the last, which go on while loops are long."""
        best = integers
        stiffness = self._stiffness
        for each in _ROUNDS:
            length = self.loop_length(best)
            plain = each is _ROUNDS[0] and len(integers) <= _FEW_INTEGERS
            if length < each.above and not plain:
                break
            sweeps = each.sweeps if length > _NEARLY_CLOSED else _FEW_SWEEPS
            stiffness = each.stiffness * self._stiffness
            seeds = self._random.integers(1 << 30, size=_CHAINS).tolist()
            chains = side_by_side(partial(self._chain, best, sweeps, stiffness), seeds)
            best = min(best, *chains, key=partial(self._cost, stiffness))
        return self._annealed(best, _SETTLING, _SETTLING_SWEEPS, stiffness, self._random)

    def _chain(self, integers: Ints, sweeps: int, stiffness: float, seed: int) -> Ints:
        random = np.random.default_rng(seed)
        for stage in _CLOSING:
            integers = self._annealed(integers, stage, sweeps, stiffness, random)
        return integers

    def settled(self, integers: Ints) -> Ints:
        """After the moves that pay at once, such as those that meet the count."""
        return self._annealed(integers, _SETTLING, _SETTLING_SWEEPS, self._stiffness, self._random)

    def loop_length(self, integers: Ints) -> float:
        """In spans: the geometric mean of the strip's length over all quads, with none taken as less than a span."""
        cost = self._strip_cost(integers, self._tariff(np.inf)._replace(bundle=0.0))
        return float(np.exp(min(cost / max(self.quads(integers) * self._passes, 1), 10)))

    def _strip_cost(self, integers: Ints, tariff: Tariff) -> float:
        gates = self._gates(integers)
        return survey(gates, leading(gates), tariff, np.inf, 1, True, blank_marks(gates), blank_trail(gates))

    @property
    def _passes(self) -> float:
        """How much strip there is for each quad."""
        return 4 * self._tariff(np.inf).at_border

    def _cost(self, stiffness: float, integers: Ints) -> float:
        problem = self._problem
        distance = integers - problem.relaxed
        miss = max(abs(self.quads(integers) / problem.count - 1) - problem.leeway, 0)
        shortfall = (problem.bounds - problem.bound_rows @ integers).clip(min=0).sum()
        cost = self._strip_cost(integers, self._tariff(np.inf)) / (self._passes * problem.count)
        cost += stiffness * (distance @ problem.stiffness @ distance)
        return float(cost + _SETTLING.miss * miss**2 + _BROKEN * shortfall)

    def quads(self, integers: Ints) -> float:
        return float(integers @ self._area @ integers)

    def _gates(self, integers: Ints) -> Gates:
        skeleton = self._problem.skeleton
        return gates_of((skeleton.rows @ integers).astype(np.int64), skeleton.facing)

    def _tariff(self, endless: float) -> Tariff:
        # A strip that ends on a mirror plane goes on in the image.
        at_border = 0.5 if self._problem.copies == 1 else 1.0
        bundle = _BUNDLES * 4 * at_border * self._problem.count / max(len(self._problem.relaxed), 4)
        return Tariff(self._span, endless * self._span, bundle, at_border)

    def _annealed(
        self, integers: Ints, stage: Stage, sweeps: int, stiffness: float, random: np.random.Generator
    ) -> Ints:
        problem = self._problem
        if not self._moves.shape[0]:
            return integers
        gates = self._gates(integers)
        state = State(
            integers=integers.copy(),
            best=integers.copy(),
            slacks=(problem.bound_rows @ integers - problem.bounds).astype(np.int64),
            gates=gates,
            distortion=Quadratic(
                problem.stiffness, problem.stiffness @ (integers - problem.relaxed), self._distortion_curvatures
            ),
            area=Quadratic(self._area, self._area @ integers, self._area_curvatures),
        )
        tariff = self._tariff(stage.endless)
        kept = blank_marks(gates)
        scratch = Scratch(kept, blank_marks(gates), blank_trail(gates), np.zeros_like(kept.names))
        survey(gates, leading(gates), tariff, np.inf, 1, True, kept, scratch.trail)
        unit = self._passes * problem.count  # what a step of one in the logarithm of the loop length costs
        prices = Prices(
            unit * stiffness, unit * stage.miss / problem.count**2, problem.leeway * problem.count, unit * _BROKEN
        )
        surplus = self.quads(integers) - problem.count
        anneal(state, self._effects, self._draws(stage, sweeps, random), tariff, prices, surplus, scratch)
        return state.best

    def _draws(self, stage: Stage, sweeps: int, random: np.random.Generator) -> Draws:
        moves = self._moves.shape[0]
        steps = int(stage.effort * sweeps * max(moves, _FEWEST_STEPS))
        sizes = np.where(random.random(steps) < _DOUBLE_MOVES, 2, 1)
        temperatures = self._span * np.geomspace(stage.warmest, stage.coldest, steps)
        return Draws(
            moves=random.integers(0, moves, steps, dtype=np.int64),
            multiples=sizes * (2 * random.integers(0, 2, steps, dtype=np.int64) - 1),
            allowances=temperatures * random.exponential(size=steps),
        )


def _area_matrix(skeleton: Skeleton) -> Floats:
    """The map's area, which is its number of quads, as a quadratic form in the integers."""
    first_u, first_v, second_u, second_v = (skeleton.rows[gate::6] for gate in range(4))
    doubled = (first_u.T @ second_v - first_v.T @ second_u).toarray()
    return np.ascontiguousarray(doubled + doubled.T) / 4


def _curvatures(matrix: Floats, moves: sp.csr_matrix) -> Floats:
    return np.asarray(moves.multiply(moves @ matrix).sum(axis=1), float).ravel()


def _leaders_in_triangle(gates: Gates) -> sp.csr_matrix:
    """For each gate, the three leading ones through which the strips of its axis and triangle pass."""
    own = np.arange(len(gates.facing))
    leaders = np.maximum(own, gates.facing)
    columns = np.concatenate([leaders, leaders[gates.following], leaders[gates.following[gates.following]]])
    return sp.csr_matrix((np.ones(len(columns)), (np.tile(own, 3), columns)), (len(own), len(own)))
