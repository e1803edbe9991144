import csv
import os
from xml.etree import ElementTree

import bpy
import ezdxf
import numpy as np
import pytest
from support import roofs
from support.objects import add_object, mesh_of, values_of

import meshwright

pytestmark = pytest.mark.usefixtures("scene")
export = bpy.ops.meshwright.export_fabrication
SVG = "{http://www.w3.org/2000/svg}"
# A gable: two slopes of 5 by 2, which meet at the ridge.
GABLE = ([(-4, 0, 0), (0, 0, 3), (4, 0, 0), (-4, 2, 0), (0, 2, 3), (4, 2, 0)], [[0, 1, 4, 3], [1, 2, 5, 4]])


def table(folder, name):
    with open(folder / f"roof_{name}.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def floats(cell):
    return [float(word) for word in cell.split()]


def dxf_rings(folder):
    document = ezdxf.readfile(folder / "roof_outlines.dxf")
    assert not document.audit().has_errors
    assert document.header["$INSUNITS"] == 4
    lines = document.modelspace().query("POLYLINE")
    assert all(line.is_closed and line.dxf.layer == "CUT" for line in lines)
    return document, [np.array([complex(point.x, point.y) for point in line.points()]) for line in lines]


@pytest.mark.parametrize(("unit", "scale"), [(1.0, 1), (0.01, 100), (1.0, (-1, 1, 1))])
def test_a_gable_in_millimetres(scene, tmp_path, unit, scale):
    scene.unit_settings.scale_length = unit
    add_object(GABLE, "Gable").scale = np.broadcast_to(scale, 3)
    bpy.context.view_layer.update()
    export(filepath=str(tmp_path / "roof.dxf"), joint_gap=20)
    first, second = table(tmp_path, "panels")
    assert floats(first["side_lengths_mm"]) == [4980, 1980, 4980, 1980]
    assert floats(first["corner_angles_deg"]) == [90] * 4
    assert float(first["area_m2"]) == pytest.approx(4.98 * 1.98)
    assert (first["type"], second["type"], first["type_count"]) == ("T0", "T0", "2")
    ridge = table(tmp_path, "beams")[int(first["beams"].split()[first["neighbours"].split().index("P1")][1:])]
    assert (ridge["panels"], float(ridge["length_mm"]), float(ridge["twist_deg"])) == ("P0 P1", 2000, 0)
    assert float(ridge["fold_deg"]) == pytest.approx(2 * np.degrees(np.arctan(0.75)), abs=0.01)
    top = table(tmp_path, "nodes")[1]
    assert [float(top[key]) for key in ("z_mm", "axis_x", "axis_z")] == [3000, 0, 1]
    assert sorted(floats(top["beam_angles_deg"])) == [90, 90, 180]
    assert np.allclose(np.abs(np.diff(dxf_rings(tmp_path)[1][0])), [4980, 1980, 4980], atol=0.01)
    svg = ElementTree.parse(tmp_path / "roof_outlines.svg").getroot()
    assert [svg.get("width"), svg.get("height")] == [f"{size}mm" for size in svg.get("viewBox").split()[2:]]
    corners = np.array([floats(pair.replace(",", " ")) for pair in svg.find(f".//{SVG}polygon").get("points").split()])
    assert np.allclose(np.ptp(corners, axis=0), [4980, 1980], atol=0.01)


def test_outlines_are_true_to_the_panels_numbered_and_apart(tmp_path):
    add_object(roofs.honeycomb(3), "Roof")
    bpy.ops.meshwright.planarize()
    points = 1000 * mesh_of(bpy.context.active_object)[0]
    export(filepath=str(tmp_path / "roof"))
    document, rings = dxf_rings(tmp_path)
    labels = document.modelspace().query('TEXT[layer=="LABEL"]')
    for row, ring, label in zip(table(tmp_path, "panels"), rings, labels[:-1], strict=True):
        corners = points[[int(node[1:]) for node in row["nodes"].split()]]
        assert np.allclose(np.abs(ring[:, None] - ring), np.linalg.norm(corners[:, None] - corners, axis=2), atol=0.1)
        assert (ring.conj() * np.roll(ring, -1)).imag.sum() > 0
        assert label.dxf.text == f"{row['panel']} {row['type']}"
        assert abs(complex(*label.dxf.align_point.xyz[:2]) - ring.mean()) < 0.01
    low, high = (np.array([(end(r.real), end(r.imag)) for r in rings]) for end in (np.min, np.max))
    assert ((low[:, None] < high) & (high[:, None] > low)).all(axis=2).sum() == len(rings)
    assert low.min() > 0


def test_types_allow_turning_and_small_differences_but_not_mirroring(tmp_path):
    shape = np.array([0, 2, 2.3 + 1j, 0.1 + 1.4j])
    rings = [
        shape,
        np.roll(shape, 1) * np.exp(1j),
        shape + 5e-4 * np.eye(4)[2],
        shape.conj()[::-1],
        shape + 0.01 * np.eye(4)[2],
    ]
    flat = np.concatenate(rings)
    add_object(
        (np.column_stack([flat.real, flat.imag, np.arange(20) // 4]), np.arange(20).reshape(5, 4).tolist()), "Panels"
    )
    for tolerance, types in ((1, "T0 T0 T0 T1 T2"), (20, "T0 T0 T0 T1 T0")):
        export(filepath=str(tmp_path / "roof"), type_tolerance=tolerance)
        assert [row["type"] for row in table(tmp_path, "panels")] == types.split()


def test_forces_and_axes_of_form_find_are_listed(tmp_path):
    add_object(roofs.grid(4), "Roof").rotation_euler.z = 1
    bpy.context.view_layer.update()
    bpy.ops.meshwright.form_find(preset="SHELL", use_torsion_free=True)
    export(filepath=str(tmp_path / "roof"))
    beams, obj = table(tmp_path, "beams"), bpy.context.active_object
    assert np.allclose([float(row["force_kN"]) for row in beams], values_of(obj, "beam_force"), atol=1e-3)
    assert max(abs(float(row["twist_deg"])) for row in beams) < 0.2
    assert sum(float(row["reaction_z_kN"]) for row in table(tmp_path, "nodes")) > 200
    assert "Planarize first" in meshwright.report(obj)["warnings"][0]


@pytest.mark.parametrize("name", ["=A1", "<b>&", '+1,"x"\n0', "%%c^J\\P", "../Dach ü 屋"])
def test_names_stay_text(tmp_path, name):
    add_object(GABLE, name).data.materials.append(bpy.data.materials.new(name))
    export(filepath=str(tmp_path / "roof"))
    row = table(tmp_path, "panels")[0]
    assert row["object"] == row["material"] == ("'" + name if name[0] in "=+" else name)
    shown = name.replace("\n", " ")
    assert ElementTree.parse(tmp_path / "roof_outlines.svg").findall(f".//{SVG}text")[-1].text == shown
    title = dxf_rings(tmp_path)[0].modelspace().query("TEXT")[-1].dxf.text
    assert "%%" not in title
    assert ezdxf.decode_dxf_unicode(title) == shown
    export(filepath=str(tmp_path))
    assert len(os.listdir(tmp_path)) == 10


def test_a_failure_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    add_object(GABLE, "Gable")
    (tmp_path / "roof_beams.csv").write_text("earlier")
    replace = os.replace

    def replace_unless_open_elsewhere(source, target):
        if str(target).endswith("panels.csv"):
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_unless_open_elsewhere)
    for properties, message in (
        ({}, "cannot be written"),
        ({"overwrite": False}, "exists"),
        ({"joint_gap": 3000}, "leaves nothing of an edge of face 0"),
        ({"joint_gap": -1}, "negative"),
        ({"filepath": str(tmp_path / "missing" / "roof")}, "does not exist"),
        ({"filepath": ""}, "No file path"),
    ):
        with pytest.raises(RuntimeError, match=message):
            export(**{"filepath": str(tmp_path / "roof")} | properties)
        assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"roof_beams.csv": "earlier"}
