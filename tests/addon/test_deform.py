import bpy
import numpy as np
import pytest
from scenes import shown_points

from meshwright.addon.jobs.deform import DeformOperator
from meshwright.addon.scene.attributes import read_attribute, select_faces, write_attribute
from meshwright.addon.scene.editable import current_mesh, read_selection
from meshwright.addon.tools.building import overlay, quantities
from meshwright.solvers.core.errors import InputError


@pytest.fixture
def grid(scene):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=3, y_subdivisions=3, location=(5, 6, 7), rotation=(1, 2, 3))
    obj = bpy.context.active_object
    obj.scale = (1, 2, 3)
    obj.vertex_groups.new(name="Pins").add([0, 3], 0.5, "REPLACE")
    bpy.context.view_layer.update()
    return obj


def tool(output):
    operator = DeformOperator()
    operator.output = output
    return operator


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("output", ["NEW", "IN_PLACE", "SHAPE_KEY", "EDIT"])
def test_moved_points_arrive_and_the_rest_keep_their_bits(grid, output, keyed):
    if keyed:
        grid.shape_key_add(name="Basis")
        key = grid.shape_key_add(name="Bump")
        key.data[5].co.z, key.value, grid.active_shape_key_index = 1, 1, 1
    before = shown_points(grid)
    if output == "EDIT":
        bpy.ops.object.mode_set(mode="EDIT")
    operator = tool("NEW" if output == "EDIT" else output)
    given = operator.read_input(grid)
    assert np.allclose(given.points, before, atol=1e-5)
    assert np.flatnonzero(operator.read_group(grid, "Pins")).tolist() == [0, 3]
    points = given.points.copy()
    points[4:] += 0.25
    result = operator.write_points(bpy.context, grid, points, "Moved")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.allclose(shown_points(result), points, atol=1e-5)
    assert np.array_equal(shown_points(result)[:4], before[:4])
    assert (result != grid) == grid.hide_get() == (output == "NEW")
    assert len(bpy.data.meshes) == 1 + (output == "NEW")
    assert "Pins" in result.vertex_groups


def test_a_mesh_edited_during_the_solve_is_left_alone(grid):
    operator = tool("IN_PLACE")
    points = operator.read_input(grid).points
    grid.data.vertices[0].co.x += 1
    with pytest.raises(InputError, match="edited during"):
        operator.write_points(bpy.context, grid, points + 1, "Moved")


def test_a_missing_group_is_named(grid):
    with pytest.raises(InputError, match='no vertex group "Feet"'):
        tool("NEW").read_group(grid, "Feet")


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_attributes_and_selection_in_both_modes(grid, mode):
    bpy.ops.object.mode_set(mode=mode)
    for domain, values in (("FACE", np.arange(9.0)), ("EDGE", np.arange(24)), ("POINT", np.ones((16, 3)))):
        write_attribute(grid, "measure", domain, values)
        with current_mesh(grid) as mesh:
            assert np.array_equal(read_attribute(mesh, "measure", domain), values)
    select_faces(grid, np.arange(9) == 4)
    bpy.ops.object.mode_set(mode="EDIT")
    with current_mesh(grid) as mesh:
        assert read_selection(grid, mesh).sum() == 4
        assert np.flatnonzero(read_selection(grid, mesh, "polygons")).tolist() == [4]


def test_overlay_marks_what_is_over_the_limit(grid, monkeypatch):
    quantity = quantities.Quantity("measure", "Measure", "A test", "%", limit=lambda report: 6.0)
    monkeypatch.setitem(quantities.offered, "measure", quantity)
    assert overlay.shown(bpy.context) is None
    write_attribute(grid, "measure", "FACE", np.arange(9.0))
    assert bpy.context.window_manager.meshwright_overlay == "measure"
    scale, triangles, values = overlay.coloured_elements(grid, grid.data, quantity)
    assert triangles.shape == (18, 3, 3)
    assert (scale.colours(values) == quantities.OVER_LIMIT).all(axis=1).sum() == 4
    labels = [labels for _, labels in overlay.legend(bpy.context, quantity, scale, 8.0)]
    assert labels == [["0 %", "3 %", "6 %"], ["Over, up to 8 %"]]
