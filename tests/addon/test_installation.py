"""Check Installation, compiling in the background, and machines that are not like this one."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import bpy
import pytest
from mesh_files import write_obj
from processes import is_running, run_script
from scenes import add_object, snapshot
from support import roofs, shapes

import meshwright
from meshwright.addon.cli import compiled_mark, installation
from meshwright.addon.cli import entry as cli
from meshwright.addon.cli.background_check import background_check
from meshwright.addon.cli.batch import workers
from meshwright.addon.jobs.client import solver

needs_package = pytest.mark.skipif(bool(bpy.app.binary_path) or sys.platform != "linux", reason="forks or signals")


@pytest.fixture
def new_solver(scene):
    """The test's first job starts a solver process, in the environment that the test has set."""
    solver.stop()
    yield
    solver.stop()


def test_the_button_runs_every_case_and_leaves_the_scene_alone(scene):
    add_object(shapes.cube())
    before = snapshot()
    assert bpy.ops.meshwright.check_installation() == {"FINISHED"}
    text = bpy.data.texts["Meshwright Installation"].as_string()
    assert text.endswith(f"{installation.PASSED}\n") and text.count("\nok ") == len(installation.CASES), text
    assert "numba 0." in text and f"{Path.home()}{os.sep}" not in text
    assert snapshot() == before and compiled_mark.is_there()


def test_the_command_names_a_library_that_does_not_load_and_a_wrong_result(new_solver, tmp_path, monkeypatch, capfd):
    (tmp_path / "llvmlite").mkdir()
    (tmp_path / "llvmlite" / "__init__.py").write_text("raise OSError('Could not find module llvmlite.dll')")
    environment = meshwright.addon.jobs.environment
    folders = [str(tmp_path), *environment.library_folders()]
    monkeypatch.setattr(environment, "library_folders", lambda: folders)
    monkeypatch.setenv("MESHWRIGHT_CACHE_DIR", str(tmp_path))
    (right,) = (case for case in installation.CASES if case.tool == "analyze")
    monkeypatch.setattr(installation, "CASES", [right, right._replace(is_right=lambda _: False)])
    assert cli.run(["check_installation"]) == 1
    text = capfd.readouterr().out
    assert "FAILED  numba did not load (Could not find module llvmlite.dll)" in text
    assert "ok      analyze" in text and "FAILED  analyze: a wrong result" in text


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_tool_works_during_the_compiling_which_ends_with_the_add_on(scene):
    background_check.start(is_asked_for=False)
    pid = background_check._child.pid
    assert os.getpriority(os.PRIO_PROCESS, pid) >= 10
    add_object(roofs.grid(3))
    assert bpy.ops.meshwright.planarize() == {"FINISHED"}
    meshwright.unregister()
    meshwright.register()
    assert not is_running(pid) and not background_check.is_running


def test_another_programs_python_settings_do_not_reach_the_solver(new_solver, tmp_path, monkeypatch):
    for name in ("PYTHONHOME", "PYTHONPLATLIBDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    add_object(roofs.grid(3))
    assert bpy.ops.meshwright.analyze() == {"FINISHED"}


@needs_package
def test_a_forked_process_has_a_solver_of_its_own():
    done = run_script(
        "import bpy, meshwright, multiprocessing; meshwright.register()\n"
        "from meshwright.addon.jobs.client import solver\n"
        "def job(_):\n"
        "    bpy.ops.mesh.primitive_cube_add(); bpy.ops.meshwright.analyze(); return solver.pid\n"
        "own = job(0)\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool: (other,) = pool.map(job, [0])\n"
        "assert other != own == job(0)"
    )
    assert done.returncode == 0, done.stderr


@needs_package
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_command_says_one_line_and_leaves_nothing(number, tmp_path):
    write_obj(tmp_path / "in.obj", shapes.sphere())
    command = [*workers.PYTHON_COMMAND[:-1], "quad_remesh", "in.obj", "out.obj", "--target-quads", "500000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=tmp_path) as running:
        running.stderr.readline()
        running.send_signal(number)
        said = [line for line in running.stderr if "%" not in line]
    assert (running.returncode, said) == (130, ["meshwright: interrupted\n"])
    assert os.listdir(tmp_path) == ["in.obj"]
