"""What Fair keeps: creases, and detail below a band."""

import numpy as np
import pytest
from support import shapes

from meshwright.solvers.fairing.band import without_detail
from meshwright.solvers.fairing.fair_mesh import fair_mesh
from meshwright.solvers.fairing.settings import FairSettings
from meshwright.solvers.mesh.geometry import norm, vertex_normals

EDGE = 2 / 16


def box():
    points, quads = shapes.bar((2, 2, 2), (16, 16, 16))
    return points - (1, 0, 0), shapes.triangulated(quads)


def off_box(points):
    beyond = np.abs(points) - 1
    return np.abs(norm(beyond.clip(0)) + beyond.max(axis=1).clip(max=0))


def fair(points, triangles, **settings):
    return fair_mesh(points, triangles, None, FairSettings(**settings))


@pytest.mark.parametrize("edges", [3, 7])
def test_creases_are_found_under_noise(edges):
    points, triangles = box()
    noise = np.random.default_rng(3).normal(0, 0.25 * EDGE, (len(points), 1))
    result = fair(points + noise * vertex_normals(points, triangles), triangles, feature_size=edges * EDGE)
    assert result.creases == pytest.approx(12 * 16, rel=0.1)
    errors = off_box(result.faired.points) / EDGE
    assert np.sqrt(np.mean(errors**2)) < 0.075
    assert np.sqrt(np.mean(errors[(np.abs(points) > 0.999).sum(axis=1) == 2] ** 2)) < 0.12


def test_a_clean_box_loses_a_lump_and_its_creases_only_when_asked():
    points, triangles = box()
    lumpy = points * (1 + 0.06 * np.exp(-30 * norm(points - (0, 0, 1)) ** 2))[:, None]
    assert off_box(fair(lumpy, triangles, feature_size=1.2).faired.points).max() < 0.01
    assert off_box(fair(lumpy, triangles, feature_size=1.2, keep_creases=False).faired.points).max() > 0.1


def test_noise_on_a_sphere_makes_no_creases():
    points, triangles = shapes.spiral_sphere(2000)
    noisy = points * np.random.default_rng(0).normal(1, 0.035, (len(points), 1))
    result = fair(noisy, triangles, feature_size=0.4)
    assert result.creases == 0
    assert norm(result.faired.points).std() < 0.012


def test_a_border_loses_its_noise_only_when_it_is_let_go():
    points, quads = shapes.height_field(21)
    points[:, 2] = np.random.default_rng(0).normal(0, 0.02, len(points))
    border = np.abs(points[:, :2]).max(axis=1) == 1
    held = fair(points, shapes.triangulated(quads), feature_size=0.35).faired.points
    assert np.array_equal(held[border], points[border])
    free = fair(points, shapes.triangulated(quads), feature_size=0.35, hold_borders=False).faired.points
    assert free[border, 2].std() < 0.6 * points[border, 2].std()
    assert np.abs(free[border, :2]).max(axis=1) == pytest.approx(1, abs=0.02)


def test_a_filling_that_is_collapsed_to_a_point_is_opened_with_a_feature_size_too():
    points, triangles, filling = shapes.filled_hole(1500)
    points[filling] = (0.1, 0, 0.8)
    result = fair_mesh(points, triangles, ~filling, FairSettings(feature_size=3)).faired.points
    assert norm(result) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("wave", "share"), [(0.5, 0), (1, 0.5), (2, 1)])
def test_the_band_halves_a_wave_of_twice_the_detail_size(wave, share):
    points, quads = shapes.height_field(81)
    moves = np.cos(np.pi * points[:, :1] / (0.2 * wave) + 1e-3) * (0, 0, 1)
    kept = without_detail(moves, points, shapes.triangulated(quads), 0.2)
    inner = np.abs(points[:, 0]) < 0.5
    assert kept[inner] == pytest.approx(share * moves[inner], abs=0.03)
