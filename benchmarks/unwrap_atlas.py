"""Unwrap without seams, beside xatlas and Smart UV Project: `python benchmarks/unwrap_atlas.py [FOLDER or OBJ ...]`.

Needs `pip install xatlas`. The rivals run with their defaults, which keep next to no margin; Unwrap keeps its own.
xatlas chooses the proportions of its texture, and is credited with the share of that rectangle. Seams are the length
of the cut edges over the root of the area. Seconds are processor time, in both of our processes. Exits with 1 if our
map overlaps, or if it loses to xatlas in mean share, mean seams or total time.
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any, NamedTuple

import bpy
import numpy as np
import psutil
import xatlas
from support import shapes, uv_measures
from support.objects import add_object

import meshwright
from meshwright.addon.scene.mesh_arrays import read_values


class Row(NamedTuple):
    share: float
    seams: float
    stretch: float
    overlap: float
    seconds: float


def processor_seconds() -> float:
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in psutil.Process(os.getpid()).children())


def stored_uv(mesh: Any) -> Any:
    uv = read_values(mesh.uv_layers.active.uv, "vector", np.float32, 2).astype(float) @ (1, 1j)
    return uv[read_values(mesh.loop_triangles, "loops", np.int32, 3)]


def ours(obj: Any, points: Any, triangles: Any) -> Any:
    bpy.ops.meshwright.unwrap(add_seams="ALWAYS")
    return stored_uv(obj.data)


def by_xatlas(obj: Any, points: Any, triangles: Any) -> Any:
    atlas = xatlas.Atlas()
    atlas.add_mesh(points, triangles.astype(np.uint32))
    atlas.generate()
    _, corners, uv = atlas[0]
    return (uv.astype(float) @ (1, 1j))[corners]


def smart_project(obj: Any, points: Any, triangles: Any) -> Any:
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.smart_project()
    bpy.ops.object.mode_set(mode="OBJECT")
    return stored_uv(obj.data)


TOOLS = {"Unwrap": ours, "xatlas": by_xatlas, "Smart UV Project": smart_project}


def measure(mesh: Any, tool: Callable[..., Any]) -> Row:
    bpy.ops.wm.read_homefile(use_empty=True)
    if isinstance(mesh, Path):
        bpy.ops.wm.obj_import(filepath=str(mesh), use_split_objects=False)
    else:
        add_object(mesh)
    obj = bpy.context.active_object
    points = read_values(obj.data.vertices, "co", np.float32, 3)
    triangles = read_values(obj.data.loop_triangles, "vertices", np.int32, 3)
    start = processor_seconds()
    uv = tool(obj, points, triangles)
    seconds = processor_seconds() - start
    points = points.astype(float)
    return Row(
        share=uv_measures.share(uv),
        seams=uv_measures.seam_length(points, triangles, uv),
        stretch=uv_measures.stretch(points, triangles, uv),
        overlap=uv_measures.overlap(uv),
        seconds=seconds,
    )


def cases() -> dict[str, Any]:
    given = [Path(argument) for argument in sys.argv[1:]]
    files = [file for path in given for file in (sorted(path.glob("*.obj")) if path.is_dir() else [path])]
    if given:
        return {file.stem: file for file in files}
    return {
        "creature": shapes.creature(),
        "warty body": shapes.warty_body(20_000),
        "head": shapes.head(18_000),
        "torus": shapes.quad_torus(64, 32),
        "tower": shapes.tower(),
    }


def main() -> int:
    meshwright.register()
    for warm_up in (shapes.warty_body(500), shapes.cube()):
        measure(warm_up, ours)
    rows: dict[str, list[Row]] = {name: [] for name in TOOLS}
    print(f"| Mesh | Share | Seams | Stretch | Overlap | Seconds |   (each: {', '.join(TOOLS)})")
    for name, mesh in cases().items():
        found = [measure(mesh, tool) for tool in TOOLS.values()]
        for own, row in zip(rows.values(), found, strict=True):
            own.append(row)
        columns = zip(zip(*found, strict=True), (".0%", ".1f", ".3f", ".2%", ".2f"), strict=True)
        cells = [", ".join(format(value, style) for value in values) for values, style in columns]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    means = {}
    for name, own in rows.items():
        shares, seams, stretches, overlaps, seconds = zip(*own, strict=True)
        means[name] = total = Row(mean(shares), mean(seams), geometric_mean(stretches), max(overlaps), sum(seconds))
        print(
            f"| {name} | mean {total.share:.0%} | mean {total.seams:.1f} | mean {total.stretch:.3f} | "
            f"worst {total.overlap:.2%} | total {total.seconds:.1f} |"
        )
    we = means["Unwrap"]
    they = means["xatlas"]
    return int(we.overlap > 0 or we.share < they.share or we.seams > they.seams or we.seconds > they.seconds)


if __name__ == "__main__":
    sys.exit(main())
