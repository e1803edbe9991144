import numpy as np
import pytest
from support.hock_schittkowski import CASES

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.optimize.augmented_lagrangian.derivatives import derivative_error
from meshwright.solvers.optimize.augmented_lagrangian.polynomials import System, variables
from meshwright.solvers.optimize.augmented_lagrangian.problem import LeastSquares, Problem, Settings, Status
from meshwright.solvers.optimize.augmented_lagrangian.solver import minimize

SQUARES = [number for number, case in CASES.items() if case.is_sum_of_squares]
BOTH_METHODS = pytest.mark.parametrize("squares", [True, False], ids=["gauss_newton", "lbfgs"])


def nearest(target, equations, squares, groups=None):
    """The problem of the point nearest to `target` at which `equations(variables)` vanish."""
    target = np.array(target, float)
    system = System(equations(variables(len(target))), len(target))
    problem = LeastSquares(lambda x: (x - target, np.eye(len(x))), system, groups)
    return problem if squares else Problem(problem.objective, system, groups)


@pytest.mark.parametrize(("number", "squares"), [*((n, False) for n in CASES), *((n, True) for n in SQUARES)])
def test_hock_schittkowski(number, squares):
    case = CASES[number]
    problem = case.least_squares() if squares else case.problem()
    solution = minimize(problem, case.start)
    value, gradient = problem.objective(solution.x)
    c, jacobian = problem.constraints(solution.x)
    assert solution.status is Status.CONVERGED
    assert value == pytest.approx(case.minimum, rel=1e-6, abs=1e-6)
    assert np.abs(c).max() <= 1e-8
    assert gradient + jacobian.T @ solution.multipliers == pytest.approx(0, abs=1e-4)


def test_the_defaults_are_the_papers():
    settings = Settings()
    assert (settings.penalty, settings.max_penalty, settings.tightening, settings.growth) == (10, 1000, 0.5, 2)


@BOTH_METHODS
def test_projection_on_a_sphere_has_its_closed_form(squares):
    solution = minimize(nearest([3, 0, 4], lambda x: [x @ x - 1], squares), np.ones(3))
    assert solution.x == pytest.approx([0.6, 0, 0.8], abs=1e-6)
    assert solution.multipliers == pytest.approx([2], abs=1e-5)


@BOTH_METHODS
def test_redundant_constraints_do_no_harm(squares):
    problem = nearest([1, 2, 6], lambda x: [x[0] - x[1], x[1] - x[2], x[2] - x[0]], squares)
    assert minimize(problem, np.zeros(3)).x == pytest.approx([3, 3, 3], abs=1e-6)


@BOTH_METHODS
def test_a_start_on_a_saddle_is_not_called_infeasible(squares):
    problem = nearest([1, 0, 1, 0], lambda x: [x[:2] @ x[:2] - 1, x[2:] @ x[2:] - 1, x[:2] @ x[2:]], squares)
    solution = minimize(problem, np.array([1, 0, 1, 0]))
    assert solution.status is Status.CONVERGED
    assert np.abs(solution.x) == pytest.approx(np.sqrt(0.5), abs=1e-4)


@BOTH_METHODS
def test_a_conflict_names_only_its_members(squares):
    def equations(x):
        return [x[3] - 5, x[0] - x[1], x[3] * x[4] - 1, x[1] - x[2], x[2] - x[0] - 1]

    solution = minimize(nearest(np.ones(5), equations, squares), np.ones(5))
    assert (solution.status, solution.conflict) == (Status.INFEASIBLE, (1, 3, 4))
    assert solution.violation == pytest.approx(1 / 3, abs=1e-3)


@BOTH_METHODS
def test_a_conflict_is_irreducible_and_spares_negative_groups(squares):
    def equations(x):
        return [x @ x - 1, x[0] - 2, x[0] - 2, x[1]]

    solution = minimize(nearest([0, 1], equations, squares, np.array([-1, 7, 8, 9])), np.ones(2))
    assert solution.conflict in ((7,), (8,))


def test_an_unbounded_problem_is_unfinished():
    x = variables(2)
    problem = Problem(lambda x: (-(x[0] ** 2), np.array([-2 * x[0], 0])), System([x[1]], 2))
    assert minimize(problem, np.ones(2)).status is Status.UNFINISHED


def test_an_undefined_start_is_refused():
    with pytest.raises(InputError, match="NaN"):
        minimize(CASES[6].problem(), np.array([np.nan, 1]))


@pytest.mark.parametrize("count", [4, 150], ids=["dense", "sparse"])
def test_polynomials_match_their_formula_and_finite_differences(count):
    def formulas(x):
        return [*(2 - x * x * np.roll(x, 1) + 3 * x), (x[0] - x[1]) * (x[0] + x[1]) * (x[2] * x[3] - 1), x[0] - x[0]]

    x = np.random.default_rng(0).standard_normal(count)
    system = System(formulas(variables(count)), count)
    assert system(x)[0] == pytest.approx(formulas(x))
    assert derivative_error(system, x) < 1e-8


def test_a_wrong_derivative_is_noticed():
    assert derivative_error(lambda x: (x @ x, x), np.ones(3)) == pytest.approx(0.5)
