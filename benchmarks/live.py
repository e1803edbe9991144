"""Live mode's steps per second on 1,024 faces: `python benchmarks/live.py`.

A vertex is dragged up and down in Edit Mode. A step is the whole round, from reading the mesh through the solver
process to writing the mesh and its attributes; only drawing is left out. Exits with 1 below 20 steps a second.
"""

import os
import sys
import time
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the solver process

import bmesh
import bpy
import numpy as np
from support import roofs
from support.objects import add_object

import meshwright
from meshwright.addon.tools.building import live
from meshwright.addon.tools.building.form_settings import solver_settings
from meshwright.solvers.architecture.form_find.finder import Site
from meshwright.solvers.architecture.form_find.live import LiveForm
from meshwright.solvers.architecture.shared.statics import Loads
from meshwright.solvers.mesh.polygons import Polygons

LEAST_RATE, STEPS, SIDE = 20, 60, 32
CASES: dict[str, dict[str, Any]] = {
    "planar faces": {"use_planar": True},
    "equal lengths": {"lengths": "EQUAL"},
    "shell": {"preset": "SHELL"},
    "glass roof": {"preset": "GLASS_ROOF"},
    "gridshell": {"preset": "GRIDSHELL"},
}


def tick() -> None:
    if (seconds := live.tick()) is None:
        raise RuntimeError(live.failure)
    time.sleep(seconds)


def settle() -> None:
    tick()
    while live.session and live.session.busy:
        tick()


def drag(settings: dict[str, Any]) -> tuple[float, float, float]:
    """Steps per second, and the worst error in percent during the drag (median) and at rest after it."""
    bpy.ops.wm.read_homefile(use_empty=True)
    obj = add_object(roofs.grid(SIDE), "Roof")
    for name, value in settings.items():
        setattr(bpy.context.scene.meshwright.form_find, name, value)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.meshwright.live()
    settle()
    session, errors = live.session, []
    assert session is not None
    edit_mesh = bmesh.from_edit_mesh(obj.data)  # Its vertices are valid only while this is kept.
    handle = list(edit_mesh.verts)[(SIDE + 1) ** 2 // 2]
    handle.select, height, first, start = True, handle.co.z, session.steps, time.perf_counter()
    while (step := session.steps - first) < STEPS:
        handle.co.z = height + 0.6 * np.sin(0.08 * (step + 1))
        tick()
        errors.append(worst_error(obj))
    rate = STEPS / (time.perf_counter() - start)
    settle()
    bpy.ops.meshwright.live()
    return rate, float(np.median(errors)), worst_error(obj)


def solver_milliseconds() -> float:
    """The processor time of the solver's part of a step, which other programs disturb less than they do the rate."""
    settings = solver_settings(bpy.context.scene.meshwright.form_find)
    points, faces = roofs.grid(SIDE)
    site = Site(Polygons.from_faces(faces, len(points)), points, loads=Loads(0.2, 0.5))
    form, handles = LiveForm(site, settings), np.arange(len(points)) == len(points) // 2
    form.step(handles, points)
    start = time.process_time()
    for step in range(30):
        form.step(handles, points + np.array([0, 0, 0.02 * step]))
    return 1000 * (time.process_time() - start) / 30


def worst_error(obj: Any) -> float:
    return max((meshwright.report(obj) or {})["errors"].values())


def main() -> int:
    meshwright.register()
    print(f"{'constraints':15}{'steps/s':>8}{'error % moving':>16}{'at rest':>9}{'solver ms':>11}")
    rates = []
    for name, settings in CASES.items():
        rate, moving, resting = drag(settings)
        rates.append(rate)
        print(f"{name:15}{rate:8.0f}{moving:16.2f}{resting:9.2f}{solver_milliseconds():11.0f}", flush=True)
    return int(min(rates) < LEAST_RATE)


if __name__ == "__main__":
    sys.exit(main())
