"""Run inside a Blender with empty preferences: install the zip that MESHWRIGHT_ZIP names, and run every tool."""

import importlib
import importlib.util
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

MODULE = "bl_ext.user_default.meshwright"
PASSED = "TOUR PASSED on Blender"


def run(example: str, tool: str, **properties: Any) -> dict[str, Any]:
    """The report of a tool on an example. A fallback for a library that did not load would be a warning."""
    bpy.ops.meshwright.add_example(tool=example)
    assert getattr(bpy.ops.meshwright, tool)(**properties) == {"FINISHED"}, tool
    report = sys.modules[MODULE].report(bpy.context.active_object)
    assert report["tool"] == tool and not report["warnings"], report
    return report


def every_tool(folder: Path) -> None:
    assert abs(run("QUAD_REMESH", "quad_remesh", target_quads=1500)["quads"] - 1500) < 75
    assert run("FAIR", "preview_field", target_quads=500)["singularities"]
    assert run("PANELIZE", "panelize", target_quads=300)["worst_warp"] <= 0.5
    assert run("ANALYZE", "analyze", tolerance=0.25)["faces_over"] > 0
    assert run("PLANARIZE", "planarize", tolerance=0.25)["faces_over"] == 0
    assert run("FORM_FIND", "form_find", preset="SHELL", pin_group="Supports", rise=7)["most_tension"] < 1e-3
    beams = run("SIZE_BEAMS", "size_beams", pin_group="Supports", evaluations=100)
    assert beams["mass"] <= beams["single_mass"]
    run("EXPORT_FABRICATION", "export_fabrication", filepath=str(folder / "dome"))
    assert len(list(folder.glob("dome_*"))) == 5
    faired = run("FAIR", "fair", feature_size=0.4)
    assert faired["energy"] < faired["energy_before"] / 2
    assert run("UNWRAP", "unwrap")["stretch"] < 1.2
    assert run("ELASTIC", "elastic_deform", pin_group="Root", resolution=16)["largest_move"] > 0.1
    assert run("ELASTIC", "elastic_bake", pin_group="Root", resolution=12, frame_end=5)["frames"] == 5
    run("SKETCH", "snap_primitive", kind="CYLINDER", location=(0, 0, 0.1), size=(1.1, 1.1, 0.22))
    assert np.allclose(bpy.context.active_object.dimensions, (1, 1, 0.2), atol=0.01)


def every_format(folder: Path) -> None:
    cli = importlib.import_module(f"{MODULE}.addon.cli.entry")
    for kind in ("obj", "ply", "stl", "glb", "gltf", "fbx", "blend", *["usdc"] * bpy.app.build_options.usd):
        source, target = str(folder / f"in.{kind}"), str(folder / f"out.{kind}")
        assert cli.run(["add_example", source, "--tool", "unwrap", "--quiet", "--force"]) == 0, kind
        size = bpy.context.active_object.dimensions.length
        assert cli.run(["quad_remesh", source, target, "--target-quads", "200", "--quiet", "--force"]) == 0, kind
        assert np.allclose(bpy.context.active_object.dimensions.length, size, rtol=0.03), kind


def check_installation() -> None:
    """It runs in a second Blender, which must find the wheels too."""
    assert bpy.ops.meshwright.check_installation() == {"FINISHED"}
    text = bpy.data.texts["Meshwright Installation"].as_string()
    assert text.endswith("Meshwright works.\n"), text


def off_and_on() -> None:
    solver = sys.modules[f"{MODULE}.addon.jobs.client"].solver
    assert solver.pid
    bpy.ops.preferences.addon_disable(module=MODULE)
    assert solver.pid is None and not dir(bpy.ops.meshwright)
    bpy.ops.preferences.addon_enable(module=MODULE)
    assert run("PLANARIZE", "planarize", tolerance=0.25)["faces_over"] == 0
    if not bpy.app.binary_path and bpy.app.version < (5, 0):
        return  # These packages never exit after a reload, even without any add-on.
    handlers = len(bpy.app.handlers.depsgraph_update_post)
    bpy.utils.load_scripts(reload_scripts=True)
    assert solver.pid is None and len(bpy.app.handlers.depsgraph_update_post) == handlers
    assert run("PLANARIZE", "planarize", tolerance=0.25)["faces_over"] == 0


def main() -> None:
    assert not any(map(importlib.util.find_spec, ("scipy", "numba", "cvxopt", "meshwright"))), (
        "this Blender is not bare"
    )
    archive = os.environ["MESHWRIGHT_ZIP"]
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    bpy.ops.wm.save_userpref()
    with tempfile.TemporaryDirectory() as folder:
        every_tool(Path(folder))
        every_format(Path(folder))
    check_installation()
    off_and_on()
    assert not {"scipy", "numba", "cvxopt"} & set(sys.modules)
    print(PASSED, bpy.app.version_string, flush=True)
    if not bpy.app.binary_path and bpy.app.version < (4, 3):
        os._exit(0)  # This package crashes on exit once any add-on has had a property with an update callback.


if __name__ == "__main__":
    main()
