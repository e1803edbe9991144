"""Cells follow the mesh's connectivity and thickness."""

import numpy as np
import pytest
from derivatives import assert_derivative_matches
from scipy.spatial.transform import Rotation
from support import shapes

from meshwright.solvers.elasticity.body import Body
from meshwright.solvers.elasticity.dynamics import simulate
from meshwright.solvers.elasticity.embedding import carry
from meshwright.solvers.elasticity.grid import build_grid
from meshwright.solvers.elasticity.messages import Hold
from meshwright.solvers.elasticity.settings import ElasticSettings, MotionSettings
from meshwright.solvers.elasticity.statics import rest_shape

ASLANT = (0.5, 0.6, 0.3)


def block(size, start=(0, 0, 0), counts=(1, 1, 1)):
    points, quads = shapes.bar(size, counts)
    return points + start, shapes.triangulated(quads)


def hold(vertices, shift=(0, 0, 0), frames=1):
    motions = np.tile(np.eye(4), (frames, 1, 1))
    motions[:, :3, 3] = shift
    return Hold("Hold", vertices, motions)


def limb(width, height, turn=(0, 0, 0), frames=1, resolution=7, softness=1):
    """A limb from x = 0 to 1 on a pinned block, so stiff that beam theory has its tip sag by 0.01."""
    points, triangles = shapes.join(
        block((0.33, 0.4, 0.4), (-0.33, 0, 0)), block((1.1, width, height), (-0.1, 0.01, 0.013), (11, 1, 1))
    )
    settings = ElasticSettings(1.5 * 9810 / height**2 / 0.01 / softness, resolution=resolution)
    axes = Rotation.from_rotvec(turn).as_matrix()
    return Body(points, triangles, [hold(points[:, 0] < 1e-9, frames=frames)], settings, axes)


def sag(body, nodes):
    return (body.points - body.carried(nodes))[body.points[:, 0] > 0.99, 2].mean()


@pytest.mark.parametrize("case", [(0.02, 0.02), (0.09, 0.09), (0.3, 0.01), (0.04, 0.04, ASLANT)], ids=str)
def test_a_limb_thinner_than_a_cell_sags_as_beam_theory_says(case):
    body = limb(*case)
    assert sag(body, rest_shape(body).nodes) == pytest.approx(0.01, rel=0.2)
    assert not len(body.grid.unresolved)


def test_a_limb_too_thin_for_the_smallest_cells_is_known():
    assert len(limb(0.002, 0.002, ASLANT, resolution=6).grid.unresolved)


def test_split_cells_stay_whole_under_an_even_strain_and_have_the_right_derivative():
    body = limb(0.1, 0.1, ASLANT, resolution=4)
    grid = body.grid
    assert grid.to_corners.shape[0] > len(grid.nodes)
    assert carry(grid.to_corners @ grid.nodes, grid.corners, grid.weights) == pytest.approx(
        body.to_local(body.points), abs=2e-4
    )
    assert body.energy.corner_volumes(1.1 * grid.nodes) == pytest.approx(1.1**3)
    assert_derivative_matches(body.energy, grid.nodes + 0.003 * np.random.default_rng(0).normal(size=grid.nodes.shape))


def test_a_limb_of_split_cells_swings_to_twice_its_sag():
    body = limb(0.06, 0.06, frames=24, softness=10)
    motion = simulate(body, 24, MotionSettings(drag=0, step_factor=5))
    assert motion.retries == 0
    deepest = max(sag(body, nodes) for nodes in motion.nodes)
    assert deepest == pytest.approx(2 * sag(body, rest_shape(body).nodes), rel=0.1)


@pytest.mark.parametrize(("gap", "turn"), [(0.1, (0, 0, 0)), (0.004, (0, 0, 0)), (0.02, ASLANT)], ids=str)
def test_fingers_stay_apart_however_near(gap, turn):
    first = block((1, 0.2, 0.2), counts=(5, 1, 1))
    second = block((1, 0.2, 0.2), (0, 0.2 + gap, 0), (5, 1, 1))
    points, triangles = shapes.join(first, second, block((0.1, 0.9, 0.2)))
    fingers = np.arange(len(points)) // len(first[0])
    holds = [hold(points[:, 0] < 0.21), hold((fingers == 0) & (points[:, 0] == 1), (0, -0.2, 0))]
    axes = Rotation.from_rotvec(turn).as_matrix()
    body = Body(points, triangles, holds, ElasticSettings(gravity=0, resolution=8), axes)
    assert body.carried(rest_shape(body).nodes)[fingers == 1] == pytest.approx(second[0], abs=1e-3)


@pytest.mark.parametrize(("gap", "carried"), [(-0.05, 0), (0, 0), (0.03, 1)])
def test_a_part_that_overlaps_touches_or_nearly_touches_goes_along(gap, carried):
    points, triangles = shapes.join(block((1, 0.4, 0.4)), block((0.2, 0.2, 0.2), (1 + gap, 0, 0)))
    body = Body(points, triangles, [hold(points[:, 0] == 0, (0, 0, 0.1))], ElasticSettings(gravity=0, resolution=9))
    assert body.grid.carried == carried
    assert body.carried(rest_shape(body).nodes) == pytest.approx(points + np.array([0, 0, 0.1]), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_mesh_with_slivers_is_one_body(seed):
    points, triangles = shapes.prism(shapes.circle(40), 0.3)
    points = Rotation.random(random_state=seed).apply(points)
    grid = build_grid(points, np.delete(triangles, seed, axis=0).astype(np.int64), 8)
    assert not grid.parts().any()
    assert grid.volumes().sum() == pytest.approx(0.3 * np.pi, rel=0.05)


def test_a_thin_plate_twists_as_theory_says():
    points, triangles = block((1, 1, 0.02))
    body = Body(points, triangles, [], ElasticSettings(resolution=6))
    x, y, z = body.grid.nodes.T
    twisted = body.grid.nodes + 1e-3 * np.column_stack([-y * z, -x * z, x * y])
    assert body.energy(twisted)[0] == pytest.approx(1e-6 * 0.02**3 / 6 / 2.6, rel=0.2)
