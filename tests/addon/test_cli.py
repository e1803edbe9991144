import json
import re

import numpy as np
import pytest
import shapes
from processes import run_script
from scenes import assert_valid

from meshwright.addon import cli

pytestmark = pytest.mark.usefixtures("scene")


def write_obj(path, mesh):
    lines = [f"v {x} {y} {z}" for x, y, z in mesh[0]] + ["f " + " ".join(str(i + 1) for i in f) for f in mesh[1]]
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def read_obj(path):
    rows = [line.split() for line in path.read_text().splitlines()]
    points = np.array([row[1:4] for row in rows if row[:1] == ["v"]], float)
    return points, np.array([[int(w.split("/")[0]) - 1 for w in row[1:]] for row in rows if row[:1] == ["f"]])


def test_the_command_in_a_process_of_its_own(tmp_path):
    points, triangles = shapes.cube()
    source = write_obj(tmp_path / "in.obj", (points * [1, 2, 3] + [5, 0, 0], triangles))
    words = [source, "out.obj", "--target-quads", "352", "--use-sharp", "--sharp-angle", "40", "--report", "r.json"]
    done = run_script(
        f"import sys; sys.argv[1:] = ['quad_remesh', *{words}]\nfrom meshwright.addon.cli import main; main()",
        cwd=tmp_path,
    )
    assert done.returncode == 0 and "% Rounding" in done.stderr and "Wrote out.obj" in done.stderr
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
        ("text.obj out.obj", 1, "text"),
        ("in.obj out.xyz", 1, "not of a known format"),
        ("in.obj nowhere/out.obj", 1, "folder is missing"),
        ("in.obj text.obj", 1, "pass --force"),
        ("in.obj out.obj --report in.obj --force", 1, "also the input"),
        ("in.obj out.obj --target-quads 2", 1, "2 quads is out of range"),
        ("in.obj out.obj --target-quads many", 2, "--target-quads"),
        ("in.obj out.obj --adaptivity 3", 2, "use 0 to 1"),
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


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_an_obj_as_text_editors_save_it(encoding, line_end, tmp_path):
    source, target = tmp_path / "toit é (1).OBJ", tmp_path / "out.obj"
    lines = ["v 0 0 0", "v 2 0 0", "v 2 1 0", "v 0 1 0", "v 9 9 9", "f 1 2 3 4", ""]
    source.write_bytes(line_end.join(lines).encode(encoding))
    assert cli.run(["quad_remesh", str(source), str(target), "--target-quads", "8"]) == 0
    points, quads = read_obj(target)
    assert len(quads) == 8 and np.allclose(points.max(axis=0), [2, 1, 0])
