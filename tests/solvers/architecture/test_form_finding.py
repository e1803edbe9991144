"""Form Find against closed forms, and each constraint against a definition other than the solver's."""

import judging
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial import ConvexHull
from support import roofs, shapes

from meshwright.solvers.architecture.form_find.finder import Site, form_find
from meshwright.solvers.architecture.form_find.messages import Ground
from meshwright.solvers.architecture.form_find.settings import FormSettings
from meshwright.solvers.architecture.shared.messages import Reference
from meshwright.solvers.architecture.shared.statics import Loads
from meshwright.solvers.architecture.solving.lines import regular_stars
from meshwright.solvers.core.errors import InputError, SolverError
from meshwright.solvers.mesh.geometry import dot, norm, unit
from meshwright.solvers.mesh.polygons import Polygons

VAULT, SADDLE, FLAT = roofs.grid(8), roofs.grid(8, roofs.saddle), roofs.grid(8, roofs.flat)
TWO_PARTS = (np.vstack([VAULT[0], FLAT[0]]), [*VAULT[1], [81, 90, 91]])
CORNERS = np.isin(np.arange(81), [0, 8, 72, 80])


def find(shape, around=None, **settings):
    mesh = Polygons.from_faces(shape[1], len(shape[0]))
    site = Site(mesh, shape[0], **{"loads": Loads(0.2, 0.5)} | (around or {}))
    form = form_find(site, chosen := FormSettings(**settings))
    assert max(form.errors.values()) <= chosen.tolerance
    return mesh, form


def spokes(mesh, points):
    vertices, around = regular_stars(mesh)
    return points[around] - points[vertices, None]


def star_angles(mesh, points):
    directions = unit(spokes(mesh, points))
    return np.arccos(dot(directions, np.roll(directions, 1, axis=1))).T


def ball():
    """A cube of 9 x 9 quads a side, blown up to a sphere."""
    side, quads = roofs.grid(9, roofs.flat, 1.0)
    side[:, 2] = 1
    sides = [np.roll(side * flip, turn, axis=1) for turn in range(3) for flip in ([1, 1, 1], [-1, 1, -1])]
    points, merged = np.unique(np.vstack(sides).round(9) + 0.0, axis=0, return_inverse=True)
    return unit(points), merged.ravel()[np.vstack([np.array(quads) + 100 * i for i in range(6)])].tolist()


@pytest.mark.parametrize(("kind", "up"), [("TENSION", -1), ("COMPRESSION", 1)])
@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_a_chain_hangs_as_a_catenary(kind, up, scale):
    x = np.linspace(-5, 5, 41)
    points = scale * np.column_stack([x, 0 * x, 0.75 * (np.abs(x) - 5)])  # a V of length 12.5
    chain = Polygons([], [], 41, np.column_stack([np.arange(40), np.arange(1, 41)]))
    site = Site(chain, points, pinned=np.abs(x) == 5, loads=Loads(2 / scale))
    form = form_find(site, FormSettings(equilibrium=kind, lengths="KEEP", tolerance=1e-4))
    a = brentq(lambda a: 2 * a * np.sinh(5 / a) - 12.5, 1, 100)
    found = form.points / scale
    assert np.allclose(found[:, 2], up * a * (np.cosh(5 / a) - np.cosh(found[:, 0] / a)), atol=5e-3)
    assert np.allclose(form.reactions[[0, -1]], [(up * 2 * a, 0, 12.5), (-up * 2 * a, 0, 12.5)], rtol=2e-3, atol=1e-6)
    assert -up * form.forces[20] == pytest.approx(2 * a, rel=2e-3)


def test_a_soap_film_between_rings_is_a_catenoid():
    points = find(shapes.tube(40, 13, 1.0), curvature="MINIMAL")[1].points
    neck = brentq(lambda a: a * np.cosh(0.5 / a) - 1, 0.6, 1)
    assert np.allclose(norm(points[:, :2]), neck * np.cosh(points[:, 2] / neck), atol=3e-3)


def test_rings_too_far_apart_have_no_soap_film():
    with pytest.raises(SolverError, match="mean curvature"):
        find(shapes.tube(16, 9, 2.5), curvature="MINIMAL")


def test_a_bubble_of_given_volume_is_a_sphere():
    points, faces = ball()
    found = find((points * [1, 1.5, 0.7], faces), curvature="CONSTANT", use_volume=True, volume=36 * np.pi)[1].points
    centre = np.linalg.lstsq(np.column_stack([2 * found, np.ones(len(found))]), dot(found, found), rcond=None)[0][:3]
    radii = norm(found - centre)
    assert np.ptp(radii) < 0.03
    assert 3 < radii.mean() < 3.05  # The vertices lie outside the sphere of the same volume.
    assert ConvexHull(found).volume == pytest.approx(36 * np.pi, rel=0.01)


def test_a_film_of_given_curvature_on_a_ring_is_a_cap():
    points, faces = roofs.grid(12, roofs.flat, 1.0)
    points[:, :2] *= np.sqrt(1 - points[:, 1::-1] ** 2 / 2)
    found = find((points, faces), curvature="CONSTANT", mean_curvature=0.5)[1].points
    assert np.allclose(norm(found - [0, 0, -(3**0.5)]), 2, atol=5e-3)


def test_volume_under_an_open_cushion():
    mesh, form = find(FLAT, use_volume=True, volume=500.0)
    prisms = mesh.area_vectors(form.points)[:, 2] * mesh.face_centres(form.points)[:, 2]
    assert prisms.sum() == pytest.approx(500, rel=3e-3)


def test_circular_quads_have_opposite_angles_that_sum_to_pi():
    mesh, form = find(VAULT, use_circular=True)
    angles = mesh.corner_angles(form.points).reshape(-1, 4)
    assert np.allclose(angles[:, 0] + angles[:, 2], np.pi, atol=0.01)
    assert judging.warps(form.points, VAULT[1])[0].max() <= 0.1


def test_conical_vertices_have_equal_sums_of_opposite_angles():
    mesh, form = find(VAULT, use_conical=True)
    a, b, c, d = star_angles(mesh, form.points)
    assert np.allclose(a + c, b + d, atol=5e-3)


def test_geodesic_vertices_have_equal_opposite_angles():
    mesh, form = find(VAULT, use_geodesic=True)
    angles = star_angles(mesh, form.points)
    assert np.allclose(angles[:2], angles[2:], atol=5e-3)
    assert not np.allclose(*np.split(star_angles(mesh, VAULT[0]), 2), atol=5e-3)


def test_an_orthogonal_asymptotic_net_has_flat_stars_and_equal_diagonals():
    mesh, form = find(SADDLE, use_asymptotic=True, curvature="MINIMAL", boundary="FREE")
    assert np.linalg.svd(unit(spokes(mesh, form.points)))[1][:, 2].max() < 3e-3
    quads = form.points[SADDLE[1]]
    assert np.allclose(norm(quads[:, 2] - quads[:, 0]), norm(quads[:, 3] - quads[:, 1]), rtol=2e-3)
    assert np.ptp(form.points[:, 2]) > 5


@pytest.mark.parametrize("extra", [{}, {"curvature": "CONSTANT", "mean_curvature": 0.06, "boundary": "FREE"}])
def test_an_s_net_has_its_stars_on_spheres(extra):
    mesh, form = find(VAULT, use_s_net=True, tolerance=1e-4, **extra)
    for star in spokes(mesh, form.points):
        centre = np.linalg.lstsq(2 * star, dot(star, star), rcond=None)[0]
        assert np.allclose(norm(star - centre), norm(centre), atol=1e-3)
        assert not extra or norm(centre) == pytest.approx(1 / 0.06, rel=0.01)


def test_torsion_free_axes_are_coplanar_with_their_beams_and_upright():
    mesh, form = find(VAULT, use_planar=True, use_torsion_free=True)
    ends, axes = form.points[mesh.edges], form.node_axes[mesh.edges]
    assert np.abs(dot(np.cross(axes[:, 0], axes[:, 1]), unit(ends[:, 1] - ends[:, 0]))).max() < 3e-3
    assert dot(form.node_axes, mesh.vertex_normals(form.points)).min() > 0.95


def test_lengths_and_areas():
    mesh, form = find(VAULT, lengths="EQUAL", use_surface=True)
    assert np.ptp(lengths := mesh.edge_lengths(form.points)) < 3e-3 * lengths.mean()
    assert np.allclose(mesh.edge_lengths(find(VAULT, lengths="EQUAL", edge_length=2.0)[1].points), 2, rtol=1.1e-3)
    lengths = mesh.edge_lengths(find(VAULT, lengths="BOUNDED", min_length=2.55, max_length=2.7)[1].points)
    assert 2.55 <= lengths.min() < 2.6 < lengths.max() <= 2.7
    areas = mesh.face_areas(find(VAULT, use_area=True, min_area=6.5, max_area=6.9)[1].points)
    assert 6.5 <= areas.min() < areas.max() <= 6.9


@pytest.mark.parametrize(("kind", "sign"), [("COMPRESSION", -1), ("TENSION", 1), ("BOTH", 0)])
@pytest.mark.parametrize("pinned", [None, CORNERS], ids=["border", "corners"])
def test_forces_and_reactions_balance_the_loads(kind, sign, pinned):
    point_loads = 30.0 * (np.arange(81) == 30)
    mesh, form = find(FLAT, {"pinned": pinned, "loads": Loads(0.2, 0.5, point_loads)}, equilibrium=kind)
    total = 0.2 * mesh.edge_lengths(form.points).sum() + 0.5 * mesh.face_areas(form.points).sum() + 30
    assert np.allclose(form.reactions.sum(axis=0), [0, 0, total], atol=2e-3 * total)
    assert (sign * form.forces >= 0).all()
    at_node = (mesh.edges == 50).any(axis=1)
    pull = form.forces[at_node] @ unit(form.points[mesh.edges[at_node].sum(axis=1) - 50] - form.points[50])
    assert np.allclose(pull, [0, 0, Loads(0.2, 0.5).on(mesh, form.points)[50]], atol=0.01)


def test_a_shell_can_be_planar_too():
    form = find(VAULT, equilibrium="COMPRESSION", use_planar=True, boundary="FREE", around={"pinned": CORNERS})[1]
    assert judging.warps(form.points, VAULT[1])[0].max() <= 0.1
    assert form.forces.max() <= 0


@pytest.mark.parametrize("rise", [2.0, 8.0])
def test_a_shell_has_about_the_given_rise(rise):
    assert find(FLAT, equilibrium="COMPRESSION", rise=rise)[1].points[:, 2].max() == pytest.approx(rise, rel=0.05)


def test_gliding_on_a_plane_and_on_a_curve():
    side = np.arange(81) < 9
    ground = Ground(np.array([0, 0, 0.5]), np.array([0, 0, 1.0]))
    assert np.allclose(find(VAULT, {"gliding": side, "ground": ground}, use_planar=True)[1].points[side, 2], 0.5)
    rail = Reference(np.array([(-11, -20, 1.0), (-11, 20, 1.0)]), np.array([[0, 1]]))
    assert np.allclose(find(VAULT, {"gliding": side, "track": rail}, use_planar=True)[1].points[side, ::2], (-11, 1))


@pytest.mark.parametrize(("equilibrium", "loads"), [("PRESTRESS", Loads(0.2, 0.5)), ("TENSION", Loads())])
def test_a_weightless_sail_hangs_in_its_edge_cables(equilibrium, loads):
    points = FLAT[0] + np.outer(CORNERS * FLAT[0][:, 0] * FLAT[0][:, 1], [0, 0, 0.03])
    around = {"pinned": CORNERS, "loads": loads}
    mesh, form = find((points, FLAT[1]), around, equilibrium=equilibrium, prestress=2.0, cable_sag=8.0)
    pulls = form.forces[:, None] * unit(form.points[mesh.edges[:, 1]] - form.points[mesh.edges[:, 0]])
    resultants = np.zeros((81, 3))
    np.add.at(resultants, mesh.edges.T.ravel(), np.vstack([pulls, -pulls]))
    assert form.forces.min() > 0
    assert np.allclose(resultants[~CORNERS], 0, atol=1e-6)
    assert np.allclose(form.reactions.sum(axis=0), 0, atol=1e-6)
    span = norm(points[8] - points[0])
    assert norm(form.points[4] - (points[0] + points[8]) / 2) == pytest.approx(0.08 * span, rel=0.01)
    # A cable's force is the prestress times its radius, and a strip's the prestress times its width.
    assert form.forces[mesh.border_edges].mean() == pytest.approx(2 * span * (1 / 0.64 + 0.04), rel=0.25)
    middle = (mesh.edges == 40).any(axis=1)
    assert np.allclose(form.forces[middle], 2 * mesh.edge_lengths(form.points)[middle], rtol=0.05)


def test_a_sail_on_two_supports_is_refused():
    with pytest.raises(InputError, match="three or more supports"):
        find(FLAT, {"pinned": np.isin(np.arange(81), [0, 80])}, equilibrium="PRESTRESS")


def test_constraints_that_cannot_hold_together_are_named():
    with pytest.raises(SolverError, match="equal edge lengths"):
        find(VAULT, lengths="EQUAL", edge_length=1.0, boundary="FIXED")


@pytest.mark.parametrize(
    ("shape", "around", "settings", "message"),
    [
        (VAULT, {}, {}, "No constraint"),
        ((VAULT[0][[1, *range(1, 81)]], VAULT[1]), {}, {"lengths": "KEEP"}, "Edge 0 has no length"),
        (VAULT, {}, {"equilibrium": "BOTH", "boundary": "FREE"}, "no supports"),
        (ball(), {}, {"equilibrium": "BOTH"}, "no supports"),
        (TWO_PARTS, {"pinned": np.arange(162) < 9}, {"equilibrium": "BOTH"}, "vertex 81"),
        (VAULT, {"loads": Loads()}, {"equilibrium": "BOTH"}, "Nothing loads"),
        (VAULT, {"pinned": np.ones(81, bool)}, {"use_planar": True}, "Every vertex is pinned"),
        (roofs.hall(4), {}, {"use_planar": True}, "triangles"),
        (roofs.honeycomb(2), {}, {"use_geodesic": True}, "regular vertices"),
        (VAULT, {}, {"use_planar": True, "use_asymptotic": True}, "contradict"),
        (VAULT, {}, {"curvature": "MINIMAL", "use_volume": True}, "contradict"),
        (VAULT, {}, {"lengths": "BOUNDED", "min_length": 2, "max_length": 1}, "above the maximum"),
        (FLAT, {}, {"use_volume": True}, "no volume"),
        (ball(), {}, {"curvature": "MINIMAL"}, "closed surface"),
        ((VAULT[0], [VAULT[1][0][::-1], *VAULT[1][1:]]), {}, {"curvature": "MINIMAL"}, "normals"),
    ],
)  # fmt: skip
def test_bad_input_is_named(shape, around, settings, message):
    with pytest.raises(InputError, match=message):
        find(shape, around, **settings)
