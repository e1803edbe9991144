import bmesh
import bpy
import numpy as np
import pytest
from scenes import remesh, snapshot
from support import shapes
from support.objects import activate, add_object, shown_mesh

import meshwright
from meshwright.addon.jobs.client import solver
from meshwright.solvers.mesh.polygons import Polygons

pytestmark = pytest.mark.usefixtures("scene")


def select(obj, wanted):
    """Enter Edit Mode with the faces selected whose centres are `wanted`."""
    bpy.context.tool_settings.mesh_select_mode = (False, False, True)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    for each in obj if isinstance(obj, list) else [obj]:
        for face in bmesh.from_edit_mesh(each.data).faces:
            if wanted(face.calc_center_median()):
                face.select_set(True)
        bmesh.update_edit_mesh(each.data)


def finished(obj):
    bpy.ops.object.mode_set(mode="OBJECT")
    assert not obj.data.validate()
    points = np.array([vertex.co for vertex in obj.data.vertices])
    polygons = Polygons.from_faces([face.vertices[:] for face in obj.data.polygons], len(points))
    assert not polygons.clashing.any() and len(polygons.edges) == len(obj.data.edges)
    assert len(np.unique(polygons.corners)) == len(points)
    return points, polygons, np.array([face.select for face in obj.data.polygons])


def outlines(points, polygons, chosen):
    faces = polygons.faces()
    return {frozenset(map(tuple, points[faces[index]].tolist())) for index in np.flatnonzero(chosen)}


def border(obj):
    points, faces = shown_mesh(obj, world=False)
    polygons = Polygons.from_faces(faces, len(points))
    return {frozenset(map(tuple, ends)) for ends in points[polygons.edges[polygons.border_edges]].round(7).tolist()}


@pytest.mark.parametrize(("triangles", "count"), [(600, 500), (1500, 200), (5000, 300)])
def test_a_ragged_selection_is_joined_to_the_untouched_rest(triangles, count):
    obj = add_object(shapes.spiral_sphere(triangles))
    obj.scale = (2, 2, 3)
    select(obj, lambda centre: centre.z + 0.3 * centre.x > 0.55)
    points, polygons, selected = finished(obj)
    rest = outlines(points, polygons, ~selected)
    inside = selected[polygons.corner_faces]
    rim = (inside & ~inside[polygons.twins]).sum()
    bpy.ops.object.mode_set(mode="EDIT")
    assert remesh(target_quads=count) == obj and obj.mode == "EDIT" and len(bpy.data.objects) == 1
    report = meshwright.report(obj)
    points, polygons, selected = finished(obj)
    assert outlines(points, polygons, ~selected) == rest and not len(polygons.border_edges)
    assert (polygons.sizes[selected] == 3).sum() == rim % 2 == report["triangles"]
    assert (polygons.sizes[selected] == 4).sum() == report["quads"] == pytest.approx(count, rel=0.2)
    assert polygons.corner_angles(points).max() < np.pi and report["kept_border_edges"] == rim
    assert ["odd number" in warning for warning in report["warnings"]] == [True] * (rim % 2)
    assert np.abs(np.linalg.norm(points, axis=1) - 1).max() < 0.02 and "stale" not in report


def test_data_is_carried_in_edit_mode():
    obj = add_object(shapes.height_field(13))
    mesh = obj.data
    mesh.uv_layers.new(name="UV")
    mesh.color_attributes.new("Paint", "BYTE_COLOR", "CORNER")
    mesh.attributes.new("along", "FLOAT", "POINT").data.foreach_set("value", [v.co.y for v in mesh.vertices])
    for loop in mesh.loops:
        mesh.uv_layers["UV"].uv[loop.index].vector = mesh.vertices[loop.vertex_index].co.xy
        mesh.color_attributes["Paint"].data[loop.index].color = (0.2, 0.5, 0.8, 1)
    for name in "ab":
        mesh.materials.append(bpy.data.materials.new(name))
    mesh.polygons.foreach_set("material_index", [face.center.x > 0 for face in mesh.polygons])
    for edge in mesh.edges:
        edge.use_seam = all(abs(mesh.vertices[end].co.x) < 1e-6 for end in edge.vertices)
    group = obj.vertex_groups.new(name="Ramp")
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name="Lift")
    for vertex in mesh.vertices:
        group.add([vertex.index], (vertex.co.x + 1) / 2, "REPLACE")
        key.data[vertex.index].co.z = vertex.co.y
    select(obj, lambda centre: max(map(abs, centre)) < 0.7)
    remesh(target_quads=250, features={"MATERIALS"}, patch_face_sets=True)
    points, polygons, selected = finished(obj)
    assert selected.sum() > 200 and (polygons.sizes == 4).all()
    assert np.allclose([uv.vector for uv in mesh.uv_layers["UV"].uv], points[polygons.corners, :2], atol=1e-5)
    assert np.allclose([each.color for each in mesh.color_attributes["Paint"].data], (0.2, 0.5, 0.8, 1), atol=0.01)
    assert np.allclose([each.value for each in mesh.attributes["along"].data], points[:, 1], atol=1e-5)
    assert np.allclose(
        [v.groups[0].weight if v.groups else 0 for v in mesh.vertices], (points[:, 0] + 1) / 2, atol=1e-5
    )
    assert np.allclose([each.co for each in mesh.shape_keys.key_blocks["Lift"].data], points[:, [0, 1, 1]], atol=1e-5)
    materials = np.array([face.material_index for face in mesh.polygons])
    assert polygons.face_areas(points)[materials == 1].sum() == pytest.approx(2, abs=1e-4)
    seams = points[[edge.vertices[:] for edge in mesh.edges if edge.use_seam]]
    assert np.abs(seams[..., 0]).max() < 1e-5 and np.ptp(seams[..., 1], axis=1).sum() == pytest.approx(2)
    sets = np.array([each.value for each in mesh.attributes[".sculpt_face_set"].data])
    assert set(sets[~selected]) == {1} and sets[selected].min() == 2


def test_a_tube_with_two_odd_rims_needs_no_triangle():
    obj = add_object(shapes.tube(around=15, rings=13))
    low, high = np.percentile([vertex.co.z for vertex in obj.data.vertices], [20, 80])
    select(obj, lambda centre: low < centre.z < high)
    remesh(target_quads=300)
    _, polygons, _ = finished(obj)
    assert (polygons.sizes == 4).all() and len(polygons.border_edges) == 30


def test_faces_that_meet_only_in_place_still_meet():
    points, quads = shapes.height_field(7)
    obj = add_object(shapes.join((points, quads), (points + np.array([2, 0, 0]), quads)))
    seam = {edge for edge in border(obj) if all(end[0] == 1 for end in edge)}
    select(obj, lambda centre: centre.x < 1)
    remesh(target_quads=150)
    finished(obj)
    assert {edge for edge in border(obj) if all(end[0] == 1 for end in edge)} == seam


@pytest.mark.parametrize(("count", "made"), [(110, 100), (500, None), (60, None)])
def test_a_tile_keeps_its_border(count, made):
    points, quads = shapes.height_field(11, lambda x, y: 0.1 * np.sin(3 * x) * np.cos(2 * y))
    source = add_object((points, shapes.triangulated(quads)))
    result = remesh(target_quads=count, keep_border=True)
    report = meshwright.report(result)
    assert border(result) == border(source) and report["triangles"] == report["folded_quads"] == 0
    assert made is None or (report["quads"], report["irregular_vertices"]) == (made, 0)


def test_a_cage_keeps_an_odd_border_and_says_what_it_left_out():
    source = add_object(shapes.capped_cylinder(around=21))
    result = remesh(target_quads=120, keep_border=True, subdivision="CAGE", symmetry={"X"}, patch_seams=True)
    result.modifiers.clear()
    warnings = " ".join(meshwright.report(result)["warnings"])
    assert border(result) == border(source) and "Symmetry does not apply" in warnings and "one triangle" in warnings


def test_several_meshes_in_edit_mode_and_one_undo_step():
    objects = [add_object(shapes.height_field(7)) for _ in range(2)]
    objects[0].select_set(True)
    select(objects, lambda centre: centre.x > 0)
    bpy.ops.ed.undo_push(message="Selected")
    assert bpy.ops.meshwright.quad_remesh("EXEC_DEFAULT", True, target_quads=72) == {"FINISHED"}
    assert all(len(bmesh.from_edit_mesh(obj.data).faces) > 70 for obj in objects)
    bpy.ops.ed.undo()
    assert [len(bmesh.from_edit_mesh(obj.data).faces) for obj in bpy.data.objects] == [36, 36]


def test_an_empty_selection_or_an_edit_during_the_solve_changes_nothing(monkeypatch):
    obj = add_object(shapes.height_field(5))
    activate(obj)
    select(obj, lambda centre: False)
    before = snapshot()
    with pytest.raises(RuntimeError, match="No faces are selected"):
        remesh()
    assert snapshot() == before
    bpy.ops.mesh.select_all(action="SELECT")
    submit = solver.submit
    monkeypatch.setattr(solver, "submit", lambda request: (submit(request), bpy.ops.mesh.subdivide()))
    with pytest.raises(RuntimeError, match="edited during the solve"):
        remesh(target_quads=30)
    assert len(bmesh.from_edit_mesh(obj.data).faces) == 64


def test_a_border_that_cannot_be_met_well_is_named():
    bpy.ops.mesh.primitive_cube_add()
    select(bpy.context.active_object, lambda centre: centre.z > 0.5)
    assert "slivers" in " ".join(meshwright.report(remesh(target_quads=500))["warnings"])
    bpy.ops.object.mode_set(mode="OBJECT")
    points, quads = shapes.height_field(3)
    fin = add_object((np.vstack([points, points[[4, 1]] + [0, 0, 1]]), [*quads.tolist(), [1, 4, 9, 10]]))
    select(fin, lambda centre: centre.z == 0)
    assert "no longer joined" in " ".join(meshwright.report(remesh(target_quads=30))["warnings"])


def test_a_half_stays_on_its_mirror_plane_under_a_shape_key_and_keeps_its_face_sets():
    points, triangles = shapes.sphere(8)
    half = triangles[points[triangles, 0].min(axis=1) > -1e-9]
    used, half = np.unique(half, return_inverse=True)
    obj = add_object((points[used] + np.outer(points[used, 0], [0, 0, 0.8]), half.reshape(-1, 3)))
    mesh = obj.data
    sets = [3 + (face.center.y > 0) for face in mesh.polygons]
    mesh.attributes.new(".sculpt_face_set", "INT", "FACE").data.foreach_set("value", sets)
    obj.shape_key_add(name="Basis")
    for point in obj.shape_key_add(name="Large").data:
        point.co *= 2
    obj.active_shape_key_index = 1
    select(obj, lambda centre: centre.z > 1)
    notes = meshwright.report(remesh(target_quads=120, patch_face_sets=True))["notes"]
    points, polygons, selected = finished(obj)
    assert np.abs(points[polygons.on_border, 0]).max() < 1e-6
    assert np.allclose([each.co for each in mesh.shape_keys.key_blocks["Large"].data], 2 * points, atol=0.02)
    former = np.array([each.value for each in mesh.attributes["meshwright_source_face_set"].data])
    now = np.array([each.value for each in mesh.attributes[".sculpt_face_set"].data])
    assert set(former[selected]) == {3, 4} and now[selected].min() == 5 and (now == former)[~selected].all()
    assert any("face sets" in note for note in notes)
