import csv

import bpy
import numpy as np
import pytest
from support import roofs
from support.objects import add_object, mesh_of, values_of

import meshwright
from meshwright.addon.tools.building import overlay, quantities, stored
from meshwright.addon.tools.sizing import buckled_shape

pytestmark = pytest.mark.usefixtures("scene")


def size(**properties):
    return bpy.ops.meshwright.size_beams(evaluations=60, **properties)


def test_sections_keep_the_limits_save_mass_and_ignore_the_unit(scene):
    masses = []
    for unit in (1.0, 0.01):
        scene.unit_settings.scale_length = unit
        obj = add_object(roofs.grid(6, size=6 / unit), "Roof")
        size(group_count=3)
        report = meshwright.report(obj)
        assert 50 < max(report["utilisation"].values()) <= 100
        assert report["mass"] < 0.95 * report["single_mass"]
        assert report["deflection"] * unit <= 12 / 250
        assert values_of(obj, "reaction")[:, 2].sum() > 1.25 * 144
        masses.append(report["mass"])
    assert masses[0] == pytest.approx(masses[1])
    assert overlay.shown(bpy.context).attribute == "utilisation"
    assert quantities.offered["section"].names(report) == report["sections"]


def test_own_groups_and_catalogue_reach_the_solids_and_the_schedule(tmp_path):
    (tmp_path / "stock.csv").write_text("Name;Width;Height;Material\n=A1;40;80;timber\nBig;120;300;timber\n")
    obj = add_object(roofs.grid(2, roofs.flat, 3), "Roof")
    obj.location.x = 7
    bpy.context.view_layer.update()
    inner = [4 in edge.vertices for edge in obj.data.edges]
    obj.data.attributes.new("kind", "INT", "EDGE").data.foreach_set("value", [7 * flag for flag in inner])
    for _ in range(2):
        size(
            catalogue_file=str(tmp_path / "stock.csv"),
            group_attribute="kind",
            build_geometry=True,
            snow_load=0,
            panel_load=0.4,
        )
    (solids,) = obj.children
    bpy.context.view_layer.update()
    points, faces = mesh_of(solids)
    assert np.allclose([points.mean(axis=0)[0], points[:, 2].max()], [7, 0.15], atol=1e-5)
    volume = sum(np.linalg.det(points[[f[0], f[i], f[i + 1]]]) for f in faces for i in (1, 2)) / 6
    assert volume * 420 == pytest.approx(meshwright.report(obj)["mass"], rel=1e-3)
    bpy.ops.meshwright.analyze()
    bpy.ops.meshwright.export_fabrication(filepath=str(tmp_path / "roof"))
    with open(tmp_path / "roof_beams.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["section"] for row in rows] == ["Big" if flag else "'=A1" for flag in inner]
    assert all(0 < float(row["utilisation_percent"]) <= 100 for row in rows)


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"pin_group": "None"}, "no supports"),
        ({"pin_group": "Side"}, "mechanism: it can turn about the line through vertices 0 and 3"),
        ({"snow_load": 5000, "catalogue": "TIMBER"}, r"Nothing in the catalogue is \w+ enough: at best, edge \d+"),
        ({"group_attribute": "kind"}, 'no edge attribute "kind"'),
        ({"catalogue_file": "missing.csv"}, "not a file"),
        ({"group_count": 0}, "0 groups"),
        ({"safety_factor": 0.5}, "below 1"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(properties, message):
    obj = add_object(roofs.grid(3, roofs.flat), "Roof", **{"None": [], "Side": range(4)})
    with pytest.raises(RuntimeError, match=message):
        size(build_geometry=True, **properties)
    assert list(bpy.data.objects) == [obj]
    assert "section" not in obj.data.attributes


def quickly(**properties):
    bpy.ops.meshwright.size_beams(evaluations=12, **properties)
    return meshwright.report(bpy.context.active_object)


def bare(points, edges, **groups):
    obj = add_object((np.array(points, float), []), "Frame", **groups)
    obj.data.edges.add(len(edges))
    obj.data.edges.foreach_set("vertices", np.ravel(edges))
    obj.data.update()
    return obj


def test_a_shell_reports_its_buckling_and_keeps_its_mode_only_while_that_holds():
    obj = add_object(roofs.grid(4, size=8), "Roof")
    obj.scale = (1.2, 1, 1)
    report = quickly(group_count=2)
    assert report["critical_load_factor"] >= 3
    assert report["critical_combination"] in report["combinations"]
    assert sum(group["beams"] for group in report["groups"]) == 40
    assert all(any(group["combination"] in note for note in report["notes"]) for group in report["groups"])
    assert 0.3 < np.linalg.norm(values_of(obj, "buckling_mode") * obj.scale, axis=1).max() < 1.001
    assert buckled_shape.buckled_edges(obj).shape == (40, 2, 3)
    assert not stored.is_stale(obj, "buckling_mode")

    obj.scale.z = 0
    bpy.ops.meshwright.analyze()
    assert stored.is_stale(obj, "buckling_mode")
    assert quickly(group_count=1)["critical_load_factor"] is None
    assert "buckling_mode" not in obj.data.attributes


def test_a_simple_beam_of_bare_edges_and_its_idle_loads():
    obj = bare([(0, 0, 0), (3, 0, 0), (6, 0, 0)], [(0, 1), (1, 2)], Pin=[0], Roller=[2], Middle=[1])
    supports = {"pin_group": "Pin", "roller_group": "Roller", "point_load": 10}
    (warning,) = quickly(load_group="Middle", **supports)["warnings"]
    assert "(cladding, snow, wind) were left out" in warning
    report = quickly(load_group="Middle", panel_load=0, snow_load=0, **supports)
    assert not report["warnings"]
    assert values_of(obj, "reaction")[[0, 2], 2] == pytest.approx(5 + report["mass"] * 9.80665 / 2000)
    assert "only on supports" in quickly(load_group="Pin", panel_load=0, snow_load=0, **supports)["warnings"][0]
    with pytest.raises(RuntimeError, match="fold at its hinges"):
        quickly(hinge_group="Middle", **supports)


def test_wind_lifts_a_light_roof_and_a_skylight_hangs_in_it():
    points, faces = roofs.grid(3, roofs.flat, 3)
    obj = add_object((points, faces[:4] + faces[5:]), "Roof")
    report = quickly(group_count=1, panel_load=0.05, snow_load=0, wind_load=2)
    assert report["groups"][0]["combination"] == "wind uplift"
    assert report["largest_uplift"] > 0
    assert not values_of(obj, "reaction")[faces[4]].any()


@pytest.mark.parametrize("name", ["IPE 200", "UPE 200"])
def test_open_sections_are_built_with_their_flanges(name, tmp_path):
    (tmp_path / "stock.csv").write_text(f"Name,h,b,tw,tf\n{name},200,100,6,9\n")
    obj = add_object(roofs.grid(2, roofs.flat, 2), "Roof")
    report = quickly(catalogue_file=str(tmp_path / "stock.csv"), build_geometry=True)
    points, faces = mesh_of(obj.children[0])
    volume = sum(np.linalg.det(points[[f[0], f[i], f[i + 1]]]) for f in faces for i in range(1, len(f) - 1)) / 6
    assert volume * 7850 == pytest.approx(report["mass"], rel=1e-3)
