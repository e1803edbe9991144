import judging
import numpy as np
import pytest
from support import roofs

from meshwright.solvers.architecture.planarize.messages import PlanarizeSettings
from meshwright.solvers.architecture.planarize.solver import planarize
from meshwright.solvers.architecture.shared.messages import Reference
from meshwright.solvers.core.errors import InputError
from meshwright.solvers.mesh.closest import ClosestPoints
from meshwright.solvers.mesh.polygons import Polygons


def run(shape, extras=None, **settings):
    points, faces = shape
    mesh = Polygons.from_faces(faces, len(points))
    result = planarize(mesh, points, PlanarizeSettings(**settings), **extras or {})
    judging.assert_unharmed(points, result, faces)
    return mesh, result


def distances(points, surface_points, elements):
    return np.linalg.norm(ClosestPoints(surface_points, elements)(points).points - points, axis=1)


def mixed():
    points, faces = roofs.grid(10)
    return points, [[0, 11, 12, 13, 2, 1], *faces[2:-1], faces[-1][:3], [faces[-1][i] for i in (0, 2, 3)]]


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-5])
@pytest.mark.parametrize("shape", [roofs.grid(14), roofs.honeycomb(5), mixed()], ids=["quads", "hexagons", "mixed"])
def test_meets_the_tolerance_near_the_surface(shape, tolerance):
    mesh, result = run(shape, tolerance=tolerance)
    assert judging.warps(result, shape[1])[0].max() <= 100 * tolerance < judging.warps(*shape)[0].max()
    assert distances(result, shape[0], mesh.triangles).mean() < 0.2  # on a roof of 20 m


@pytest.mark.parametrize("seed", range(6))
def test_rough_meshes_come_out_flat_and_unharmed(seed):
    points, faces = roofs.grid(7)
    points = points + np.random.default_rng(seed).normal(size=points.shape) * 0.3
    assert judging.warps(run((points, faces))[1], faces)[0].max() <= 0.1


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_does_not_depend_on_scale_or_place(scale):
    points, faces = roofs.grid(8)
    assert np.allclose(run(((points + 50) * scale, faces))[1] / scale - 50, run((points, faces))[1], atol=0.02)


def test_the_cap_holds_in_world_units():
    shape = roofs.grid(10)
    assert judging.warps(run(shape, tolerance=0.01, max_gap=0.002)[1], shape[1])[1].max() <= 0.002


@pytest.mark.parametrize("boundary", ["FIXED", "GLIDE"])
def test_the_border_stays_or_slides(boundary):
    points, faces = roofs.grid(12)
    mesh, result = run((points, faces), boundary=boundary, tolerance=5e-3)
    moves = np.linalg.norm(result - points, axis=1)
    assert judging.warps(result, faces)[0].max() <= 0.5
    assert distances(result[mesh.on_border], points, mesh.edges[mesh.border_edges]).max() < 1e-9
    assert not moves[mesh.valences == 2].any()
    assert moves[mesh.on_border].any() == (boundary == "GLIDE")


def test_another_surface_draws_the_mesh_to_it():
    target, quads = roofs.grid(40, lambda u, v: roofs.vault(1.3 * u, 1.3 * v) / 1.3 + 0.05, 13)
    reference = Reference(target, Polygons.from_faces(quads, len(target)).triangles)
    shape = roofs.grid(12)
    result = run(shape, {"reference": reference})[1]
    assert distances(result, *reference).mean() < 0.25 * distances(shape[0], *reference).mean()
    assert judging.warps(result, shape[1])[0].max() <= 0.1


def test_an_impossible_mesh_is_improved_but_not_harmed():
    shape = roofs.grid(8, roofs.saddle)
    points = shape[0] + [0, 0, 0.4] * (np.arange(81) == 40)[:, None]
    result = run((points, shape[1]), boundary="FIXED")[1]
    assert 0.1 < judging.warps(result, shape[1])[0].max() < judging.warps(points, shape[1])[0].max()


def test_one_run_converges_on_a_saddle_with_a_fixed_edge():
    points, faces = roofs.grid(8, roofs.saddle)
    result = run((points, faces), boundary="FIXED")[1]
    assert judging.warps(result, faces)[0].max() <= 0.1
    assert np.array_equal(run((result, faces), boundary="FIXED")[1], result)


@pytest.mark.parametrize("boundary", ["FIXED", "FREE"])
def test_the_largest_deviation_is_held_and_most_faces_are_flat_within_it(boundary):
    points, faces = roofs.grid(12)
    mesh, result = run((points, faces), boundary=boundary, max_deviation=0.15)
    for one, other in ((points, result), (result, points)):
        samples = np.vstack([one, mesh.face_centres(one), one[mesh.edges].mean(axis=1)])
        assert distances(samples, other, mesh.triangles).max() <= 0.15
    assert np.mean(judging.warps(result, faces)[0] <= 0.1) > 2 / 3


def test_within_a_deviation_a_twisted_tower_keeps_its_twist_and_gives_up_only_some_faces():
    points, faces = roofs.tower(storeys=6, twist=0.5)
    result = run((points, faces), tolerance=5e-3, max_deviation=0.3)[1]
    assert np.abs(result - points).max() < 0.6
    assert np.mean(judging.warps(result, faces)[0] <= 0.5) > 0.5


def test_loose_parts_and_doubled_vertices_do_no_harm():
    points, faces = roofs.grid(8)
    points = np.vstack([points, [50, 50, 50], points[0]])
    faces[0] = [*faces[0], 82]
    result = planarize(Polygons.from_faces(faces, 83), points, PlanarizeSettings())
    assert np.array_equal(result[81], points[81])
    assert judging.warps(result, faces[1:])[0].max() <= 0.1


@pytest.mark.parametrize(
    ("shape", "extras", "settings", "message"),
    [
        (roofs.hall(4), {}, {}, "only triangles"),
        (roofs.grid(3), {"held": np.ones(16, bool)}, {}, "Every vertex is pinned"),
        (roofs.grid(1), {}, {"boundary": "FIXED"}, "held by the boundary"),
        (roofs.grid(3), {}, {"tolerance": 0}, "above zero"),
        (roofs.grid(3), {}, {"max_gap": -1}, "largest gap"),
        (roofs.grid(3, size=0), {}, {}, "zero length"),
    ],
)
def test_bad_input_is_named(shape, extras, settings, message):
    with pytest.raises(InputError, match=message):
        run(shape, extras, **settings)
