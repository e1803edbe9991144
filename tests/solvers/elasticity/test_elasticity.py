import math

import numpy as np
import pytest
from derivatives import assert_derivative_matches
from scipy.spatial.transform import Rotation
from support import shapes

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.elasticity.body import Body
from meshwright.solvers.elasticity.dynamics import Stepper, UnstableError, simulate
from meshwright.solvers.elasticity.embedding import carry
from meshwright.solvers.elasticity.grid import build_grid
from meshwright.solvers.elasticity.messages import Hold
from meshwright.solvers.elasticity.settings import ElasticSettings, MotionSettings
from meshwright.solvers.elasticity.statics import rest_shape


def motion(turn=(0, 0, 0), shift=(0, 0, 0), frames=1):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_rotvec(turn).as_matrix(), shift
    return np.repeat(matrix[None], frames, axis=0)


def beam(size=(2, 0.2, 0.2), handle=None, frames=1, **settings):
    points, quads = shapes.bar(size, (10, 2, 2))
    holds = [Hold("The pins", points[:, 0] == 0, motion(frames=frames))]
    if handle is not None:
        holds.append(Hold("Tip", points[:, 0] == size[0], handle))
    return Body(points, shapes.triangulated(quads), holds, ElasticSettings(**settings))


def sag(body, nodes):
    return (body.points - body.carried(nodes))[body.points[:, 0] == body.points[:, 0].max(), 2].mean()


def test_the_derivative_matches_also_in_inverted_and_partly_filled_cells():
    body = Body(*shapes.warty_body(200), [], ElasticSettings(resolution=4))
    nodes = body.grid.nodes + 0.1 * np.random.default_rng(0).normal(size=body.grid.nodes.shape)
    assert body.energy.inverted(nodes).any()
    assert_derivative_matches(body.energy, nodes)


def test_a_turned_body_has_no_energy_and_a_slightly_strained_one_obeys_hooke():
    body = Body(*shapes.warty_body(200), [], ElasticSettings(resolution=6, poisson=0.25))
    assert body.energy(Rotation.from_rotvec([1, 2, 0.5]).apply(body.grid.nodes))[0] == pytest.approx(0, abs=1e-14)
    strain = 1e-4 * np.array([[1, 2, 0], [2, -3, 1], [0, 1, 4]])
    expected = (0.4 * (strain**2).sum() + 0.2 * np.trace(strain) ** 2) * body.energy.masses.sum()
    assert body.energy(body.grid.nodes @ (np.eye(3) + strain))[0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("damage", ["none", "hole", "inside out", "doubled"])
def test_the_grid_holds_the_volume_and_carries_the_points(damage):
    points, triangles = shapes.spiral_sphere(2000)
    damaged = {"hole": triangles[points[triangles, 2].max(axis=1) < 0.95], "inside out": triangles[:, ::-1]}
    damaged["doubled"] = np.tile(triangles, (2, 1))
    grid = build_grid(points, np.ascontiguousarray(damaged.get(damage, triangles), np.int64), 10)
    assert grid.volumes().sum() == pytest.approx(4 / 3 * np.pi, rel=0.02)
    assert carry(grid.to_corners @ grid.nodes, grid.corners, grid.weights) == pytest.approx(points, abs=1e-4)


@pytest.mark.parametrize(
    ("size", "settings"),
    [
        ((2, 0.2, 0.2), {"stiffness": 1e9}),
        ((2, 0.2, 0.2), {"stiffness": 1e9, "resolution": 10}),
        ((2, 0.2, 0.2), {"stiffness": 1e9, "poisson": 0.45}),
        ((2, 0.3, 0.05), {"stiffness": 1e10}),
        ((0.002, 0.0001, 0.0001), {"stiffness": 2e11}),
    ],
)
def test_a_cantilever_sags_as_beam_theory_says(size, settings):
    body = beam(size, **settings)
    expected = 1.5 * 9810 * size[0] ** 4 / (settings["stiffness"] * size[2] ** 2)
    assert sag(body, rest_shape(body).nodes) == pytest.approx(expected, rel=0.04)


def test_a_round_rod_sags_as_beam_theory_says():
    points, quads = shapes.tube(32, 2, 20)
    fan = np.column_stack([np.zeros(30, int), np.arange(1, 31), np.arange(2, 32)])
    points, triangles = points[:, [2, 0, 1]] / 10, np.concatenate([shapes.triangulated(quads), fan[:, ::-1], fan + 32])
    body = Body(points, triangles, [Hold("The pins", points[:, 0] < 0, motion())], ElasticSettings(1e9))
    assert sag(body, rest_shape(body).nodes) == pytest.approx(9810 * 16 / (2e9 * 0.01), rel=0.04)


def test_a_twisted_bar_keeps_its_shape():
    body = beam((2, 0.4, 0.4), motion((np.pi / 2, 0, 0)), gravity=0, resolution=20)
    before, after = (points @ (0, 1, 1j) for points in (body.points, body.carried(rest_shape(body).nodes)))
    assert np.abs(after) == pytest.approx(np.abs(before), abs=0.006)
    middle = body.points[:, 0] == 1
    assert np.angle(after[middle] / before[middle]) == pytest.approx(np.pi / 4, abs=0.02)


@pytest.mark.parametrize("crush", ["flat", "mirrored", "scrambled"])
def test_crushed_cells_do_not_stay_inverted(crush):
    body = beam((1, 0.5, 0.5), gravity=0, resolution=6)
    rest = body.grid.nodes
    crushed = {"flat": rest * (1, 1, 0), "mirrored": rest * (1, 1, -1)}
    start = crushed.get(crush, rest + 0.12 * np.random.default_rng(0).normal(size=rest.shape))
    start = np.where(body.held[:, None], rest, start)
    assert body.energy.inverted(start).mean() > 0.5
    result = rest_shape(body, start=start)
    assert result.inverted == 0
    if crush != "mirrored":  # That one turns over to get right side out, and stays wrung.
        assert result.nodes == pytest.approx(rest, abs=1e-4)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_scale_does_not_matter_at_equal_weight_over_stiffness(scale):
    def shape(s):
        body = beam((2 * s, 0.3 * s, 0.3 * s), motion((0, 0.5, 0), (0, 0, s)), stiffness=1e6 * s, resolution=12)
        return body.carried(rest_shape(body).nodes) / s

    assert shape(scale) == pytest.approx(shape(1), abs=1e-3)


def test_holds_that_fight_over_a_cell_or_mirror_are_refused():
    with pytest.raises(InputError, match="mirrored"):
        beam(handle=motion() * (-1, 1, 1, 1))
    points, triangles = shapes.spiral_sphere(100)
    holds = [Hold("A", points[:, 0] < 0, motion()), Hold("B", points[:, 0] > 0, motion(shift=(1, 0, 0)))]
    with pytest.raises(InputError, match="A and B hold the same cell"):
        Body(points, triangles, holds, ElasticSettings(resolution=3))


def test_a_free_body_falls_as_a_stone_does():
    body = Body(*shapes.spiral_sphere(100), [], ElasticSettings(resolution=6))
    fallen = body.points - body.carried(simulate(body, 25, MotionSettings(drag=0)).nodes[-1])
    assert fallen == pytest.approx(np.tile((0, 0, 9.81 / 2), (len(fallen), 1)), rel=0.05, abs=1e-4)


def swing(step_factor):
    """The step over the unfiltered limit, and the first swing's time and depth over those of theory."""
    body = beam(frames=60, stiffness=1e8)
    result = simulate(body, 60, MotionSettings(1 / 200, drag=0, damping=0, step_factor=step_factor))
    assert result.retries == 0
    sags = np.array([sag(body, nodes) for nodes in result.nodes])
    half_period = np.pi / (3.516 * math.sqrt(1e8 * 0.2**2 / 12 / 1000) / 4)
    return result.step_ratio, sags.argmax() / 200 / half_period, sags.max() / (2 * sag(body, rest_shape(body).nodes))


def test_without_the_filter_a_cantilever_swings_as_beam_theory_says():
    ratio, time, depth = swing(1)
    assert ratio < 1
    assert (time, depth) == pytest.approx((1, 1), rel=0.04)


def test_with_it_a_step_over_ten_times_the_limit_is_stable_and_swings_as_far_but_slower():
    ratio, time, depth = swing(20)
    assert ratio > 10
    assert depth == pytest.approx(1, rel=0.05)
    assert 1 < time < 1.4


def test_the_unfiltered_limit_is_sharp_and_passing_it_is_detected():
    body = beam(frames=40, stiffness=1e8, resolution=16)
    limit = Stepper(body, MotionSettings()).stable_step() * body.time_unit
    nodes = Stepper(body, MotionSettings(0.9 * 10 * limit)).run(body.grid.nodes, 40, 10)
    assert np.abs(nodes - body.grid.nodes).max() < 0.05
    for excess in (1.1, 10):
        with pytest.raises(UnstableError), np.errstate(all="ignore"):
            Stepper(body, MotionSettings(excess * 10 * limit)).run(body.grid.nodes, 40, 10)


@pytest.mark.parametrize("settings", [{"drag": 12, "damping": 0}, {"drag": 0, "damping": 1}])
def test_either_damping_ends_in_the_rest_shape(settings):
    body = beam((1, 0.5, 0.5), frames=120, resolution=6)
    nodes = simulate(body, 120, MotionSettings(step_factor=3, **settings)).nodes
    assert sag(body, nodes[-1]) == pytest.approx(sag(body, rest_shape(body).nodes), rel=0.01)
