import numpy as np
import pytest

from meshwright.solvers.optimize.guided_projection import Problem, Quadratic, Tightening, Variables, problem


def test_polynomials_evaluate_as_numpy_does():
    random, variables = np.random.default_rng(0), Variables()
    a, b, c = random.normal(size=(3, 5, 3))
    p, q = variables.add("p", a), variables.add("q", b)
    term = Quadratic((p + c).cross(q[::-1] * 2.0 - 1), c * p - q, (p.dot(q), np.array([0, 1, 1, 0, 1])))
    sums = np.bincount([0, 1, 1, 0, 1], (a * b).sum(axis=1))
    expected = np.concatenate([sums, np.cross(a + c, 2 * b[::-1] - 1).ravel(), (c * a - b).ravel()])
    assert np.allclose(term.values(variables.x), expected)


def test_numbers_and_lists_may_stand_on_either_side_of_a_minus():
    variables = Variables()
    p = variables.add("p", [1, 2])
    term = Quadratic(5 - p, np.array([3, 1]) - p, p - [3, 1], -p)
    assert term.values(variables.x).tolist() == [4, 3, 2, -1, -2, 1, -1, -2]


def test_a_cubic_is_refused():
    p = Variables().add("p", np.ones(3))
    with pytest.raises(ValueError, match="at most quadratic"):
        p * p * p


def test_the_step_is_that_of_the_dense_normal_equations():
    random, variables = np.random.default_rng(1), Variables()
    p = variables.add("p", random.normal(size=(6, 3)), fixed=np.arange(6)[:, None] == 2)
    hard, bounded, total = Quadratic(p[1:].dot(p[:-1]) - 1), Quadratic(p), Quadratic(p.dot(p).sum() - 4)
    hard.weight, bounded.low, bounded.high, total.dense = random.uniform(1, 9, 5), -0.5, 0.5, True
    free, matrix, gradient = ~variables.fixed, 0.01 * np.eye(15), np.zeros(15)
    for term in (hard, bounded, total):
        rows = term.linearise(variables.x)
        jacobian, excess = rows.jacobian(19).toarray()[:, free], term.excess(rows.values)
        matrix += jacobian.T * (term.weight * (excess != 0)) @ jacobian
        gradient += jacobian.T @ (term.weight * excess)
    step = Problem(variables, [hard, bounded, total]).step(0.01)
    assert np.allclose(step[free], -np.linalg.solve(matrix, gradient))
    assert not step[~free].any()


def test_soft_terms_choose_the_nearest_point_of_a_circle_with_one_analysis(monkeypatch):
    made, real = [], problem.Cholesky
    monkeypatch.setattr(problem, "Cholesky", lambda matrix: made.append(1) or real(matrix))
    variables = Variables()
    p = variables.add("p", np.array([1.0, 0.1]))
    circle, pull = Quadratic(p.dot(p) - 1), Quadratic(p - np.array([0.72, 0.96]))
    solver, tightening = Problem(variables, [circle, pull]), Tightening(circle, variables.x, 1.0)
    for _ in range(40):
        variables.x += solver.step(0.1)
        tightening.tighten(variables.x, circle.errors(variables.x) / 1e-6, most=2.0)
    assert np.allclose(variables["p"], [0.6, 0.8], atol=1e-5)
    assert circle.weight.max() < 1e7  # no heavier than the tolerance needs
    assert len(made) == 1
