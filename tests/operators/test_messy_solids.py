"""Quad Remesh on solids as people have them: cracked, overlapping, off their origin, or not meshes at all."""

import bpy
import numpy as np
import pytest
from judging import border_edges, distances, euler
from scenes import add_object, arrays, assert_valid, remesh, snapshot
from support import shapes
from support.objects import activate, add_curve, shown_mesh

import meshwright

pytestmark = pytest.mark.usefixtures("scene")


def closed_quads(**settings):
    result = remesh(**settings)
    points, quads = arrays(result)
    assert_valid(points, quads)
    assert not border_edges(quads)
    return points, quads, meshwright.report(result)


def volume(points, quads):
    return np.linalg.det(points[shapes.triangulated(quads)]).sum() / 6


def moved(mesh, shift, scale=1):
    return mesh[0] * scale + shift, mesh[1]


def box_of_patches(gap):
    """Six sides that are each divided in their own way, and lie `gap` apart."""
    sides = []
    for number in range(6):
        axis, sign = number % 3, 1 - 2 * (number // 3)
        points, triangles = shapes.parametric(lambda s, t: (2 * s - 1, 2 * t - 1, 1 + 0 * s), 2 + number, 7 - number)
        points = np.roll(points * [(1 - gap) * sign, 1 - gap, sign], axis, axis=1)
        sides.append((points, triangles))
    return shapes.join(*sides)


@pytest.mark.parametrize("gap", [0, 1e-4, 2e-3])
def test_cracks_between_patches_close(gap):
    add_object(box_of_patches(gap))
    points, quads, report = closed_quads(target_quads=600)
    assert euler(quads) == 2 and abs(volume(points, quads)) == pytest.approx(8, rel=0.01)
    assert report["repairs"]["edges of cracks closed"] and not report["warnings"]


def test_a_soup_whose_corners_disagree_closes():
    points, triangles = shapes.soup(shapes.torus())
    add_object((points + np.random.default_rng(0).normal(0, 1e-4, points.shape), triangles))
    assert euler(closed_quads(target_quads=500)[1]) == 0


def test_a_slit_in_a_sheet_and_a_hole_in_a_solid_stay():
    def tube(s, t):
        return np.cos(2 * np.pi * s), np.sin(2 * np.pi * s), 3 * t

    add_object(shapes.parametric(tube, 24, 8))
    assert euler(arrays(remesh(target_quads=300))[1]) == 1
    points, triangles = shapes.sphere()
    add_object((points, triangles[2:]))
    assert euler(arrays(remesh(target_quads=600))[1]) == 1


@pytest.mark.parametrize("cells", [(2, 1, 1), (2, 2, 1), (2, 2, 2)])
def test_inner_walls_go_and_the_shell_stays_closed(cells):
    points, triangles = shapes.join(*(moved(shapes.voxels(np.ones((1, 1, 1), bool)), at) for at in np.ndindex(cells)))
    points, merged = np.unique(points, axis=0, return_inverse=True)
    add_object((points, merged.ravel()[triangles]))
    points, quads, report = closed_quads(target_quads=600)
    assert euler(quads) == 2 and volume(points, quads) == pytest.approx(np.prod(cells))
    assert report["repairs"]["faces of inner walls removed"] and not report["warnings"]


def test_overlapping_parts_are_united_and_keep_their_data():
    source = add_object(shapes.join(shapes.sphere(), moved(shapes.sphere(), [1, 0, 0]), moved(shapes.sphere(), 0, 0.3)))
    source.vertex_groups.new(name="All").add(range(len(source.data.vertices)), 1, "REPLACE")
    meshes = len(bpy.data.meshes)
    points, quads, report = closed_quads(target_quads=1500, unite_parts=True)
    assert euler(quads) == 2 and not report["warnings"]
    assert volume(points, quads) == pytest.approx(2.25 * np.pi, rel=0.02)  # two unit balls, a radius apart
    assert all(vertex.groups[0].weight > 0.99 for vertex in bpy.context.active_object.data.vertices)
    assert len(bpy.data.meshes) == meshes + 1 and len(bpy.data.objects) == 2


def test_open_parts_are_united_too():
    bpy.ops.mesh.primitive_monkey_add()
    assert euler(closed_quads(target_quads=2000, unite_parts=True)[1]) <= 2


def test_a_flat_sheet_has_nothing_to_unite():
    add_object(shapes.sheet())
    before = snapshot()
    with pytest.raises(RuntimeError, match="encloses nothing to unite"):
        remesh(unite_parts=True)
    assert snapshot() == before


def test_specks_are_dropped_on_request():
    specks = [moved(shapes.sphere(3), [2, k / 4, 0], 0.03) for k in range(3)]
    source = add_object(shapes.join(shapes.sphere(), moved(shapes.sphere(6), [0, 2, 0], 0.3), *specks))
    assert euler(closed_quads(target_quads=1000)[1]) == 10
    activate(source)
    _, quads, report = closed_quads(target_quads=1000, drop_specks=True)
    assert euler(quads) == 4 and report["repairs"]["specks removed"] == 3 and not report["warnings"]


def egg():
    points, triangles = shapes.sphere()
    return points * [1, 0.7, 1.2] + 0.2 * points[:, 2:] ** 2 * [0, 1, 0], triangles


@pytest.mark.parametrize("shift", [0.02, 0.3, -3])
def test_the_mirror_plane_is_found_away_from_the_origin(shift):
    add_object(moved(egg(), [shift, 0, 0]))
    points, quads, report = closed_quads(target_quads=800, symmetry={"X"})
    assert [points[:, 0].min(), points[:, 0].max()] == pytest.approx([shift - 1, shift + 1], abs=0.02)
    assert distances(points * [-1, 1, 1] + [2 * shift, 0, 0], points, quads).max() < 1e-3
    assert "mirror plane was found" in str(report["notes"]) and not report["warnings"]


@pytest.mark.parametrize(("side", "shift"), [(1, 0.004), (1, -0.004), (-1, 0.004), (-1, -0.004), (1, 0.8), (1, -0.4)])
def test_a_half_model_closes_wherever_it_was_cut(side, shift):
    points, triangles = egg()
    add_object((points + np.array([shift, 0, 0]), triangles[side * points[triangles, 0].mean(axis=1) > 0]))
    points, quads, report = closed_quads(target_quads=800, symmetry={"X"})
    assert euler(quads) == 2 and np.ptp(points[:, 0]) == pytest.approx(2, abs=0.03)
    assert report["max_deviation"] < 0.03 and not report["warnings"]


@pytest.mark.parametrize("shift", [0, 3])
def test_a_shape_without_that_plane_gets_a_warning(shift):
    add_object(moved(shapes.random_blobs(4), [shift, 0, 0]))
    assert "not symmetric in X" in str(meshwright.report(remesh(target_quads=800, symmetry={"X"}))["warnings"])


def text():
    bpy.ops.object.text_add()
    bpy.context.object.data.body, bpy.context.object.data.extrude = "Go", 0.1


def ring():
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.data.bevel_depth = 0.3


def metaballs():
    bpy.ops.object.metaball_add()
    bpy.ops.object.metaball_add(location=(2, 0, 0))


@pytest.mark.parametrize(
    ("add", "euler_number"),
    [(text, 2), (ring, 0), (metaballs, 2), (lambda: bpy.ops.surface.primitive_nurbs_surface_torus_add(), 0)],
)
def test_other_objects_are_taken_as_they_are_shown(add, euler_number, scene):
    add()
    sources = sorted(scene.objects, key=lambda obj: obj.name)
    sources[0].data.materials.append(bpy.data.materials.new("Brass"))
    shown = shown_mesh(sources[0])[0]
    points, quads, report = closed_quads(target_quads=1500)
    assert euler(quads) == euler_number and distances(shown, points, quads).max() < 0.02 * np.ptp(shown, axis=0).max()
    assert all(obj.hide_get() for obj in sources) and not report["warnings"]
    assert bpy.context.active_object.data.materials[0].name == "Brass"


def test_a_bare_curve_is_refused_alone_and_passed_over_beside_a_mesh():
    curve = add_curve(np.array([[0, 0, 0], [1, 0, 0.0]]))
    activate(curve)
    with pytest.raises(RuntimeError, match="shows no surface"):
        remesh()
    add_object(shapes.sphere(), select_only=False)
    assert not meshwright.report(remesh(target_quads=300))["warnings"] and not curve.hide_get()
