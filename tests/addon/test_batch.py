"""Batches with real worker processes, and on a real Dask cluster on this machine."""

import contextlib
import csv
import errno
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import bpy
import numpy as np
import psutil
import pytest
from mesh_files import off_text, read_obj, stl_bytes, write_obj
from support import roofs, shapes

from meshwright.addon.cli import entry as cli
from meshwright.addon.cli.batch import cluster as cluster_side
from meshwright.addon.cli.batch import workers
from meshwright.addon.cli.batch.journal import Journal
from meshwright.addon.cli.command.task import Task

pytestmark = [
    pytest.mark.usefixtures("scene", "folders"),
    pytest.mark.skipif(bool(bpy.app.binary_path), reason="an executable's workers need the installed zip"),
]
COMMAND = [*workers.PYTHON_COMMAND[:-1], "batch", "recipe.toml", "in", "out"]
REMESH = '[[step]]\ntool = "quad_remesh"\ntarget_quads = 150\n'
BY_LENGTH = '[[step]]\ntool = "quad_remesh"\nedge_length = 0.3\n'  # A large model takes long.


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


def batch(recipe, *more):
    Path("recipe.toml").write_text(recipe, "utf-8")
    return cli.run(["batch", "recipe.toml", "in", "out", *more])


def start(recipe, *more):
    Path("recipe.toml").write_text(recipe, "utf-8")
    return subprocess.Popen([*COMMAND, *more], stderr=subprocess.PIPE, text=True)


def balls(**radii):
    points, triangles = shapes.sphere()
    for name, radius in radii.items():
        write_obj(Path("in", f"{name}.obj"), (radius * points, triangles))


def table():
    with open("out/summary.csv", encoding="utf-8-sig", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def statuses():
    return {name: row["status"] for name, row in table().items()}


def outputs():
    return sorted(
        path.relative_to("out").as_posix() for path in Path("out").rglob("*") if path.name != ".meshwright-journal"
    )


def until(condition):
    for _ in range(6000):
        if found := condition():
            return found
        time.sleep(0.02)
    raise TimeoutError


def solver_under(pid, other_than=None):
    """The first solver process to start below a process."""

    def found():
        try:
            below = psutil.Process(pid).children(recursive=True)
            return next((p for p in below if p != other_than and "solvers.core.worker" in p.cmdline()), None)
        except psutil.Error:
            return None

    return until(found)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_chain_over_a_folder_with_a_bad_file_and_then_again(capfd):
    Path("in/été").mkdir()
    balls(a=1, **{"=1+1": 2})
    Path("in/a.STL").write_bytes(stl_bytes(shapes.torus()))
    Path("in/été/b.off").write_text(off_text(shapes.sphere()))
    Path("in/cut.stl").write_bytes(stl_bytes(shapes.cube())[:-70])
    for other in ("notes.txt", "._a.obj"):
        Path("in", other).write_text("no mesh")
    recipe = f'\ufeffformat = "obj"\r\n{REMESH}symmetry = ["x"]\n[[step]]\ntool = "unwrap"\n'
    assert batch(recipe, "--jobs", "2") == 1
    said = capfd.readouterr().err
    assert "[5/5]" in said and "cut.stl: failed" in said and "header promises" in said
    assert outputs() == ["=1+1.obj", "a_obj.obj", "a_stl.obj", "summary.csv", "été", "été/b.obj"]
    assert statuses() == dict.fromkeys(["'=1+1.obj", "a.obj", "a.STL", "été/b.off"], "done") | {"cut.stl": "failed"}
    assert int(table()["a.obj"]["quad_remesh.quads"]) == len(read_obj("out/a_obj.obj")[1])
    assert "\nvt " in Path("out/a_obj.obj").read_text() and float(table()["a.obj"]["unwrap.stretch"]) >= 1

    kept, row = Path("out/a_obj.obj").stat().st_mtime_ns, table()["a.obj"]
    Path("in/cut.stl").write_bytes(stl_bytes(shapes.cube()))
    Path("out/été/b.obj").unlink()
    assert batch(recipe) == 0 and "3 of 5 files are done already" in capfd.readouterr().err
    assert Path("out/a_obj.obj").stat().st_mtime_ns == kept and table()["a.obj"] == row
    assert Path("out/cut.obj").exists() and Path("out/été/b.obj").exists()


def test_what_is_passed_over_is_named_and_a_changed_companion_is_noticed(capfd):
    Path("elsewhere").mkdir()
    Path("in/linked").symlink_to("../elsewhere")
    for name in ("part.3mf", "notes.txt"):
        Path("in", name).touch()
    Path("in/a.obj").write_text("mtllib a.mtl\nusemtl Oak\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n")
    Path("in/a.mtl").write_text("newmtl Oak\nmap_Kd oak.png\n")
    recipe = '[[step]]\ntool = "analyze"\n'
    assert batch(recipe) == 0
    said = capfd.readouterr().err
    assert all(name in said for name in ("linked", "part.3mf", "notes.txt")) and "a.mtl" not in said
    assert statuses() == {"a.obj": "done", "linked": "passed over", "part.3mf": "passed over"}
    bpy.data.images.new("Oak", 4, 4).save(filepath=str(Path("in/oak.png").absolute()))
    assert batch(recipe) == 0 and Path("out/a_textures/oak.png").is_file()
    assert "done already" not in capfd.readouterr().err
    assert batch(recipe) == 0 and "1 of 1 files are done already" in capfd.readouterr().err


def test_workers_share_the_cores(monkeypatch):
    monkeypatch.delenv("MESHWRIGHT_THREADS", raising=False)
    monkeypatch.setattr(workers, "_cores", lambda: 8)
    answer = "import os; print('@meshwright {\"status\": \"%s\"}' % os.environ['MESHWRIGHT_THREADS'])"
    tasks = {name: Task(name, name, []) for name in "abc"}
    results = workers.run_here(tasks, 60, (sys.executable, "-c", answer), jobs=3, watch=lambda _: None)
    assert [result.status for _, result in results] == ["2"] * 3


@pytest.mark.skipif(sys.platform == "win32", reason="uses fcntl")
def test_the_journal_needs_no_lock_of_sqlites_and_says_so_if_the_disk_has_none(monkeypatch, capfd):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.lockf", unsupported)
    Journal(Path()).close()
    with contextlib.closing(sqlite3.connect(Journal.NAME)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with contextlib.closing(Journal(Path())) as journal:
            assert not journal.is_claimed("a.obj")
    assert "without locks" in capfd.readouterr().err


def test_nothing_is_replaced_without_force():
    balls(a=1, b=1)
    Path("out").mkdir()
    Path("out/b.obj").write_text("mine")
    assert batch(REMESH) == 1 and "--force" in table()["b.obj"]["message"]
    balls(a=2)
    assert batch(REMESH) == 1 and set(statuses().values()) == {"failed"}
    assert Path("out/b.obj").read_text() == "mine" and read_obj("out/a.obj")[0].max() < 1.1
    assert batch(REMESH, "--force") == 0 and read_obj("out/a.obj")[0].max() > 1.9


def test_from_a_net_to_the_workshop():
    write_obj(Path("in/net.obj"), roofs.grid(6, roofs.flat))
    write_obj(Path("in/other.obj"), shapes.cube())
    recipe = """pattern = "N*.obj"
        [[step]]
        tool = "form_find"
        preset = "shell"
        group.Feet = ["x<0% y<0%", "x<0% y>100%", "x>100% y<0%", "x>100% y>100%"]
        pin-group = "Feet"
        [[step]]
        tool = "export_fabrication"
        """
    assert batch(recipe) == 0 and list(table()) == ["net.obj"]
    assert {"net.obj", "net_beams.csv", "net_outlines.dxf"} < set(outputs())
    assert (np.abs(read_obj("out/net.obj")[0][:, 2]) < 1e-6).sum() == 4


def test_a_file_that_takes_too_long_is_given_up():
    balls(a=75, b=1)
    assert batch(f"timeout = 0.001\n{BY_LENGTH}", "--timeout", "5") == 1
    assert statuses() == {"a.obj": "timed out", "b.obj": "done"} and outputs() == ["b.obj", "summary.csv"]


@pytest.mark.parametrize("victim", ["worker", "solver"])
def test_a_killed_process_costs_no_file(victim):
    balls(a=1, b=1)
    with start(BY_LENGTH) as running:
        solver = solver_under(running.pid)
        (solver.parent() if victim == "worker" else solver).kill()
        assert running.wait(200) == 0
    assert outputs() == ["a.obj", "b.obj", "summary.csv"] and has_ended(solver)


def test_a_file_that_kills_two_workers_is_given_up():
    balls(a=75, b=1)
    with start(BY_LENGTH) as running:
        (first := solver_under(running.pid)).parent().kill()
        solver_under(running.pid, other_than=first).parent().kill()
        assert running.wait(200) == 1
    assert statuses() == {"a.obj": "crashed", "b.obj": "done"}


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_batch_leaves_no_process_and_resumes(number, capfd):
    balls(a=1, b=75, c=1)
    with start(BY_LENGTH) as running:
        assert "a.obj: done" in running.stderr.readline()
        below = psutil.Process(running.pid).children(recursive=True)
        assert batch(BY_LENGTH) == 1 and "Another batch" in capfd.readouterr().err
        running.send_signal(getattr(signal, number))
        running.wait(60)
    until(lambda: all(map(has_ended, below)))
    if number != "SIGKILL":
        assert running.returncode == 130 and statuses() == {"a.obj": "done", "b.obj": "not run", "c.obj": "not run"}
    balls(b=1)
    Path("out/b.obj").write_text("what the stopped run had just put in place")
    assert batch(BY_LENGTH) == 0 and "1 of 3 files are done already" in capfd.readouterr().err
    assert outputs() == ["a.obj", "b.obj", "c.obj", "summary.csv"]


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ("[[step]]\ntool = quad_remesh", "not valid TOML"),
        ('format = "obj"', "no step"),
        (f'formt = "obj"\n{REMESH}', "use format"),
        (f'format = "off"\n{REMESH}', "can be written"),
        (f"format_version = 2\n{REMESH}", "update"),
        (f"timeout = -1\n{REMESH}", "above zero"),
        (f'pattern = "*.fbx"\n{REMESH}', "No mesh file"),
        ('[[step]]\ntool = "quadremesh"', "use quad_remesh"),
        (f"{REMESH}{REMESH}adaptivty = 1", 'in step 2, "adaptivty" is not an option of quad_remesh: use adaptivity'),
        (f"{REMESH}adaptivity = 3", "use 0 to 1"),
        (f'{REMESH}use_sharp = "yes"', "true or false"),
        (f'{REMESH}symmetry = ["W"]', "one of X, Y, Z"),
        (f'{REMESH}group.A = "top"', "not part of a rule"),
        ('[[step]]\ntool = "panelize"\nselect = "A"', "not an option"),
    ],
)
def test_a_wrong_recipe_is_one_line_and_writes_nothing(recipe, message, capfd):
    balls(a=1)
    assert batch(recipe) == 1
    said = capfd.readouterr().err
    assert said.count("\n") == 1 and message in said and not Path("out").exists()


def test_a_journal_of_a_later_release_is_left_alone(capfd):
    balls(a=1)
    Path("out").mkdir()
    database = sqlite3.connect("out/.meshwright-journal")
    database.execute("PRAGMA user_version = 2")
    database.close()
    assert batch(REMESH) == 1 and "newer Meshwright" in capfd.readouterr().err and outputs() == []


def test_on_a_cluster_with_a_bad_file_a_slow_one_and_a_killed_worker():
    from distributed import LocalCluster

    balls(a=1, b=2, c=1, slow=75)
    Path("in/bad.obj").write_text("v 0 0")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        start(BY_LENGTH, "--scheduler", cluster.scheduler_address, "--timeout", "8") as running,
    ):
        solver = solver_under(cluster.workers[0].pid)
        psutil.Process(cluster.workers[0].pid).kill()
        assert running.wait(300) == 1 and "[5/5]" in running.stderr.read()
        assert not [p for w in cluster.workers.values() for p in psutil.Process(w.pid).children()]
    until(lambda: has_ended(solver))
    assert statuses() == dict.fromkeys(["a.obj", "b.obj", "c.obj"], "done") | {
        "bad.obj": "failed",
        "slow.obj": "timed out",
    }
    assert outputs() == ["a.obj", "b.obj", "c.obj", "summary.csv"]


def test_a_cluster_is_told_to_forget_a_finished_file():
    """It would run a task again whose result is still wanted when its worker dies."""
    from distributed import LocalCluster

    tasks = {name: Task(f"{name}.obj", "out.obj", []) for name in "ab"}
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(
        **options, processes=False, protocol="tcp", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    ) as local:
        for name, _ in cluster_side.run_on_cluster(tasks, 60, local.scheduler_address):
            until(lambda name=name: not any(key.endswith(f"-{name}") for key in list(local.scheduler.tasks)))


def test_a_scheduler_that_does_not_answer(monkeypatch, capfd):
    balls(a=1)
    monkeypatch.setattr("meshwright.addon.cli.batch.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert batch(REMESH, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}") == 1
    said = capfd.readouterr().err
    assert said.count("\n") == 1 and "No scheduler answers" in said
