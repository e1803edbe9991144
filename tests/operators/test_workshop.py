"""Plates, sheets and labels, read back from the files as a workshop would."""

import csv
import itertools

import bpy
import ezdxf
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull
from support import roofs
from support.objects import add_object

import meshwright

pytestmark = pytest.mark.usefixtures("scene")


@pytest.fixture
def export(tmp_path):
    def run(shape=None, **properties):
        if shape is not None:
            add_object(shape, "Roof")
        bpy.ops.meshwright.export_fabrication(filepath=str(tmp_path / "x"), **properties)
        return meshwright.report(bpy.context.active_object)

    return run


def table(path, **dialect):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def rings(path, layer="CUT"):
    document = ezdxf.readfile(path)
    audit = document.audit()
    assert (audit.errors, audit.fixes, document.dxfversion, document.units) == ([], [], "AC1015", ezdxf.units.MM)
    lines = document.modelspace().query(f'POLYLINE[layer=="{layer}"]')
    return [np.array([complex(point.x, point.y) for point in line.points()]) for line in lines]


def inside(places, ring):
    spokes = ring - np.asarray(places)[:, None]
    return np.angle(np.roll(spokes, -1, axis=1) / spokes).sum(axis=1) > np.pi


def label_boxes(path):
    for text in ezdxf.readfile(path).modelspace().query("TEXT")[:-1]:
        half = complex(len(text.dxf.text), 1) * text.dxf.height / 2
        edge = np.linspace(-1, 1, 9) * half.real
        box = np.append(edge + 1j * half.imag, edge - 1j * half.imag) * np.exp(1j * np.radians(text.dxf.rotation))
        yield text, box + complex(*text.dxf.align_point.xyz[:2])


def flat_shape(*outlines):
    corners = np.concatenate(outlines)
    starts = np.cumsum([0, *map(len, outlines)])
    heights = np.repeat(np.arange(len(outlines)), np.diff(starts))
    return np.column_stack([corners.real, corners.imag, heights]), [
        list(range(*span)) for span in itertools.pairwise(starts)
    ]


def common_ball(one, other):
    """The radius of the largest ball in both convex solids; negative if they are apart."""
    planes = np.vstack([ConvexHull(one).equations, ConvexHull(other).equations])
    walls = np.column_stack([planes[:, :3], np.ones(len(planes))])
    return -linprog([0, 0, 0, -1], walls, -planes[:, 3], bounds=(None, None)).fun


def skew_vault():
    """Flat quads whose nodes are not conical."""
    points, faces = roofs.grid(3, lambda u, v: -0.5 * u * u - 0.3 * v * v, 1.5)
    return points + np.outer(points[:, 1], [0.6, 0, 0]), faces


def rough_triangles():
    points, quads = roofs.grid(3, roofs.saddle, 1.5)
    points[:, 2] += np.random.default_rng(0).normal(size=16) * 0.1
    return points, [triangle for a, b, c, d in quads for triangle in ([a, b, c], [a, c, d])]


@pytest.mark.parametrize("shape", [skew_vault(), rough_triangles()], ids=["quads", "triangles"])
def test_cut_plates_go_together_again(export, tmp_path, shape):
    export(shape, thickness=40)
    points = 1000 * shape[0]
    rows = table(tmp_path / "x_panels.csv")
    drawing = tmp_path / "x_outlines.dxf"
    plates = []
    for row, top, bottom in zip(rows, rings(drawing), rings(drawing, "UNDERSIDE"), strict=True):
        nodes = points[[int(name[1:]) for name in row["nodes"].split()]]
        frame = np.linalg.lstsq(np.column_stack([top.real, top.imag, np.ones(len(top))]), nodes, rcond=None)[0]
        assert np.allclose(frame[:2] @ frame[:2].T, np.eye(2), atol=1e-4)
        under = np.column_stack([bottom.real, bottom.imag, np.ones(len(top))]) @ frame - 40 * np.cross(*frame[:2])
        plates.append(np.vstack([nodes, under]))
    for one, other in itertools.combinations(range(len(plates)), 2):
        shared = set(shape[1][one]) & set(shape[1][other])
        if shared:
            assert -0.01 < common_ball(plates[one], plates[other]) < 0.01
    folds = {row["beam"]: float(row["fold_deg"] or 0) for row in table(tmp_path / "x_beams.csv")}
    for row in rows:
        halves = [folds[beam] / 2 for beam in row["beams"].split()]
        assert np.allclose([float(word) for word in row["bevels_deg"].split()], halves, atol=0.01)

    bpy.ops.wm.obj_import(filepath=str(tmp_path / "x_plates.obj"))
    for number, plate in enumerate(plates):
        solid = bpy.data.objects[f"P{number}"].data
        assert np.allclose([vertex.co for vertex in solid.vertices], plate, atol=0.05)
        volume = sum(face.area * face.normal.dot(face.center) for face in solid.polygons) / 3
        assert volume == pytest.approx(ConvexHull(plate).volume, rel=0.02)


def test_the_plates_of_a_box_are_mitred_with_the_gap_between_them(export, tmp_path):
    bpy.ops.mesh.primitive_cube_add(size=1)
    export(thickness=20, joint_gap=2**0.5)
    for row in table(tmp_path / "x_panels.csv"):
        lists = [set(row[name].split()) for name in ("side_lengths_mm", "underside_lengths_mm", "bevels_deg")]
        assert lists == [{"998.00"}, {"958.00"}, {"45.00"}]


def test_an_edge_shorter_than_the_joint_vanishes(export, tmp_path):
    report = export(flat_shape(np.array([0, 1.5, 0.754 + 1.2j, 0.746 + 1.2j])), joint_gap=20)
    (ring,) = rings(tmp_path / "x_outlines.dxf")
    slope = np.arctan2(1200, 746)
    base = 1500 - 2 * 10 / np.tan(slope / 2)
    assert np.allclose(np.abs(np.roll(ring, -1) - ring), [base, *[base / 2 / np.cos(slope)] * 2], atol=0.01)
    assert table(tmp_path / "x_panels.csv")[0]["side_lengths_mm"].split()[2] == "0.00"
    assert not report["warnings"]


def test_labels_are_legible_and_inside_awkward_panels(export, tmp_path):
    ell = np.array([0, 2, 2 + 0.1j, 0.1 + 0.1j, 0.1 + 2j, 2j])
    bow_tie = np.array([0, 0.5 + 0.45j, 1, 1 + 1j, 0.5 + 0.55j, 1j])
    export(flat_shape(ell, bow_tie, np.array([0, 3, 2.9 + 0.03j]), np.array([0, 0.02, 0.02 + 0.02j, 0.02j])))
    drawing = tmp_path / "x_outlines.dxf"
    for (text, box), ring in zip(label_boxes(drawing), rings(drawing), strict=True):
        assert text.dxf.height >= 3
        assert inside(box, ring).all()


@pytest.mark.parametrize(("shape", "least"), [("QUADS", 70), ("TRIANGLES", 70)])
def test_nested_outlines_keep_the_kerf_and_use_the_sheets_well(export, tmp_path, shape, least):
    add_object(roofs.grid(16, size=3), "Roof")
    bpy.ops.meshwright.panelize(target_quads=200, shape=shape)
    report = export(sheet_length=3000, sheet_width=1500, kerf=6)
    rows = {row["panel"]: row for row in table(tmp_path / "x_panels.csv")}
    area = 0
    for sheet in range(1, report["sheets"] + 1):
        path = tmp_path / f"x_sheet_{sheet:03}.dxf"
        outlines = rings(path)
        for (text, box), ring in zip(label_boxes(path), outlines, strict=True):
            row = rows.pop(text.dxf.text.split()[0])
            own = (ring.conj() * np.roll(ring, -1)).imag.sum() / 2
            assert (int(row["sheet"]), float(row["area_m2"])) == (sheet, pytest.approx(own / 1e6, abs=1e-5))
            assert inside(box, ring).all()
            assert inside(ring, np.array([-0.01 - 0.01j, 3000.01 - 0.01j, 3000.01 + 1500.01j, -0.01 + 1500.01j])).all()
            area += own
        for one, other in itertools.permutations(outlines, 2):
            along = np.roll(other, -1) - other
            spokes = one[:, None] - other
            assert np.abs(spokes - along * (spokes / along).real.clip(0, 1)).min() > 5.99
            assert not inside(np.append(one, one.mean()), other).any()
    assert not rows
    assert report["sheet_yield"] == pytest.approx(100 * area / report["sheets"] / 4.5e6, rel=1e-4)
    assert report["sheet_yield"] >= least


def test_grain_exact_fits_and_sheets_that_are_left_over(export, tmp_path):
    points, faces = roofs.grid(4, roofs.flat, 1)
    add_object((points[:, [0, 2, 1]] * (1, 1, 2), faces), "Wall")  # panels 500 wide and 1000 high
    stock = {"sheet_length": 2000, "sheet_width": 1000, "kerf": 0}
    for grain, size in (("SLOPE", (1000, 500)), ("LEVEL", (500, 1000))):
        assert export(**stock, grain=grain)["sheet_yield"] == pytest.approx(100)
        assert np.allclose([(np.ptp(r.real), np.ptp(r.imag)) for r in rings(tmp_path / "x_sheet_004.dxf")], size)
    assert "x_sheet_003.dxf" in export(sheet_length=4000, sheet_width=1000, kerf=0)["warnings"][0]
    with pytest.raises(RuntimeError, match="16 panels do not fit"):
        export(sheet_length=2000, sheet_width=900, grain="LEVEL")


def test_decimal_commas_change_numbers_and_not_names(export, tmp_path):
    add_object(roofs.grid(2), "Roof; v1.2")
    export()
    plain = table(tmp_path / "x_panels.csv")
    export(decimal_comma=True)
    for row, expected in zip(table(tmp_path / "x_panels.csv", delimiter=";"), plain, strict=True):
        assert row == {name: cell.replace(".", ",") for name, cell in expected.items()} | {"object": "Roof; v1.2"}
