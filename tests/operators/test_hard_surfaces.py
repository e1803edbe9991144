"""Quad Remesh on CAD and boolean parts, with nothing set."""

import re

import bpy
import numpy as np
import pytest
from judging import irregular
from scenes import add_object, arrays, assert_valid, remesh
from support import boolean_parts as parts
from support import shapes, soundness
from support.objects import activate, values_of

import meshwright

pytestmark = pytest.mark.usefixtures("scene")
CORNERS = [(x, y) for x in (-1.6, 1.6) for y in (-0.8, 0.8)]


def primitive(kind, **settings):
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**settings)
    return bpy.context.active_object


def sharp_length(obj):
    points = arrays(obj)[0]
    return sum(
        np.linalg.norm(np.subtract(*points[edge.vertices[:], :])) for edge in obj.data.edges if edge.use_edge_sharp
    )


def warnings(obj):
    return meshwright.report(obj)["warnings"]


def advised_count(obj):
    return max(int(count.replace(",", "")) for count in re.findall(r"ask for ([\d,]+)", str(warnings(obj))))


@pytest.mark.parametrize("seed", range(2 * len(parts.KINDS) - 1))
def test_a_boolean_part_comes_out_sound(seed):
    part = parts.boolean_part(seed)
    count = min(part.quads, 4000)
    result = remesh(target_quads=count)
    assert not soundness.measure(part.obj.data, result.data, count).faults
    assert not warnings(result)


def test_lettering_that_smaller_quads_do_not_mend_keeps_its_shape():
    part = parts.boolean_part(1142)
    result = remesh(target_quads=part.quads)
    assert not soundness.measure(part.obj.data, result.data, part.quads).faults


def test_a_small_miss_in_volume_is_named_and_its_advice_helps():
    wheel = parts.boolean_part(1183)
    coarse = remesh(target_quads=wheel.quads)
    assert 0.03 < soundness.measure(wheel.obj.data, coarse.data, wheel.quads).volume_error < 0.05
    assert "of the mesh's volume" in str(warnings(coarse))

    advised = advised_count(coarse)
    activate(wheel.obj)
    assert soundness.measure(wheel.obj.data, remesh(target_quads=advised).data, advised).volume_error < 0.03


def test_the_startup_cube_is_exact_and_its_edges_are_marked():
    source = primitive("cube")
    result = remesh(target_quads=600)
    assert soundness.measure(source.data, result.data, 600).gap < 1e-6
    assert sharp_length(result) == pytest.approx(24)
    assert "crease_edge" not in result.data.attributes


@pytest.mark.parametrize("symmetry", [set(), {"X", "Z"}])
def test_crease_weights_hold_the_shape_under_subdivision(symmetry):
    primitive("cylinder")
    result = remesh(target_quads=600, crease_weights=True, symmetry=symmetry)
    assert sharp_length(result) == pytest.approx(4 * np.pi, rel=0.02)
    assert np.array_equal(values_of(result, "crease_edge") == 1, values_of(result, "sharp_edge"))
    result.modifiers.new("Smooth", "SUBSURF")
    points = arrays(result)[0]
    assert (np.linalg.norm(points[:, :2], axis=1) + np.abs(points[:, 2])).max() > 1.97


def noisy_cube():
    points, quads = shapes.bar((2, 2, 2), (30, 30, 30))
    return add_object((points + np.random.default_rng(0).normal(0, 0.015, points.shape), shapes.triangulated(quads)))


def decimated_figure():
    obj = add_object(shapes.creature(0.06))
    obj.modifiers.new("Fewer", "DECIMATE").ratio = 0.05
    return obj


def terraced_ball():
    return add_object(shapes.voxels(np.linalg.norm(np.indices((50, 50, 50)) - 24.5, axis=0) < 24))


@pytest.mark.parametrize("make", [lambda: primitive("monkey"), noisy_cube, decimated_figure, terraced_ball])
def test_noise_and_coarse_figures_have_no_creases(make):
    make()
    assert sharp_length(remesh(target_quads=800)) == 0


def test_the_cut_base_of_a_figure_is_a_crease():
    figure = add_object(shapes.sphere())
    low = arrays(figure)[0][:, 2].min()
    activate(parts.cut(figure, parts.box((9, 9, abs(low)), (0, 0, low))))
    result = remesh(target_quads=1500)
    ends = arrays(result)[0][[edge.vertices[:] for edge in result.data.edges if edge.use_edge_sharp], 2]
    assert len(ends) > 30 and np.allclose(ends, low / 2, atol=1e-4)


def test_a_crease_is_followed_as_it_fades():
    def roof(s, t):
        return 4 * s, 2 * t - 1, -0.7 * s * np.abs(2 * t - 1)

    add_object(shapes.parametric(roof, 40, 10))
    # The ridge is steeper than 35 degrees for 2.2 of its length, and than 12 degrees for 3.4.
    assert sharp_length(remesh(target_quads=800)) == pytest.approx(3.4, abs=0.2)


@pytest.mark.parametrize(
    ("settings", "length"),
    [
        ({"use_sharp": False}, 0),
        ({"sharp_mode": "OFF"}, 0),
        ({"sharp_angle": np.radians(100)}, 24),
        ({"use_sharp": True}, 24),
        ({"use_sharp": True, "sharp_angle": np.radians(100)}, 0),
        ({"sharp_mode": "ANGLE", "sharp_angle": np.radians(100)}, 0),
    ],
)
def test_the_modes_and_the_switch_of_older_scripts(settings, length):
    primitive("cube")
    assert sharp_length(remesh(target_quads=300, **settings)) == pytest.approx(length)


def test_the_sidebar_shows_and_stores_the_switch_as_a_mode(scene):
    settings = scene.meshwright.quad_remesh
    assert settings.sharp_mode == "AUTO"
    settings.use_sharp = True  # as older files have it
    assert settings.sharp_mode == "ANGLE"
    for mode in ("OFF", "AUTO", "ANGLE"):
        settings.sharp_mode = mode
        assert settings.sharp_mode == mode


@pytest.mark.parametrize(("size", "radius"), [((4, 2.4, 0.24), 0.5), ((2, 2, 0.2), 0.3), ((4, 2, 0.8), 0.3)])
def test_the_shape_survives_with_creases_off(size, radius):
    source = parts.drilled_plate(size, radius)
    figures = soundness.measure(source.data, remesh(target_quads=3000, sharp_mode="OFF").data, 3000)
    assert figures.closed_like_source and figures.gap < 0.012 and figures.volume_error < 0.03


@pytest.mark.parametrize(("thickness", "radius"), [(0.1, 0.06), (0.24, 0.15), (0.5, 0.02)])
def test_equal_holes_get_equal_even_rings_without_poles(thickness, radius):
    parts.drilled_plate((4, 2.4, thickness), radius, CORNERS)
    points, quads = arrays(remesh())
    poles, counts = set(irregular(quads)), set()
    for centre in [(x, y, z * thickness / 2) for x, y in CORNERS for z in (-1, 1)]:
        offsets = points - centre
        rim = np.flatnonzero((np.abs(offsets[:, 2]) < 1e-5) & (np.linalg.norm(offsets, axis=1) < 1.02 * radius))
        steps = np.diff(np.sort(np.arctan2(offsets[rim, 1], offsets[rim, 0])))
        assert steps == pytest.approx(2 * np.pi / len(rim), rel=0.02) and not poles & set(rim)
        counts.add(len(rim))
    assert len(counts) == 1 and min(counts) >= 8


@pytest.mark.parametrize("symmetry", [set(), {"X", "Y"}])
def test_holes_that_come_out_angular_are_named_and_the_advice_makes_them_round(symmetry):
    places = [(x, y) for x in (-1.5, -0.5, 0.5, 1.5) for y in (-0.7, 0, 0.7)]

    def fewest_edges(obj):
        points = arrays(obj)[0]
        return min((np.linalg.norm(points - (x, y, 0.12), axis=1) < 0.062).sum() for x, y in places)

    source = parts.drilled_plate((4, 2.4, 0.24), 0.06, places)
    coarse = remesh(target_quads=400, symmetry=symmetry)
    assert fewest_edges(coarse) < 8 and "came out angular" in str(warnings(coarse))

    activate(source)
    fine = remesh(target_quads=advised_count(coarse), symmetry=symmetry)
    assert fewest_edges(fine) >= 8 and not warnings(fine)


def test_a_narrow_bevel_leaves_the_faces_flat_and_is_not_marked():
    activate(parts.bevel(parts.box((2, 2, 2)), 0.03, 4))
    result = remesh(target_quads=1500)
    points, quads = arrays(result)
    flat = (np.abs(points[quads]) > 1 - 1e-5).all(axis=1).any(axis=1)
    corners = points[quads[flat]]
    area = np.linalg.norm(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]), axis=1).sum() / 2
    assert area == pytest.approx(6 * 1.94**2, rel=1e-3) and sharp_length(result) == 0


def test_a_spot_that_no_grid_fits_costs_only_its_own_creases():
    body = parts.box((3, 2, 1))
    random = np.random.default_rng(0)
    for _ in range(12):
        parts.cut(
            body, parts.box(random.uniform(0.01, 0.08, 3), (*random.uniform(-0.06, 0.06, 2), 0.5), random.random())
        )
    activate(body)
    points, quads = arrays(remesh(target_quads=1500))
    assert_valid(points, quads)
    assert (np.isclose(np.abs(points), [1.5, 1, 0.5], atol=1e-6).sum(axis=1) == 3).sum() == 8
    on_edges = np.isclose(np.abs(points), [1.5, 1, 0.5], atol=1e-6).sum(axis=1) >= 2
    assert on_edges.sum() > 150


def test_a_miss_is_shown_and_its_advice_helps():
    source = add_object(shapes.warty_body(8000, bumps=0.04))
    coarse = remesh(target_quads=150)
    report = meshwright.report(coarse)
    assert any("of the mesh's size from it" in warning for warning in report["warnings"])
    flaws = values_of(coarse, "meshwright_trouble")
    assert 0 < np.count_nonzero(flaws) == report["troubled_quads"] < len(flaws)

    bpy.ops.meshwright.select_trouble(spot="meshwright_trouble")
    assert coarse.mode == "EDIT" and coarse.data.total_face_sel == report["troubled_quads"]
    bpy.ops.object.mode_set(mode="OBJECT")

    advised = advised_count(coarse)
    activate(source)
    assert meshwright.report(remesh(target_quads=advised))["max_deviation"] < report["max_deviation"] / 1.5


def test_with_creases_off_a_miss_advises_them():
    source = parts.drilled_plate((2, 2, 0.5), 0.3)
    assert "set Sharp Edges to Auto" in str(warnings(remesh(target_quads=120, sharp_mode="OFF")))
    activate(source)
    assert not warnings(remesh(target_quads=120))
