import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from meshwright.solvers.core.errors import InputError, SolverError
from meshwright.solvers.optimize.mixed_integer import elimination
from meshwright.solvers.optimize.mixed_integer.elimination import eliminate
from meshwright.solvers.optimize.mixed_integer.lattice import Combinations, LatticeRounding
from meshwright.solvers.optimize.mixed_integer.solve import Rounding, minimize
from meshwright.solvers.optimize.mixed_integer.updates import RelaxedSolution, UpdateLevels

seeds = st.integers(0, 10**6)


def problem(seed, size=7, integers=4):
    random = np.random.default_rng(seed)
    factor = random.normal(size=(size, size))
    matrix = factor @ factor.T + np.eye(size)
    return matrix, matrix @ random.uniform(-1, 1, size), np.arange(size) < integers


def brute_force(matrix, rhs, integer, rows=None, targets=None, allowed=lambda z: True):
    """The least energy over all integers from -3 to 3, with the real variables by Lagrange multipliers."""
    count, best = integer.sum(), np.inf
    rows, targets = (np.zeros((0, len(rhs))), []) if rows is None else (rows, targets)
    rows = np.vstack([np.eye(len(rhs))[integer], rows])
    inverse = np.linalg.pinv(np.block([[matrix, rows.T], [rows, np.zeros((len(rows),) * 2)]]))
    for values in filter(allowed, itertools.product(range(-3, 4), repeat=count)):
        x = (inverse @ np.concatenate([rhs, values, targets]))[: len(rhs)]
        if np.allclose(rows @ x, np.concatenate([values, targets]), atol=1e-8):
            best = min(best, x @ matrix @ x / 2 - x @ rhs)
    return best


def test_greedy_rounding_is_nearer_to_brute_force_than_direct():
    gaps = {rounding: [] for rounding in Rounding}
    for seed in range(40):
        matrix, rhs, integer = problem(seed, size=5, integers=3)
        best = brute_force(matrix, rhs, integer)
        for rounding in Rounding:
            solution = minimize(sp.csr_matrix(matrix), rhs, integer, rounding=rounding)
            assert np.array_equal(solution.x[integer], np.round(solution.x[integer]))
            gaps[rounding].append(solution.energy - best)
    assert min(map(min, gaps.values())) > -1e-9
    assert np.mean(np.array(gaps[Rounding.GREEDY]) < 1e-9) >= 0.85
    assert sum(gaps[Rounding.GREEDY]) < 0.6 * sum(gaps[Rounding.DIRECT])


@pytest.mark.parametrize("seed", range(8))
def test_with_one_free_integer_the_constrained_optimum_is_exact(seed):
    matrix, rhs, integer = problem(seed, size=6, integers=2)
    rows, targets = np.array([[2, -2, 0, 0, 0, 0], [0.3, 1, 0.5, -2, 0, 1]]), np.array([2, 0.7])
    solution = minimize(sp.csr_matrix(matrix), rhs, integer, sp.csr_matrix(rows), targets)
    assert np.allclose(rows @ solution.x, targets)
    assert solution.energy == pytest.approx(brute_force(matrix, rhs, integer, rows, targets))


@given(seeds, st.booleans())
def test_elimination_spans_exactly_the_solutions(seed, reorder):
    random = np.random.default_rng(seed)
    rows = random.integers(-3, 4, (5, 9)) * (random.random((5, 9)) < 0.4)
    integer, known = random.random(9) < 0.6, random.integers(-4, 5, 9)
    reduction = eliminate(sp.csr_matrix(rows), rows @ known, integer, reorder)
    rank = np.linalg.matrix_rank(rows)
    assert (len(reduction.dependent), len(reduction.conflicting), reduction.basis.shape[1]) == (5 - rank, 0, 9 - rank)
    free = random.normal(size=9 - rank) * 3
    x = reduction.expand(np.where(reduction.integer, np.round(free), free))
    assert np.allclose(rows @ x, rows @ known) and np.allclose(x[integer], np.round(x[integer]))
    back = np.linalg.lstsq(reduction.basis.toarray(), known - reduction.offset, rcond=None)[0]
    assert np.allclose(reduction.expand(back), known)
    assert np.allclose(back[reduction.integer], np.round(back[reduction.integer]))


def test_a_real_variable_is_eliminated_before_a_larger_integer_one():
    assert eliminate(sp.csr_matrix([[10, 0.1]]), [1], np.array([True, False])).integer.tolist() == [True]


def test_dependent_and_conflicting_rows_are_reported():
    rows = sp.csr_matrix([[1, 1, 0, 0], [2, 2, 0, 0], [1, 1, 0, 0], [0, 0, 2, 4]])
    reduction = eliminate(rows, [1, 2, 5, 3], np.array([False, False, True, True]))
    assert reduction.dependent.tolist() == [1]
    assert reduction.conflicting.tolist() == [2, 3]  # the last is odd on the right and even on the left


def test_integers_in_an_irrational_ratio_are_refused():
    with pytest.raises(InputError, match="integer coefficients"):
        eliminate(sp.csr_matrix([[1, np.sqrt(2)]]), [0], np.array([True, True]))


def test_the_order_is_dynamic(monkeypatch):
    taken, take = [], elimination._System.take
    monkeypatch.setattr(elimination._System, "take", lambda system, row: taken.append(row) or take(system, row))
    # Row 0 is the widest at first, but the narrowest once row 2 is taken.
    rows = sp.csr_matrix([[1, 1, 1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1, 1, 1, 1], [1, 1, 1, 0, 0, 0, 0, 0, 0]])
    for reorder in (True, False):
        eliminate(rows, np.zeros(3), np.zeros(9, bool), reorder)
    assert taken == [2, 0, 1, 0, 1, 2]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"matrix": sp.eye(3)}, "right-hand side"),
        ({"integer": [0, 1]}, "not a mask"),
        ({"integer": [True]}, "not a mask"),
        ({"constraints": [[1, 1], [1, -1]], "targets": [1]}, "targets"),
    ],
)
def test_a_badly_stated_problem_is_refused(change, cause):
    sound = {"matrix": np.eye(2), "rhs": [0.8, 0.3], "integer": [True, False]}
    assert minimize(**sound).x == pytest.approx([1, 0.3])
    with pytest.raises(InputError, match=cause):
        minimize(**sound | change)


def test_a_problem_that_is_not_finite_fails():
    with pytest.raises(SolverError, match="finite"):
        minimize(np.eye(2), [np.nan, 1], [True, False])


def chain(size=60):
    return sp.diags([-1, 2.2, -1], [-1, 0, 1], (size, size)).tocsr(), np.random.default_rng(0).normal(size=size)


@pytest.mark.parametrize(
    ("levels", "used"),
    [
        (UpdateLevels(tolerance=1e-9), {"gauss_seidel"}),
        (UpdateLevels(3, 200, tolerance=1e-9), {"gauss_seidel", "conjugate_gradients"}),
        (UpdateLevels(3, 2, tolerance=1e-9), {"gauss_seidel", "conjugate_gradients", "cholesky"}),
        (UpdateLevels(0, 200, tolerance=1e-9), {"conjugate_gradients"}),
        (UpdateLevels(0, 0), {"cholesky"}),
    ],
)
def test_each_level_reaches_the_exact_update(levels, used):
    matrix, rhs = chain()
    relaxed = RelaxedSolution(matrix, rhs, levels)
    relaxed.fix(np.array([30]), np.array([4.0]))
    relaxed.update(np.array([30]))
    assert set(relaxed.updates) == used
    assert np.abs(np.delete(matrix @ relaxed.x - rhs, 30)).max() < 1e-7 and relaxed.x[30] == 4


def test_simultaneous_rounding_takes_fewer_steps_and_no_update_means_direct():
    (matrix, rhs), integer = chain(300), np.arange(300) % 3 == 0
    greedy, batched, direct = (
        minimize(matrix, rhs, integer, rounding=r) for r in (Rounding.GREEDY, Rounding.SIMULTANEOUS, Rounding.DIRECT)
    )
    assert (greedy.rounding_steps, direct.rounding_steps) == (100, 1) and batched.rounding_steps < 75
    assert batched.energy == pytest.approx(greedy.energy, abs=0.1) and greedy.energy < direct.energy
    blind = minimize(matrix, rhs, integer, levels=UpdateLevels(0, 0, False))
    assert np.allclose(blind.x, direct.x) and not blind.updates


def test_lattice_rounding_keeps_bounds_and_is_near_brute_force():
    rows, bounds, gaps = np.array([[1, -1, 0], [0, 2, -2], [1, 1, 1]]), np.array([1.0, 1, -2]), []
    for seed in range(30):
        matrix, rhs, integer = problem(seed, size=5, integers=3)
        rounding, relaxed = (
            LatticeRounding(sp.csr_matrix(matrix), integer, Combinations(sp.csr_matrix(rows), bounds, 0 * bounds)),
            np.linalg.solve(matrix, rhs),
        )
        values = rounding.round(relaxed[integer])
        assert np.array_equal(values, np.round(values)) and (rows @ values >= bounds).all()
        energy = rounding.excess_energy(values, relaxed[integer]) - relaxed @ rhs / 2
        gaps.append(energy - brute_force(matrix, rhs, integer, allowed=lambda z: (rows @ z >= bounds).all()))
    assert min(gaps) > -1e-9 and np.mean(np.array(gaps) < 1e-9) >= 0.8


def test_lattice_rounding_over_several_blocks_is_greedy_rounding():
    matrix, rhs = chain(400)
    rounding = LatticeRounding(
        matrix, np.ones(400, bool), Combinations(sp.csr_matrix((0, 400)), np.zeros(0), np.zeros(0))
    )
    relaxed = np.linalg.solve(matrix.toarray(), rhs)
    assert rounding.excess_energy(rounding.round(relaxed), relaxed) < 0.85 * rounding.excess_energy(
        np.round(relaxed), relaxed
    )
    rounding.hold_steady(np.full(400, 3.0))
    assert abs(rounding.round(relaxed).sum() - relaxed.sum()) <= 0.5


@pytest.mark.parametrize(("reward", "expected"), [(0.5, [0, 2]), (2.0, [1, 1])])
def test_a_combination_becomes_zero_if_that_is_worth_its_reward(reward, expected):
    wish = Combinations(sp.csr_matrix([[1, -1]]), np.array([-np.inf]), np.array([reward]))
    rounding = LatticeRounding(sp.eye(2), np.ones(2, bool), wish)
    assert rounding.round(np.array([0.1, 2.1])).tolist() == expected  # the price is 1


def test_a_reward_is_forgone_if_it_would_break_a_bound():
    """With x = y, the bound x - y >= 1 has lost before its turn. It holds at the start, so it is not pressing."""
    wish = Combinations(sp.csr_matrix([[1, -1], [-1, 1]]), np.array([1, -np.inf]), np.array([0, 100.0]))
    rounding, relaxed = LatticeRounding(sp.eye(2), np.ones(2, bool), wish), np.array([1.2, 0.1])
    assert rounding.round(relaxed, passes=1).tolist() == [1, 0]
    assert rounding.vary(np.array([1.0, 0]), relaxed, np.random.default_rng(0)).tolist() == [1, 0]


def test_a_bound_on_an_empty_combination_is_only_reported():
    rows = sp.csr_matrix([[0, 0], [1, -1]])
    lattice = LatticeRounding(sp.eye(2), np.ones(2, bool), Combinations(rows, np.ones(2), np.zeros(2)))
    integers = lattice.round(np.array([0.2, 0.1]))
    assert lattice.violated(integers).tolist() == [0] and integers[0] - integers[1] == 1
