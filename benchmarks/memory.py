"""Fifty jobs in a row, after twelve to warm up: `python benchmarks/memory.py`. Exits with 1 if memory grows by 5 %."""

import sys
from typing import Any

import bpy
import psutil

import meshwright
from meshwright.addon.formats.chatter import quiet
from meshwright.addon.jobs.client import solver

MOST_GROWTH = 1.05
JOBS: list[tuple[str, str, dict[str, Any]]] = [
    ("QUAD_REMESH", "quad_remesh", {"target_quads": 1500}),
    ("PLANARIZE", "planarize", {}),
    ("FAIR", "fair", {"feature_size": 0.4}),
    ("UNWRAP", "unwrap", {}),
    ("ELASTIC", "elastic_deform", {"pin_group": "Root"}),
    ("SIZE_BEAMS", "size_beams", {"pin_group": "Supports", "evaluations": 100}),
]


def megabytes_after(jobs: int) -> list[float]:
    """The most that Blender and the solver process held between the jobs of the last round."""
    sizes = []
    for number in range(jobs):
        example, tool, properties = JOBS[number % len(JOBS)]
        with quiet():
            bpy.ops.wm.read_homefile(use_empty=True)
            bpy.ops.meshwright.add_example(tool=example)
            getattr(bpy.ops.meshwright, tool)(**properties)
        sizes.append([psutil.Process(pid).memory_info().rss / 2**20 for pid in (None, solver.pid)])
    return [max(column) for column in zip(*sizes[-len(JOBS) :], strict=True)]


def main() -> int:
    meshwright.register()
    before, after = megabytes_after(12), megabytes_after(50)
    print("| Process | MB before | MB after |\n|---|---|---|")
    for name, old, new in zip(("Blender", "Solver"), before, after, strict=True):
        print(f"| {name} | {old:.0f} | {new:.0f} |")
    return int(any(new > MOST_GROWTH * old for old, new in zip(before, after, strict=True)))


if __name__ == "__main__":
    sys.exit(main())
