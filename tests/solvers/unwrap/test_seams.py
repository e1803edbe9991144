"""Where Unwrap cuts."""

import numpy as np
import pytest
from support import shapes, uv_measures

from meshwright.solvers.mesh import topology
from meshwright.solvers.unwrap.fans import fans_and_islands
from meshwright.solvers.unwrap.marked_mesh import MarkedMesh
from meshwright.solvers.unwrap.seams.hiding import exposure, mirror_plane
from meshwright.solvers.unwrap.settings import Cutting, UnwrapSettings
from meshwright.solvers.unwrap.unwrap import unwrap


def mapped(mesh, **settings):
    """The result, and the ends (k, 2, 3) of the cut edges."""
    result = unwrap(mesh, UnwrapSettings(**settings))
    return result, mesh.points[uv_measures.cut_edges(mesh.triangles, result.uv[result.islands.atlas.triangles])]


def of_quads(points, quads):
    triangles = shapes.triangulated(quads)
    sides = topology.edge_keys(triangles.ravel(), topology.heads(triangles))
    edges = topology.edge_keys(quads.ravel(), topology.heads(quads))
    return MarkedMesh(points, triangles, diagonals=~np.isin(sides, edges).reshape(-1, 3))


def test_the_compiled_fans_are_those_of_the_graph_search():
    twin = topology.twins(shapes.spiral_sphere(200)[1])
    cut = np.random.default_rng(0).random(len(twin)) < 0.25
    twin[cut | cut[twin]] = topology.BORDER
    fans, islands = fans_and_islands(twin)
    assert np.array_equal(fans, topology.fans(twin, 3).ravel())
    assert np.array_equal(islands, topology.face_parts(twin, 3))


@pytest.mark.parametrize("missing", [0, 1, 25])
def test_holes_do_not_stop_the_cutting(missing):
    points, triangles = shapes.warty_body(1500)
    triangles = triangles[np.random.default_rng(0).permutation(len(triangles))[missing:]]
    result, _ = mapped(MarkedMesh(points, triangles))
    assert result.stretch < 1.03
    assert result.overlapping == 0


def test_an_open_tube_is_slit_and_unrolled():
    result, _ = mapped(of_quads(*shapes.tube(length=1.0)))
    assert result.stretch == pytest.approx(1, abs=1e-6)


def test_a_part_with_seams_gets_no_more_unless_asked():
    points, triangles = shapes.spiral_sphere(800)
    cap = np.repeat(points[triangles, 2].mean(axis=1) > 0.9, 3)
    mesh = MarkedMesh(points, triangles, seams=(cap != cap[topology.twins(triangles)]).reshape(-1, 3))
    assert not mapped(mesh)[0].islands.cuts.any()
    result, _ = mapped(mesh, cutting=Cutting.ALWAYS)
    assert result.stretch < 1.03
    assert (result.islands.atlas.twin[mesh.seams.ravel()] == topology.BORDER).all()


@pytest.mark.parametrize("size", [(1, 1, 1), (5, 1, 1), (3, 2, 0.2)])
def test_a_box_is_cut_on_its_sharp_edges_alone(size):
    points, quads = shapes.voxel_quads(np.ones((6, 6, 6), bool))
    points = (points - points.mean(axis=0)) / 3
    triangles = shapes.triangulated(quads)
    middles = (points[triangles] + points[np.roll(triangles, -1, axis=1)]) / 2
    sharp = np.isclose(np.abs(middles), np.abs(points).max()).sum(axis=2) == 2
    result, cuts = mapped(MarkedMesh(points * size, triangles, sharp=sharp))
    assert len(result.pinned) == 6
    assert len(cuts) == 12 * 6


def test_cuts_follow_edge_loops():
    """On a torus, each cut goes straight on from the last, except at junctions."""
    _, cuts = mapped(of_quads(*shapes.quad_torus(32, 16)))
    _, vertices = np.unique(cuts.reshape(-1, 3), axis=0, return_inverse=True)
    arms = (cuts[:, ::-1] - cuts).reshape(-1, 3)
    pulls = np.zeros((vertices.max() + 1, 3))
    np.add.at(pulls, vertices.ravel(), arms / np.linalg.norm(arms, axis=1, keepdims=True))
    assert np.linalg.norm(pulls[np.bincount(vertices.ravel()) == 2], axis=1).max() < 0.7


def test_hollows_and_undersides_are_hidden():
    points, triangles = shapes.torus()
    seen = exposure(points, triangles)
    radii = np.hypot(points[:, 0], points[:, 1])
    assert seen[radii < 0.7].mean() < 0.7 * seen[radii > 1.3].mean()
    assert seen[points[:, 2] < -0.35].mean() < 0.7 * seen[points[:, 2] > 0.35].mean()


def test_a_plane_of_symmetry_is_found_in_any_pose_and_only_if_there_is_one():
    points, triangles = shapes.spiral_sphere(3000)
    x, y, z = points.T
    points = np.column_stack([0.6 * x, 1.5 * y + 0.6 * z**2, z + 0.6 * y**2])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    assert abs(mirror_plane(points @ turn, triangles).normal @ turn[0]) > 0.999
    assert mirror_plane(*shapes.warty_body(3000)) is None
