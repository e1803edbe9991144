"""Unwrap beside Blender's Minimum Stretch: `python benchmarks/unwrap.py [MESH.obj ...]`.

Times are wall seconds of the whole operators, packing included. Exits with 1 if we flip a triangle, have more stretch
on any mesh, or are not three times faster in the geometric mean. Needs Blender 4.3 or later.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import bpy
import numpy as np
from support import shapes
from support.objects import add_object

import meshwright
from meshwright.addon.scene.mesh_arrays import read_values

LEAST_SPEEDUP = 3


def minimum_stretch() -> None:
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.unwrap(method="MINIMUM_STRETCH")
    bpy.ops.object.mode_set(mode="OBJECT")


def measure(add: Callable[[], Any], tool: Callable[[], Any]) -> tuple[float, float, int]:
    """Seconds, Sander stretch, and flipped triangles."""
    bpy.ops.wm.read_homefile(use_empty=True)
    add()
    start = time.perf_counter()
    tool()
    seconds, mesh = time.perf_counter() - start, bpy.context.active_object.data
    points = read_values(mesh.vertices, "co", float, 3)[read_values(mesh.loop_triangles, "vertices", int, 3)]
    uv = read_values(mesh.uv_layers.active.uv, "vector", float, 2)[read_values(mesh.loop_triangles, "loops", int, 3)]
    sides, flat = points[:, 1:] - points[:, :1], uv[:, 1:] - uv[:, :1]
    areas, flat_areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1), np.linalg.det(flat)
    sound = flat_areas > 0
    squares = (np.linalg.solve(flat[sound], sides[sound]) ** 2).sum(axis=(1, 2)) / 2
    stretch = np.sqrt(np.average(squares, weights=areas[sound]) * np.abs(flat_areas).sum() / areas.sum())
    return seconds, float(stretch), int((~sound).sum())


def main() -> int:
    meshwright.register()
    cases: dict[str, Callable[[], Any]] = {
        Path(path).stem: partial(bpy.ops.wm.obj_import, filepath=path, use_split_objects=False) for path in sys.argv[1:]
    } or {
        "small head": partial(add_object, shapes.head(2000, seed=2)),
        "head": partial(add_object, shapes.head(18_000)),
        "large head": partial(add_object, shapes.head(57_000, seed=3)),
        "hills": partial(add_object, shapes.height_field(100, lambda x, y: 0.3 * np.sin(4 * x) * np.cos(5 * y))),
        "sock": partial(add_object, shapes.capped_cylinder(48, 10)),
    }
    measure(partial(add_object, shapes.head(200)), bpy.ops.meshwright.unwrap)  # starts the solver process
    print(f"{'':14}{'triangles':>10}   seconds, stretch, flips: ours, then Blender's")
    speedups, worse = [], False
    for name, add in cases.items():
        ours, theirs = (measure(add, tool) for tool in (bpy.ops.meshwright.unwrap, minimum_stretch))
        figures = "".join(f"{seconds:10.2f}{stretch:8.3f}{flips:4}" for seconds, stretch, flips in (ours, theirs))
        print(f"{name:14}{len(bpy.context.active_object.data.loop_triangles):10,}{figures}", flush=True)
        speedups.append(theirs[0] / ours[0])
        worse |= ours[2] > 0 or round(ours[1] / theirs[1], 3) > 1
    print(f"{geometric_mean(speedups):.1f} times Blender's speed")
    return int(worse or geometric_mean(speedups) < LEAST_SPEEDUP)


if __name__ == "__main__":
    sys.exit(main())
