import bpy
import numpy as np
import pytest
from scenes import edit, shown_points, snapshot
from scipy.spatial import KDTree
from support import shapes
from support.objects import add_object

import meshwright
from meshwright.addon.tools.fair import nurbs
from meshwright.solvers.fairing.spline_basis import cage_spline, nurbs_spline
from meshwright.solvers.mesh.polygons import Polygons

pytestmark = pytest.mark.usefixtures("scene")


def add_nurbs(cuts=3, **flags):
    """A wavy NURBS sheet. Python can make a grid of control points only by way of a primitive."""
    bpy.ops.surface.primitive_nurbs_surface_surface_add(enter_editmode=True)
    bpy.ops.curve.subdivide(number_cuts=cuts - 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    spline = bpy.context.active_object.data.splines[0]
    for name, value in ({"use_endpoint_u": True, "use_endpoint_v": True} | flags).items():
        setattr(spline, name, value)
    for point in spline.points:
        point.co.z = 0.1 * np.sin(4 * point.co.x) * np.cos(3 * point.co.y)
    return bpy.context.active_object


def gap_to_shown_surface(spline, points):
    """How far our samples lie from Blender's own surface, measured along its normals."""
    places, along_u, along_v = spline.derivatives(points)[:3].transpose(0, 2, 1)
    normals, shown = np.cross(along_u, along_v), shown_points()
    offsets = shown[KDTree(shown).query(places)[1]] - places
    return np.abs((offsets * normals).sum(axis=1) / np.linalg.norm(normals, axis=1)).max()


def test_the_result_is_a_new_sphere_in_world_space_and_undo_takes_it_away():
    points, triangles = shapes.warty_body(1500)
    source = add_object((points, triangles))
    source.scale, source.location = (1, 2, -1), (5, 0, 0)
    bpy.ops.ed.undo_push()
    assert bpy.ops.meshwright.fair("EXEC_DEFAULT", True, energy="WILLMORE") == {"FINISHED"}
    result = bpy.context.active_object
    assert source.hide_get()
    assert meshwright.report(result)["energy"] == pytest.approx(4 * np.pi, rel=0.02)
    extent = np.ptp(shown_points(), axis=0)
    assert extent == pytest.approx(extent[0], rel=0.01)
    bpy.ops.ed.undo()
    assert bpy.data.objects.keys() == ["Shape"]


@pytest.mark.parametrize("way", ["selection", "group", "mask", "sculpt mode"])
def test_each_way_of_holding_gives_the_hemisphere(way):
    points, triangles = shapes.capped_cylinder(below=2)
    held = points[:, 2] <= 0
    obj = add_object((points, triangles), Pins=held)
    if way == "selection":
        edit(obj, ~held)
    elif way != "group":
        obj.data.attributes.new(".sculpt_mask", "FLOAT", "POINT").data.foreach_set("value", held.astype(np.float32))
    if way == "sculpt mode":
        bpy.ops.object.mode_set(mode="SCULPT")
    bpy.ops.meshwright.fair(pin_group="Pins" if way == "group" else "")
    bpy.ops.object.mode_set(mode="OBJECT")
    result = shown_points()
    assert np.linalg.norm(result[~held], axis=1) == pytest.approx(1, abs=0.01)
    assert np.array_equal(result[held], points[held].astype(np.float32))


def test_a_partial_weight_goes_part_of_the_way():
    points, quads = shapes.height_field(9, lambda x, y: 0.1 * (1 - x**2) * (1 - y**2))
    add_object((points, quads)).vertex_groups.new(name="Pins").add(range(81), 0.75, "REPLACE")
    bpy.ops.meshwright.fair(pin_group="Pins", continuity="POSITION", output="SHAPE_KEY")
    assert shown_points()[:, 2] == pytest.approx(0.75 * points[:, 2], abs=1e-3)


def test_a_hole_filled_with_blenders_own_tools_blends_in():
    points, triangles, filling = shapes.filled_hole()
    obj = add_object((points, triangles))
    edit(obj, filling)
    bpy.ops.mesh.delete(type="VERT")
    bpy.ops.mesh.select_non_manifold()
    bpy.ops.mesh.edge_face_add()
    bpy.ops.mesh.poke()
    bpy.ops.mesh.subdivide(number_cuts=4)
    bpy.ops.mesh.select_less()
    bpy.ops.meshwright.fair()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.linalg.norm(shown_points(), axis=1) == pytest.approx(1, abs=0.03)
    assert min(face.normal.dot(face.center.normalized()) for face in obj.data.polygons) > 0.9


def test_mixed_polygons_lose_their_bumps():
    bpy.ops.mesh.primitive_monkey_add()
    before = shown_points()
    bpy.ops.meshwright.fair(feature_size=0.1)
    report = meshwright.report(bpy.context.active_object)
    assert report["energy"] < 0.7 * report["energy_before"]
    assert np.ptp(shown_points(), axis=0) == pytest.approx(np.ptp(before, axis=0), rel=0.05)


def test_our_cage_is_blenders_subdivision_surface():
    points, quads = shapes.height_field(6, lambda x, y: 0.4 * np.sin(3 * x + y) * np.cos(2 * y))
    modifier = add_object((points, quads)).modifiers.new("Subdivision", "SUBSURF")
    modifier.levels, modifier.boundary_smooth = 5, "PRESERVE_CORNERS"
    assert gap_to_shown_surface(cage_spline(Polygons.from_faces(quads, 36), np.zeros(36, bool), False), points) < 3e-4


@pytest.mark.parametrize(
    "flags", [{}, {"use_endpoint_u": False, "order_v": 5}, {"use_endpoint_v": False, "use_cyclic_v": True}]
)
def test_our_nurbs_is_blenders(flags):
    obj = add_nurbs(2, resolution_u=24, resolution_v=24, **flags)
    for number, point in enumerate(obj.data.splines[0].points):
        point.co.w = 1 + 0.3 * np.sin(number)
        row, column = divmod(number, 7)
        radius = 1 + 0.2 * np.sin(column + row)
        point.co.xyz = column / 3, radius * np.cos(0.9 * row), radius * np.sin(0.9 * row)
    controls = nurbs.read_controls(obj)
    [grid] = nurbs.read_grids(obj, 4)
    spline = nurbs_spline(grid.u, grid.v, controls.weights, ~controls.selected, False)
    assert gap_to_shown_surface(spline, controls.points) < 1e-3


def test_mehlum_tarrou_straightens_a_cage():
    add_object(shapes.tube(10, 11, dent=0.3))
    bpy.ops.meshwright.fair(energy="MEHLUM_TARROU")
    assert np.hypot(*shown_points()[:, :2].T) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("output", ["NEW", "IN_PLACE", "SHAPE_KEY", "edit mode"])
def test_a_nurbs_surface_is_faired(output):
    source = add_nurbs()
    if output == "edit mode":
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.curve.select_all(action="SELECT")
    bpy.ops.meshwright.fair(continuity="POSITION", **({} if output == "edit mode" else {"output": output}))
    bpy.ops.object.mode_set(mode="OBJECT")
    shown = shown_points()
    assert np.abs(shown[np.abs(shown[:, :2]).max(axis=1) < 0.5, 2]).max() < 0.01
    assert (bpy.context.active_object == source) == (output != "NEW")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"amount": 1.5}, "amount is 1.5"),
        ({"feature_size": -1}, "feature size"),
        ({"pin_group": "Nope"}, "no vertex group"),
        ({"pin_group": "All"}, "No vertex is free"),
        ({"energy": "MEHLUM_TARROU"}, "not a regular quad cage"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(options, message):
    add_object(shapes.spiral_sphere(60), All=range(32))
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.meshwright.fair(**options)
    assert snapshot() == before


@pytest.mark.parametrize(
    ("flags", "message"), [({"use_bezier_u": True}, "turn off Bezier U"), ({"order_v": 3}, "order 3")]
)
def test_a_nurbs_surface_without_third_derivatives_is_refused(flags, message):
    add_nurbs(**flags)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.meshwright.fair(energy="MEHLUM_TARROU")


def test_twins_move_together_and_one_pinned_twin_holds_them_all():
    points, quads = shapes.height_field(9, lambda x, y: 0.1 * (1 - x**2) * (1 - y**2))
    add_object((points, quads), Pins=[40])
    bpy.ops.meshwright.fair(pin_group="Pins")
    welded = shown_points()
    corners = quads.ravel()
    add_object((points[corners], np.arange(len(corners)).reshape(-1, 4)), Pins=np.flatnonzero(corners == 40)[-1:])
    bpy.ops.meshwright.fair(pin_group="Pins")
    assert shown_points() == pytest.approx(welded[corners], abs=1e-4)
    assert "welded" in meshwright.report(bpy.context.active_object)["notes"][0]


@pytest.mark.parametrize("advice", [{"feature_size": 0.2}, {"amount": 0.1}])
def test_a_changed_form_is_reported_and_the_advice_keeps_it(advice):
    points, triangles = shapes.spiral_sphere(600)
    add_object((points * (2.5, 1, 1), triangles))
    bpy.ops.meshwright.fair()
    report = meshwright.report(bpy.context.active_object)
    [warning] = report["warnings"]
    assert "size shrank" in warning
    assert report["volume_ratio"] == pytest.approx(1, abs=1e-6)
    assert report["deviation"] == pytest.approx(2.5 - np.cbrt(2.5), rel=0.05)
    add_object((points * (2.5, 1, 1), triangles))
    bpy.ops.meshwright.fair(**advice)
    assert meshwright.report(bpy.context.active_object)["warnings"] == []


def test_an_irregular_vertex_is_named_by_the_users_own_number():
    points, triangles = shapes.spiral_sphere(60)
    add_object((np.concatenate([np.eye(3) * 5, points]), triangles + 3))
    with pytest.raises(RuntimeError, match="first at vertex 3:"):
        bpy.ops.meshwright.fair(use_cage=True)


def test_site_coordinates_in_a_nurbs_surface_are_named():
    for point in add_nurbs().data.splines[0].points:
        point.co.x += 1e5
    bpy.ops.meshwright.fair()
    assert any("origin" in warning for warning in meshwright.report(bpy.context.active_object)["warnings"])


@pytest.mark.parametrize(("cuts", "warning"), [(0, "subdivide them"), (1, "changed the form")])
def test_blenders_cylinder_stays_round(cuts, warning):
    bpy.ops.mesh.primitive_cylinder_add(enter_editmode=True)
    if cuts:
        bpy.ops.mesh.subdivide(number_cuts=cuts)
    bpy.ops.object.mode_set(mode="OBJECT")
    rim = shown_points()[:, 2] == 1
    bpy.ops.meshwright.fair()
    x, y, z = shown_points()[rim].T
    assert max(np.ptp(np.hypot(x, y)), np.ptp(z)) < 0.01
    assert warning in meshwright.report(bpy.context.active_object)["warnings"][0]


@pytest.mark.parametrize(("name", "kind"), [("sharp_edge", "BOOLEAN"), ("crease_edge", "FLOAT")])
def test_a_marked_crease_stays_while_the_rest_is_faired(name, kind):
    points, quads = shapes.height_field(13, lambda x, y: 0.3 * (1 - np.abs(x)) + 0.05 * np.sin(np.pi * x) * (1 - y**2))
    mesh = add_object((points, quads)).data
    marks = [np.abs(points[list(edge.vertices), 0]).max() < 1e-9 for edge in mesh.edges]
    mesh.attributes.new(name, kind, "EDGE").data.foreach_set("value", np.array(marks).tolist())
    bpy.ops.meshwright.fair(continuity="POSITION")
    x, _, z = shown_points().T
    assert z == pytest.approx(0.3 * (1 - np.abs(x)), abs=0.002)
    assert meshwright.report(bpy.context.active_object)["crease_edges"] == 12


def test_lumps_go_and_pores_stay():
    def pores(x, y):
        return 0.003 * np.sin(45 * x) * np.sin(45 * y)

    points, quads = shapes.height_field(
        71, lambda x, y: pores(x, y) + 0.03 * np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)
    )
    add_object((points, quads))
    bpy.ops.meshwright.fair(feature_size=1.2, detail_size=0.13, continuity="POSITION")
    x, y, z = shown_points()[np.abs(points).max(axis=1) < 0.7].T
    assert z == pytest.approx(pores(x, y), abs=0.001)
    with pytest.raises(RuntimeError, match="below the feature size"):
        bpy.ops.meshwright.fair(feature_size=0.1, detail_size=0.2)


def test_the_sidebars_defaults_keep_suzanne_and_blend_in_a_patch(scene):
    auto_size = scene.meshwright.fair.auto_size
    bpy.ops.mesh.primitive_monkey_add()
    bpy.ops.meshwright.fair(auto_size=auto_size)
    report = meshwright.report(bpy.context.active_object)
    assert report["energy"] < 0.7 * report["energy_before"]
    assert report["deviation"] < 0.1
    assert not report["warnings"]
    points, triangles, filling = shapes.filled_hole(1500)
    edit(add_object((points, triangles)), filling)
    bpy.ops.meshwright.fair(auto_size=auto_size)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.linalg.norm(shown_points(), axis=1) == pytest.approx(1, abs=0.01)
