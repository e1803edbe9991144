import os
import signal

import bpy
import numpy as np
import pytest
from judging import assert_valid, distances, irregular, side_lengths
from scenes import arrays, remesh, snapshot
from support import shapes
from support.objects import activate, add_object

import meshwright
from meshwright.addon.jobs import job_operator
from meshwright.addon.jobs.client import solver
from meshwright.addon.scene import mesh_arrays

pytestmark = pytest.mark.usefixtures("scene")


def test_suzanne_with_a_modifier():
    bpy.ops.mesh.primitive_monkey_add(location=(1, 2, 3), rotation=(0.3, 0, 1))
    source = bpy.context.active_object
    source.modifiers.new("Subdivision", "SUBSURF").levels = 2
    shown, own = arrays(source, world=False)[0], [v.co[:] for v in source.data.vertices]
    result = remesh(target_quads=2000)
    points, quads = arrays(result, world=False)
    assert_valid(points, quads)
    assert len(quads) == pytest.approx(2000, rel=0.03)
    assert distances(shown, points, quads).mean() < 0.005
    assert result != source and result.select_get() and not result.modifiers and not result.data.validate()
    assert np.allclose(result.matrix_world, source.matrix_world, atol=1e-6)
    assert source.hide_get() and own == [v.co[:] for v in source.data.vertices]
    report = meshwright.report(result)
    assert (report["quads"], report["irregular_vertices"]) == (len(quads), len(irregular(quads)))
    assert 0 < report["mean_deviation"] < 0.005 and report["mean_deviation"] < report["max_deviation"] < 0.1
    assert report["seconds"] > 0 and report["fallback_parts"] == 0


def test_a_concave_ngon_with_loose_edges():
    outline = [(0, 0, 0), (2, 0, 0), (2, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0), (5, 5, 5), (6, 5, 5)]
    source = add_object((outline, []))
    source.data.clear_geometry()
    source.data.from_pydata(outline, [(6, 7)], [(2, 3, 4, 5, 0, 1)])
    points, quads = arrays(remesh(target_quads=300))
    assert_valid(points, quads)
    assert np.allclose(side_lengths(points, quads), 0.1, atol=0.004) and len(quads) == 300


def test_size_as_an_edge_length_in_the_world():
    add_object(shapes.sphere()).scale = (3, 3, 3)
    result = remesh(edge_length=0.3)
    assert side_lengths(*arrays(result)).mean() == pytest.approx(0.3, rel=0.04)
    assert meshwright.report(result)["max_deviation"] > 0.01


def test_the_same_input_gives_the_same_output_under_any_similarity():
    source = add_object(shapes.random_blobs(4))
    usual = arrays(remesh(target_quads=400), world=False)
    solver.stop()
    for scale, location in (((1, 1, 1), 0), ((1e-4,) * 3, 0), ((1e4,) * 3, 1e6), ((-2, 2, 2), 5)):
        activate(source)
        source.scale, source.location, source.rotation_euler = scale, (location,) * 3, (location, 1, 2)
        for ours, theirs in zip(arrays(remesh(target_quads=400), world=False), usual, strict=True):
            assert np.array_equal(ours, theirs)


def test_quads_are_square_in_the_world_under_uneven_scale():
    parent = bpy.data.objects.new("Parent", None)
    bpy.context.scene.collection.objects.link(parent)
    source = add_object(shapes.sheet())
    source.parent, parent.scale = parent, (-4, 1, 1)
    sides = side_lengths(*arrays(remesh(target_quads=400)))
    assert np.allclose(sides, 0.2, atol=0.01)


def test_one_undo_step():
    add_object(shapes.sphere())
    bpy.ops.ed.undo_push(message="Before")
    before = snapshot()
    bpy.ops.meshwright.quad_remesh("EXEC_DEFAULT", True, target_quads=100)
    assert snapshot() != before
    bpy.ops.ed.undo()
    assert snapshot() == before


def refused(message, **properties):
    """The error names the cause, the scene stays, and the next run works."""
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.meshwright.quad_remesh(**properties)
    assert snapshot() == before
    works()


def works():
    add_object(shapes.sheet(2))
    assert len(remesh(target_quads=16).data.polygons) == 16


def test_no_mesh():
    refused("No active object")
    bpy.ops.object.camera_add()
    refused("Camera is not a mesh")


def test_no_faces_and_no_area():
    add_object((np.eye(3), []), "Dots")
    refused("Dots has no faces")
    add_object((np.arange(12.0).reshape(4, 3), [[0, 1, 2, 3]]), "Line")
    refused("Line: The mesh has no area")
    add_object(shapes.cube()).scale = (0, 0, 0)
    refused("no area")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_broken_coordinates(value):
    points = shapes.sphere(3)[0]
    points[5, 1] = value
    add_object(shapes.sphere(3)).data.attributes["position"].data.foreach_set(
        "vector", points.astype(np.float32).ravel()
    )
    refused("NaN or infinite coordinates at 1 of its vertices, first at vertex 5")


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"target_quads": 0}, "0 quads is out of range"),
        ({"target_quads": 50_000_000}, "use 6 to 1,000,000"),
        ({"edge_length": -1}, "above zero"),
        ({"edge_length": 1e-5}, "use an edge length above 0.0049"),
        ({"edge_length": 1, "target_quads": 50}, "give one"),
        ({"use_sharp": True, "sharp_angle": 35}, "give radians"),
    ],
)
def test_settings_out_of_range(properties, message):
    add_object(shapes.cube())
    refused(message, **properties)


def test_a_mesh_past_the_size_limit(monkeypatch):
    assert mesh_arrays.MAX_FACES > 10_000_000
    monkeypatch.setattr(mesh_arrays, "MAX_FACES", 11)
    add_object(shapes.cube())
    refused("has 12 faces and the limit is 11")


def during_the_solve(monkeypatch, action):
    def listener(stage, fraction):
        if fraction > 0 and listeners:
            listeners.clear()
            action()

    monkeypatch.setattr(job_operator, "_listeners", listeners := [listener])


def test_the_solver_process_is_killed(monkeypatch):
    add_object(shapes.sphere())
    during_the_solve(monkeypatch, lambda: os.kill(solver.pid, signal.SIGKILL))
    refused(r"solver process stopped \(killed by signal 9")
    os.kill(solver.pid, signal.SIGKILL)  # and while it is idle
    works()


def test_the_object_is_deleted_during_the_solve(monkeypatch):
    source = add_object(shapes.sphere(), "Ball")
    during_the_solve(monkeypatch, lambda: bpy.data.objects.remove(source))
    with pytest.raises(RuntimeError, match="Ball was deleted during the solve"):
        remesh(target_quads=300)
    assert not bpy.data.objects
    works()


def test_the_object_is_renamed_and_moved_during_the_solve(monkeypatch):
    def meddle():
        source.name, source.location = "Other", (4, 0, 0)
        bpy.context.view_layer.update()

    source = add_object(shapes.sphere())
    during_the_solve(monkeypatch, meddle)
    result = remesh(target_quads=300)
    assert result.name == "Other Quads" and np.allclose(arrays(result)[0].mean(axis=0), (4, 0, 0), atol=0.05)


def test_the_sidebars_settings_are_saved_with_a_format_version(scene, tmp_path):
    scene.meshwright.quad_remesh.target_quads = 1234
    scene.meshwright.quad_remesh.symmetry = {"Y"}
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "settings.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "settings.blend"))
    stored = bpy.context.scene.meshwright
    assert (stored.format_version, stored.quad_remesh.target_quads, stored.quad_remesh.symmetry) == (1, 1234, {"Y"})
