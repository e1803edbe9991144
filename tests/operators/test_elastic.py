import bpy
import numpy as np
import pytest
from scenes import edit, shown_points, snapshot
from support import shapes
from support.objects import add_object

import meshwright
from meshwright.addon.tools.elastic import handles

pytestmark = pytest.mark.usefixtures("scene")
POINTS, QUADS = shapes.bar()
ROOT, TIP = POINTS[:, 0] == 0, POINTS[:, 0] == 2
QUICK = {"pin_group": "Root", "resolution": 10}


def add_bar(scale=1):
    return add_object((POINTS * scale, QUADS), Root=ROOT, Tip=TIP, Empty=[])


def add_handle(obj):
    bpy.ops.meshwright.elastic_add_handle(group="Tip")
    return handles.handles_of(obj)[-1].empty


@pytest.mark.parametrize("unit", [1, 0.01])
def test_a_turned_cantilever_sags_as_beam_theory_says(scene, unit):
    scene.unit_settings.scale_length = unit
    obj = add_bar(1 / unit)
    obj.rotation_euler.z, obj.location = 0.7, (3, 1, 0)
    before = shown_points()
    bpy.ops.meshwright.elastic_deform(pin_group="Root", stiffness=1e9)
    moves = (before - shown_points()) * unit
    assert moves[TIP, 2].mean() == pytest.approx(1.5 * 9810 * 16 / (1e9 * 0.04), rel=0.05)
    assert not moves[ROOT].any()
    assert obj.hide_get()


def test_a_handle_made_in_edit_mode_twists_the_bar_and_then_rests():
    obj = add_bar()
    edit(obj, TIP)
    bpy.ops.meshwright.elastic_add_handle()
    bpy.ops.object.mode_set(mode="OBJECT")
    [handle] = handles.handles_of(obj)
    assert handle.empty.location[:] == pytest.approx((2, 0, 0), abs=1e-6)
    handle.empty.rotation_euler.x = np.pi / 2
    bpy.ops.meshwright.elastic_deform(gravity=0, **QUICK)
    twisted = shown_points()
    assert twisted[TIP] == pytest.approx(POINTS[TIP][:, [0, 2, 1]] * (1, -1, 1), abs=1e-6)
    assert np.hypot(*twisted[:, 1:].T) == pytest.approx(np.hypot(*POINTS[:, 1:].T), abs=0.003)
    bpy.ops.meshwright.elastic_deform(gravity=0, **QUICK)
    assert shown_points() == pytest.approx(twisted, abs=1e-4)


def test_with_the_handle_active_one_shape_key_is_found_anew_each_time():
    obj = add_bar()
    empty = bpy.context.view_layer.objects.active = add_handle(obj)
    for height in (0.5, -0.2, 0):
        empty.location.z = height
        bpy.ops.meshwright.elastic_deform(gravity=0, output="SHAPE_KEY", **QUICK)
        assert shown_points(obj)[TIP, 2].mean() == pytest.approx(height, abs=1e-6)
    assert shown_points(obj) == pytest.approx(POINTS, abs=1e-5)
    assert obj.data.shape_keys.key_blocks.keys() == ["Basis", "Elastic"]


def test_deleting_the_empty_removes_the_handle():
    obj = add_bar()
    empty = add_handle(obj)
    with pytest.raises(RuntimeError, match="already has a handle"):
        add_handle(obj)
    with bpy.context.temp_override(selected_objects=[empty]):
        bpy.ops.object.delete()
    assert handles.handles_of(obj) == []


def test_in_edit_mode_the_unselected_vertices_are_pins():
    obj = add_bar()
    edit(obj, POINTS[:, 0] > 1)
    bpy.ops.meshwright.elastic_deform(resolution=10)
    bpy.ops.object.mode_set(mode="OBJECT")
    moves = shown_points() - POINTS.astype(np.float32)
    assert not moves[POINTS[:, 0] <= 1].any()
    assert moves[TIP, 2].max() < -0.2


def test_a_part_that_nothing_holds_stays_and_is_reported():
    points = np.concatenate([POINTS, POINTS + np.array([0, 1, 0])])
    add_object((points, np.concatenate([QUADS, QUADS + len(POINTS)])), Root=np.flatnonzero(ROOT))
    bpy.ops.meshwright.elastic_deform(stiffness=1e8, **QUICK)
    assert shown_points()[len(POINTS) :] == pytest.approx(points[len(POINTS) :], abs=1e-6)
    assert "nothing holds" in meshwright.report(bpy.context.active_object)["warnings"][0]


def test_a_bake_follows_the_animation_and_plays_without_the_add_on(scene, tmp_path):
    obj = add_bar()
    empty = add_handle(obj)
    for frame, height in ((3, 0), (12, 0.3)):
        empty.location.z = obj.location.y = height
        empty.keyframe_insert("location", frame=frame)
        obj.keyframe_insert("location", frame=frame)
    scene.frame_set(7)
    bpy.ops.meshwright.elastic_bake(frame_start=3, frame_end=12, stiffness=1e7, **QUICK)
    assert scene.frame_current == 7
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "baked.blend"))
    meshwright.unregister()
    try:
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "baked.blend"))
        for frame in (1, 3, 8, 12, 20):
            bpy.context.scene.frame_set(frame)
            shown = shown_points(bpy.data.objects["Shape Baked"])
            assert shown[TIP].mean(axis=0) == pytest.approx(
                bpy.data.objects["Shape Tip"].matrix_world.translation, abs=1e-5
            )
            assert shown[ROOT].mean(axis=0) == pytest.approx(bpy.data.objects["Shape"].location, abs=1e-5)
            assert frame > 3 or shown == pytest.approx(POINTS, abs=1e-5)
    finally:
        meshwright.register()


def test_an_unstable_simulation_is_reported_and_not_baked():
    empty = add_handle(add_bar())
    for frame, place in ((1, 2), (3, 300)):
        empty.location.x = place
        empty.keyframe_insert("location", frame=frame)
    before = snapshot()
    with pytest.raises(RuntimeError, match="unstable"):
        bpy.ops.meshwright.elastic_bake(frame_end=10, **QUICK)
    assert snapshot() == before


@pytest.mark.parametrize(
    ("tool", "options", "message"),
    [
        ("deform", {}, "Nothing holds"),
        ("deform", {"poisson": 0.5}, "Poisson"),
        ("deform", {"stiffness": 0}, "stiffness"),
        ("deform", {"resolution": 1000}, "resolution"),
        ("bake", {"pin_group": "Empty"}, "is empty"),
        ("bake", {"frame_end": 0}, "0 frames"),
        ("bake", {"stiffness": 1e14}, "steps per frame"),
        ("add_handle", {"group": "Empty"}, "no vertices"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(tool, options, message):
    add_bar()
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        getattr(bpy.ops.meshwright, f"elastic_{tool}")(**options)
    assert snapshot() == before


@pytest.mark.parametrize("tool", ["deform", "bake"])
def test_a_handle_pulls_all_twins_far_from_the_origin_and_leaves_a_loose_vertex(scene, tool):
    corners = QUADS.ravel()
    firsts = np.unique(corners, return_index=True)[1]
    points = np.concatenate([POINTS[corners], [(30, 0, 0)]])
    obj = add_object((points, np.arange(len(corners)).reshape(-1, 4)), Root=firsts[ROOT], Tip=firsts[TIP])
    obj.location = (500, -300, 0)
    add_handle(obj).rotation_euler.x = np.pi / 2
    options = {"frame_end": 2} if tool == "bake" else {}
    getattr(bpy.ops.meshwright, f"elastic_{tool}")(gravity=0, **QUICK, **options)
    shown = shown_points() - obj.location
    assert np.array_equal(shown[:-1], shown[firsts][corners])
    assert shown[firsts][TIP] == pytest.approx(POINTS[TIP][:, [0, 2, 1]] * (1, -1, 1), abs=1e-4)
    assert shown[-1].tolist() == [30, 0, 0]


def test_pins_on_loose_vertices_alone_are_refused():
    add_object((np.concatenate([POINTS, [(3, 0, 0)]]), QUADS), Root=[len(POINTS)])
    with pytest.raises(RuntimeError, match="Only loose vertices"):
        bpy.ops.meshwright.elastic_deform(**QUICK)


@pytest.mark.parametrize("tool", ["deform", "bake"])
@pytest.mark.parametrize(
    ("poisson", "stretch", "warns"), [(0.1, 0.6, True), (0.49, 0.6, False), (0.1, 0.1, False)], ids=str
)
def test_a_change_of_volume_is_reported_and_the_advice_prevents_it(tool, poisson, stretch, warns):
    add_handle(add_bar()).location.x += stretch
    options = {"frame_end": 2} if tool == "bake" else {}
    getattr(bpy.ops.meshwright, f"elastic_{tool}")(gravity=0, poisson=poisson, **QUICK, **options)
    report = meshwright.report(bpy.context.active_object)
    assert (report["volume_ratio"] > 1.1) == warns
    assert ["of its volume" in warning for warning in report["warnings"]] == [True] * warns


@pytest.mark.parametrize(("stiffness", "warns"), [(3e4, True), (3e5, False)])
def test_a_block_that_its_weight_squashes_keeps_its_volume_when_stiffer(stiffness, warns):
    points = POINTS * (1, 10, 10)
    add_object((points, QUADS), Root=points[:, 2] == points[:, 2].min())
    bpy.ops.meshwright.elastic_deform(stiffness=stiffness, **QUICK)
    warnings = meshwright.report(bpy.context.active_object)["warnings"]
    assert any("loses" in warning for warning in warnings) == warns


def test_tilting_the_result_makes_its_report_stale():
    add_bar()
    bpy.ops.meshwright.elastic_deform(stiffness=1e8, **QUICK)
    bpy.context.active_object.rotation_euler.y = 1
    assert meshwright.report(bpy.context.active_object)["stale"]


def test_a_preset_sets_the_sidebars_values_and_follows_them(scene):
    settings = scene.meshwright.elastic_deform
    settings.material = "STEEL"
    assert (settings.stiffness, settings.density, settings.material) == (pytest.approx(2e11), 7850, "STEEL")
    settings.density = 5000
    assert settings.material == "CUSTOM"


@pytest.mark.parametrize(("given", "density"), [({}, 600), ({"density": 900}, 900)])
def test_a_script_takes_a_preset_but_for_the_values_it_gives(given, density):
    add_bar()
    bpy.ops.meshwright.elastic_deform(material="WOOD", **QUICK, **given)
    assert -shown_points()[TIP, 2].mean() == pytest.approx(1.5 * 9.81 * density * 16 / (1e10 * 0.04), rel=0.05)


def test_a_selected_handle_is_ready_to_be_moved():
    obj = add_bar()
    edit(obj, TIP)
    bpy.ops.meshwright.elastic_add_handle(select_handle=True)
    [handle] = handles.handles_of(obj)
    assert bpy.context.selected_objects == [handle.empty] == [bpy.context.active_object]
    handle.empty.location.z = 0.3
    bpy.ops.meshwright.elastic_deform(gravity=0, **QUICK)
    assert shown_points()[TIP, 2].mean() == pytest.approx(0.3, abs=1e-5)
