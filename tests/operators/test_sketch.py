"""Sketch to 3D in Blender."""

import functools
import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector
from PIL import Image
from support import sketches
from support.sketch_scenes import add_drawing, snap_roughly

import meshwright
from meshwright.addon.scene.mesh_arrays import transform, world_matrix
from meshwright.addon.tools.sketch import store as sketch_store
from meshwright.addon.tools.sketch.cameras import sketch_camera

ops = bpy.ops.meshwright
STAND = sketches.Subject(
    [sketches.rod([0, 0, 0], [0, 0, 0.5], 0.6), sketches.rod([0, 0, 0.5], [0, 0, 1.4], 0.25)], sketches.camera(0, 20)
)


@functools.cache
def strokes():
    return sketches.draw(sketches.clean_lines(STAND), STAND.view, np.random.default_rng(0))


@pytest.fixture
def drawing(scene):
    return add_drawing(strokes(), STAND.view)


@pytest.fixture(scope="module")
def saved_stand(addon, tmp_path_factory):
    bpy.ops.wm.read_homefile(use_empty=True)
    add_drawing(strokes(), STAND.view)
    for name, solid in zip(("Base", "Pole"), STAND.solids, strict=True):
        snap_roughly(solid, np.random.default_rng(1)).name = name
    path = str(tmp_path_factory.mktemp("sketch") / "stand.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    return path


@pytest.fixture
def stand(saved_stand):
    """A pole on a base, renamed, saved and loaded again."""
    bpy.ops.wm.open_mainfile(filepath=saved_stand)
    return bpy.data.objects["Base"], bpy.data.objects["Pole"]


def vertices(obj):
    bpy.context.view_layer.update()
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def relations():
    return [(item.kind, item.enabled) for item in bpy.context.scene.meshwright_sketch.relations]


def snapshot():
    meshes = {obj.name: vertices(obj).tolist() for obj in bpy.data.objects if obj.type == "MESH"}
    return meshes, relations(), len(bpy.data.objects), len(bpy.data.meshes)


def select(*objects):
    for obj in bpy.context.scene.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0] if objects else None


def joint_error():
    """How far the meshes are from concentric and flush."""
    top, bottom = vertices(bpy.data.objects["Base"])[32:64], vertices(bpy.data.objects["Pole"])[:32]
    both = np.vstack([top, bottom]) - top.mean(axis=0)
    return max(np.abs(both[32:].mean(axis=0)).max(), np.abs(both @ np.linalg.svd(both)[2][2]).max())


def refused(message, operator, **properties):
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        operator(**properties)
    assert snapshot() == before


def test_a_script_gets_an_active_quad_mesh(drawing):
    base = snap_roughly(STAND.solids[0], np.random.default_rng(0), segments=14)
    assert base.select_get() and drawing.select_get()
    assert base.dimensions[:] == pytest.approx((1.2, 1.2, 0.5), rel=0.02)
    assert base.scale[:] == pytest.approx((1, 1, 1))
    assert base.matrix_world.col[2].xyz.angle((0, 0, 1)) < np.radians(2)
    assert {len(face.vertices) for face in base.data.polygons} == {4}
    assert len(base.data.polygons) == 3 * 16 + 2 * 4 * 4
    assert not base.data.validate()
    assert meshwright.report(base)["stroke_distance"] < 0.01


@pytest.mark.parametrize(
    ("name", "index"), [("lamp", 2), ("lamp", 3), ("stacked_boxes", 2), ("vase", 0), ("bent_pipe", 0)]
)
def test_every_kind_fills_its_bounding_box(scene, name, index):
    subject, random = sketches.SUBJECTS[name](), np.random.default_rng(0)
    add_drawing(
        sketches.draw(sketches.clean_lines(subject, see_through=True), subject.view, random, noise=0.003), subject.view
    )
    assert snap_roughly(subject.solids[index], random).dimensions[:] == pytest.approx(
        subject.solids[index].size, rel=0.02
    )


def test_relations_hold_in_the_stored_meshes_after_renaming_and_reloading(stand):
    assert relations() == [("PARALLEL", True), ("CONCENTRIC", True), ("COPLANAR", True)]
    assert joint_error() < 1e-6
    before = vertices(stand[1])
    ops.solve_sketch()
    assert vertices(stand[1]) == pytest.approx(before, abs=1e-3)


def test_a_moved_primitive_is_pulled_back_even_without_the_drawing(stand):
    bpy.data.batch_remove([bpy.data.objects["Sketch"], bpy.context.scene.camera])
    stand[1].location.x += 0.05
    stand[1].rotation_euler.y += 0.1
    assert joint_error() > 0.01
    ops.solve_sketch()
    assert joint_error() < 1e-6


@pytest.mark.parametrize("apply", [False, True])
def test_the_whole_model_can_be_moved(stand, apply):
    for obj in stand:
        obj.matrix_world = (
            Matrix.Translation((1, 2, 0)) @ Matrix.Rotation(1, 4, "Y") @ Matrix.Scale(1.5, 4) @ obj.matrix_world
        )
    select(*stand)
    if apply:
        bpy.ops.object.transform_apply()
    before = vertices(stand[1])
    ops.solve_sketch()
    assert vertices(stand[1]) == pytest.approx(before, abs=2e-3)
    assert joint_error() < 2e-6


def test_edits_outlast_a_solve(stand):
    base, pole = stand
    pole.data.vertices[40].co.z += 0.2
    pole.data.materials.append(bpy.data.materials.new("Brass"))
    select(base)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    count = len(base.data.vertices)
    ops.add_relation(kind="EQUAL_RADIUS", first="Base", second="Pole")
    assert pole.data.vertices[40].co.z - pole.data.vertices[41].co.z == pytest.approx(0.2, abs=1e-5)
    assert (len(base.data.vertices), pole.data.materials[0].name) == (count, "Brass")
    assert base.dimensions.x == pytest.approx(pole.dimensions.x, rel=1e-5)


def test_switching_and_removing_relations_solve_again(stand):
    base, pole = stand
    select(base, pole)
    ops.add_relation(kind="EQUAL_RADIUS")
    assert pole.dimensions.x == pytest.approx(base.dimensions.x, rel=1e-5)
    ops.enable_relation(index=3, enable=False)
    assert relations()[3] == ("EQUAL_RADIUS", False)
    assert pole.dimensions.x == pytest.approx(0.5, rel=0.02)
    ops.add_relation(kind="EQUAL_RADIUS")
    ops.enable_relation(index=0, enable=False)
    ops.enable_relation(index=0)
    assert all(enabled for _, enabled in relations())
    while len(relations()) > 3:
        ops.remove_relation(index=3)
    assert pole.dimensions.x == pytest.approx(0.5, rel=0.02)


def test_a_contradiction_changes_nothing(stand):
    select(*stand)
    refused("contradict each other: .*Orthogonal", ops.add_relation, kind="ORTHOGONAL")


@pytest.mark.parametrize("linked", [False, True])
def test_a_duplicate_is_a_free_primitive(stand, linked):
    select(stand[1])
    bpy.ops.object.duplicate(linked=linked)
    copy = bpy.context.active_object
    copy.location.x += 2
    before = vertices(copy)
    ops.solve_sketch()
    assert len(relations()) == 3
    assert vertices(copy) == pytest.approx(before, abs=0.03)
    ops.add_relation(kind="EQUAL_RADIUS", first=copy.name, second="Base")
    assert copy.dimensions.x == pytest.approx(stand[0].dimensions.x, rel=1e-5)
    assert stand[1].dimensions.x == pytest.approx(0.5, rel=0.03)


def test_deleting_drops_the_relations_and_undo_brings_them_back(stand):
    bpy.ops.ed.undo_push()
    select(stand[1])
    bpy.ops.object.delete()
    ops.solve_sketch()
    bpy.ops.ed.undo_push()
    assert relations() == []
    bpy.ops.ed.undo()
    scene = bpy.context.scene
    assert [sketch_store.is_alive(scene, item) for item in scene.meshwright_sketch.relations] == [True] * 3
    ops.solve_sketch()
    assert joint_error() < 1e-6


def test_snapping_again_keeps_the_object(stand):
    stand[1].location.x += 1
    assert snap_roughly(STAND.solids[1], np.random.default_rng(2), replace=True) == stand[1]
    assert len(relations()) == 3
    assert joint_error() < 1e-6


def test_inference_can_be_switched_off(stand):
    bpy.data.objects.remove(stand[1])
    snap_roughly(STAND.solids[1], np.random.default_rng(2), use_relations=False)
    assert relations() == []


def test_a_mark_overrides_the_guess(scene):
    ball, view = sketches.ball([0, 0, 0], 1), sketches.camera(0, 0)
    add_drawing(ball.curves(view), view)
    ops.mark_stroke(location=(1, 0, 0), role="FEATURE")
    refused("no strokes near the sphere", ops.snap_primitive, kind="SPHERE", size=(2, 2, 2))
    refused("no stroke at that location", ops.mark_stroke, location=(0, 0, 0), role="FEATURE")
    ops.mark_stroke(location=(0, 0, -1), role="AUTO")
    ops.snap_primitive(kind="SPHERE", size=(1.8, 1.8, 1.8))
    assert bpy.context.active_object.dimensions[:] == pytest.approx((2, 2, 2), rel=2e-3)
    ops.mark_stroke(location=(1, 0, 0), role="SILHOUETTE")
    ops.clear_stroke_marks()
    assert not scene.meshwright_sketch.marks


def test_bad_input_changes_nothing(stand):
    scene, snap = bpy.context.scene, ops.snap_primitive
    for kind in ("SPHERE", "CYLINDER", "BOX", sketches.LATHE, sketches.PIPE):
        refused("no strokes near", snap, kind=kind, location=(4, 0, 0))
    refused("above zero", snap, size=(1, 0, 1))
    refused("finite", snap, location=(np.nan, 0, 0))
    refused("Segments is 2", snap, segments=2)
    refused("no primitive named Lid", ops.add_relation, first="Base", second="Lid")
    refused("Base has no left", ops.add_relation, first="Base", first_feature="LEFT", second="Pole")
    refused("a rim and a sphere", ops.add_relation, kind="ON_SPHERE", first="Base", second="Pole")
    refused("no relation at place 9", ops.remove_relation, index=9)
    select()
    refused("0 are selected", ops.add_relation)
    refused("no strokes to snap to", snap)
    scene.camera.data.type = "PERSP"
    refused("perspective camera", snap)
    scene.camera = None
    refused("no camera", snap)


def test_unreadable_primitives_are_named(stand):
    stored = stand[0].meshwright_primitive
    stored.data = json.dumps(json.loads(stored.data) | {"format_version": 99})
    refused("Base was made with a newer", ops.solve_sketch)
    stored.data = "{"
    refused("stored in Base is damaged", ops.solve_sketch)


def test_setup_gives_a_camera_a_page_and_a_picture(scene, tmp_path):
    Image.new("RGB", (30, 20)).save(tmp_path / "lamp.png")
    (tmp_path / "notes.png").write_text("no picture")
    refused("no image at", ops.setup_sketch, filepath=str(tmp_path / "missing.png"))
    refused("cannot read", ops.setup_sketch, filepath=str(tmp_path / "notes.png"))
    assert not bpy.data.images
    ops.setup_sketch(filepath=str(tmp_path / "lamp.png"))
    assert scene.camera.data.type == "ORTHO"
    assert bpy.context.active_object.type in ("GPENCIL", "GREASEPENCIL")
    assert bpy.data.objects["Sketch Reference"].data.size[:] == (30, 20)
    ops.setup_sketch()
    assert len(bpy.data.objects) == 3


def test_setup_leaves_the_render_camera_alone_and_resumes(scene):
    bpy.ops.object.camera_add()
    scene.camera = shot = bpy.context.active_object
    ops.setup_sketch()
    page = bpy.context.active_object
    assert min(page.active_material.grease_pencil.color) > 0.8
    select()
    ops.setup_sketch()
    assert (scene.camera, bpy.context.active_object) == (shot, page)
    assert (len(bpy.data.objects), len(bpy.data.materials)) == (3, 1)
    assert sketch_camera(scene).data.type == "ORTHO"
    bpy.ops.object.camera_add()
    scene.camera = bpy.context.active_object
    scene.camera.data.type = "ORTHO"
    assert sketch_camera(scene) == scene.camera


@pytest.mark.parametrize("options", [{}, {"use_upright": True}])
def test_the_first_primitive_stands_upright_on_its_strokes_if_asked(scene, options):
    level = sketches.camera(0, 0)
    tilt = level @ STAND.view.T
    drawing = add_drawing([line @ tilt.T for line in strokes()], level)
    scene.camera.data.type = "PERSP"
    ops.setup_sketch()
    shot = world_matrix(scene.camera)
    for solid in STAND.solids:
        turn = world_matrix(drawing)
        centre = transform(turn, tilt @ solid.centre)
        rotation = Matrix((turn[:3, :3] @ tilt @ solid.axes).tolist()).to_euler()
        ops.snap_primitive(location=centre, rotation=rotation, size=solid.size, **options)
        obj = bpy.context.active_object
        assert meshwright.report(obj)["stroke_distance"] < 0.02
        assert np.degrees(np.arccos(min(world_matrix(obj)[2, 2], 1))) == pytest.approx(0 if options else 20, abs=1)
    assert np.array_equal(world_matrix(scene.camera), shot)


def test_an_svg_is_framed_and_snapped(scene, tmp_path):
    path = tmp_path / "can.svg"
    path.write_text(
        '<svg xmlns="http://www.w3.org/2000/svg"><ellipse cx="50" cy="20" rx="30" ry="10"/>'
        '<path d="M20 20V120A30 10 0 0 0 80 120V20"/></svg>'
    )
    bpy.ops.preferences.addon_enable(module="io_curve_svg")
    bpy.ops.import_curve.svg(filepath=str(path))
    select(*scene.objects)
    ops.setup_sketch()
    rim = next(obj for obj in scene.objects if obj.type == "CURVE" and obj.data.splines[0].use_cyclic_u)
    unit = rim.dimensions.x / 60
    middle = np.mean([rim.matrix_world @ point.co for point in rim.data.splines[0].bezier_points], axis=0) - [
        0,
        45 * unit,
        0,
    ]
    ops.snap_primitive(location=middle, rotation=(-1.3, 0, 0.1), size=np.array([50, 50, 95]) * unit)
    length = 100 / np.sqrt(1 - (10 / 30) ** 2)
    assert np.array(bpy.context.active_object.dimensions) / unit == pytest.approx((60, 60, length), rel=0.005)


def test_primitives_from_two_views_are_related(stand):
    bpy.data.batch_remove([bpy.data.objects["Sketch"], bpy.context.scene.camera, stand[1]])
    top, view = vertices(stand[0])[32:64].mean(axis=0), sketches.camera(70, 30)
    pole = sketches.rod(top, top + np.array([0, 0, 0.9]), 0.25)
    add_drawing(sketches.draw(pole.curves(view), view, np.random.default_rng(0)), view)
    snap_roughly(pole, np.random.default_rng(0)).name = "Pole"
    assert joint_error() < 1e-6
    assert bpy.data.objects["Pole"].dimensions[:] == pytest.approx(pole.size, rel=0.02)


def test_grease_pencil_is_snapped_to(drawing):
    if bpy.app.version < (4, 3):
        bpy.ops.object.convert(target="GPENCIL")
    else:
        bpy.ops.object.convert(target="GREASEPENCIL")
    if bpy.app.version[:2] == (4, 3):
        pytest.skip("Blender 4.3 does not convert curves to Grease Pencil")
    select(*(obj for obj in bpy.context.scene.objects if obj.type in ("GPENCIL", "GREASEPENCIL")))
    base = snap_roughly(STAND.solids[0], np.random.default_rng(0))
    assert base.dimensions[:] == pytest.approx(STAND.solids[0].size, rel=0.02)


def test_the_example_scene_is_ready_to_use(addon):
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parents[2] / "examples" / "sketch-lamp.blend"))
    shade = sketches.lamp().solids[2]
    assert snap_roughly(shade, np.random.default_rng(0)).dimensions[:] == pytest.approx(shade.size, rel=0.02)


def snap_lamp(scale=1.0, offset=(0, 0, 0), stored_under=None):
    """Scale and move the example, keep its points under a matrix, and snap the lamp's base and pole.

    Returns their vertices, taken back to the example's own size and place, and their warnings.
    """
    ops.add_example(tool="SKETCH")
    drawing, camera = bpy.context.active_object, bpy.context.scene.camera
    placing = Matrix.Translation(offset) @ Matrix.Scale(scale, 4)
    stored_under = placing if stored_under is None else stored_under
    to_stored = np.linalg.solve(np.array(stored_under, float), np.array(placing, float))
    for spline in drawing.data.splines:
        for point in spline.points:
            point.co.xyz = transform(to_stored, np.array(point.co.xyz, float))
    drawing.matrix_world = stored_under
    camera.location = placing @ camera.location
    objects, random = [], np.random.default_rng(0)
    for height, size in ((0.1, (1, 1, 0.2)), (0.7, (0.22, 0.22, 1))):
        location = placing @ Vector(np.array([0, 0, height]) + random.uniform(-0.03, 0.03, 3))
        ops.snap_primitive(location=location, size=scale * random.uniform(0.9, 1.1) * np.array(size))
        objects.append(bpy.context.active_object)
    ops.solve_sketch()
    back = np.linalg.inv(np.array(placing, float))
    points = [
        transform(back @ world_matrix(obj), np.array([v.co for v in obj.data.vertices], float)) for obj in objects
    ]
    return np.concatenate(points), [warning for obj in objects for warning in meshwright.report(obj)["warnings"]]


@pytest.fixture(scope="module")
def clean_lamp(addon):
    bpy.ops.wm.read_homefile(use_empty=True)
    points, warnings = snap_lamp()
    assert not warnings
    return points, relations()


def seeded_matrix(*scales):
    random = np.random.default_rng(0)
    return Matrix.LocRotScale(random.uniform(-3, 3, 3), Matrix.Rotation(2, 3, random.standard_normal(3)), scales)


VARIATIONS = {
    "far away": {"offset": (4000, -7000, 100)},
    "far away in its points": {"offset": (4000, -7000, 100), "stored_under": Matrix()},
    "tiny": {"scale": 1e-5},
    "tiny in its points": {"scale": 1e-5, "stored_under": Matrix()},
    "huge": {"scale": 1e5},
    "huge in its points": {"scale": 1e5, "stored_under": Matrix()},
    "mirrored": {"stored_under": seeded_matrix(-1, 1, 1)},
    "unevenly scaled": {"stored_under": seeded_matrix(0.1, 3, 20)},
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_a_variation_of_the_example_gives_the_same_primitives(clean_lamp, scene, name):
    clean_points, clean_relations = clean_lamp
    points, warnings = snap_lamp(**VARIATIONS[name])
    assert not warnings
    assert relations() == clean_relations
    assert np.abs(points - clean_points).max() < 2e-3  # a thousandth of the lamp


@pytest.mark.parametrize("stored_under", [None, Matrix()], ids=["in its location", "in its points"])
def test_a_drawing_too_far_away_for_its_precision_is_warned_of(scene, stored_under):
    _, warnings = snap_lamp(offset=(1e5, 0, 0), stored_under=stored_under)
    assert ["so far from the origin" in warning for warning in warnings] == [True, True]


@pytest.mark.parametrize(
    "variation",
    [
        {"offset": (5e6, 0, 0)},
        {"offset": (5e6, 0, 0), "stored_under": Matrix()},
        {"stored_under": Matrix.Translation((-5e6, 0, 0))},
    ],
    ids=["in its location", "in its points", "brought back by its location"],
)
def test_a_drawing_at_site_coordinates_is_refused(scene, variation):
    with pytest.raises(RuntimeError, match="so far from the origin"):
        snap_lamp(**variation)
    assert not bpy.data.meshes


def test_a_small_edit_outlasts_a_solve_far_from_the_origin(stand):
    for obj in stand:
        obj.location.x += 8000
    pole = stand[1]
    pole.data.vertices[40].co.z += 0.01
    ops.solve_sketch()
    assert pole.data.vertices[40].co.z - pole.data.vertices[41].co.z == pytest.approx(0.01, abs=1e-5)


def test_a_solve_renews_the_reports_but_an_edit_makes_them_stale(stand):
    base, pole = stand
    before = meshwright.report(base)
    assert set(before) == {
        *("format_version", "tool", "seconds", "figures", "notes", "warnings"),
        *("stroke_distance", "relations", "violation"),
    }
    pole.data.vertices[40].co.z += 0.2
    ops.add_relation(kind="EQUAL_RADIUS", first="Base", second="Pole")
    assert set(meshwright.report(base)) == set(before)
    assert meshwright.report(base)["stroke_distance"] > 2 * before["stroke_distance"]
    assert meshwright.report(pole)["stale"]


def test_a_camera_turned_in_a_scene_that_was_not_shown_is_read_as_turned(drawing, tmp_path):
    home, path = bpy.context.scene.name, str(tmp_path / "two_scenes.blend")
    bpy.context.window.scene = bpy.data.scenes.new("Other")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.open_mainfile(filepath=path)
    bpy.context.window.scene = bpy.data.scenes[home]
    base = snap_roughly(STAND.solids[0], np.random.default_rng(0))
    assert base.dimensions[:] == pytest.approx(STAND.solids[0].size, rel=0.02)
    assert world_matrix(base)[2, 2] > np.cos(np.radians(2))
