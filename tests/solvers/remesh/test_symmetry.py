"""Layouts that come out symmetric and plain without being asked to, and parts that repeat."""

import os
import pickle

import numpy as np
import pytest
from judging import assert_valid, distances, distances_to_edges, irregular
from processes import run_script
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from support import shapes
from support.strips import strip_lengths

from meshwright.solvers.remesh import pipeline
from meshwright.solvers.remesh.controls import RemeshSettings
from meshwright.solvers.remesh.prepare import mended

POSE = Rotation.random(random_state=1).as_matrix()


def remesh(mesh, count, **settings):
    result = pipeline.quad_remesh(*mesh, RemeshSettings(count, auto_creases=True, **settings))
    assert_valid(result.points, result.quads)
    return result


def posed(mesh):
    return mesh[0] @ POSE + [3, -2, 5], mesh[1]


def vase():
    def position(s, t):
        radius = np.abs(np.sin(np.pi * t)) ** 0.6 * (1 + 0.35 * np.sin(8 * t))
        return radius * np.cos(2 * np.pi * s), radius * np.sin(2 * np.pi * s), -2 * np.cos(np.pi * t)

    return shapes.parametric(position, 48, 60, (True, False))


def figure(lopsided=0.0):
    """Symmetric in x alone, but for one side being `lopsided` larger."""
    limbs = [((0, 0, 0.4), (side * 0.9, 0.3, 0.7), 0.16) for side in (1, -1)]
    points, triangles = shapes.blobs(
        [((0, 0, -0.5), (0, 0.2, 0.6), 0.4), ((0, 0, -0.5), (0, 0.7, -0.7), 0.2), *limbs], 0.05
    )
    return points * (1 + lopsided * np.tanh(3 * points[:, :1])), triangles


@pytest.mark.parametrize("count", [54, 400, 1700])
@pytest.mark.parametrize("mesh", [shapes.sphere(), shapes.cylinder(32, 2), shapes.cube(), vase()], ids="abcd")
def test_a_plain_shape_in_any_pose_gets_the_layout_of_a_box(mesh, count):
    quads = remesh(posed(mesh), count).quads
    assert list(irregular(quads).values()) == [3] * 8
    assert len(np.unique(strip_lengths(quads))) <= 3 and strip_lengths(quads).max() < 2.4 * np.sqrt(count)
    assert len(quads) == pytest.approx(count, abs=max(0.04 * count, 6))


def test_a_torus_gets_one_grid():
    quads = remesh(posed(shapes.torus()), 900).quads
    assert not irregular(quads) and np.prod(np.unique(strip_lengths(quads))) == len(quads)


@pytest.mark.parametrize("lopsided", [0, 0.01])
def test_a_figure_gets_a_symmetric_layout_on_its_own_surface(lopsided):
    source = posed(figure(lopsided))
    result = remesh(source, 1200)
    assert result.parts[0].mirror_planes == 1
    poles = (result.points[list(irregular(result.quads))] - [3, -2, 5]) @ POSE.T
    assert cKDTree(poles).query(poles * [-1, 1, 1])[0].max() < 0.06
    assert distances(result.points, *source).max() < 0.004


def test_found_symmetry_can_be_switched_off_and_is_not_invented():
    assert not remesh(figure(), 600, auto_symmetry=False).parts[0].mirror_planes
    assert not remesh(figure(0.15), 600).parts[0].mirror_planes


def test_a_seed_gives_another_layout_and_the_setting_trades_loops_for_even_quads():
    def loops(**settings):
        quads = remesh(shapes.random_blobs(1), 1500, **settings).quads
        return np.exp(np.log(strip_lengths(quads)).mean())

    assert loops(seed=0) == loops(seed=0) != loops(seed=1)
    assert loops(loop_closing=1) < 0.7 * loops(loop_closing=0)


def test_loops_circle_a_raised_ring():
    def position(s, t):
        x, y = 2 * s - 1, 2 * t - 1
        return x + 0.1 * x * y, y, 0.05 / (1 + np.exp((np.abs(np.hypot(x - 0.1, y) - 0.5) - 0.1) / 0.015))

    result = remesh(shapes.parametric(position, 120, 120), 1500)
    corners = result.points[result.quads]
    on_ring = corners[:, :, 2].min(axis=1) > 0.04
    sides = (corners[on_ring, 1] - corners[on_ring, 0]) @ [1, 1j, 0]
    spokes = corners[on_ring].mean(axis=1) @ [1, 1j, 0] - 0.1
    assert np.abs(np.angle((sides / spokes) ** 4) / 4).mean() < np.radians(7)


def test_copies_and_mirror_images_of_a_part_are_solved_once(monkeypatch):
    points, triangles = shapes.random_blobs(2, 0.12)
    order = np.random.default_rng(0).permutation(len(points))
    mirrored = (points[order] * [-1, 1, 1] + [9, 0, 0], np.argsort(order)[triangles][:, ::-1])
    other = (points * [1, 1, 1.1] + [0, 9, 0], triangles)
    source = shapes.join((points, triangles), posed((points, triangles)), mirrored, other)
    solved = []
    solve = pipeline.remesh_with_mirrors
    monkeypatch.setattr(pipeline, "remesh_with_mirrors", lambda *given: solved.append(given) or solve(*given))
    result = remesh(source, 1600)
    assert len(solved) == 2 and len(result.quads) == pytest.approx(1600, rel=0.05)
    assert distances(result.points, *source).max() < 1e-3
    corners = result.points[result.quads]
    volume = np.linalg.det(corners[:, :3]).sum() + np.linalg.det(corners[:, [0, 2, 3]]).sum()
    assert volume == pytest.approx(np.linalg.det(source[0][source[1]]).sum(), rel=0.1)


@pytest.mark.parametrize("shape", [shapes.sphere(4), shapes.cube()], ids=["pebbles", "bricks"])
def test_small_plain_parts_need_no_map(shape):
    random = np.random.default_rng(0)
    source = shapes.join(
        *[(shape[0] * random.uniform(0.8, 1.3, 3) @ POSE + 5 * place, shape[1]) for place in range(12)]
    )
    result = remesh(source, 12 * 50)
    assert sum(part.chart is None and not part.fallback and not part.mirror_planes for part in result.parts) >= 10
    assert len(irregular(result.quads)) == 8 * 12 and len(result.quads) == pytest.approx(600, rel=0.03)
    assert distances(result.points, *source).max() < 1e-4
    assert result.creases.any() == (len(shape[0]) == 8)


def test_a_kept_input_gives_what_a_fresh_one_does():
    source = shapes.damaged(shapes.random_blobs(3), 0)
    remesh(source, 300)
    kept = remesh(source, 500)
    mended._latest.clear()
    fresh = remesh(source, 500)
    assert np.array_equal(kept.points, fresh.points) and kept.repairs == fresh.repairs


def test_the_result_does_not_depend_on_the_number_of_threads(tmp_path):
    source = shapes.random_blobs(1)
    (tmp_path / "source").write_bytes(pickle.dumps((source, remesh(source, 2500).points)))
    done = run_script(
        f"import os, pickle; os.environ['MESHWRIGHT_THREADS'] = '{1 if os.cpu_count() > 1 else 3}'\n"
        "from meshwright.solvers.remesh import controls, pipeline\n"
        "source, points = pickle.load(open('source', 'rb'))\n"
        "result = pipeline.quad_remesh(*source, controls.RemeshSettings(2500, auto_creases=True))\n"
        "assert (result.points == points).all()",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr


def test_a_seam_between_two_patches_is_not_given_up_for_symmetry():
    def patch(start, end):
        def position(s, t):
            around = 2 * np.pi * s
            down = start + (end - start) * t
            down = down + 0.25 * np.sin(down) * np.sin(around + 0.7)
            return np.sin(down) * np.cos(around), 1.3 * np.sin(down) * np.sin(around), -1.7 * np.cos(down)

        return shapes.parametric(position, 48, 16, (True, False))

    lower = patch(0, 1.5)
    result = remesh(shapes.join(lower, patch(1.5, np.pi)), 1500)
    seam = lower[0][16::17]
    assert distances_to_edges(seam, result.points, result.quads)[0].max() < 0.01


def test_crumbs_keep_their_shape_and_cost_the_body_few_quads():
    random = np.random.default_rng(0)
    corners = 0.06 * np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0.2], [0, 1, 0]])
    crumbs = [
        (corners + random.normal(size=(4, 3)) * 0.005 + [2, 0.2 * place, 0], np.array([[0, 1, 2], [0, 2, 3]]))
        for place in range(20)
    ]
    result = remesh(shapes.join(shapes.sphere(), *crumbs), 2000)
    assert [len(part.placed.quads) for part in result.parts[:-1]] == [4] * 20
    assert len(result.quads) == pytest.approx(2000, rel=0.03)
    assert cKDTree(result.points).query(np.concatenate([points for points, _ in crumbs]))[0].max() < 1e-6
