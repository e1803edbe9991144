import time

import bpy
import judging
import numpy as np
import pytest
from scenes import edit
from support import roofs, shapes
from support.objects import add_object, mesh_of, values_of

import meshwright
from meshwright.addon.tools.building import live, quantities

pytestmark = pytest.mark.usefixtures("scene")
ops = bpy.ops.meshwright


def result():
    obj = bpy.context.active_object
    return obj, *mesh_of(obj), meshwright.report(obj)


@pytest.mark.parametrize("offset", [0, 1000])
def test_planarize_holds_in_world_space_for_the_stored_coordinates(offset):
    points, faces = roofs.grid(12)
    source = add_object((points + offset, faces), "Roof", Pins=[0, 84])
    source.location, source.rotation_euler, source.scale = (3e4, 5, 6), (0.3, 0.2, 1), (1, -1.5, 2)
    bpy.context.view_layer.update()
    before = mesh_of(source)[0]
    assert ops.planarize(pin_group="Pins") == {"FINISHED"}
    obj, after, faces, report = result()
    warps = judging.warps(after, faces)[0]
    assert warps.max() <= 0.1
    assert np.allclose(values_of(obj, "warp"), warps, atol=1e-5)
    assert (report["faces_over"], report["worst_warp"]) == (0, pytest.approx(warps.max()))
    assert all(obj.data.vertices[i].co == source.data.vertices[i].co for i in (0, 84))
    assert np.array_equal(mesh_of(source)[0], before)
    assert [q.attribute for q in quantities.available(obj)] == ["warp", "deviation"]


@pytest.mark.parametrize(("height", "boundary"), [(roofs.vault, "FREE"), (roofs.saddle, "FIXED")])
def test_a_second_run_changes_nothing(height, boundary):
    add_object(roofs.grid(8, height), "Roof").rotation_euler = (0.1, 0.2, 0.3)
    bpy.context.view_layer.update()
    ops.planarize(boundary=boundary)
    first = result()[1]
    ops.analyze()
    ops.planarize(boundary=boundary, output="IN_PLACE")
    assert np.array_equal(result()[1], first)


def test_faces_that_stay_over_are_selected_and_explained():
    add_object(roofs.grid(8), "Roof", Pins=[0, 1, 9, 10])
    ops.planarize(pin_group="Pins")
    obj, points, faces, report = result()
    assert [face.index for face in obj.data.polygons if face.select] == [0]
    assert np.flatnonzero(judging.warps(points, faces)[0] > 0.1).tolist() == [0]
    assert "pin fewer vertices" in report["warnings"][-1]


def test_bow_ties_are_owned_up_to():
    add_object(roofs.honeycomb(4, lambda u, v: 0.3 * (u * u - v * v) + 0.1 * u * v), "Saddle")
    ops.planarize()
    report = result()[3]
    assert report["faces_over"] == 0
    assert any("bow-ties" in note for note in report["notes"]) or "left its surface" in report["warnings"][0]


def test_in_edit_mode_only_the_selection_moves():
    obj = add_object(roofs.grid(10), "Roof")
    before = mesh_of(obj)[0]
    chosen = (before[:, :2] < -1).all(axis=1)
    edit(obj, np.flatnonzero(chosen))
    ops.planarize()
    active, after, faces, _ = result()
    assert (active, obj.mode) == (obj, "EDIT")
    assert np.array_equal(after[~chosen], before[~chosen])
    assert judging.warps(after, [face for face in faces if chosen[face].all()])[0].max() <= 0.1


@pytest.mark.parametrize(
    ("tool", "properties", "message"),
    [
        ("planarize", {"reference": "Nothing"}, 'no object "Nothing"'),
        ("planarize", {"reference": "Roof"}, "the mesh itself"),
        ("planarize", {"tolerance": -1}, "above zero"),
        ("form_find", {"preset": "SHELL", "boundary": "FREE"}, "no supports"),
        ("form_find", {"preset": "SHELL", "beam_load": -1}, "negative"),
        ("form_find", {"lengths": "EQUAL", "edge_length": 0.5, "boundary": "FIXED"}, "equal edge lengths"),
    ],
)
def test_a_failure_leaves_the_scene_alone(tool, properties, message):
    obj = add_object(roofs.grid(4), "Roof")
    before = mesh_of(obj)[0]
    with pytest.raises(RuntimeError, match=message):
        getattr(ops, tool)(output="IN_PLACE", **properties)
    assert list(bpy.data.objects) == [obj]
    assert np.array_equal(mesh_of(obj)[0], before)
    assert meshwright.report(obj) is None


@pytest.mark.parametrize(
    ("preset", "constraint"),
    [("GLASS_ROOF", "torsion-free beams"), ("SHELL", "compression only"), ("HANGING_NET", "tension only"),
     ("GRIDSHELL", "the geodesic net")],
)  # fmt: skip
def test_presets(preset, constraint):
    add_object(roofs.grid(8), "Roof")
    ops.form_find(preset=preset)
    report = result()[3]
    assert constraint in report["errors"]
    assert max(report["errors"].values()) <= 0.1


def test_a_preset_can_be_added_to_and_the_sidebar_shows_it(scene):
    add_object(roofs.grid(6), "Roof")
    ops.form_find(preset="GLASS_ROOF", use_torsion_free=False, use_orthogonal=True)
    assert result()[3]["errors"].keys() == {"planar faces", "the orthogonal net"}
    settings = scene.meshwright.form_find
    settings.preset = "GLASS_ROOF"
    settings.preset = "SHELL"
    assert (settings.preset, settings.use_planar, settings.equilibrium) == ("SHELL", False, "COMPRESSION")
    settings.use_planar = True
    assert settings.preset == "CUSTOM"


def test_forces_are_in_kilonewtons_whatever_the_unit(scene):
    forces = []
    for unit in (1.0, 0.001):
        scene.unit_settings.scale_length = unit
        add_object(roofs.grid(6, roofs.flat, 10 / unit), "Roof", Feet=[0, 6, 42, 48], Lamp=[24])
        ops.form_find(preset="SHELL", pin_group="Feet", load_group="Lamp", point_load=5)
        obj, points, _, report = result()
        length = sum(np.linalg.norm(np.subtract(*points[list(edge.vertices)])) for edge in obj.data.edges) * unit
        area = sum(face.area for face in obj.data.polygons) * unit**2
        assert report["total_load"] == pytest.approx(0.2 * length + 0.5 * area + 5, rel=2e-3)
        assert np.allclose(values_of(obj, "reaction")[[0, 6, 42, 48], 2], report["total_load"] / 4, rtol=0.01)
        forces.append(values_of(obj, "beam_force"))
    assert np.allclose(*forces, rtol=0.01)


def test_gliding_on_a_curve_object_and_an_empty():
    bpy.ops.curve.primitive_bezier_circle_add(radius=1.2, location=(0, 0, 0.5))
    ring = bpy.context.active_object.name
    bpy.ops.object.empty_add(location=(0, 0, 0.7))
    for track, height, radius in ((ring, 0.5, 1.2), ("Empty", 0.7, None)):
        add_object(shapes.tube(12, 4, 1.0), "Tube", Top=range(36, 48))
        ops.form_find(use_planar=True, glide_group="Top", glide_object=track)
        top = result()[1][36:]
        assert np.allclose(top[:, 2], height, atol=1e-5)
        assert radius is None or np.allclose(np.linalg.norm(top[:, :2], axis=1), radius, atol=0.01)


def test_analyze_measures_and_moves_nothing():
    add_object(roofs.grid(2, roofs.flat, 20), "Ground")
    obj = add_object(roofs.grid(6), "Roof")
    before = mesh_of(obj)[0]
    ops.analyze(tolerance=2, reference="Ground")
    active, points, faces, report = result()
    assert active == obj
    assert np.array_equal(points, before)
    assert 0 < report["faces_over"] == (judging.warps(points, faces)[0] > 2).sum()
    assert np.allclose(values_of(obj, "deviation"), np.abs(points[:, 2]), atol=1e-5)


def test_analyze_finds_the_forces_of_a_two_bar_truss_and_says_when_bars_will_not_do():
    obj = add_object(([(-4, 0, 0), (0, 0, 3), (4, 0, 0)], [[0, 1], [1, 2]]), "Truss", Feet=[0, 2], Top=[1])
    ops.analyze(use_forces=True, pin_group="Feet", load_group="Top", point_load=6, beam_load=0)
    assert np.allclose(values_of(obj, "beam_force"), -5, rtol=1e-4)
    assert np.allclose(values_of(obj, "reaction"), [(4, 0, 3), (0, 0, 0), (-4, 0, 3)], rtol=1e-4)
    add_object(roofs.grid(4, roofs.flat), "Slab")
    ops.analyze(use_forces=True)
    assert "needs bending" in result()[3]["warnings"][0]


@pytest.mark.parametrize("size", [{"target_quads": 300}, {"edge_length": 2.0}])
def test_panelize_covers_a_roof_with_flat_quads(size):
    source = add_object(roofs.hall(24), "Hall")
    ops.panelize(**size, layout_mode="BORDER")
    obj, points, faces, report = result()
    area = sum(face.area for face in source.data.polygons)
    assert {len(face) for face in faces} == {4}
    assert len(faces) == pytest.approx(size.get("target_quads", area / 4), rel=0.15)
    assert judging.warps(points, faces)[0].max() <= 0.5
    assert sum(face.area for face in obj.data.polygons) == pytest.approx(area, rel=0.03)
    assert report["mean_deviation"] < 0.1
    assert source.hide_get()


def test_assign_supports(scene):
    obj = add_object(roofs.grid(2), "Roof", Supports=[4])
    edit(obj, [0, 2])
    ops.assign_supports()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert [vertex.index for vertex in obj.data.vertices if vertex.groups] == [0, 2]
    assert scene.meshwright.form_find.pin_group == "Supports"


def run_live(obj):
    """Call the timer as Blender would, until the mesh has come to rest."""
    deadline = time.monotonic() + 120
    while (seconds := live.tick()) and live.session.busy:
        assert time.monotonic() < deadline
        time.sleep(seconds)
    return mesh_of(obj)


def test_live_mode_keeps_faces_flat_while_a_vertex_is_dragged(scene):
    obj = add_object(roofs.grid(8), "Roof", Pins=[0, 80])
    scene.meshwright.form_find.use_planar, scene.meshwright.form_find.pin_group = True, "Pins"
    edit(obj, [40])
    ops.live()
    start, faces = run_live(obj)
    assert judging.warps(start, faces)[0].max() <= 0.1
    for _ in range(3):
        bpy.ops.transform.translate(value=(0, 0, 0.5))
        live.tick()
    points = run_live(obj)[0]
    assert np.allclose(points[40] - start[40], (0, 0, 1.5), atol=1e-5)
    assert np.array_equal(points[[0, 80]], start[[0, 80]])
    assert points[41, 2] - start[41, 2] > 0.5
    assert judging.warps(points, faces)[0].max() <= 0.1
    bpy.ops.object.mode_set(mode="OBJECT")
    assert (live.tick(), live.session, live.failure) == (None, None, "")
    assert ops.analyze() == {"FINISHED"}


def test_live_mode_follows_a_dragged_support_and_a_changed_topology(scene):
    obj = add_object(roofs.grid(6, roofs.flat), "Net", Feet=[0, 6, 42, 48])
    scene.meshwright.form_find.preset, scene.meshwright.form_find.pin_group = "HANGING_NET", "Feet"
    edit(obj, [0])
    ops.live()
    start = run_live(obj)[0]
    bpy.ops.transform.translate(value=(0, 0, 6))
    points = run_live(obj)[0]
    assert start[24, 2] < -3
    assert points[1, 2] > start[1, 2] + 2
    assert meshwright.report(obj)["errors"]["equilibrium"] <= 0.1
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.quads_convert_to_tris()
    run_live(obj)
    ops.live()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert live.session is None
    assert len(forces := values_of(obj, "beam_force")) == 120
    assert forces.min() >= 0


def test_live_mode_says_why_it_stopped():
    edit(add_object(roofs.grid(3), "Roof"), [0])
    ops.live()
    run_live(bpy.context.active_object)
    assert live.session is None
    assert "No constraint" in live.failure
