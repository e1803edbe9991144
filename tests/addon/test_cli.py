import json
import re
from pathlib import Path

import bpy
import numpy as np
import pytest
from mesh_files import read_obj, write_obj
from processes import run_script
from scenes import add_object, assert_valid
from support import roofs, shapes

import meshwright
from meshwright.addon.cli import entry as cli
from meshwright.addon.cli.command import tools

pytestmark = pytest.mark.usefixtures("scene")


def test_the_command_in_a_process_of_its_own(tmp_path):
    points, triangles = shapes.cube()
    source = write_obj(tmp_path / "in.obj", (points * [1, 2, 3] + [5, 0, 0], triangles))
    words = [source, "out.obj", "--target-quads", "352", "--use-sharp", "--sharp-angle", "40", "--report", "r.json"]
    done = run_script(
        f"import sys; sys.argv[1:] = ['quad_remesh', *{words}]\nfrom meshwright.addon.cli import main; main()",
        cwd=tmp_path,
    )
    assert done.returncode == 0 and re.search(r"\d\d% \w+", done.stderr) and "Wrote out.obj" in done.stderr
    assert not re.search("quad|obj|%", done.stdout.lower())  # Blender may greet there, and we say nothing.
    points, quads = read_obj(tmp_path / "out.obj")
    assert_valid(points, quads)
    assert np.allclose([points.min(axis=0), points.max(axis=0)], [[4, -2, -3], [6, 2, 3]])
    assert json.loads((tmp_path / "r.json").read_text())["quads"] == len(quads) == 352


def test_sets_are_lists_of_words(tmp_path):
    source = write_obj(tmp_path / "in.obj", shapes.sphere())
    assert (
        cli.run(["quad_remesh", source, str(tmp_path / "out.obj"), "--edge-length", ".2", "--symmetry", "x", "z"]) == 0
    )
    points = read_obj(tmp_path / "out.obj")[0]
    assert (points[:, 0] == 0).sum() > 20 and (points[:, 2] == 0).sum() > 20


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("missing.obj out.obj", 1, "missing.obj does not exist"),
        ("text.obj out.obj", 1, "text.obj has no vertices"),
        ("in.obj out.xyz", 1, "not of a known format"),
        ("in.obj nowhere/out.obj", 1, "folder is missing"),
        ("in.obj text.obj", 1, "pass --force"),
        ("in.obj out.obj --report in.obj --force", 1, "also the input"),
        ("in.obj out.obj --target-quads 2", 1, "2 quads is out of range"),
        ("in.obj out.obj --target-quads many", 2, "--target-quads"),
        ("in.obj out.obj --adaptivity 3", 2, "use 0 to 1"),
        ("in.obj out.obj --adaptivity nan", 2, "use 0 to 1"),
        ("in.obj out.off", 1, "that can be written"),
        ("in.obj out.obj --object Roof", 1, 'no object "Roof": choose among in'),
        ("in.obj out.obj --density-group Dense", 1, "make one by a rule"),
        ("in.obj out.obj --group A top", 1, '"top" is not part of a rule'),
        ("in.obj out.obj --group A z>5", 1, "No vertex of in meets"),
        ("in.obj out.obj --group A 0-8", 1, "run from 0 to 7"),
        ("in.obj out.obj --flow-guides lines.obj", 1, "lines.obj does not exist"),
        ("in.obj out.obj --report text.obj", 1, "pass --force"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(words, code, message, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    write_obj(tmp_path / "in.obj", shapes.cube())
    (tmp_path / "text.obj").write_text("Dear reader,\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cli.run(["quad_remesh", *words.split()]) == code
    output = capfd.readouterr()
    assert output.out == "" and output.err.count("\n") == 1
    assert output.err.startswith("meshwright: error: ") and message in output.err
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_tool_that_writes_its_own_files(tmp_path):
    source = write_obj(tmp_path / "in.obj", ([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [(0, 1, 2, 3)]))
    words = ["export_fabrication", source, str(tmp_path / "roof"), "--quiet"]
    assert [cli.run(words), cli.run(words), cli.run([*words, "--force"])] == [0, 1, 0]
    assert (tmp_path / "roof_panels.csv").exists()


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in a folder of its own, and return its report."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more):
        assert cli.run([*line.split(), *more, "--report", "report.json", "--force", "--quiet"]) == 0
        return json.loads((tmp_path / "report.json").read_text())

    return command


def test_only_what_needs_a_pointer_is_no_command_and_each_has_help(capsys):
    left_out = tools.operators().keys() - tools.commands().keys()
    pointed = {"live", "assign_supports", "drag_primitive", "pick_singularity", "drag_singularity", "hide_field"}
    pointed |= {"switch_object", "keep_result", "recall_settings", "select_trouble", "open_manual", "show_sidebar"}
    pointed |= {"draw_guide", "clear_guides", "paint_density", "cancel"}
    assert left_out == pointed | {
        "check_installation"
    }  # Its command takes no files, and is not made from the operator.
    for name, tool in tools.commands().items():
        assert cli.run([name, "--help"]) == 0
        text = capsys.readouterr().out
        assert all(option.flag in text for option in tool.options.values())


@pytest.mark.parametrize(
    ("rules", "is_pinned"),
    [
        (["border"], lambda p: np.abs(p[:, :2]).max(axis=1) == 10),
        (["border x < 0"], lambda p: (np.abs(p[:, :2]).max(axis=1) == 10) & (p[:, 0] <= 0)),
        (["y>75%", "x<=-10"], lambda p: (p[:, 1] >= 5) | (p[:, 0] == -10)),
        (["0,40-42"], lambda p: np.isin(np.arange(81), [0, 40, 41, 42])),
    ],
)
def test_pins_by_rule(rules, is_pinned, run, tmp_path):
    before = read_obj(write_obj(tmp_path / "in.obj", roofs.grid(8)))[0]
    run("planarize in.obj out.obj --tolerance 1 --pin-group A", *(word for r in rules for word in ("--group", "A", r)))
    still = np.abs(read_obj(tmp_path / "out.obj")[0] - before).max(axis=1) < 2e-6
    assert np.array_equal(still, is_pinned(before))
    assert "\ng " not in (tmp_path / "out.obj").read_text()


def test_a_selection_is_all_that_moves(run, tmp_path):
    points, quads = roofs.grid(12, lambda u, v: 0.03 * np.sin(40 * u * v + 1))
    before = read_obj(write_obj(tmp_path / "in.obj", (points, quads)))[0]
    run("fair in.obj out.obj --select Middle --group Middle", "x>-5 x<5 y>-5 y<5")
    moved = np.abs(read_obj(tmp_path / "out.obj")[0] - before).max(axis=1) > 2e-6
    assert np.array_equal(moved, np.abs(before[:, :2]).max(axis=1) <= 5)


@pytest.mark.parametrize("source", ["groups.obj", "attribute.ply", "groups.blend"])
def test_supports_that_come_with_the_file(source, run, tmp_path):
    points, quads = roofs.grid(6, roofs.flat)
    feet = np.unique([quads[k] for k in (0, 5, 30, 35)])
    if source == "groups.obj":
        lines = [f"v {x} {y} {z}" for x, y, z in points]
        for k, quad in enumerate(quads):
            lines += ["g Feet" if k in (0, 5, 30, 35) else "g Deck", "f " + " ".join(str(i + 1) for i in quad)]
        (tmp_path / source).write_text("\n".join(lines))
    elif source == "attribute.ply":
        header = "ply\nformat ascii 1.0\nelement vertex 49\n" + "".join(
            f"property float {n}\n" for n in [*"xyz", "Feet"]
        )
        header += "element face 36\nproperty list uchar int vertex_indices\nend_header\n"
        rows = [(*point, int(k in feet)) for k, point in enumerate(points)] + [(4, *quad) for quad in quads]
        (tmp_path / source).write_text(header + "".join(" ".join(map(str, row)) + "\n" for row in rows))
    else:
        add_object((points, quads)).vertex_groups.new(name="Feet").add(feet.tolist(), 1, "REPLACE")
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / source))
    run(f"form_find {source} out.obj --preset shell --pin-group Feet --up z")
    assert np.array_equal(np.flatnonzero(np.abs(read_obj(tmp_path / "out.obj")[0][:, 2]) < 1e-6), feet)


def test_the_up_axis_and_the_unit_of_a_bare_file(run, tmp_path):
    points, quads = roofs.grid(6, roofs.flat)
    write_obj(tmp_path / "z.obj", (points, quads))
    write_obj(tmp_path / "y.obj", (1000 * points[:, [0, 2, 1]] * [1, 1, -1], quads))
    usual, other = (
        run(f"form_find {a} --preset shell") for a in ("z.obj a.obj", "y.obj b.obj --up y --unit-scale .001")
    )
    assert other["total_load"] == pytest.approx(usual["total_load"], rel=1e-3)
    turned = read_obj(tmp_path / "b.obj")[0][:, [0, 2, 1]] * [1, -1, 1] / 1000
    assert np.allclose(turned, read_obj(tmp_path / "a.obj")[0], atol=0.01) and turned[:, 2].max() > 1


def test_a_reference_and_a_guide_from_other_files(run, tmp_path):
    points, quads = roofs.grid(8, roofs.flat)
    write_obj(tmp_path / "in.obj", (points, quads))
    write_obj(tmp_path / "above.obj", (points + np.array([0, 0, 0.5]), quads))
    assert run("analyze in.obj out.obj --reference above.obj")["mean_deviation"] == pytest.approx(0.5)
    assert len(read_obj(tmp_path / "out.obj")[0]) == len(points)
    ring = [f"v {5 * np.cos(a)} {5 * np.sin(a)} 0" for a in np.arange(60) * np.pi / 30]
    (tmp_path / "ring.obj").write_text("\n".join([*ring, "l " + " ".join(map(str, [*range(1, 61), 1]))]))
    run("quad_remesh in.obj out.obj --target-quads 400 --loop-guides ring.obj")
    assert (np.abs(np.linalg.norm(read_obj(tmp_path / "out.obj")[0], axis=1) - 5) < 0.02).sum() >= 20


def test_each_object_gets_the_tool_unless_some_are_named(run):
    ball = add_object(shapes.sphere(), "Ball")
    add_object(shapes.torus(), "Ring").parent = ball
    bpy.context.scene.collection.objects.link(twin := ball.copy())
    twin.name, twin.location.x, ball["part"] = "Twin", 3, "A-17"
    add_object(shapes.cube(), "Hidden").hide_set(True)
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()))

    def quad_objects():
        bpy.ops.wm.open_mainfile(filepath=str(Path("out.blend").absolute()))
        assert sorted(bpy.data.objects.keys()) == ["Ball", "Hidden", "Ring", "Twin"]
        return {obj.name for obj in bpy.data.objects if len(obj.data.loops) == 4 * len(obj.data.polygons)}

    report = run("quad_remesh in.blend out.blend --target-quads 150")
    assert quad_objects() == {"Ball", "Ring", "Twin"} and [r["object"] for r in report["objects"]] == ["Ball", "Ring"]
    objects = bpy.data.objects
    assert objects["Ring"].parent == objects["Ball"] and objects["Ball"].data == objects["Twin"].data
    assert objects["Ball"]["part"] == "A-17" and objects["Ball"].visible_get() and not objects["Hidden"].visible_get()
    run("quad_remesh in.blend out.blend --target-quads 150 --object Ring")
    assert quad_objects() == {"Ring"}
    run("export_fabrication out.blend . --object Ring")
    assert Path("Ring_panels.csv").exists()


def test_a_handle_is_added_and_pulls(run, tmp_path):
    run("add_example bar.blend --tool elastic")
    run("elastic_add_handle bar.blend bar.blend --handle-group Tip --offset 0 0 0.5")
    run("elastic_deform bar.blend bent.obj --pin-group Root --gravity 0 --resolution 12 --up z")
    points = read_obj(tmp_path / "bent.obj")[0]
    assert points[points[:, 0] > 0.95, 2].mean() == pytest.approx(0.5, abs=0.02)
    run("elastic_bake bar.blend swing.glb --pin-group Root --resolution 8 --frame-end 4")
    assert b"Frame 4" in (tmp_path / "swing.glb").read_bytes()


def test_singularities_are_edited_from_file_to_file(run, tmp_path):
    write_obj(tmp_path / "in.obj", shapes.sphere())
    found = run("preview_field in.obj a.blend --target-quads 400")["singularities"]
    edited = run("edit_singularity a.blend a.blend --target-quads 400 --action add --location 0 0 1")
    assert len(edited["singularities"]) == len(found) + 2
    assert run("quad_remesh a.blend out.obj --target-quads 400")["irregular_vertices"] == len(found) + 2
    run("reset_singularities a.blend a.blend")
    assert cli.run(["reset_singularities", "a.blend", "b.blend"]) == 1


def test_a_sketch_is_modelled_from_file_to_file(run):
    run("add_example a.blend --tool sketch")
    run("setup_sketch a.blend a.blend")
    run("mark_stroke a.blend a.blend --location 0.11 0 0.6 --role silhouette")
    run("clear_stroke_marks a.blend a.blend")
    run("snap_primitive a.blend a.blend --kind cylinder --location 0 0 0.1 --size 1.1 1.1 0.22 --rotation 5 0 0")
    run("snap_primitive a.blend a.blend --kind cone --location 0 0 1.5 --size 1.2 1.2 0.7 --no-use-relations")
    run("add_relation a.blend a.blend --kind parallel --first Cylinder --second Cone")
    run("enable_relation a.blend a.blend --index 0 --no-enable")
    run("solve_sketch a.blend a.blend")
    assert [relation.enabled for relation in bpy.context.scene.meshwright_sketch.relations] == [False]
    run("remove_relation a.blend a.blend --index 0")
    base = bpy.data.objects["Cylinder"]
    assert np.allclose(base.dimensions, (1, 1, 0.2), atol=0.01) and meshwright.report(base)["tool"] == "snap_primitive"
    assert not bpy.context.scene.meshwright_sketch.relations
