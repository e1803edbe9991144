"""Files that commit 15111c4 wrote open whole, and today's tools go on from them. `released/make.py` made them."""

import csv
import gzip
import json
import shutil
import zipfile
from collections import Counter
from pathlib import Path

import bpy
import numpy as np
import pytest
from support.objects import activate

import meshwright
from meshwright.addon.cli import entry as cli

RELEASED = Path(__file__).parent / "released"
STORED = json.loads(gzip.decompress((RELEASED / "scenes.json.gz").read_bytes()))
ops = bpy.ops.meshwright


@pytest.fixture
def blend(scene):
    bpy.ops.wm.open_mainfile(filepath=str(RELEASED / "scenes.blend"))


@pytest.fixture
def batch(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile(RELEASED / "batch.zip") as archive:
        archive.extractall()


def go_to(name):
    """Make the object active, in its scene."""
    obj = bpy.data.objects[name]
    bpy.context.window_manager.windows[0].scene = obj.users_scene[0]
    activate(obj)
    return obj


def points_of(obj):
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def values_of(obj, name):
    attribute = obj.data.attributes[name]
    if attribute.data_type == "FLOAT_VECTOR":
        return [list(element.vector) for element in attribute.data]
    return [element.value for element in attribute.data]


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, word):
    (title,) = [title for title in rows[0] if title.lower().startswith(word)]
    return [row[title] for row in rows]


@pytest.mark.parametrize("tool", STORED["settings"])
def test_the_sidebar_has_every_setting(blend, tool):
    sidebar = getattr(bpy.data.scenes["Settings"].meshwright, tool)
    for name, stored in STORED["settings"][tool].items():
        assert getattr(sidebar, name) == (set(stored) if isinstance(stored, list) else stored), name


def test_the_sidebar_has_its_preset_and_its_version(blend):
    sidebar = bpy.data.scenes["Shell"].meshwright
    assert sidebar.format_version == 1
    assert (sidebar.form_find.preset, sidebar.form_find.equilibrium) == ("SHELL", "COMPRESSION")


def test_the_switch_for_sharp_edges_shows_as_a_mode(blend):
    modes = {"Settings": "ANGLE", "Sharp Off": "OFF", "Sharp Unset": "AUTO"}
    assert {name: bpy.data.scenes[name].meshwright.quad_remesh.sharp_mode for name in modes} == modes


def test_reports_and_their_attributes_are_as_they_were(blend):
    assert {"Beams", "Shell", "Warp", "Singularities", "Base", "Stem"} <= STORED["reports"].keys()
    for name, report in STORED["reports"].items():
        assert meshwright.report(go_to(name)) == report
    found = set()
    for name, attributes in STORED["attributes"].items():
        for attribute, stored in attributes.items():
            assert np.array_equal(values_of(bpy.data.objects[name], attribute), stored, equal_nan=True)
            found.add(attribute)
    assert found >= {"warp", "beam_force", "reaction", "section", "beam_group", "utilisation"}


def test_an_export_lists_the_stored_sections(blend, tmp_path):
    go_to("Beams")
    ops.export_fabrication(filepath=str(tmp_path / "roof"))
    beams = rows_of(tmp_path / "roof_beams.csv")
    sections = STORED["reports"]["Beams"]["sections"]
    stored = STORED["attributes"]["Beams"]
    assert column(beams, "section") == [sections[number] for number in stored["section"]]
    assert np.allclose(np.array(column(beams, "utilisation"), float), stored["utilisation"], atol=0.051)  # one decimal


def test_an_export_lists_the_stored_forces(blend, tmp_path):
    go_to("Shell")
    ops.export_fabrication(filepath=str(tmp_path / "shell"))
    forces = np.array(column(rows_of(tmp_path / "shell_beams.csv"), "force"), float)
    assert np.allclose(forces, STORED["attributes"]["Shell"]["beam_force"], rtol=1e-3, atol=0.01)


def test_an_export_warns_at_the_stored_tolerance(blend, tmp_path):
    roof = go_to("Warp")
    ops.export_fabrication(filepath=str(tmp_path / "roof"))
    assert meshwright.report(roof)["tolerance"] == STORED["reports"]["Warp"]["tolerance"] == 0.25
    assert np.allclose(values_of(roof, "warp"), STORED["attributes"]["Warp"]["warp"], atol=1e-3)


def test_sizing_again_updates_the_stored_solids(blend):
    roof = go_to("Beams")
    (solids,) = [child.name for child in roof.children]
    ops.size_beams(catalogue="TIMBER", pin_group="Supports", build_geometry=True, evaluations=60)
    assert [child.name for child in roof.children] == [solids]


def test_a_remesh_keeps_the_edited_singularities(blend):
    go_to("Singularities")
    ops.quad_remesh(target_quads=1200)
    result = bpy.context.active_object
    valences = Counter(vertex for face in result.data.polygons for vertex in face.vertices)
    irregular = [vertex for vertex, valence in valences.items() if valence != 4]
    places = points_of(result)[irregular]
    stored = STORED["reports"]["Singularities"]["singularities"]
    assert len(irregular) == len(stored) == 8
    for singularity in stored:
        distances = np.linalg.norm(places - singularity["location"], axis=1)
        assert distances.min() < 0.12  # about an edge's length; the edit was a move of 0.38
        assert valences[irregular[distances.argmin()]] == singularity["valence"]


def test_a_handle_still_pulls(blend):
    rest = points_of(go_to("Handles"))
    ops.elastic_deform(pin_group="Root", resolution=12)
    moves = points_of(bpy.context.active_object) - rest
    assert np.allclose(moves[rest[:, 0] > 0.91], (-0.1, 0, 0.4), atol=0.01)
    assert np.allclose(moves[rest[:, 0] < -0.91], 0, atol=0.01)


def relations():
    return [
        {
            "kind": relation.kind,
            "first": relation.first.name,
            "second": relation.second.name,
            "features": list(relation.features),
            "enabled": relation.enabled,
            "inferred": relation.inferred,
        }
        for relation in bpy.data.scenes["Sketch"].meshwright_sketch.relations
    ]


def test_the_sketch_has_its_relations_and_marks(blend):
    assert relations() == STORED["relations"]
    assert {relation["inferred"] for relation in relations()} == {True, False}
    marks = bpy.data.scenes["Sketch"].meshwright_sketch.marks
    assert len(marks) == 1
    assert [{"location": list(mark.location), "is_silhouette": mark.is_silhouette} for mark in marks] == STORED["marks"]


def test_the_sketch_solves_to_where_it_was_and_obeys_a_stored_relation(blend):
    stem, base = go_to("Stem"), go_to("Base")
    before = np.concatenate([points_of(base), points_of(stem)])
    ops.solve_sketch()
    bpy.context.view_layer.update()
    assert np.allclose(np.concatenate([points_of(base), points_of(stem)]), before, atol=2e-3)
    assert relations() == STORED["relations"]
    assert base.dimensions.x > 4 * stem.dimensions.x

    kinds = [relation["kind"] for relation in relations()]
    ops.enable_relation(index=kinds.index("EQUAL_RADIUS"), enable=True)
    bpy.context.view_layer.update()
    assert base.dimensions.x == pytest.approx(stem.dimensions.x, rel=0.01)


def run_batch():
    return cli.run(["batch", "recipe.toml", "in", "out"])


def outputs():
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in Path("out").rglob("*.ply")}


def test_a_finished_batch_is_skipped_and_keeps_its_summary(batch, capfd):
    """The journal knows a file by a digest of the steps, so this also shows that the recipe means what it did."""
    summary, finished = rows_of("out/summary.csv"), outputs()
    Path("out/summary.csv").unlink()
    assert run_batch() == 0
    assert "2 of 2 files are done already" in capfd.readouterr().err
    assert len(finished) == 2 and outputs() == finished
    assert rows_of("out/summary.csv") == summary


@pytest.mark.skipif(bool(bpy.app.binary_path), reason="an executable's workers need the installed zip")
def test_a_batch_resumes_with_the_files_that_are_new(batch):
    finished = outputs()
    shutil.copy("in/dome.obj", "in/new.obj")
    assert run_batch() == 0
    assert outputs().items() > finished.items()
    rows = {row["file"]: row for row in rows_of("out/summary.csv")}
    assert {name: row["status"] for name, row in rows.items()} == dict.fromkeys(
        ["dome.obj", "halls/roof.ply", "new.obj"], "done"
    )
    assert int(rows["new.obj"]["quad_remesh.quads"]) == pytest.approx(60, rel=0.2)
