import numpy as np
import pytest
from derivatives import assert_derivative_matches
from support import shapes

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.fairing.fair_spline import fair_spline
from meshwright.solvers.fairing.messages import Direction
from meshwright.solvers.fairing.settings import FairSettings
from meshwright.solvers.fairing.spline_basis import cage_spline, nurbs_spline
from meshwright.solvers.fairing.spline_energy import SplineEnergy
from meshwright.solvers.mesh.polygons import Polygons


def cage(points, faces, tangent=True):
    return cage_spline(Polygons.from_faces(faces, len(points)), np.zeros(len(points), bool), tangent)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("scale_free", [False, True])
def test_the_derivative_matches(order, scale_free):
    random, (points, _) = np.random.default_rng(0), shapes.tube(6, 7, dent=0.3)
    spline = nurbs_spline(Direction(6, cyclic=True), Direction(7), random.uniform(0.5, 2, 42), np.zeros(42, bool), True)
    energy = SplineEnergy(spline, points, order, 2.0, scale_free)
    energy.anchor(points, 30)
    assert_derivative_matches(energy, points + 0.05 * random.normal(size=points.shape))


def test_a_rational_basis_has_the_derivatives_of_the_quotient():
    # With weights that grow by a factor q, a Bezier patch is the same surface under another parametrisation.
    points, _ = shapes.height_field(4, lambda x, y: 0.1 * x**3 + 0.1 * x * y**2)
    energies = []
    for q in (1.0, 1.15):
        weights = np.outer(q ** np.arange(4), q ** -np.arange(4.0)).ravel()
        spline = nurbs_spline(Direction(4), Direction(4), weights, np.zeros(16, bool), False)
        energies.append([SplineEnergy(spline, points, order).bending(points) for order in (2, 3)])
    assert energies[1] == pytest.approx(energies[0], rel=0.01)


def test_both_energies_of_a_torus_are_the_closed_forms():
    points, quads = shapes.quad_torus(80, 60, 0.4)
    spline, angles = cage(points, quads), np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring = 1 + 0.4 * np.cos(angles)
    # Only the curvature around the axis, cos v / ring, changes, and only across; it counts 9/16 in the mean.
    expected = np.mean(9 / 16 * (np.sin(angles) / (0.4 * ring**2)) ** 2 * 0.4 * ring) * 4 * np.pi**2
    assert SplineEnergy(spline, points, 2).bending(points) == pytest.approx(np.pi**2 / (0.4 * 0.84**0.5), rel=0.002)
    assert SplineEnergy(spline, points, 3).bending(points) == pytest.approx(expected, rel=0.03)


def test_a_tube_bulges_under_willmore_and_not_under_mehlum_tarrou():
    points, quads = shapes.tube(12, 13, dent=0.3)
    spline = cage(points, quads)
    radius = np.hypot(*spline.derivatives(shapes.tube(12, 13)[0])[0, :2]).mean()
    willmore, mehlum_tarrou = (
        np.hypot(*spline.derivatives(fair_spline(points, spline, FairSettings(energy)).points)[0, :2]) / radius
        for energy in ("WILLMORE", "MEHLUM_TARROU")
    )
    assert willmore.max() > 1.08
    assert mehlum_tarrou == pytest.approx(1, abs=0.005)


def test_a_dented_torus_cage_reaches_the_minimum_at_any_scale():
    points, quads = shapes.quad_torus(12, 10, dent=0.5)
    small, large = (fair_spline(points * scale, cage(points, quads)) for scale in (1e-5, 1e5))
    assert small.after == pytest.approx(2 * np.pi**2, rel=0.003)
    assert small.points * 1e5 == pytest.approx(large.points / 1e5, abs=1e-5)


@pytest.mark.parametrize("energy", ["WILLMORE", "MEHLUM_TARROU"])
def test_a_wave_of_twice_the_feature_size_is_halved(energy):
    x, y = np.meshgrid(np.linspace(-1, 1, 33), np.linspace(-2, 2, 17))
    points = np.column_stack([x.ravel(), y.ravel(), 1e-3 * np.cos(4 * np.pi * x).ravel()])
    result = fair_spline(
        points, cage(points, shapes.grid_quads(17, 33), False), FairSettings(energy, feature_size=0.25)
    )
    assert result.points[8 * 33 + 16, 2] == pytest.approx(5e-4, rel=0.15)


def test_what_is_no_cage_is_refused():
    with pytest.raises(InputError, match="not a regular quad cage at 8 of"):
        cage(*shapes.bar((1, 1, 1), (3, 3, 3)))
    points, quads = shapes.height_field(4)
    with pytest.raises(InputError, match="No control point is free"):
        fair_spline(points, cage(points, quads))
    with pytest.raises(InputError, match="no area"):
        fair_spline(points * (1, 0, 0), cage(points, quads, False))
