"""Sketch to 3D on drawings of known models: python benchmarks/sketch.py [accuracy|unseen|speed] [--trials N]"""

import argparse
import contextlib
import io
import time
from typing import Any

import bpy
import numpy as np
from support import sketches
from support.sketch_scenes import add_drawing, snap_roughly

import meshwright
from meshwright.addon.jobs.client import solver
from meshwright.addon.tools.sketch.objects import SceneAssembly
from meshwright.solvers.core.messages import Request
from meshwright.solvers.sketch.messages import BeginDragRequest, DrawnLines, Placement, PreviewRequest, SolveRequest
from meshwright.solvers.sketch.relations import violation
from meshwright.solvers.sketch.shapes import SHAPES

HANDS: dict[str, dict[str, Any]] = {
    "shaky": {"noise": 0.005},
    "sparse": {"noise": 0.005, "spacing": 0.02},
    "wandering": {"noise": 0.0, "wobble": 0.005},
    "scrappy": {"noise": 0.005, "scrappy": True},
}
DRAGS = [("lamp", 3), ("lamp", 0), ("lamp", 2), ("vase", 0), ("bent_pipe", 0), ("stacked_boxes", 1)]
MOVES = 40


def new_scene(subject: sketches.Subject, lines: list[Any]) -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    add_drawing(lines, subject.view)


def quietly(function: Any, *arguments: Any, **options: Any) -> Any:
    with contextlib.redirect_stdout(io.StringIO()):
        return function(*arguments, **options)


def accuracy(trials: int, hand: str, see_through: bool) -> None:
    print(f"\n| Model ({hand} strokes) | Passed | Size error: median, worst | Axis error: median, worst | Relations |")
    print("|---|---|---|---|---|")
    for name, make in sketches.SUBJECTS.items():
        subject = make()
        rows = list[Any]()
        lines = sketches.clean_lines(subject, see_through)
        for trial in range(trials):
            random = np.random.default_rng(1000 + trial)
            new_scene(subject, sketches.draw(lines, subject.view, random, **HANDS[hand]))
            try:
                objects = [quietly(snap_roughly, solid, random) for solid in subject.solids]
            except RuntimeError:
                rows.append((np.inf, np.inf, np.inf))
                continue
            stored = SceneAssembly(bpy.context)
            primitives = [stored.primitives[stored.objects.index(obj)] for obj in objects]
            errors = np.max([sketches.errors(*pair) for pair in zip(subject.solids, primitives, strict=True)], axis=0)
            broken = [violation(relation, primitives) for relation in subject.relations]
            rows.append((*errors, max(broken, default=0.0)))
        sizes, angles, broken_by = np.array(rows).T
        passed = np.sum((sizes < 0.02) & (angles < 2) & (broken_by < 1e-6))
        print(
            f"| {name.replace('_', ' ')} | {passed} of {trials} | {np.median(sizes):.1%}, {sizes.max():.1%} | "
            f"{np.median(angles):.1f}°, {angles.max():.1f}° | {broken_by.max():.0e} |"
        )


def unseen(trials: int, hand: str, see_through: bool) -> None:
    """A new model and a new view in each trial. One is wrong if a size is off by 10 % or an axis by 5 degrees."""
    print(f"\n| Family ({hand} strokes) | Passed | Size error: median, worst | Axis error: median, worst |", end="")
    print(" Wrong: all, unwarned | Needless warnings |\n|---|---|---|---|---|---|")
    for family in sketches.FAMILIES:
        rows = list[Any]()
        for trial in range(trials):
            random = np.random.default_rng(2000 + trial)
            subject = sketches.random_subject(family, random)
            lines = sketches.clean_lines(subject, see_through)
            new_scene(subject, sketches.draw(lines, subject.view, random, **HANDS[hand]))
            try:
                objects = [quietly(snap_roughly, solid, random) for solid in subject.solids]
            except RuntimeError:
                rows.append((np.inf, np.inf, True))
                continue
            stored = SceneAssembly(bpy.context)
            primitives = [stored.primitives[stored.objects.index(obj)] for obj in objects]
            errors = np.max([sketches.errors(*pair) for pair in zip(subject.solids, primitives, strict=True)], axis=0)
            reports = [meshwright.report(obj) for obj in objects]
            rows.append((*errors, any(report and report["warnings"] for report in reports)))
        sizes, angles, warned = np.array(rows).T
        wrong = (sizes > 0.1) | (angles > 5)
        print(
            f"| {family.replace('_', ' ')} | {np.sum((sizes < 0.02) & (angles < 2))} of {trials} | "
            f"{np.median(sizes):.1%}, {sizes.max():.1%} | {np.median(angles):.1f}°, {angles.max():.1f}° | "
            f"{wrong.sum()}, {np.sum(wrong & (warned == 0))} | {np.sum(~wrong & (warned > 0))} |"
        )


def run(request: Request) -> tuple[Any, float]:
    """A job's result, and the seconds from sending it to having that."""
    started = time.perf_counter()
    solver.submit(request)
    while (result := solver.poll(1.0)) is None:
        pass
    return result, time.perf_counter() - started


def drags() -> None:
    print("\n| Drag preview | Median | 95th percentile | Reading the strokes, once |\n|---|---|---|---|")
    for name, index in DRAGS:
        subject = sketches.SUBJECTS[name]()
        random = np.random.default_rng(0)
        solid = subject.solids[index]
        lines = sketches.draw(sketches.clean_lines(subject), subject.view, random)
        drawn = DrawnLines(lines, subject.view, marks=[])
        seconds = []
        readings = []
        for _ in range(3):
            _, reading = run(BeginDragRequest(drawn, others=[]))
            readings.append(reading)
            centre, axes, size = sketches.rough(solid, random)
            way = 0.5 * size.max() * subject.view[:, :2] @ random.standard_normal(2)
            for left in np.linspace(1, 0, MOVES):
                _, previewing = run(PreviewRequest(Placement(solid.kind, centre + left * way, axes.T, size)))
                seconds.append(previewing)
        median, slow = 1e3 * np.percentile(seconds, [50, 95])
        print(f"| {SHAPES[solid.kind].label} | {median:.0f} ms | {slow:.0f} ms | {1e3 * min(readings):.0f} ms |")


def twenty() -> None:
    subject = sketches.colonnade()
    random = np.random.default_rng(0)
    new_scene(subject, sketches.draw(sketches.clean_lines(subject), subject.view, random, noise=0.002))
    for solid in subject.solids:
        started = time.perf_counter()
        quietly(snap_roughly, solid, random)
    last = time.perf_counter() - started
    stored = SceneAssembly(bpy.context)
    everything = list(range(len(stored.primitives)))
    loose, _ = run(SolveRequest(stored.with_relations(set()), everything))
    stored.primitives = [loose.fitted[index].primitive for index in everything]
    solved, cold = run(SolveRequest(stored.with_relations(stored.enabled), everything))
    started = time.perf_counter()
    bpy.ops.meshwright.solve_sketch()
    again = time.perf_counter() - started
    print(f"\n| {len(stored.primitives)} primitives, {len(stored.enabled)} relations | Time |\n|---|---|")
    print(f"| Solving from separately fitted primitives, to {solved.report.violation:.0e} | {cold:.2f} s |")
    print(f"| `snap_primitive` for the last one, with all its steps | {last:.2f} s |")
    print(f"| `solve_sketch`, with reading and writing the meshes | {again:.2f} s |")


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure Sketch to 3D.")
    parser.add_argument("only", nargs="?", choices=["accuracy", "unseen", "speed"])
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--hand", choices=HANDS, default="shaky")
    parser.add_argument("--see-through", action="store_true", help="draw hidden lines too")
    arguments = parser.parse_args()
    meshwright.register()
    if arguments.only in (None, "unseen"):
        unseen(arguments.trials, arguments.hand, arguments.see_through)
    if arguments.only in (None, "accuracy"):
        accuracy(arguments.trials, arguments.hand, arguments.see_through)
    if arguments.only in (None, "speed"):
        drags()
        twenty()


if __name__ == "__main__":
    main()
