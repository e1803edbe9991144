import math

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import rosen, rosen_der
from support import shapes

from meshwright.solvers.core.errors import InputError, SolverError
from meshwright.solvers.mesh.laplacian import cotangent_laplacian
from meshwright.solvers.optimize.sobolev import filters
from meshwright.solvers.optimize.sobolev.descent import Descent, Status, minimize
from meshwright.solvers.optimize.sobolev.filters import Filter, Laplacian, SobolevMetric
from meshwright.solvers.optimize.sobolev.line_search import Point, line_search
from meshwright.solvers.optimize.sobolev.v_cycle import v_cycle

METHODS = ["GRADIENT", "CG", "LBFGS"]
FILTERS = [getattr(filters, name) for name in ("L2", "H1", "H2", "HIGH_PASS", "BAND_PASS", "LOW_PASS")]
FILTERS.append(Filter((1, 0.5, 2), (3, -1, 1, 0.1)))


def sheet(count=12, scale=1.0):
    points, quads = shapes.height_field(count, lambda x, y: 0.3 * x * y)
    border = np.abs(points[:, :2]).max(axis=1) == 1
    return points, Laplacian(*cotangent_laplacian(points * scale, shapes.triangulated(quads))), border


def membrane(count=20):
    """A loaded membrane with a raised border: its energy, start, Laplacian, pins and exact minimum."""
    points, laplacian, border = sheet(count)
    start, stiffness, free = points[:, 0] ** 2 * border, laplacian.stiffness.toarray(), ~border
    exact = start.copy()
    exact[free] = np.linalg.solve(stiffness[free][:, free], (laplacian.masses - stiffness @ start)[free])

    def energy(x):
        forces = laplacian.stiffness @ x
        return x @ (forces / 2 - laplacian.masses), forces - laplacian.masses

    return energy, start, laplacian, border, exact


def rosenbrock(x):
    return rosen(x), rosen_der(x)


def test_the_cotangent_laplacian_has_the_spectrum_of_a_sphere():
    stiffness, masses = cotangent_laplacian(*shapes.spiral_sphere(1200))
    values = scipy.linalg.eigvalsh(stiffness.toarray(), np.diag(masses))[:9]
    assert values == pytest.approx([0, 2, 2, 2, 6, 6, 6, 6, 6], rel=0.02, abs=1e-9)


@pytest.mark.parametrize("response", FILTERS)
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_each_eigenmode_is_scaled_by_the_transfer_function(response, scale):
    _, laplacian, _ = sheet(8, scale)
    values, modes = scipy.linalg.eigh(laplacian.stiffness.toarray(), np.diag(laplacian.masses))
    filtered = SobolevMetric(laplacian, response, 0.3 * scale).gradient(laplacian.masses[:, None] * modes)
    assert filtered * scale == pytest.approx(modes * scale * response.response(values * (0.3 * scale) ** 2), abs=1e-8)


@pytest.mark.parametrize("response", FILTERS)
def test_with_pins_a_filter_is_still_an_inner_product(response):
    _, laplacian, border = sheet(7)
    matrix = SobolevMetric(laplacian, response, 0.3, border).gradient(np.eye(49))
    assert not matrix[border].any()
    assert matrix == pytest.approx(matrix.T, abs=1e-9)
    assert np.linalg.eigvalsh(matrix[~border][:, ~border]).min() > 0


@pytest.mark.parametrize("numerator", [(), (0, 0), (-1,), (1, -3, 1), (1, -2, 1), (math.nan,)])
def test_a_filter_that_could_lead_uphill_is_refused(numerator):
    with pytest.raises(InputError, match="uphill"):
        Filter(numerator, (1,))


@pytest.mark.parametrize("method", METHODS)
def test_each_method_reaches_the_minimum_and_sooner_with_a_filter(method):
    energy, start, laplacian, border, exact = membrane()
    settings = Descent(method, 5000, 1e-12)
    plain = minimize(energy, start, None, settings, pinned=border)
    filtered = minimize(energy, start, SobolevMetric(laplacian, filters.H1, 2.0, border), settings, pinned=border)
    for result in (plain, filtered):
        assert result.status is Status.CONVERGED
        assert result.x == pytest.approx(exact, abs=1e-4)
        assert np.array_equal(result.x[border], start[border])
    assert 4 * filtered.iterations < plain.iterations


@pytest.mark.parametrize("method", METHODS)
def test_the_v_cycle_reaches_the_minimum(method):
    energy, start, laplacian, border, exact = membrane()
    result = v_cycle(energy, start, lambda _: laplacian, 0.2, settings=Descent(method, 10, 1e-12), pinned=border)
    assert result.status is Status.CONVERGED
    assert result.x == pytest.approx(exact, abs=1e-4)


def test_the_v_cycle_says_why_it_stopped():
    energy, start, laplacian, border, _ = membrane()
    assert v_cycle(energy, start, lambda _: laplacian, 0.2, cycles=1, pinned=border).status is Status.ITERATION_LIMIT
    stopped = v_cycle(energy, start, lambda _: laplacian, 0.2, pinned=border, monitor=lambda *_: True)
    assert stopped[2:] == (Status.STOPPED, 1)


@pytest.mark.parametrize("method", ["CG", "LBFGS"])
def test_a_curved_valley_is_followed_to_its_end(method):
    result = minimize(rosenbrock, np.array([-1.2, 1.0]), None, Descent(method, energy_scale=1e-8))
    assert result.status is Status.CONVERGED
    assert result.x == pytest.approx(1, abs=1e-5)


def test_the_status_says_why_the_descent_stopped():
    start = np.array([-1.2, 1.0])
    assert minimize(rosenbrock, start, None, Descent(max_iterations=3))[2:] == (Status.ITERATION_LIMIT, 3)
    assert minimize(rosenbrock, start, monitor=lambda _, value: value < 1).status is Status.STOPPED
    assert minimize(lambda x: (rosen(x), -rosen_der(x)), start).status is Status.LINE_SEARCH_FAILED
    assert minimize(rosenbrock, np.ones(2))[2:] == (Status.CONVERGED, 0)
    with pytest.raises(SolverError, match="not finite"):
        minimize(lambda x: (math.inf, x), start)
    with pytest.raises(InputError, match="LBFGS"):
        Descent("NEWTON")


def test_single_entries_can_be_pinned():
    result = minimize(rosenbrock, np.array([2.0, 0.0]), pinned=np.array([True, False]))
    assert result.x == pytest.approx([2, 4])


def test_pins_are_a_mask_and_hold_when_the_energy_returns_its_argument():
    def energy(x):
        return x @ x / 2, x

    assert minimize(energy, np.array([2.0, 1.0]), pinned=np.array([True, False])).x == pytest.approx([2, 0])
    with pytest.raises(InputError, match="not a mask"):
        minimize(energy, np.ones(2), pinned=np.array([0, 1]))


def test_steps_cut_short_by_the_limit_are_not_taken_for_convergence():
    result = minimize(
        lambda x: (x @ x, 2 * x),
        np.ones(1),
        None,
        Descent(max_iterations=30, tolerance=0.01),
        step_limit=lambda *_: 1e-4,
    )
    assert result.status is Status.ITERATION_LIMIT
    assert result.x[0] > 0.99


@pytest.mark.parametrize("guess", [1e-6, 1.0, 1e9])
def test_the_line_search_meets_the_wolfe_conditions_beside_a_barrier(guess):
    def energy(x):
        return (1 / x[0] + x[0], 1 - x**-2) if x[0] > 0 else (math.inf, x)

    start = Point(np.array([5.0]), *energy(np.array([5.0])))
    _, point = line_search(energy, start, -np.ones(1), guess, math.inf, 0.2)
    assert point.value < start.value
    assert abs(point.derivative[0]) <= 0.2 * start.derivative[0]
