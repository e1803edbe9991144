import json

import bpy
import numpy as np
import pytest
from judging import assert_valid, border_edges, distances, distances_to_edges, euler, halfedges, irregular, side_lengths
from scenes import annotate, arrays, remesh, snapshot
from scipy.spatial import cKDTree
from support import shapes
from support.objects import activate, add_curve, add_object

import meshwright

pytestmark = pytest.mark.usefixtures("scene")


def lumpy_sphere():
    points, triangles = shapes.sphere()
    return points * (1 + 0.12 * np.sin(3 * points[:, :1] + 1) * np.cos(2 * points[:, 2:])), triangles


@pytest.mark.parametrize("axes", ["X", "Y", "XZ", "XYZ"])
def test_symmetry_is_exact_and_welded_about_the_objects_own_axes(axes):
    source = add_object(lumpy_sphere())
    source.location, source.rotation_euler, source.scale = (3, 1, 2), (0.3, 0.5, 0.7), (1, -1.5, 2)
    points, quads = arrays(remesh(target_quads=800, symmetry=set(axes)), world=False)
    assert_valid(points, quads)
    assert euler(quads) == 2 and not border_edges(quads)
    assert len(quads) == pytest.approx(800, rel=0.05)
    for axis in map("XYZ".index, axes):
        assert cKDTree(points).query(points * np.where(np.arange(3) == axis, -1, 1))[0].max() == 0
        on_plane = points[:, axis] == 0
        loop = [edge for edge in halfedges(quads) if on_plane[list(edge)].all()]
        assert len(loop) == 2 * on_plane.sum() > 40
        assert not ((points[quads, axis] > 0).any(axis=1) & (points[quads, axis] < 0).any(axis=1)).any()


def test_symmetry_keeps_an_open_border_and_mirrors_a_part_beside_the_plane():
    ball = shapes.sphere(6)
    add_object(shapes.join(shapes.sheet(rise=0.3), (0.3 * ball[0] + [0.6, 0, 1], ball[1])))
    points, quads = arrays(remesh(target_quads=600, symmetry={"X"}))
    assert_valid(points, quads)
    assert euler(quads) == 1 + 2 + 2
    assert np.allclose(np.abs(points[np.unique(border_edges(quads)), :2]).max(axis=1), 1, atol=1e-5)


def test_symmetry_refuses_a_mesh_in_the_plane():
    add_object(shapes.sheet())
    with pytest.raises(RuntimeError, match="lies flat in its Z mirror plane"):
        remesh(symmetry={"Z"})


def slanted_line(degrees):
    return np.linspace(-0.6, 0.6, 30)[:, None] * [np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0]


def angle_to_line(points, quads, line):
    direction = (line[-1] - line[0]) / np.linalg.norm(line[-1] - line[0])
    angles = np.degrees(np.arccos(np.abs(distances_to_edges(line[3:-3], points, quads)[1] @ direction).clip(0, 1)))
    return np.minimum(angles, 90 - angles).mean()


def test_quads_follow_a_direction_guide():
    source, line = add_object(shapes.sheet()), slanted_line(30)
    assert angle_to_line(*arrays(remesh(target_quads=900)), line) > 25
    add_curve(line + np.array([0, 0, 0.3]))
    activate(source)
    points, quads = arrays(remesh(target_quads=900, flow_guides="Guide"))
    assert_valid(points, quads)
    assert angle_to_line(points, quads, line) < 4


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="converts a curve to the new Grease Pencil")
def test_grease_pencil_guides_too():
    activate(add_curve(line := slanted_line(20)))
    bpy.ops.object.convert(target="GREASEPENCIL")
    pencil = next(obj for obj in bpy.data.objects if obj.type == "GREASEPENCIL")
    add_object(shapes.sheet())
    assert angle_to_line(*arrays(remesh(target_quads=900, flow_guides=pencil.name)), line) < 4


def test_annotations_guide_too():
    annotate(line := slanted_line(-25))
    add_object(shapes.sheet())
    assert angle_to_line(*arrays(remesh(target_quads=900, annotations="FLOW")), line) < 4


@pytest.mark.parametrize("closed", [True, False])
def test_a_loop_guide_becomes_edges(closed):
    angles = np.linspace(0, 2 * np.pi if closed else 3, 80)
    axes = np.linalg.qr(np.array([[1, 2, 3], [0, 1, -1], [2, 0, 1.0]]))[0]
    line = np.column_stack([0.8 * np.cos(angles), 0.8 * np.sin(angles), np.full(80, 0.6)]) @ axes
    add_object(shapes.sphere(24))
    bpy.data.collections.new("Guides").objects.link(add_curve(line))
    points, quads = arrays(remesh(target_quads=1200, loop_guides="Guides"))
    assert_valid(points, quads)
    assert distances_to_edges(line[2:-2], points, quads)[0].max() < 0.06 * side_lengths(points, quads).mean()


@pytest.mark.parametrize("kind", ["SHARP", "SEAMS", "MATERIALS", "FACE_SETS"])
def test_marked_edges_become_edges(kind):
    points, triangles = shapes.sheet(20)
    inside = (points[triangles].mean(axis=1)[:, 0] < 0.3) & (points[triangles].mean(axis=1)[:, 1] < -0.1)
    points[:, 0] += 0.13 * np.sin(np.pi * points[:, 1]) * (1 - points[:, 0] ** 2)
    mesh = add_object((points, triangles)).data
    outline = set(border_edges(triangles[inside])) - set(border_edges(triangles))
    marks = [e.key in outline or e.key[::-1] in outline for e in mesh.edges]
    if kind in ("SHARP", "SEAMS"):
        mesh.edges.foreach_set("use_edge_sharp" if kind == "SHARP" else "use_seam", marks)
    else:
        name = "material_index" if kind == "MATERIALS" else ".sculpt_face_set"
        mesh.attributes.new(name, "INT", "FACE").data.foreach_set("value", inside.astype(np.int32))
    result = remesh(target_quads=350, features={kind})
    assert distances_to_edges(points[list(outline)].mean(axis=1), *arrays(result))[0].max() < 0.008
    if kind in ("SHARP", "SEAMS"):
        kept = [e.key for e in result.data.edges if (e.use_edge_sharp if kind == "SHARP" else e.use_seam)]
        lengths = [
            np.linalg.norm(np.diff(p[list(e)], axis=1), axis=2).sum()
            for p, e in ((arrays(result)[0], kept), (points, outline))
        ]
        assert lengths[0] == pytest.approx(lengths[1], rel=0.02)


def test_missing_guides_and_groups_are_named():
    add_object(shapes.sheet())
    for properties, message in (
        ({"flow_guides": "Nothing"}, 'no object or collection "Nothing"'),
        ({"loop_guides": "Shape"}, "has no strokes"),
        ({"annotations": "LOOP"}, "no annotations"),
        ({"density_group": "Dense"}, 'no vertex group "Dense"'),
    ):
        with pytest.raises(RuntimeError, match=message):
            remesh(**properties)


@pytest.mark.parametrize("shape", [shapes.sphere(20), shapes.sheet(40)], ids=["sphere", "sheet"])
def test_density_runs_from_a_quarter_to_four_times(shape):
    group = add_object(shape).vertex_groups.new(name="Dense")
    for index, x in enumerate(shape[0][:, 0]):
        group.add([index], float(np.clip(0.5 + x * 1.25, 0, 1)), "REPLACE")
    points, quads = arrays(remesh(target_quads=2500, density_group="Dense"))
    assert_valid(points, quads)
    assert len(quads) == pytest.approx(2500, rel=0.03)
    x, sides = points[quads, 0].mean(axis=1), side_lengths(points, quads)
    areas = sides[:, 0] * sides[:, 1]
    assert np.sqrt(areas[x < -0.6].mean() / areas[x > 0.6].mean()) == pytest.approx(4, rel=0.2)


def test_adaptivity_puts_smaller_quads_where_the_surface_bends():
    source, ratios = add_object((shapes.sphere(24)[0] * [1, 1, 0.25], shapes.sphere(24)[1])), []
    for adaptivity in (0, 0.5, 1):
        activate(source)
        points, quads = arrays(remesh(target_quads=1200, adaptivity=adaptivity))
        assert_valid(points, quads)
        ratios.append((np.linalg.norm(points[quads].mean(axis=1)[:, :2], axis=1) > 0.9).mean())
    assert ratios[0] < ratios[1] < ratios[2] and ratios[2] > 1.4 * ratios[0]


def test_the_flow_can_ignore_a_jagged_border():
    def position(s, t):
        return np.cos(3 * s), np.sin(3 * s), 3 * t

    points, triangles = shapes.parametric(position, 50, 50)
    s, t = np.arctan2(points[:, 1], points[:, 0]) - 1.5, points[:, 2] - 1.5
    ragged = np.hypot(s, t) < 1.2 + 0.2 * np.sin(7 * np.arctan2(t, s))
    source, tilts = add_object((points, triangles[ragged[triangles].all(axis=1)])), []
    for follow in (True, False):
        activate(source)
        result = arrays(remesh(target_quads=500, follow_borders=follow))
        assert_valid(*result)
        rises = np.abs(np.diff(result[0][result[1], 2], axis=1)) / side_lengths(*result)[:, 1:]
        tilts.append(np.degrees(np.minimum(np.arcsin(rises.clip(0, 1)), np.arccos(rises.clip(0, 1))).mean()))
    assert tilts[1] < min(2.5, tilts[0] / 2)  # from the cylinder's axis or its rings
    assert not irregular(result[1])
    assert distances(result[0], points, triangles).max() < 1e-3


def singularities(operator="preview_field", **properties):
    assert getattr(bpy.ops.meshwright, operator)(target_quads=1200, **properties) == {"FINISHED"}
    found = meshwright.report(bpy.context.active_object)["singularities"]
    return np.array([s["location"] for s in found]).reshape(-1, 3), np.array([s["valence"] for s in found])


def edit(action, **properties):
    return singularities("edit_singularity", action=action, **properties)


def remeshed_singularities():
    points, quads = arrays(remesh(target_quads=1200))
    assert_valid(points, quads)
    found = irregular(quads)
    return points[list(found)], np.array(list(found.values()))


def valence_near(found, place, reach=0.12):
    return found[1][np.linalg.norm(found[0] - place, axis=1) < reach].tolist()


def test_the_preview_shows_the_singularities_that_remeshing_gives():
    add_object(lumpy_sphere()).location = (5, 0, 0)
    places, valences = singularities()
    assert (4 - valences).sum() == 8
    found = remeshed_singularities()
    assert [valence_near(found, place) for place in places] == [[valence] for valence in valences]


def test_a_moved_singularity_is_saved_with_the_object(tmp_path):
    add_object(shapes.sphere())
    start = singularities()[0][0]
    goal = start + 0.4 * np.cross(start, [0.6, 0.8, 0])
    goal /= np.linalg.norm(goal)
    edit("MOVE", location=start, target=goal)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "edited.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "edited.blend"))
    found = remeshed_singularities()
    assert valence_near(found, goal) == [3] and valence_near(found, start) == [] and len(found[1]) == 8


def test_the_first_stored_format_still_opens():
    corners = [[x, y, z] for x in (-0.577, 0.577) for y in (-0.577, 0.577) for z in (-0.577, 0.577)]
    stored = {"format_version": 1, "points": corners, "valences": [3] * 8, "links": [[0, 1]]}
    source = add_object(lumpy_sphere())
    source["meshwright_singularities"] = json.dumps(stored)
    found = singularities()
    assert all(valence_near(found, corner, 0.2) == [3] for corner in corners)
    for broken, message in (({"format_version": 2}, "newer Meshwright"), ({"links": [[0, 9]]}, "damaged")):
        source["meshwright_singularities"] = json.dumps(stored | broken)
        with pytest.raises(RuntimeError, match=message):
            remesh()
    bpy.ops.meshwright.reset_singularities()
    assert "meshwright_singularities" not in source


def test_adding_brings_a_partner_and_removing_takes_it_away():
    source = add_object(shapes.sheet(rise=0.2))
    edit("ADD", location=(0, 0, 0), valence=3)
    found = remeshed_singularities()
    assert valence_near(found, (0, 0, 0), 0.06) == [3] and sorted(found[1]) == [3, 5]
    activate(source)
    assert len(edit("REMOVE", location=(0, 0, 0))[1]) == 0
    assert len(remeshed_singularities()[1]) == 0


def test_a_torus_cannot_have_a_single_pair():
    add_object(shapes.torus())
    with pytest.raises(RuntimeError, match="No quad mesh of a torus"):
        edit("ADD", location=(1.4, 0, 0), valence=3)
    assert sorted(edit("ADD", location=(1.4, 0, 0), valence=6)[1]) == [3, 3, 6]


def test_merging_gives_valence_two_at_a_fingertip():
    add_object(shapes.blobs([((0, 0, -1), (0, 0, 1), 0.25)], 0.05))
    for _ in range(2):
        places, valences = singularities()
        tip = places[(places[:, 2] > 0) & (valences == 3)]
        edit("MERGE", location=tip[0], target=tip[1 + np.linalg.norm(tip[1:] - tip[0], axis=1).argmin()])
    found = remeshed_singularities()
    assert found[1][found[0][:, 2] > 0].tolist() == [2, 2]


def test_connected_singularities_share_an_edge_line():
    def joined(first, second):
        points, quads = arrays(remesh(target_quads=1200))
        stops = irregular(quads)
        ends = [min(stops, key=lambda v: np.linalg.norm(points[v] - place)) for place in (first, second)]
        after = {(q[i - 2], q[i - 1]): q[i] for q in quads.tolist() for i in range(4)}
        for edge in [edge for edge in after if edge[0] == ends[0]]:
            while edge[1] not in stops:
                edge = edge[1], after[after[edge], edge[1]]
            if edge[1] == ends[1]:
                return True
        return False

    source = add_object(shapes.sphere())
    places = singularities()[0]
    first, second = places[0], places[np.linalg.norm(places - places[0], axis=1).argsort()[1]]
    aside = np.cross(first, second)
    first = first + 0.5 * aside / np.linalg.norm(aside)
    first /= np.linalg.norm(first)
    edit("MOVE", location=places[0], target=first)
    assert not joined(first, second)
    activate(source)
    edit("CONNECT", location=first, target=second)
    assert joined(first, second)


def test_edits_that_topology_forbids_are_refused_with_the_reason():
    add_object(shapes.join(shapes.sphere(), (shapes.sphere()[0] + [3, 0, 0], shapes.sphere()[1])))
    places = singularities()[0]
    here, there, before = places[places[:, 0] < 1.5][0], places[places[:, 0] > 1.5][0], snapshot()
    for action, properties, message in (
        ("REMOVE", {"location": here}, "Euler number 2 .* must sum to 8"),
        ("MOVE", {"location": here, "target": there}, "separate parts"),
        ("MOVE", {"location": here}, "needs a target"),
        ("MERGE", {"location": here, "target": here}, "same singularity"),
        ("ADD", {"location": (0, 0, 1), "valence": 1}, "needs 2 to 7"),
        ("REMOVE", {"location": (0, 9, 0)}, "no singularity near"),
    ):
        with pytest.raises(RuntimeError, match=message):
            edit(action, **properties)
    assert snapshot() == before


def test_a_singularity_cannot_cross_a_crease():
    add_object(shapes.cylinder(height=2))
    places = singularities(use_sharp=True)[0]
    with pytest.raises(RuntimeError, match="cannot cross a sharp edge"):
        edit("MOVE", location=places[0], target=(1, 0, 0), use_sharp=True)


@pytest.mark.parametrize("count", [2000, 3000])
def test_the_plain_monkey_gets_a_symmetric_layout(count):
    bpy.ops.mesh.primitive_monkey_add()
    points, _ = arrays(remesh(target_quads=count))
    assert cKDTree(points).query(points * [-1, 1, 1])[0].max() < 1e-3
