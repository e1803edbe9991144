"""Enabling, ending and packaging."""

import gc
import os
import sys
import time
import tomllib
import zipfile
from pathlib import Path

import bpy
import pytest
from processes import ROOT, is_running, run_script
from scenes import snapshot

import meshwright
from meshwright.addon.jobs.client import solver
from meshwright.addon.tools.building import live

REMESH = """
import bpy
bpy.ops.mesh.primitive_torus_add()
assert bpy.ops.meshwright.quad_remesh(target_quads=200) == {"FINISHED"}
print("SIZES", {len(face.vertices) for face in bpy.context.active_object.data.polygons})
"""


def test_a_script_loads_no_solver_library_and_exits_by_itself_with_its_child():
    done = run_script(
        f"import sys, meshwright; meshwright.register()\n{REMESH}\nfrom meshwright.addon.jobs.client import solver\n"
        "print('LOADED', {'scipy', 'numba', 'cvxopt'} & set(sys.modules), 'PID', solver.pid)"
    )
    assert done.returncode == 0 and "SIZES {4}" in done.stdout and "LOADED set()" in done.stdout
    assert not is_running(int(done.stdout.partition("PID")[2].split()[0]))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_child_ends_when_blender_crashes_in_the_middle_of_a_job():
    done = run_script(
        "import os, meshwright; meshwright.register()\n"
        "from meshwright.addon.jobs import client, job_operator\n"
        "def crash(stage, fraction):\n"
        "    if fraction: print('PID', client.solver.pid, flush=True); os._exit(3)\n"
        f"job_operator._listeners.append(crash)\n{REMESH.replace('200', '900000')}"
    )
    pid = int(done.stdout.partition("PID")[2].split()[0])
    for _ in range(300):
        if not is_running(pid):
            break
        time.sleep(0.1)
    assert done.returncode == 3 and not is_running(pid)


def test_unregistering_leaves_nothing_and_may_be_repeated(addon):
    def traces():
        handlers = [
            h for name in dir(bpy.app.handlers) if isinstance(hs := getattr(bpy.app.handlers, name), list) for h in hs
        ]
        owners = (bpy.types.Scene, bpy.types.Object, bpy.types.WindowManager)
        properties = [name for owner in owners for name in dir(owner) if name.startswith("meshwright")]
        hooks = handlers + bpy.types.VIEW3D_MT_add._dyn_ui_initialize()
        ours = [hook for hook in hooks if hook.__module__.startswith("meshwright")]
        return ours + properties + dir(bpy.ops.meshwright) + [n for n in dir(bpy.types) if n.startswith("MESHWRIGHT")]

    assert traces()
    meshwright.unregister()
    meshwright.unregister()
    left = traces()
    meshwright.register()
    assert not left and traces()


def start_live():
    bpy.ops.meshwright.add_example(tool="PLANARIZE")
    bpy.context.scene.meshwright.form_find.use_planar = True
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.meshwright.live()
    assert solver.job and bpy.app.timers.is_registered(live.tick)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_unregistering_in_live_mode_ends_its_timer_and_process(scene):
    start_live()
    pid = solver.pid
    meshwright.unregister()
    left = is_running(pid), bpy.app.timers.is_registered(live.tick)
    meshwright.register()
    assert left == (False, False)


def test_loading_a_file_ends_live_mode_and_leaves_that_file_alone(scene, tmp_path):
    start_live()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "same.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "same.blend"))
    before = snapshot()
    assert (live.tick(), live.session, solver.job) == (None, None, None)
    assert snapshot() == before and not bpy.app.timers.is_registered(live.tick)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_fifty_jobs_leave_no_data_objects_or_open_files(scene):
    """`benchmarks/memory.py` measures the processes' memory."""
    bpy.ops.meshwright.add_example(tool="PLANARIZE")

    def after(jobs):
        for _ in range(jobs):
            bpy.ops.meshwright.analyze(use_forces=True)
        gc.collect()
        return len(gc.get_objects()), len(bpy.data.user_map()), len(os.listdir("/proc/self/fd")), solver.pid

    (objects_before, *before), (objects, *rest) = after(3), after(50)
    assert objects - objects_before < 25 and rest == before


def test_every_setting_and_operator_has_a_tooltip(addon):
    for name in dir(bpy.ops.meshwright):
        rna = getattr(bpy.ops.meshwright, name).get_rna_type()
        assert rna.description and "undocumented" not in rna.description
        assert [p.identifier for p in rna.properties if not p.description and not p.is_hidden] == []


def test_pip_lists_every_package_and_the_versions_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    found = [
        path.parent.relative_to(ROOT)
        for top in ("addon", "operators", "panels", "solvers")
        for path in (ROOT / top).rglob("__init__.py")
    ]
    assert set(project["tool"]["setuptools"]["packages"]) == {"meshwright"} | {
        ".".join(("meshwright", *p.parts)) for p in found
    }
    assert project["project"]["version"] == tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"]


@pytest.mark.skipif(bool(bpy.app.binary_path), reason="the builder comes with the bpy package")
def test_the_zip_installs_says_that_it_compiles_and_remeshes(tmp_path):
    import build_zip
    import wheels

    # The libraries are those of the environment, so that the test needs no download.
    archive = build_zip.build(tmp_path, wheels.this_python(), wheels.this_platform(), bundled=[])
    assert {Path(name).parts[0] for name in zipfile.ZipFile(archive).namelist()} >= {"LICENSE", "solvers"}
    done = run_script(
        f"import bpy; bpy.ops.extensions.package_install_files(filepath={str(archive)!r}, repo='user_default', "
        "enable_on_install=True)\n"
        "from bl_ext.user_default.meshwright.addon.jobs.job_operator import _listeners\n"
        f"_listeners.append(lambda stage, _: print(stage))\n{REMESH}",
        env={k: v for k, v in os.environ.items() if k != "MESHWRIGHT_CACHE_DIR"}
        | {"BLENDER_USER_RESOURCES": str(tmp_path)},
    )
    assert done.returncode == 0, done.stderr
    assert "Compiling" in done.stdout and "SIZES {4}" in done.stdout
    assert list(tmp_path.glob("extensions/.user/*/meshwright/kernels/*.kernel"))
    assert not list(tmp_path.glob("extensions/user_default/**/*.kernel"))
