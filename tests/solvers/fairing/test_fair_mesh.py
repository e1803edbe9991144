import numpy as np
import pytest
from derivatives import assert_derivative_matches
from support import shapes

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.fairing.fair_mesh import fair_mesh
from meshwright.solvers.fairing.settings import FairSettings
from meshwright.solvers.fairing.willmore import Region, WillmoreEnergy
from meshwright.solvers.mesh.geometry import corner_angles, dot, face_normals, norm


def fair(points, faces, held=None, **settings):
    quads = faces.shape[1] == 4
    triangles, owners = (shapes.triangulated(faces), np.arange(2 * len(faces)) // 2) if quads else (faces, None)
    return fair_mesh(points, triangles, held, FairSettings(**settings), owners).faired


def closed_patch(points, triangles):
    count = len(points)
    everywhere = np.ones(count, bool)
    return Region(
        points, triangles.astype(np.int64), np.ones(len(triangles)), ~everywhere, everywhere, np.zeros((count, 3))
    )


def volume(points, triangles):
    return np.linalg.det(points[triangles]).sum() / 6


def radii(points):
    centre = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), dot(points, points), rcond=None)[0]
    return norm(points - centre[:3])


def test_the_derivative_matches_on_a_crumpled_mesh():
    points, triangles = shapes.spiral_sphere(120)
    random, region = np.random.default_rng(0), closed_patch(points, triangles)
    region.shares, region.pulls = random.uniform(0.5, 1, len(triangles)), 0.1 * random.normal(size=points.shape)
    region.counted = random.random(len(points)) < 0.8
    energy = WillmoreEnergy(region, springs=random.random(len(points)))
    energy.anchor(points, 20)
    crumpled = points + 0.12 * random.normal(size=points.shape)
    assert corner_angles(crumpled, triangles).max() > 2
    assert_derivative_matches(energy, crumpled)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_the_energy_of_a_torus_is_the_closed_form(scale):
    points, quads = shapes.quad_torus(120, 60, 0.4)
    region = closed_patch(points * scale, shapes.triangulated(quads))
    assert WillmoreEnergy(region).bending(region.points) == pytest.approx(np.pi**2 / (0.4 * np.sqrt(0.84)), rel=0.003)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_creature_becomes_a_sphere_of_its_volume_with_sound_triangles(seed):
    points, triangles = shapes.warty_body(3000, seed=seed)
    result = fair(points, triangles)
    assert result.converged
    assert result.after == pytest.approx(4 * np.pi, rel=0.02)
    assert np.ptp(radii(result.points)) < 0.01
    assert volume(result.points, triangles) == pytest.approx(volume(points, triangles))
    assert corner_angles(result.points, triangles).min() > 0.8 * corner_angles(points, triangles).min()


def test_a_dented_torus_becomes_the_clifford_torus():
    assert fair(*shapes.quad_torus(48, 24, dent=0.7)).after == pytest.approx(2 * np.pi**2, rel=0.03)


@pytest.mark.parametrize("rings_below", [0, 1, 3])
def test_a_capped_cylinder_becomes_a_hemisphere(rings_below):
    points, triangles = shapes.capped_cylinder(below=rings_below)
    held = points[:, 2] <= 0
    result = fair(points, triangles, held).points
    assert norm(result[~held]) == pytest.approx(1, abs=0.005)
    assert np.array_equal(result[held], points[held])


def test_with_position_continuity_a_bump_becomes_a_soap_film():
    points, quads = shapes.height_field(15, lambda x, y: 0.5 * (1 - x**2) * (1 - y**2))
    assert np.abs(fair(points, quads, tangent=False).points[:, 2]).max() < 0.005
    assert fair(points, quads).points[:, 2].max() > 0.2


def test_a_ragged_filling_takes_the_form_of_its_surroundings():
    points, triangles, filling = shapes.filled_hole()
    result = fair(points, triangles, ~filling).points
    assert norm(result) == pytest.approx(1, abs=0.004)
    assert dot(face_normals(result, triangles), result[triangles].mean(axis=1)).min() > 0.99


def test_a_filling_that_is_collapsed_to_a_point_is_opened_first():
    points, triangles, filling = shapes.filled_hole(1500)
    points[filling] = (0.1, 0, 0.8)
    result, untangled, *_ = fair_mesh(points, triangles, ~filling)
    assert untangled
    assert norm(result.points) == pytest.approx(1, abs=0.01)


def test_a_feature_size_takes_off_bumps_and_keeps_the_form():
    def form(x, y):
        return 0.2 * np.cos(2 * x) * np.cos(y)

    points, quads = shapes.height_field(51, lambda x, y: form(x, y) + 0.01 * np.sin(30 * x) * np.sin(25 * y))
    x, y, z = fair(points, quads, feature_size=0.2, tangent=False).points.T
    assert np.abs(z - form(x, y))[np.maximum(np.abs(x), np.abs(y)) < 0.7].max() < 0.001


def test_the_amount_is_the_share_of_the_way():
    points, quads = shapes.height_field(15, lambda x, y: 0.1 * np.cos(np.pi * x / 2) * np.cos(np.pi * y / 2))
    for amount in (0.25, 0.6):
        height = fair(points, quads, amount=amount, tangent=False).points[:, 2].max()
        assert height == pytest.approx(0.1 * (1 - amount), abs=0.003)
    assert np.array_equal(fair(points, quads, amount=0).points, points)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_scale_does_not_matter(scale):
    points, triangles = shapes.warty_body(600)
    expected = fair(points, triangles, feature_size=0.8).points
    assert fair(points * scale, triangles, feature_size=0.8 * scale).points / scale == pytest.approx(expected, abs=1e-5)


def test_a_symmetric_quad_mesh_stays_symmetric():
    points, quads = shapes.height_field(13, lambda x, y: 0.6 * np.cos(2 * x) * np.cos(3 * y))
    heights = fair(points, quads).points[:, 2].reshape(13, 13)
    assert heights == pytest.approx(heights[::-1], abs=1e-5)


def test_parts_keep_their_own_size_and_place_and_loose_vertices_stay():
    points, triangles = shapes.warty_body(600)
    both = np.concatenate([points, 0.01 * points + 5, [(9.0, 9, 9)]])
    result = fair(both, np.concatenate([triangles, triangles + len(points)])).points
    assert (result[len(points) : -1] - 5) * 100 == pytest.approx(result[: len(points)], abs=1e-4)
    assert result[-1].tolist() == [9, 9, 9]


def test_nothing_to_move_is_refused():
    points, quads = shapes.height_field(2)
    with pytest.raises(InputError, match="No vertex is free"):
        fair(points, quads)
    points, triangles = shapes.spiral_sphere(20)
    with pytest.raises(InputError, match="no area"):
        fair(0 * points, triangles)
