import bpy
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree
from scenes import remesh
from scipy.spatial import cKDTree
from support import shapes
from support.objects import add_object, shown_mesh

import meshwright
from meshwright.addon.jobs.client import solver
from meshwright.addon.tools.remesh.subdivision import add_subdivision
from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.remesh.finishing.subdivision import Level, subdivided
from meshwright.solvers.remesh.messages import Cage

pytestmark = pytest.mark.usefixtures("scene")


def test_the_layout_settings_reach_the_solver_and_the_loops_are_measured(monkeypatch):
    requests = []
    submit = solver.submit
    monkeypatch.setattr(solver, "submit", lambda request: (requests.append(request), submit(request)))
    bpy.ops.mesh.primitive_cube_add()
    report = meshwright.report(remesh(target_quads=96, loop_closing=0.25, seed=7, write_map=True))
    settings = requests[0].orders[0].source.settings
    assert (settings.loop_closing, settings.seed, settings.auto_symmetry) == (0.25, 7, False)
    assert report["loop_length"] == pytest.approx(16 / np.sqrt(96))


def shown_volume(obj):
    points, faces = shown_mesh(obj)
    polygons = Polygons.from_faces(faces, len(points))
    return (polygons.area_vectors(points) * polygons.face_centres(points)).sum() / 3


def gaps_to(points, source):
    corners, faces = shown_mesh(source)
    tree = BVHTree.FromPolygons(corners.tolist(), faces)
    return np.array([tree.find_nearest(point)[3] for point in points])


def test_a_cage_keeps_the_volume_that_plain_quads_lose_when_subdivided():
    source = add_object(shapes.creature(0.07))
    source.scale = (1, 2, 1)
    volume = shown_volume(source)
    cage = remesh(target_quads=400, subdivision="CAGE")
    report = meshwright.report(cage)
    assert shown_volume(cage) / volume == pytest.approx(1, abs=0.01)
    assert report["volume_ratio"] == pytest.approx(shown_volume(cage) / volume, abs=0.002)
    assert cage.modifiers[0].levels == report["subdivision_levels"] and report["folded_quads"] == 0


def test_the_solver_subdivides_as_blender_does():
    """With a pole, a triangle, a border, a crease that fades out and a pointed vertex."""
    points, quads = shapes.height_field(5)
    points = points + np.random.default_rng(0).normal(0, 0.1, points.shape)
    faces = Polygons.from_faces([*quads[1:].tolist(), quads[0, [0, 1, 2]], quads[0, [0, 2, 3]]], len(points))
    sharp = np.isin(faces.corners, [10, 11, 12, 13]) & np.isin(faces.heads, [10, 11, 12, 13])
    pointed = np.arange(len(points)) == 18
    obj = add_object((points, faces.faces()))
    add_subdivision(bpy.context, obj, Cage(2, sharp, pointed, None), np.eye(4))
    ours = subdivided(Level(faces, sharp, pointed, np.arange(len(faces))), 2)[1] @ points
    gaps = cKDTree(ours).query(shown_mesh(obj)[0])[0]
    assert len(gaps) == len(ours) and np.median(gaps) < 1e-5 and gaps.max() < 0.01


def test_a_cage_keeps_creases_corners_and_symmetry():
    source = add_object(shapes.cylinder(sides=64, height=2))
    cage = remesh(target_quads=100, subdivision="CAGE", symmetry={"X"})
    own = np.array([vertex.co for vertex in cage.data.vertices])
    assert cKDTree(own).query(own * [-1, 1, 1])[0].max() < 1e-6
    assert gaps_to(shown_mesh(cage)[0][::20], source).max() < 0.01
    assert shown_volume(cage) == pytest.approx(shown_volume(source), rel=0.005)
    add_object(shapes.sheet(rise=0.3))
    points = shown_mesh(remesh(target_quads=25, subdivision="CAGE"))[0]
    assert (np.abs(points[:, :2]).min(axis=1) > 0.9999).sum() == 4


def test_multires_holds_the_detail_under_shape_keys_and_simplify():
    points, triangles = shapes.sphere(24)
    bumps = 0.03 * np.sin(14 * points).prod(axis=1, keepdims=True)
    source = add_object((points * (1 + bumps), triangles))
    source.scale = (1, 1, 1.5)
    source.shape_key_add(name="Basis")
    source.shape_key_add(name="Key").value = 0
    bpy.context.scene.render.use_simplify = True
    bpy.context.scene.render.simplify_subdivision = 1
    result = remesh(target_quads=100, subdivision="MULTIRES")
    assert bpy.context.scene.render.use_simplify and len(bpy.data.objects) == len(bpy.data.meshes) == 2
    bpy.context.scene.render.use_simplify = False
    assert gaps_to(shown_mesh(result)[0][::10], source).max() < 1e-3
    assert meshwright.report(result)["max_deviation"] < 0.02 and "Key" in result.data.shape_keys.key_blocks


def face_sets(obj, name=".sculpt_face_set"):
    return np.array([each.value for each in obj.data.attributes[name].data])


def test_the_patches_of_a_box_are_its_sides_and_the_carried_sets_and_seams_survive():
    source = add_object(shapes.voxel_quads(np.ones((2, 2, 2), bool)))
    mesh = source.data
    upper = [1 + (face.center.z > 1) for face in mesh.polygons]
    mesh.attributes.new(".sculpt_face_set", "INT", "FACE").data.foreach_set("value", upper)
    for edge in mesh.edges:
        edge.use_seam = all(mesh.vertices[end].co.z == 1 for end in edge.vertices)
    result = remesh(target_quads=96, patch_face_sets=True, patch_seams=True)
    assert np.bincount(face_sets(result)).tolist() == [0] + 6 * [16]
    assert np.bincount(face_sets(result, "meshwright_source_face_set")).tolist() == [0, 48, 48]
    assert sum(edge.use_seam for edge in result.data.edges) == 12 * 4 + 16
    report = meshwright.report(result)
    assert report["patches"] == 6 and sum("source" in note for note in report["notes"]) == 2
