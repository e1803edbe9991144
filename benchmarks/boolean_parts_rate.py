"""Quad Remesh at its defaults on generated boolean parts: how many come out sound, and how long they take.

Time is a ratio to a smooth shape with as many triangles and quads, in the same run. Prints a table, and a line for each
part that is not sound. Exits with 1 if one of those has no warning, or if a part takes ten times as long.
"""

import argparse
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import bpy
from remeshers import alone_in_scene
from support import shapes, soundness
from support.boolean_parts import boolean_part
from support.picture import draw_object, save_sheet

import meshwright
from meshwright.addon.formats.chatter import quiet

MOST_SLOWDOWN = 10
_PICTURES = 24


class Run(NamedTuple):
    figures: soundness.Soundness
    warned: bool
    slowdown: float


def remesh(count: int) -> dict:
    with quiet():
        bpy.ops.meshwright.quad_remesh(target_quads=count)
    return meshwright.report(bpy.context.active_object) or {}


@cache
def smooth_seconds(triangles: int, count: int) -> float:
    alone_in_scene(shapes.warty_body(triangles))
    return remesh(count)["seconds"]


def table_row(name: str, runs: list[Run]) -> str:
    sound = sum(not run.figures.faults for run in runs)
    creases = [100 * run.figures.creases_kept for run in runs]
    slowdowns = [run.slowdown for run in runs]
    return (
        f"| {name} | {sound} of {len(runs)} | {mean(creases):.1f} | {min(creases):.1f} | "
        f"{100 * max(run.figures.gap for run in runs):.2f} | {median(slowdowns):.1f} | {max(slowdowns):.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=240)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--gallery", type=Path, default=Path("out/boolean-parts.png"))
    options = parser.parse_args()
    meshwright.register()
    smooth_seconds(500, 100)  # so that no timed run starts the solver process
    by_kind = defaultdict(list)
    pictures: list[Any] = []
    for seed in range(options.first_seed, options.first_seed + options.parts):
        bpy.ops.wm.read_homefile(use_empty=True)
        part = boolean_part(seed)
        report = remesh(part.quads)
        figures = soundness.measure(part.obj.data, bpy.context.active_object.data, part.quads)
        if figures.faults:
            print(f"{part.obj.name}: {', '.join(figures.faults)}; {figures}; {report['warnings']}", flush=True)
        if len(pictures) < _PICTURES:
            pictures.append(draw_object(bpy.context.active_object, part.obj.name, view=(25, 40), size=500))
        triangles = 2 ** max(len(part.obj.data.loop_triangles), 500).bit_length()
        slowdown = report["seconds"] / smooth_seconds(triangles, part.quads)
        by_kind[part.kind].append(Run(figures, bool(report["warnings"]), slowdown))
    runs = [run for own in by_kind.values() for run in own]
    print("| Parts | Sound | Creases kept %, mean | worst | Worst distance % | Time over smooth, median | worst |")
    print("|---" * 7 + "|")
    for name, own in [*by_kind.items(), ("all", runs)]:
        print(table_row(name, own))
    silent = sum(bool(run.figures.faults) and not run.warned for run in runs)
    needless = sum(not run.figures.faults and run.warned for run in runs)
    print(f"\nNot sound and without a warning: {silent}. Sound and with one: {needless}.")
    options.gallery.parent.mkdir(parents=True, exist_ok=True)
    save_sheet(pictures, options.gallery, 4)
    sys.exit(bool(silent) or max(run.slowdown for run in runs) >= MOST_SLOWDOWN)


if __name__ == "__main__":
    main()
