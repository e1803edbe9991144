"""What Quad Remesh gains from cores, from a second press and on many parts: `python benchmarks/remesh_waits.py [PART]`.

The parts are `cores`, `again` and `many`. Times are those of the whole operator.
"""

import os
import sys
import time
from collections.abc import Iterator

import bpy
import numpy as np
from remesh_scale import scan
from remeshers import Mesh, alone_in_scene, ours
from support import shapes

import meshwright
from meshwright.addon.formats.chatter import quiet
from meshwright.addon.jobs.client import solver

_REPEATS = 2


def _samples() -> Iterator[tuple[str, Mesh, int]]:
    yield "figure", shapes.warty_body(30_000), 8000
    yield "scan", scan(500_000), 20_000


def _fresh_solver(threads: int) -> None:
    os.environ["MESHWRIGHT_THREADS"] = str(threads)
    solver.stop()
    ours(shapes.random_blobs(1), 800, False)  # This loads the kernels, and takes the place of the kept input.


def cores() -> None:
    print("| Mesh | One core | Two | Speed-up | Serial share | Sixteen would give |\n" + "|---" * 6 + "|")
    for name, mesh, count in _samples():
        seconds = {1: np.inf, 2: np.inf}
        for threads in _REPEATS * [1, 2]:
            _fresh_solver(threads)
            seconds[threads] = min(seconds[threads], ours(mesh, count, False)[2])
        serial = min(2 * seconds[2] / seconds[1] - 1, 1)  # Amdahl's law
        figures = f"{seconds[1] / seconds[2]:.2f} | {serial:.0%} | {1 / (serial + (1 - serial) / 16):.2f}"
        print(f"| {name} | {seconds[1]:.2f} | {seconds[2]:.2f} | {figures} |", flush=True)


def again() -> None:
    print("| Mesh | First press | Half the count | Share |\n|---|---|---|---|")
    for name, mesh, count in _samples():
        _fresh_solver(os.cpu_count() or 1)
        first = ours(mesh, count, False)[2]
        second = ours(mesh, count // 2, False)[2]
        print(f"| {name} | {first:.2f} | {second:.2f} | {second / first:.0%} |", flush=True)


def many() -> None:
    print("| Milliseconds for each | 100 loose parts | 1,000 | 100 objects | 1,000 |\n" + "|---" * 5 + "|")
    _fresh_solver(os.cpu_count() or 1)
    for name, shape, spread in (
        ("Copies of a cylinder", shapes.cylinder(16, 2), 0),
        ("Pebbles, all different", shapes.sphere(3), 0.2),
        ("Bricks, all different", shapes.cube(), 0.2),
    ):
        random = np.random.default_rng(0)
        parts = [(shape[0] * random.lognormal(0, spread, 3), shape[1]) for _ in range(1000)]
        times = [_milliseconds(parts[:count], joined) for joined in (True, False) for count in (100, 1000)]
        print(f"| {name} | " + " | ".join(f"{each:.1f}" for each in times) + " |", flush=True)


def _milliseconds(parts: list[Mesh], joined: bool) -> float:
    """For each part, at 54 quads."""
    places = 9 * np.array(list(np.ndindex(10, 10, 10)))
    if joined:
        alone_in_scene(shapes.join(*((part[0] + places[index], part[1]) for index, part in enumerate(parts))))
    else:
        bpy.ops.wm.read_homefile(use_empty=True)
        for part, place in zip(parts, places, strict=False):
            obj = bpy.data.objects.new("Part", bpy.data.meshes.new("Part"))
            obj.data.from_pydata(part[0].tolist(), [], part[1].tolist())
            obj.location = place
            bpy.context.collection.objects.link(obj)
        bpy.context.view_layer.objects.active = obj
    bpy.ops.object.select_all(action="SELECT")
    start = time.perf_counter()
    with quiet():
        bpy.ops.meshwright.quad_remesh(target_quads=54 * (len(parts) if joined else 1))
    return 1000 * (time.perf_counter() - start) / len(parts)


def main() -> None:
    meshwright.register()
    parts = {"cores": cores, "again": again, "many": many}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
