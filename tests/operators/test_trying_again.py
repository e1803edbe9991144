"""What a click does beyond what a script does. Without a window `invoke` is skipped, so the tests pass `as_click`."""

import bpy
import numpy as np
import pytest

import meshwright
from meshwright.addon.jobs import toolbox
from meshwright.addon.jobs.solver_operator import failures
from meshwright.addon.scene import origins
from meshwright.addon.scene.mesh_arrays import read_values
from meshwright.addon.tools import supports_view, trouble

ops = bpy.ops.meshwright


def active():
    return bpy.context.view_layer.objects.active


def points(obj):
    return read_values(obj.data.vertices, "co", np.float32, 3)


def names():
    return sorted(bpy.context.scene.objects.keys())


def remesh(count):
    assert ops.quad_remesh(as_click=True, target_quads=count) == {"FINISHED"}
    return active()


def planarize(tolerance=0.5):
    assert ops.planarize(as_click=True, tolerance=tolerance) == {"FINISHED"}
    return active()


def delete(obj):
    bpy.data.objects.remove(obj)
    bpy.context.view_layer.update()


@pytest.fixture
def ball(scene):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3)
    active().name = "Ball"
    return active()


@pytest.fixture
def roof(scene):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=5, y_subdivisions=5)
    obj = active()
    obj.name = "Roof"
    for vertex in obj.data.vertices:
        vertex.co.z = 0.3 * vertex.co.x * vertex.co.y
    return obj


def test_another_press_starts_from_the_source_and_replaces_the_result(ball):
    first = points(remesh(200))
    remesh(30)
    again = remesh(200)
    assert names() == ["Ball", "Ball Quads"]
    assert len(bpy.data.meshes) == 2
    assert np.array_equal(points(again), first)
    assert ball.hide_get() and ball.hide_render and not again.hide_render


def test_a_script_still_works_on_the_active_object(roof):
    planarize()
    ops.planarize(tolerance=0.1)
    assert names() == ["Roof", "Roof Planar", "Roof Planar Planar"]


def test_a_bar_sags_once(scene):
    ops.add_example(tool="ELASTIC")
    shapes = []
    for _ in range(2):
        ops.elastic_deform(as_click=True, pin_group="Root", stiffness=3e7, resolution=12)
        shapes.append(points(active()))
    assert np.array_equal(*shapes)
    assert names() == ["Bar", "Bar Elastic"]
    assert not active().hide_render


def test_a_handle_added_to_a_result_pulls_the_source(scene):
    ops.add_example(tool="ELASTIC")
    source = active()
    given = {"as_click": True, "pin_group": "Root", "stiffness": 3e7, "resolution": 12}
    ops.elastic_deform(**given)
    tip = points(source)[:, 0] > 0.9
    lifted = points(active())[tip].mean(axis=0) + np.array([0, 0, 0.3])
    ops.elastic_add_handle(group="Tip", offset=(0, 0, 0.3), select_handle=True)
    for _ in range(2):
        ops.elastic_deform(**given)
        assert origins.source_of(bpy.context.view_layer, active()) == source
        assert points(active())[tip].mean(axis=0) == pytest.approx(lifted, abs=0.01)
    assert len(names()) == 3


@pytest.mark.parametrize("edit", ["vertex", "weights", "seam", "scale", "keep"])
def test_an_edited_result_is_the_users_own_mesh(roof, edit):
    result = planarize()
    if edit == "vertex":
        result.data.vertices[7].co.z += 0.1
    elif edit == "weights":
        result.vertex_groups.new().add([0], 1.0, "REPLACE")
    elif edit == "seam":
        result.data.edges[3].use_seam = True
    elif edit == "scale":
        result.scale.x = 2
    else:
        ops.keep_result()
    planarize()
    assert names() == ["Roof", "Roof Planar", "Roof Planar Planar"]


def test_density_painted_on_a_result_steers_the_next_try_from_the_source(ball):
    result = remesh(200)
    top = np.flatnonzero(points(result)[:, 2] > 0).tolist()
    result.vertex_groups.new(name="Density").add(top, 1.0, "REPLACE")
    bpy.context.scene.meshwright.quad_remesh.density_group = "Density"
    ops.quad_remesh(as_click=True, target_quads=200, density_group="Density")
    assert names() == ["Ball", "Ball Quads"]
    assert (points(active())[:, 2] > 0).mean() > 0.7


def test_half_same_and_double_go_by_the_present_count(ball):
    sidebar = bpy.context.scene.meshwright.quad_remesh
    for factor, count in ((1, 160), (2, 320), (0.5, 160)):  # The ball has 320 triangles.
        ops.quad_remesh(as_click=True, resize=factor)
        assert sidebar.target_quads == count
        assert len(active().data.polygons) == pytest.approx(count, rel=0.15)
    assert names() == ["Ball", "Ball Quads"] and active().show_wire


def test_paint_density_sets_up_the_source(ball):
    remesh(50)
    ops.paint_density()
    assert active() == ball and ball.mode == "WEIGHT_PAINT"
    assert ball.vertex_groups.active.name == bpy.context.scene.meshwright.quad_remesh.density_group
    assert ball.vertex_groups.active.weight(5) == 0.5


def test_connect_leaves_the_shown_singularities_where_they_are(ball):
    def places():
        return np.array([each["location"] for each in meshwright.report(ball)["singularities"]])

    ops.preview_field(as_click=True, target_quads=600)
    before = places()
    nearest = before[np.linalg.norm(before - before[0], axis=1).argsort()[1]]
    for count, reach in ((600, 1e-6), (2000, 0.1)):  # At another count they go to the nearest vertex of a finer mesh.
        ops.edit_singularity(as_click=True, action="CONNECT", location=before[0], target=nearest, target_quads=count)
        assert np.linalg.norm(places()[:, None] - before, axis=2).min(axis=0).max() < reach


def test_looking_at_a_result_does_not_edit_it(roof):
    planarize()
    for mode in ("EDIT", "SCULPT", "WEIGHT_PAINT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
    bpy.ops.object.shade_smooth()
    ops.analyze()
    planarize()
    assert names() == ["Roof", "Roof Planar"]


def test_a_result_with_a_material_is_hidden_and_not_lost(roof):
    dressed = planarize()
    dressed.data.materials.append(bpy.data.materials.new("Glass"))
    again = planarize()
    assert origins.source_of(bpy.context.view_layer, again) == roof
    assert dressed.hide_get() and dressed.hide_render
    assert "hidden and not replaced" in meshwright.report(again)["notes"][-1]
    delete(again)
    assert not roof.hide_render


def test_the_new_result_takes_the_name_place_and_children_of_the_old(roof):
    old = planarize()
    old.name = "Mine"
    old.location.x = 5
    roof.name = "Renamed"
    child = bpy.data.objects.new("Child", None)
    bpy.context.scene.collection.objects.link(child)
    child.parent = old
    new = planarize(0.2)
    assert (new.name, new.location.x, child.parent) == ("Mine", 5, new)


def test_a_press_on_the_source_replaces_its_result_but_not_a_duplicates(roof):
    result = planarize()
    ops.switch_object(name="Roof")
    assert active() == roof and not roof.hide_get() and result.hide_get()
    planarize()
    assert names() == ["Roof", "Roof Planar"]
    ops.switch_object(name="Roof")
    bpy.ops.object.duplicate()
    planarize()
    assert names() == ["Roof", "Roof Planar", "Roof.001", "Roof.001 Planar"]


def test_a_result_outlasts_saving_and_remembers_its_settings(roof, tmp_path):
    planarize(0.75)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "roof.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "roof.blend"))
    ops.recall_settings()
    assert bpy.context.scene.meshwright.planarize.tolerance == 0.75
    planarize()
    assert names() == ["Roof", "Roof Planar"]


def test_a_failed_press_leaves_the_result_and_the_mode(ball):
    result = remesh(50)
    bpy.ops.object.mode_set(mode="SCULPT")
    with pytest.raises(RuntimeError, match="Missing"):
        ops.quad_remesh(as_click=True, density_group="Missing")
    assert active() == result and result.mode == "SCULPT"
    assert ball.hide_get() and not result.hide_get()
    assert "Missing" in failures["quad_remesh"].message


def test_deleting_a_result_gives_back_its_source(roof):
    first = planarize()
    ops.planarize(tolerance=0.1)
    second = active()
    ops.planarize(tolerance=0.05)
    delete(second)
    assert roof.hide_render and first.hide_render
    delete(active())
    assert roof.hide_render and not first.hide_render and not first.hide_get()
    delete(first)
    assert not roof.hide_render and not roof.hide_get()


def test_undoing_the_deletion_takes_the_source_out_of_renders_again(roof):
    planarize()
    bpy.ops.ed.undo_push()
    bpy.ops.object.delete()
    bpy.ops.ed.undo_push()
    bpy.context.view_layer.update()
    assert not bpy.data.objects["Roof"].hide_render
    bpy.ops.ed.undo()
    bpy.context.view_layer.update()
    assert names() == ["Roof", "Roof Planar"] and bpy.data.objects["Roof"].hide_render


def test_a_source_that_the_user_took_out_of_renders_stays_out(roof):
    roof.hide_render = True
    delete(planarize())
    assert roof.hide_render


def test_a_deleted_source_leaves_the_file(roof):
    planarize()
    with bpy.context.temp_override(selected_objects=[roof]):
        bpy.ops.object.delete()
    assert bpy.data.objects.keys() == ["Roof Planar"]
    assert planarize().name == "Roof Planar Planar"


@pytest.mark.parametrize("mode", ["SCULPT", "WEIGHT_PAINT", "EDIT"])
@pytest.mark.parametrize("tool", ["quad_remesh", "fair", "unwrap"])
def test_a_click_returns_to_the_mode_it_came_from(roof, mode, tool):
    bpy.ops.object.mode_set(mode=mode)
    for _ in range(2):
        assert getattr(ops, tool)(as_click=True, **({"target_quads": 30} if tool == "quad_remesh" else {})) == {
            "FINISHED"
        }
        assert active().mode == mode
    assert len(names()) <= 2
    assert toolbox.chosen(bpy.context.scene).name == tool


def test_form_find_chooses_for_a_click_that_chose_nothing(scene):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=6, y_subdivisions=6)
    with pytest.raises(RuntimeError, match="No constraint"):
        ops.form_find()
    ops.form_find(as_click=True)
    assert scene.meshwright.form_find.preset == "SHELL" and points(active())[:, 2].max() > 0.3


def test_a_script_is_told_to_leave_a_mode(roof):
    bpy.ops.object.mode_set(mode="WEIGHT_PAINT")
    with pytest.raises(RuntimeError, match="Weight Paint Mode: switch to Object Mode"):
        ops.planarize()


def test_unwrap_replaces_its_own_map_until_that_is_edited(roof):
    for _ in range(2):
        ops.unwrap(as_click=True)
    assert roof.data.uv_layers.keys() == ["UVMap", "Unwrap"]
    roof.data.uv_layers["Unwrap"].uv[0].vector.x += 0.1
    ops.unwrap(as_click=True)
    assert roof.data.uv_layers.keys() == ["UVMap", "Unwrap", "Unwrap.001"]


def test_a_field_follows_the_renaming_of_its_object(roof):
    settings = bpy.context.scene.meshwright.quad_remesh
    bpy.ops.curve.primitive_bezier_circle_add()
    settings.loop_guides = active().name
    bpy.context.view_layer.update()
    active().name = "Neck"
    bpy.context.view_layer.update()
    assert settings.loop_guides == "Neck"


def test_the_places_of_a_warning_are_selected(roof):
    ops.analyze(tolerance=4.1)
    over = read_values(roof.data.attributes["warp"].data, "value", np.float32) > 4.1
    assert 0 < over.sum() < len(over)
    [spot] = trouble.spots(roof)
    ops.select_trouble(spot=spot.name)
    assert roof.mode == "EDIT" and roof.data.total_face_sel == over.sum()
    ops.select_trouble(spot=str(trouble.named_in("It can fold, most at vertex 12. Add supports.")))
    bpy.ops.object.mode_set(mode="OBJECT")
    assert [vertex.index for vertex in roof.data.vertices if vertex.select] == [12]


def test_an_example_opens_its_tool_and_shows_its_supports(scene):
    for name in toolbox.TOOLS:
        ops.add_example(tool=name.upper().removesuffix("_DEFORM"))
        assert toolbox.chosen(bpy.context.scene).name == name
    ops.add_example(tool="FORM_FIND")
    [supports] = supports_view.marks(bpy.context)
    corners = np.abs(supports.points[:, :2])
    assert len(corners) == 4 and (corners == points(active()).max()).all()
