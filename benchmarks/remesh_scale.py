"""How Quad Remesh scales, and how soon it answers: `python benchmarks/remesh_scale.py [PART ...]`.

`input` and `target` grow the mesh and the count; `huge` is ten million triangles; `stages` times the field and the map
alone; `latency` times starting and singularity edits. Memory is the solver process's peak, read from /proc, so this
runs on Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the solver process

import bpy
import numpy as np
from remeshers import Mesh, alone_in_scene, ours, quadriflow
from support import shapes

import meshwright
from meshwright.addon.formats.chatter import quiet
from meshwright.addon.jobs.client import solver
from meshwright.solvers.core.progress import Progress
from meshwright.solvers.remesh.controls import Guidance, RemeshSettings
from meshwright.solvers.remesh.field import design as flow
from meshwright.solvers.remesh.field import working_mesh
from meshwright.solvers.remesh.grid_map.chart import open_chart
from meshwright.solvers.remesh.layout.layouts import grid_maps
from meshwright.solvers.remesh.prepare.prepared import prepare
from meshwright.solvers.remesh.prepare.sizing import Spots


def scan(triangles: int) -> Mesh:
    """A lumpy closed surface with fine noise."""
    points, faces = shapes.sphere(round((triangles / 12) ** 0.5))
    x, y, z = points.T
    lumps = 0.2 * np.sin(4 * x + 1) * np.sin(5 * y) * np.cos(4 * z) + 0.02 * np.sin(17 * x + 11 * z) * np.sin(13 * y)
    noise = np.random.default_rng(0).normal(size=len(points)) * 0.2 / triangles**0.5
    return 10 * points * (1 + lumps + noise)[:, None], faces


def fresh_run(mesh: Mesh, count: int) -> tuple[int, float, float]:
    """Quads, seconds and gigabytes."""
    solver.stop()
    ours(shapes.sphere(), 100, False)
    _, quads, seconds = ours(mesh, count, False)
    peak = Path(f"/proc/{solver.pid}/status").read_text().partition("VmHWM:")[2].split()[0]
    return len(quads), seconds, int(peak) / 2**20


def by_input() -> None:
    print("| Triangles | Quads | Seconds | GB | QuadriFlow's seconds |\n|---|---|---|---|---|")
    for mesh in map(scan, (125_000, 500_000, 2_000_000)):
        (quads, seconds, peak), rival = fresh_run(mesh, 20_000), quadriflow(mesh, 20_000, False)
        theirs = f"{rival[2]:.1f}" if len(rival[1]) else "no result"
        print(f"| {len(mesh[1]):,} | {quads:,} | {seconds:.1f} | {peak:.2f} | {theirs} |", flush=True)


def huge() -> None:
    quads, seconds, peak = fresh_run(scan(10_000_000), 20_000)
    print(f"Ten million triangles: {quads:,} quads, {seconds:.0f} s, {peak:.1f} GB")


def by_target() -> None:
    print("| Target | Quads | Seconds | GB |\n|---|---|---|---|")
    for count in (100, 2000, 20_000, 200_000):
        print("| {:,} | {:,} | {:.1f} | {:.2f} |".format(count, *fresh_run(scan(50_000), count)), flush=True)


def by_stage() -> None:
    """On working meshes of the paper's sizes, with the cap on their size lifted."""
    print("| Triangles | Singularities | Field, seconds | Map, seconds |\n|---|---|---|---|")
    working_mesh.MOST_QUADS, mesh, started = 10**7, shapes.creature(0.03), dict[str, float]()
    for triangles in (2000, 10_000, 50_000, 200_000, 800_000):
        prepared = prepare(mesh[0], mesh[1], RemeshSettings(round(triangles / 3.4)), Guidance())
        made = flow.design_field(
            prepared.parts[0], prepared, Spots(), Progress(lambda _, __: started.update(at=time.process_time()))
        )
        middle, surface = time.process_time(), made.working_mesh.surface
        chart = open_chart(surface, made.field, made.sectors.singular_vertices(made.field), made.links)
        next(grid_maps(chart, made.working_mesh, made.sectors.energy.guided, prepared.count, prepared))
        times = f"{middle - started['at']:.2f} | {time.process_time() - middle:.2f}"
        if triangles > 2000:  # the first only loads the kernels
            print(f"| {len(surface.triangles):,} | {len(made.singularities().points)} | {times} |", flush=True)


_START = """
import os, time, bpy
start = time.perf_counter()
import meshwright; meshwright.register()
enabled = time.perf_counter()
bpy.ops.meshwright.quad_remesh(target_quads=100)
print(f"SECONDS enabling {enabled - start:.2f} s, then a whole small job {time.perf_counter() - enabled:.2f} s")
"""


def latency() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for name in ("First run", "New Blender"):
            environment = os.environ | {"MESHWRIGHT_CACHE_DIR": cache}
            output = subprocess.check_output([sys.executable, "-c", _START], text=True, env=environment)
            print(f"{name}:", output.partition("SECONDS")[2].strip().splitlines()[0])
    obj, times = alone_in_scene(scan(20_000)), []
    with quiet():
        bpy.ops.meshwright.preview_field(target_quads=6000)
        for found in (meshwright.report(obj) or {})["singularities"][:5]:
            place = np.array(found["location"])
            bpy.ops.meshwright.edit_singularity(target_quads=6000, location=place, target=place + 0.5)
            times.append((meshwright.report(obj) or {})["seconds"])
    print(f"Moving a singularity on {len(obj.data.polygons):,} triangles: at most {max(times):.2f} s")


def main() -> None:
    meshwright.register()
    parts = {"input": by_input, "huge": huge, "target": by_target, "stages": by_stage, "latency": latency}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
