"""The kinds of input on which remeshers are known to fail."""

import numpy as np
import pytest
from judging import angle_errors, assert_valid, border_edges, distances, distances_to_edges, euler, halfedges, irregular
from support import shapes

from meshwright.solvers.core.errors import SolverError
from meshwright.solvers.remesh import attempt
from meshwright.solvers.remesh.controls import RemeshSettings
from meshwright.solvers.remesh.findings import describe
from meshwright.solvers.remesh.limits import Flaw
from meshwright.solvers.remesh.pipeline import quad_remesh
from meshwright.solvers.remesh.verdict import judge

SHARP = np.radians(35)


def report(result):
    return describe(result, judge(result)).as_dict()


def remesh(mesh, count, sharp=None, within=0.05, deviation=0.01):
    """A valid result, near the count and near every vertex of the source as a share of its diagonal."""
    result = quad_remesh(*mesh, RemeshSettings(count, sharp_angle=sharp))
    assert_valid(result.points, result.quads)
    assert len(result.quads) == pytest.approx(count, rel=within)
    assert result.fallback_parts == 0 and Flaw.CREASE_LOST not in judge(result).trouble
    used = mesh[0][np.unique(mesh[1])]
    assert distances(used[:: 1 + len(used) // 3000], result.points, result.quads).max() < deviation * np.linalg.norm(
        np.ptp(used, axis=0)
    )
    return result


def test_the_default_cube_becomes_straight_grids():
    result = remesh(shapes.cube(), 5000, SHARP, deviation=1e-6)
    assert list(irregular(result.quads).values()) == [3] * 8
    assert angle_errors(result.points, result.quads).max() < 0.5


def test_a_cube_can_be_six_quads():
    remesh(shapes.cube(), 6, SHARP, within=0, deviation=1e-6)


def loop_lengths(quads):
    """The number of edges in each closed edge loop that meets no irregular vertex."""
    after, stops = {(q[i - 2], q[i - 1]): q[i] for q in quads.tolist() for i in range(4)}, irregular(quads)
    lengths, unseen = {}, set(after)
    while unseen:
        edge = first = unseen.pop()
        run = [first]
        while edge[1] not in stops and (edge := (edge[1], after[after[edge], edge[1]])) in unseen:
            unseen.remove(edge)
            run.append(edge)
        if edge == first and first[1] not in stops:
            lengths |= dict.fromkeys(run, len(run))
    return lengths


def test_a_torus_is_regular_and_its_loops_close_in_one_turn():
    quads = remesh(shapes.torus(), 1000).quads
    assert not irregular(quads)
    short, long = sorted(set(loop_lengths(quads).values()))
    assert short * long == len(quads)


def test_loops_ring_the_limbs():
    result = remesh(shapes.creature(0.06), 2500)
    points, lengths = result.points, loop_lengths(result.quads)
    on_limb = (np.abs(points[:, 0]) > 0.55) & (np.abs(points[:, 0]) < 0.8) | (np.abs(points[:, 2] + 0.8) < 0.15)
    in_rings = {edge[0] for edge, length in lengths.items() if length < 30}
    assert np.mean([vertex in in_rings for vertex in np.flatnonzero(on_limb)]) > 0.95
    assert angle_errors(points, result.quads).mean() < 4


def test_borders_are_followed():
    def ring(s, t):
        return (0.4 + t) * np.cos(2 * np.pi * s), (0.4 + 0.6 * t) * np.sin(2 * np.pi * s), 0.3 * t**2

    points, triangles = shapes.parametric(ring, 80, 10, (True, False))
    result = remesh((points, triangles), 500)
    assert euler(result.quads) == 0
    outline = np.array(border_edges(result.quads))
    assert distances_to_edges(points[np.unique(border_edges(triangles))], result.points, outline)[0].max() < 0.01


def test_two_solids_that_share_a_vertex():
    filled = np.zeros((2, 2, 2), bool)
    filled[0, 0, 0] = filled[1, 1, 1] = True
    result = remesh(shapes.voxels(filled), 600, SHARP)
    assert euler(result.quads) == 4 and result.repairs["non-manifold vertices split"] == 1


def test_three_sheets_on_one_edge():
    sheets = [shapes.parametric(lambda s, t, a=a: (s * np.cos(a), s * np.sin(a), t), 6, 6) for a in (0, 2.1, 4.2)]
    points, triangles = shapes.join(*sheets)
    points, merged = np.unique(points.round(9) + 0, axis=0, return_inverse=True)
    assert euler(remesh((points, merged.ravel()[triangles]), 600).quads) == 3


def test_flipped_and_doubled_faces_and_unused_vertices():
    points, triangles = shapes.torus()
    triangles[::7] = triangles[::7, ::-1]
    result = remesh(
        (np.vstack([points, [90, 0, 0]]), np.vstack([triangles, triangles[:40], triangles[50:60, ::-1]])), 600
    )
    assert not irregular(result.quads) and not border_edges(result.quads)
    assert result.repairs == {
        "unused vertices removed": 1,
        "doubled faces removed": 50,
        "faces turned over": len(triangles[::7]),
    }
    corners = result.points[result.quads]
    assert np.linalg.det(corners[:, :3]).sum() > 0  # still facing outward


def test_a_stray_triangle_stays_a_part_of_its_own():
    stray = np.array([[2, 0, 0], [2.3, 0, 0], [2, 0.3, 0]]), np.array([[0, 1, 2]])
    assert euler(remesh(shapes.join(shapes.sphere(), stray), 600).quads) == 3


def test_a_triangle_soup_is_welded():
    points, triangles = shapes.soup(shapes.torus())
    result = remesh((points + 1e-7 * np.random.default_rng(0).normal(size=points.shape), triangles), 600)
    assert euler(result.quads) == 0 and not border_edges(result.quads)


def test_a_moebius_strip_is_cut_open():
    def position(s, t):
        radius = 1 + (t - 0.5) * np.cos(np.pi * s)
        return radius * np.cos(2 * np.pi * s), radius * np.sin(2 * np.pi * s), (t - 0.5) * np.sin(np.pi * s)

    points, triangles = shapes.parametric(position, 60, 8)
    points, merged = np.unique(points.round(9) + 0, axis=0, return_inverse=True)
    assert euler(remesh((points, merged.ravel()[triangles]), 500).quads) == 1


@pytest.mark.parametrize(("scale", "shift"), [(1e-4, 0), (1e4, 0), (1, 1e4), (1e-8, 0), (1e8, 0)])
def test_size_and_place_do_not_matter(scale, shift):
    points, triangles = shapes.random_blobs(4)
    usual, other = (quad_remesh(p, triangles, RemeshSettings(500)) for p in (points, points * scale + shift))
    assert np.array_equal(usual.quads, other.quads)
    assert np.allclose(usual.points, (other.points - shift) / scale, atol=1e-6)


def test_one_edge_ten_thousand_times_shorter():
    points, triangles = shapes.sphere()
    a, b = triangles[100, :2]
    points[a] = points[b] + 1e-4 * (points[a] - points[b])
    assert len(irregular(remesh((points, triangles), 800, SHARP).quads)) == 8


@pytest.mark.parametrize(
    ("mesh", "count", "sharp", "deviation"),
    [
        (shapes.cylinder(1000, 20), 2000, SHARP, 0.002),
        (shapes.solidified(0.004), 1000, SHARP, 0.002),
        (shapes.solidified(0.01), 1000, None, 0.003),
        (shapes.wedge(5), 1000, SHARP, 1e-6),
        (shapes.tower(), 500, SHARP, 1e-6),
        (shapes.ball_with_limb(), 500, None, 0.006),
        (shapes.ball_with_limb(), 100, None, 0.03),
    ],
    ids=["slivers", "thin with creases", "thin", "wedge", "tower", "limb", "limb at 100"],
)
def test_hard_shapes(mesh, count, sharp, deviation):
    quads = remesh(mesh, count, sharp, deviation=deviation).quads
    assert euler(quads) == 2 and not border_edges(quads)


def test_a_shape_that_needs_more_quads_says_so():
    result = remesh(shapes.tower(), 100, SHARP, within=3.5, deviation=1e-6)
    assert f"needed {len(result.quads)} quads, not 100" in report(result)["warnings"][0]


def test_a_large_target():
    result = quad_remesh(*shapes.torus(), RemeshSettings(200_000))
    assert len(result.quads) == pytest.approx(200_000, rel=0.02)
    assert report(result)["irregular_vertices"] == report(result)["folded_quads"] == 0


@pytest.mark.parametrize("mesh", [shapes.cylinder(), shapes.sheet(rise=0.5)], ids=["closed", "open"])
def test_the_fallback_is_valid_and_reported(mesh, monkeypatch):
    def give_up(*_):
        raise SolverError("no map")

    monkeypatch.setattr(attempt, "design_field", give_up)
    result = quad_remesh(*mesh, RemeshSettings(600, sharp_angle=SHARP))
    assert_valid(result.points, result.quads)
    assert euler(result.quads) == euler(mesh[1]) and len(result.quads) == pytest.approx(600, rel=0.35)
    assert "1 of 1 parts got quads from split triangles" in " ".join(report(result)["warnings"])


@pytest.mark.parametrize("seed", range(16))
def test_random_shapes_with_random_damage_give_valid_meshes(seed):
    random, blocky, harmed = np.random.default_rng(seed), seed % 4 == 3, seed % 3 != 0
    filled, count = random.random((3, 3, 3)) < 0.6, int(random.integers(150, 900))
    mesh = shapes.voxels(filled) if blocky else shapes.random_blobs(seed, 0.12)
    result = quad_remesh(
        *(shapes.damaged(mesh, seed) if harmed else mesh), RemeshSettings(count, None, SHARP if blocky else None)
    )
    assert_valid(result.points, result.quads)
    if not harmed and len(set(halfedges(mesh[1]))) == mesh[1].size and not blocky:
        assert euler(result.quads) == euler(mesh[1]) and not border_edges(result.quads)


def test_two_quads_that_share_a_diagonal_do_not_tear_the_surface():
    points, triangles = shapes.sphere(6)
    (a, b, c), (_, _, d), middle = *triangles[:2], len(points)
    points = np.vstack([points, (points[a] + points[c]) / 2])
    doublet = [[a, b, c], [a, c, middle], [a, middle, c], [a, c, d]]
    quads = remesh((points, np.vstack([doublet, triangles[2:]])), 300, deviation=0.02).quads
    assert euler(quads) == 2 and not border_edges(quads)


def test_the_open_pole_of_a_cone_is_closed():
    def position(s, t):
        return 0.3 * t * np.cos(2 * np.pi * s), 0.3 * t * np.sin(2 * np.pi * s), -t

    assert euler(remesh(shapes.parametric(position, 32, 5, (True, False)), 500, SHARP, deviation=0.02).quads) == 1


@pytest.mark.parametrize("symmetry", [(1,), (1, 2)])
def test_a_thin_limb_in_the_mirror_plane_stays_a_tube(symmetry):
    result = quad_remesh(*shapes.ball_with_limb(), RemeshSettings(100, adaptivity=0, symmetry=symmetry))
    assert_valid(result.points, result.quads)
    assert euler(result.quads) == 2 and result.points[:, 0].max() > 1.6 and result.fallback_parts == 0
