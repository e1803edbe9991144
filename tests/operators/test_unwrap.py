import bpy
import numpy as np
import pytest
from scenes import edit, snapshot
from support import shapes, uv_measures
from support.objects import add_object

import meshwright
from meshwright.addon.scene import versions
from meshwright.addon.tools.building import quantities
from meshwright.addon.tools.unwrap import uv_maps
from meshwright.solvers.unwrap.atlas import signed_areas

pytestmark = pytest.mark.usefixtures("scene")


def active_uv(obj):
    return np.array([complex(*corner.vector) for corner in obj.data.uv_layers.active.uv])


def triangle_uv(obj):
    return active_uv(obj)[[triangle.loops[:] for triangle in obj.data.loop_triangles]]


def assert_sound(obj):
    """No flips, inside the unit square, and no point of the texture used twice."""
    corners = triangle_uv(obj)
    assert signed_areas(corners).min() > 0
    assert np.abs(corners.view(float) - 0.5).max() <= 0.5 + 1e-6
    offsets = corners - np.random.default_rng(0).random((600, 1, 2)).view(complex)
    assert ((offsets.conj() * np.roll(offsets, -1, axis=2)).imag > 0).all(axis=2).sum(axis=1).max() == 1


def dome():
    return shapes.height_field(9, lambda x, y: np.exp(-3 * (x**2 + y**2)))


def test_the_map_is_new_and_active_and_leaves_nothing_else_behind():
    obj = add_object(shapes.head(1000))
    obj.data.uv_layers.new(name="Old")
    old, (_, before, _) = active_uv(obj), snapshot()
    bpy.ops.ed.undo_push()
    assert bpy.ops.meshwright.unwrap("EXEC_DEFAULT", True) == {"FINISHED"}
    assert obj.data.uv_layers.active.name == "Unwrap"
    assert [complex(*corner.vector) for corner in obj.data.uv_layers["Old"].uv] == old.tolist()
    assert (snapshot()[1], len(bpy.data.meshes), bpy.context.mode) == (before, 1, "OBJECT")
    assert_sound(obj)
    assert [quantity.label for quantity in quantities.available(obj)] == ["UV Stretch"]
    stretches = np.array([face.value for face in obj.data.attributes["uv_stretch"].data])
    mean = np.sqrt(np.average(stretches**2, weights=[face.area for face in obj.data.polygons]))
    assert mean == pytest.approx(meshwright.report(obj)["stretch"], rel=1e-4)
    bpy.ops.ed.undo()
    assert bpy.data.objects["Shape"].data.uv_layers.keys() == ["Old"]


def test_seams_are_followed_and_islands_packed_at_one_density_in_world_space():
    bpy.ops.mesh.primitive_cylinder_add(vertices=12, calc_uvs=False)
    obj = bpy.context.active_object
    obj.scale.z = 3
    for edge in obj.data.edges:
        a, b = (obj.data.vertices[vertex].co for vertex in edge.vertices)
        edge.use_seam = a.z == b.z or 0 in edge.vertices
    bpy.ops.meshwright.unwrap()
    report = meshwright.report(obj)
    assert (report["islands"], report["cut_edges"], report["warnings"]) == (3, 0, [])
    assert_sound(obj)
    sides = np.array([[obj.data.vertices[v].co for v in t.vertices] for t in obj.data.loop_triangles]) * (1, 1, 3)
    uv = triangle_uv(obj)
    densities = np.abs(uv - np.roll(uv, 1, axis=1)) / np.linalg.norm(sides - np.roll(sides, 1, axis=1), axis=2)
    assert densities == pytest.approx(densities.mean(), rel=1e-3)
    assert signed_areas(uv).sum() > 0.5


@pytest.mark.parametrize("primitive", ["cube", "uv_sphere", "torus", "cone"])
def test_a_closed_mesh_is_cut_between_its_faces_and_says_so(primitive):
    getattr(bpy.ops.mesh, f"primitive_{primitive}_add")()
    obj = bpy.context.active_object
    bpy.ops.meshwright.unwrap()
    report = meshwright.report(obj)
    assert "was cut along" in report["notes"][0]
    assert not report["warnings"]
    assert signed_areas(triangle_uv(obj)).sum() == pytest.approx(report["coverage"], rel=1e-4)
    assert report["coverage"] > 0.62
    assert report["stretch"] < 1.1
    assert_sound(obj)
    assert not any(edge.use_seam for edge in obj.data.edges)


@pytest.mark.parametrize("energy", ["STRETCH", "SYMMETRIC_DIRICHLET"])
def test_suzanne_with_a_fin_and_a_collapsed_face(energy):
    bpy.ops.mesh.primitive_monkey_add()
    mesh = bpy.context.active_object.data
    points, faces = [v.co[:] for v in mesh.vertices] + [(0, 0, 3)], [f.vertices[:] for f in mesh.polygons]
    for vertex in faces[200]:
        points[vertex] = points[faces[200][0]]
    obj = add_object((points, [*faces, (*faces[300][:2], len(points) - 1)]))
    bpy.ops.meshwright.unwrap(energy=energy)
    assert signed_areas(triangle_uv(obj)).min() > 0
    assert "more than two faces" in meshwright.report(obj)["notes"][0]


def test_pins_stay_and_the_other_islands_are_packed_around_them():
    points, quads = dome()
    obj = add_object((np.concatenate([points, points + 3]), np.concatenate([quads, quads + 81])))
    old = np.tile(0.25 + 0.2 * points[:, :2], (2, 1))[np.concatenate([quads, quads + 81]).ravel()].astype(np.float32)
    pins = np.isin([loop.vertex_index for loop in obj.data.loops], [0, 8, 80])
    uv_maps.add_map(obj.data, "Old", old, pins)
    bpy.ops.meshwright.unwrap()
    assert np.array_equal(active_uv(obj)[pins], old[pins] @ (1, 1j))
    assert np.array_equal(versions.read_uv_pins(obj.data, obj.data.uv_layers.active_index), pins)
    assert_sound(obj)


@pytest.mark.parametrize("relax", [False, True])
def test_edit_mode_changes_only_the_selected_faces(relax):
    points, quads = dome()
    obj = add_object((points, quads))
    obj.data.uv_layers.new().uv.foreach_set("vector", (0.5 + 0.4 * points[quads, :2]).astype(np.float32).ravel())
    old, selected = active_uv(obj), points[:, 0] > -0.6
    edit(obj, selected)
    bpy.ops.meshwright.unwrap(use_relax=relax)
    assert bpy.context.mode == "EDIT_MESH"
    assert obj.data.total_vert_sel == selected.sum()
    bpy.ops.object.mode_set(mode="OBJECT")
    inside = np.repeat(selected[quads].all(axis=1), 4)
    new, on_rim = active_uv(obj), points[quads.ravel(), 0] == -0.5
    assert np.array_equal(new[~inside], old[~inside])
    assert np.abs(new - old).max() > 0.01
    assert np.array_equal(new[on_rim], old[on_rim]) == relax


def test_relaxing_keeps_the_old_islands():
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.active_object
    old = active_uv(obj)
    bpy.ops.meshwright.unwrap(use_relax=True)
    assert meshwright.report(obj)["islands"] == 5
    assert np.abs(active_uv(obj) - old).mean() < 0.05
    bpy.ops.meshwright.unwrap(use_relax=True, use_repack=True)
    assert_sound(obj)


@pytest.mark.parametrize(("value", "relax"), [(np.nan, False), (0.0, True)])
def test_a_ruined_old_map_does_no_harm(value, relax):
    obj = add_object(dome())
    uv_maps.add_map(obj.data, "Old", np.full((len(obj.data.loops), 2), value), None)
    bpy.ops.meshwright.unwrap(use_relax=relax, use_repack=True)
    assert_sound(obj)


def test_an_importance_group_gets_more_of_the_texture():
    points, quads = shapes.height_field(21)
    obj = add_object((points, quads), Face=np.hypot(points[:, 0], points[:, 1]) < 0.5)
    bpy.ops.meshwright.unwrap(importance_group="Face")
    areas = signed_areas(triangle_uv(obj))
    assert areas[2 * 210] > 2 * areas[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"use_relax": True}, "no UV map to relax"),
        ({"margin": -1}, "margin"),
        ({"margin_pixels": -1}, "margin"),
        ({"texture_size": 0}, "texture size"),
        ({"importance": 0}, "importance"),
        ({"importance_group": "Nope"}, "no vertex group"),
        ({"maps": 8}, "8 UV maps"),
        ({"scale": 0}, "no area"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(options, message):
    obj, options = add_object(dome()), dict(options)
    obj.scale = (1, *[options.pop("scale", 1)] * 2)
    for _ in range(options.pop("maps", 0)):
        obj.data.uv_layers.new()
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.meshwright.unwrap(**options)
    assert snapshot() == before


def test_loose_faces_unwrap_as_the_welded_mesh():
    points, quads = dome()
    welded = add_object((points, quads))
    bpy.ops.meshwright.unwrap()
    obj = add_object((points[quads.ravel()], np.arange(quads.size).reshape(-1, 4)))
    bpy.ops.meshwright.unwrap()
    assert meshwright.report(obj)["islands"] == 1
    assert active_uv(obj) == pytest.approx(active_uv(welded), abs=1e-4)


@pytest.mark.parametrize("seam", [False, True])
def test_pieces_that_touch_are_one_island_unless_a_seam_parts_them(seam):
    points, quads = shapes.height_field(3)
    obj = add_object((np.concatenate([points, points + np.array([2, 0, 0])]), np.concatenate([quads, quads + 9])))
    for edge in obj.data.edges:
        edge.use_seam = seam and all(vertex < 9 and points[vertex, 0] == 1 for vertex in edge.vertices)
    bpy.ops.meshwright.unwrap()
    assert meshwright.report(obj)["islands"] == 1 + seam


def test_a_slit_in_one_piece_acts_as_a_seam():
    points, quads = shapes.height_field(9)
    angles = np.pi * points[:, 0]
    obj = add_object((np.column_stack([np.cos(angles), np.sin(angles), points[:, 1]]), quads))
    for relax in (False, True):
        bpy.ops.meshwright.unwrap(use_relax=relax)
        report = meshwright.report(obj)
        assert report["stretch"] == pytest.approx(1, abs=1e-4)
        assert "8 edges are slits" in report["notes"][-1]
        assert_sound(obj)


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 1, 1), (-1, -1, 1)])
def test_a_texture_reads_the_right_way_round_in_the_world(scale):
    points, quads = shapes.height_field(5)
    obj = add_object((points, quads))
    obj.scale = scale
    bpy.ops.meshwright.unwrap()
    assert obj.data.polygons[0].normal.z > 0  # so that each of these shows its front from above
    from_above = (points * scale)[[triangle.vertices[:] for triangle in obj.data.loop_triangles]] @ (1, 1j, 0)
    assert (signed_areas(triangle_uv(obj)) * signed_areas(from_above) > 0).all()


def test_flipped_and_doubled_faces_take_their_place_in_the_map():
    points, quads = dome()
    faces = np.concatenate([quads, quads[:1]])
    faces[[0, 20, 21]] = faces[[0, 20, 21], ::-1]
    obj = add_object((points[faces.ravel()], np.arange(faces.size).reshape(-1, 4)))
    bpy.ops.meshwright.unwrap()
    uv = active_uv(obj).reshape(-1, 4)
    by_vertex = np.zeros(81, complex)
    by_vertex[faces] = uv
    assert meshwright.report(obj)["islands"] == 1
    assert np.array_equal(by_vertex[faces], uv)
    assert np.array_equal(uv[-1], uv[0, ::-1])
    assert np.isfinite([face.value for face in obj.data.attributes["uv_stretch"].data]).all()


def test_faces_that_share_two_edges_are_unwrapped():
    obj = add_object(([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.5, 0.5, 0.3)], [(0, 1, 2, 4), (0, 4, 2, 3)]))
    bpy.ops.meshwright.unwrap()
    report = meshwright.report(obj)
    assert (report["islands"], report["warnings"]) == (1, [])
    assert "other diagonal" in report["notes"][0]
    quads = active_uv(obj).reshape(2, 4)
    assert ((quads.conj() * np.roll(quads, -1, axis=1)).imag.sum(axis=1) > 0).all()


def test_a_stretched_island_of_the_users_gets_advice_that_helps():
    obj = add_object(shapes.capped_cylinder(16, 6))
    bpy.ops.meshwright.unwrap()
    report = meshwright.report(obj)
    assert report["cut_edges"] == 0
    assert "set Add Seams to Always" in report["warnings"][0]
    bpy.ops.meshwright.unwrap(add_seams="ALWAYS")
    report = meshwright.report(obj)
    assert report["stretch"] < 1.03
    assert not report["warnings"]


def test_a_closed_part_is_cut_against_the_users_wish_only_with_a_warning():
    obj = add_object(shapes.cube())
    bpy.ops.meshwright.unwrap(add_seams="NEVER")
    assert "is closed" in meshwright.report(obj)["warnings"][0]
    assert_sound(obj)


def two_squares():
    first = add_object(shapes.height_field(3), "First")
    first.data.uv_layers.new(name="Unwrap")
    second = add_object(shapes.height_field(3), "Second", select_only=False)
    return first, second


@pytest.mark.parametrize("editing", [False, True])
def test_selected_objects_share_an_atlas_at_one_density(editing):
    first, second = two_squares()
    second.scale = (2, 2, 2)
    if editing:
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.meshwright.unwrap(use_shared_atlas=not editing)
    assert first.mode == second.mode == ("EDIT" if editing else "OBJECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert first.data.uv_layers.active.name == second.data.uv_layers.active.name == "Unwrap.001"
    assert signed_areas(triangle_uv(second)).sum() == pytest.approx(4 * signed_areas(triangle_uv(first)).sum())
    assert uv_measures.overlap(np.concatenate([triangle_uv(first), triangle_uv(second)]), 64) == 0
    assert meshwright.report(first)["islands"] == 2


def test_other_objects_are_named_when_left_alone_and_refused_together():
    first, second = two_squares()
    bpy.ops.meshwright.unwrap()
    assert "Share Atlas" in meshwright.report(second)["notes"][0]
    assert len(first.data.uv_layers) == 1
    for _ in range(7):
        first.data.uv_layers.new()
    with pytest.raises(RuntimeError, match="First has 8 UV maps"):
        bpy.ops.meshwright.unwrap(use_shared_atlas=True)
    assert len(second.data.uv_layers) == 1


@pytest.mark.parametrize(
    ("options", "gap"),
    [({}, 4 / 2048), ({"margin_pixels": 16, "texture_size": 256}, 1 / 16), ({"margin": 0.5}, 1 / 11)],
)
def test_the_margin_is_in_pixels_unless_only_the_scaled_one_is_given(options, gap):
    obj = add_object(shapes.height_field(3))
    bpy.ops.meshwright.unwrap(**options)
    assert active_uv(obj).real.min() == pytest.approx(gap / 2, abs=1e-5)
