"""Panelize, measured with Blender's own closest points rather than the solver's."""

from collections import Counter

import bpy
import judging
import numpy as np
import pytest
from mathutils import Vector
from mathutils.bvhtree import BVHTree
from support import roofs
from support.objects import add_object, mesh_of, values_of

import meshwright
from meshwright.addon.tools.building import quantities

pytestmark = pytest.mark.usefixtures("scene")


def panelize(design=None, **properties):
    if design is not None:
        add_object(design, "Design")
    bpy.ops.meshwright.panelize(**properties)
    obj = bpy.context.active_object
    points, faces = mesh_of(obj)
    report = meshwright.report(obj)
    if polygons := [face for face in faces if len(face) > 3]:
        assert judging.warps(points, polygons)[0].max() <= 0.5
    assert max(Counter(sides(faces)).values()) == 1
    return points, faces, report


def sides(faces):
    return [(face[i - 1], face[i]) for face in faces for i in range(len(face))]


def border(faces):
    present = set(sides(faces))
    return np.array([side for side in present if side[::-1] not in present])


def deviation(one, other):
    worst = 0
    for (points, faces), (far_points, far_faces) in ((one, other), (other, one)):
        tree = BVHTree.FromPolygons(np.asarray(far_points).tolist(), far_faces)
        samples = [*points, *np.asarray(points)[np.array(sides(faces))].mean(axis=1)]
        worst = max(worst, *(tree.find_nearest(Vector(sample))[3] for sample in samples))
    return worst


def to_segments(queries, points, segments):
    start, end = points[np.array(segments).T]
    along = end - start
    shares = (np.einsum("qex,ex->qe", queries[:, None] - start, along) / (along**2).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(start + shares[..., None] * along - queries[:, None], axis=2).min(axis=1)


def areas():
    return np.array([face.area for face in bpy.context.active_object.data.polygons])


def hypar(u, v):
    return 0.4 * u * v


@pytest.mark.parametrize(
    ("shape", "count", "most"),
    [(roofs.grid(40, hypar), 400, 0.03), (roofs.grid(30, roofs.saddle), 250, 0.06), (roofs.hall(32), 400, 0.2)],
    ids=["hypar", "saddle", "hall"],
)
def test_the_design_and_its_fixed_outline_are_kept(shape, count, most):
    points, faces, report = panelize(shape, target_quads=count, boundary="FIXED")
    side = np.sqrt(areas().mean())
    assert not report["warnings"]
    assert len(faces) == pytest.approx(count, rel=0.1)
    assert deviation(shape, (points, faces)) <= most * side
    assert to_segments(points[np.unique(border(faces))], shape[0], border(shape[1])).max() < 1e-4
    assert areas().min() > 0.04 * side**2
    rim = set(border(faces).ravel())
    assert np.mean([len(face) == 4 for face in faces if rim.isdisjoint(face)]) > 0.96


def test_a_tight_deviation_is_held_by_splitting_panels_and_they_are_counted():
    shape = roofs.grid(24, roofs.saddle)
    points, faces, report = panelize(
        shape, target_quads=100, boundary="FIXED", layout_mode="BORDER", max_deviation=0.15
    )
    assert deviation(shape, (points, faces)) <= 0.15
    assert 0 < report["split_panels"] <= sum(len(face) == 3 for face in faces) / 2
    assert report["split_panels"] + sum(len(face) == 4 for face in faces) == pytest.approx(100, abs=5)
    assert f"{report['split_panels']} panels could not be both flat" in report["warnings"][0]


def test_a_hole_smaller_than_a_panel_stays_open():
    points, faces = roofs.grid(40)
    shape = (points, [face for number, face in enumerate(faces) if number != 25 * 40 + 12])
    points, faces, _ = panelize(shape, target_quads=60, boundary="FIXED", layout_mode="CONJUGATE")
    assert to_segments(shape[0][np.unique(border(shape[1]))], points, border(faces)).max() < 0.3
    assert len(points) - len({frozenset(side) for side in sides(faces)}) + len(faces) == 0


def test_a_twisted_tower_keeps_its_twist_and_its_floors():
    shape = roofs.tower(storeys=6, twist=0.5)
    points, faces, report = panelize(shape, edge_length=4, floor_spacing=4, boundary="FIXED")
    assert deviation(shape, (points, faces)) <= report["max_deviation"] == pytest.approx(0.8)
    for floor in range(4, 24, 4):
        assert not any(points[face, 2].min() < floor - 1e-4 < floor + 1e-4 < points[face, 2].max() for face in faces)


def test_a_low_ridge_and_a_guide_become_joints():
    def height(u, v):
        return 0.15 * (1 - np.abs(u - 0.2)) + 0.1 * v * v

    shape = roofs.grid(20, height)
    u, v = np.linspace((-1, -0.6), (1, -0.3), 41).T
    guide = 10 * np.column_stack([u, v, height(u, v)])
    add_object((guide, [[i, i + 1] for i in range(40)]), "Guide")
    points, faces, _ = panelize(shape, target_quads=200, guides="Guide")
    assert to_segments(shape[0][np.isclose(shape[0][:, 0], 2)], points, sides(faces)).max() < 0.03
    assert to_segments(guide, points, sides(faces)).max() < 0.03


def test_every_panel_fits_within_the_largest_size():
    points, faces, _ = panelize(roofs.hall(24), target_quads=100, max_length=3, max_width=2)
    turns = np.exp(1j * np.radians(np.arange(0, 180, 0.1)))[:, None]
    for face in faces:
        spokes = points[face] - points[face].mean(axis=0)
        turned = turns * (spokes @ (np.linalg.svd(spokes)[2][:2].T @ (1, 1j)))
        assert ((np.ptp(turned.real, axis=1) <= 3.005) & (np.ptp(turned.imag, axis=1) <= 2.005)).any()
    assert areas().mean() > 2


@pytest.mark.parametrize(("name", "corners", "share"), [("TRIANGLES", 3, 1), ("HEXAGONS", 6, 0.65)])
def test_triangles_and_hexagons(name, corners, share):
    shape = roofs.grid(24)
    points, faces, report = panelize(shape, target_quads=250, shape=name)
    assert np.mean([len(face) == corners for face in faces]) >= share
    assert len(faces) == pytest.approx(250, rel=0.1)
    assert deviation(shape, (points, faces)) <= report["max_deviation"]


def test_a_nurbs_sphere_is_taken_as_it_is_and_gets_a_type_for_each_ring():
    bpy.ops.surface.primitive_nurbs_surface_sphere_add(radius=5, rotation=(0.4, 0.2, 0))
    source = bpy.context.active_object
    source.data.resolution_u = source.data.resolution_v = 1
    points, _, report = panelize(target_quads=500)
    assert np.allclose(np.linalg.norm(points, axis=1), 5, rtol=2e-3)
    assert report["panel_types"] <= 21
    assert (len(bpy.data.objects), len(bpy.data.curves), source.data.resolution_u) == (2, 1, 1)


def test_a_spire_keeps_its_tip():
    bpy.ops.mesh.primitive_cone_add(vertices=64, depth=4, end_fill_type="NOTHING")
    points, _, report = panelize(target_quads=200)
    assert points[:, 2].max() == pytest.approx(2)
    assert (report["layout"], report["panel_types"] < 20) == ("ROTATIONAL", True)


def test_mirror_planes_repeat_the_panels_exactly():
    points, faces, report = panelize(roofs.grid(24, lambda u, v: 0.4 * np.cos(1.3 * u) * np.cos(v)), target_quads=200)
    for signs in ((-1, 1, 1), (1, -1, 1)):
        assert np.linalg.norm(points[:, None] - points * signs, axis=2).min(axis=1).max() < 1e-4
    assert report["panel_types"] <= len(faces) / 2


def test_shared_outlines_reach_the_workshop(tmp_path):
    shape = roofs.hall(24)
    points, faces, report = panelize(shape, target_quads=200, type_tolerance=0.04)
    obj = bpy.context.active_object
    types = values_of(obj, "panel_type")
    assert report["panel_types"] == len(set(types)) < len(faces) / 3
    assert deviation(shape, (points, faces)) <= report["max_deviation"]
    for kind in set(types):
        lengths = [
            sorted(np.linalg.norm(points[f] - np.roll(points[f], 1, axis=0), axis=1))
            for f, t in zip(faces, types, strict=True)
            if t == kind
        ]
        assert np.abs(lengths - np.mean(lengths, axis=0)).max() <= 2 * 0.04
    colours = quantities.scale_of(quantities.offered["panel_type"], types, obj).colours(types)
    shared = np.bincount(types.astype(int)) > 1
    assert len(np.unique(colours, axis=0)) == shared.sum() + (not shared.all())
    bpy.ops.meshwright.export_fabrication(filepath=str(tmp_path), type_tolerance=40, joint_gap=80, cut_by_type=True)
    assert meshwright.report(obj)["panel_types"] <= report["panel_types"]
    assert not meshwright.report(obj)["warnings"]


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"floors": "1 two"}, "no list of heights"),
        ({"floor_spacing": 1e-4}, "floors, and the limit"),
        ({"max_width": 1e-3}, "panels, and the limit"),
        ({"max_deviation": -1}, "largest deviation"),
        ({"guides": "Nothing"}, "no object or collection"),
    ],
)
def test_bad_settings_leave_the_scene_alone(properties, message):
    obj = add_object(roofs.grid(4), "Design")
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.meshwright.panelize(**properties)
    assert list(bpy.data.objects) == [obj]
