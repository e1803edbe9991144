"""What makes Planarize fast: the blocked normal matrix, and corrections in place of the last steps."""

import numpy as np
import pytest
from support import roofs

from meshwright.solvers.architecture.planarize import solver as planarize
from meshwright.solvers.architecture.shared.warp import face_warps
from meshwright.solvers.core import cholesky
from meshwright.solvers.mesh.closest import ClosestPoints
from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.optimize.guided_projection import Problem, Quadratic, Variables


@pytest.fixture(params=["cholmod", "superlu"])
def backend(request, monkeypatch):
    if request.param == "superlu":
        monkeypatch.setattr(cholesky, "cvxopt", None)


@pytest.mark.parametrize("seed", range(4))
def test_steps_and_corrections_are_those_of_the_dense_equations(backend, seed):
    """With scalars between the vectors, and vectors of which only some components are fixed."""
    random, variables = np.random.default_rng(seed), Variables()
    p = variables.add("p", random.normal(size=(9, 3)), fixed=random.random((9, 3)) < 0.3)
    s = variables.add("s", random.normal(size=9), fixed=random.random(9) < 0.3)
    q = variables.add("q", random.normal(size=(9, 3)))
    terms = [Quadratic(p[random.permutation(9)].dot(q) - s), Quadratic(p[1:] - p[:-1]), Quadratic(s[:, None] * q - 1)]
    problem, free = Problem(variables, terms), ~variables.fixed
    for _ in range(2):
        x, extra = variables.x, random.normal(size=9)
        jacobian = np.vstack([term.linearise(x).jacobian(len(x)).toarray()[:, free] for term in terms])
        inverse = np.linalg.solve(jacobian.T @ jacobian + 0.1 * np.eye(free.sum()), jacobian.T)
        step = problem.step(0.1)
        assert np.allclose(step[free], -inverse @ np.concatenate([term.values(x) for term in terms]))
        assert np.allclose(problem.correction({terms[0]: extra})[free], -inverse[:, :9] @ extra)
        variables.x = x + step


def steps_and_deviation(points, faces):
    mesh, steps = Polygons.from_faces(faces, len(points)), []
    result = planarize.planarize(mesh, points, planarize.PlanarizeSettings(), lambda *_: steps.append(1))
    assert face_warps(mesh, result)[0].max() <= 1e-3
    return len(steps), np.linalg.norm(ClosestPoints(points, mesh.triangles)(result).points - result, axis=1).mean()


@pytest.mark.parametrize("shape", [roofs.grid(20), roofs.honeycomb(8)], ids=["quads", "hexagons"])
def test_the_bold_pace_halves_the_steps_and_stays_about_as_near(shape, monkeypatch):
    steps, deviation = steps_and_deviation(*shape)
    monkeypatch.setattr(planarize, "_BOLD", planarize.CAREFUL)
    careful_steps, careful_deviation = steps_and_deviation(*shape)
    assert 2 * steps <= careful_steps + 1
    assert deviation < 1.1 * careful_deviation


def test_on_average_the_bold_pace_halves_the_steps_and_stays_about_as_near(monkeypatch):
    shapes = [*map(roofs.grid, (12, 20, 32)), *map(roofs.honeycomb, (5, 8, 10))]
    bold = np.array([steps_and_deviation(*shape) for shape in shapes])
    monkeypatch.setattr(planarize, "_BOLD", planarize.CAREFUL)
    steps, deviation = np.exp(np.log(bold / [steps_and_deviation(*shape) for shape in shapes]).mean(axis=0))
    assert steps <= 0.5 and deviation < 1.1
