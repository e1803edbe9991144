"""Fair beside unfiltered descent and the paper's V-cycle: `python benchmarks/fair.py [MESH] [--plot FILE.png]`.

All minimise the same energy, that of Fair's first stage, on a closed MESH: an OBJ file of triangles, or the number of
triangles for a generated shape (26,000, as in the paper's Fig. 4). The goal is within 1 % of the least value found.
Times are processor seconds. Exits with 1 if an unfiltered method gets there in less than 50 times Fair's time.
With `--sizes`, time the whole of Fair at the sizes of the paper's Table 1 instead. With `--filters`, compare the ways
of filtering under each outer method, and exit with 1 if a V-cycle is faster than Fair.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the solver process

import numpy as np
from support import shapes
from support.plot import draw_curves

from meshwright.solvers.fairing.fair_mesh import fair_mesh
from meshwright.solvers.fairing.fair_spline import fair_spline
from meshwright.solvers.fairing.settings import FairSettings
from meshwright.solvers.fairing.spline_basis import cage_spline
from meshwright.solvers.fairing.willmore import BendingMetric, Region, WillmoreEnergy
from meshwright.solvers.mesh.geometry import face_areas
from meshwright.solvers.mesh.laplacian import cotangent_laplacian
from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.optimize.sobolev.descent import Descent, minimize
from meshwright.solvers.optimize.sobolev.filters import H1, H2, Filter, Laplacian, SobolevMetric
from meshwright.solvers.optimize.sobolev.v_cycle import v_cycle

LEAST_SPEEDUP, PATIENCE = 50, 55  # A rival is stopped at PATIENCE times Fair's time.
FILTER_LENGTH = 0.1  # of the root of the area
FILTER_PATIENCE = 8
CYCLE_SETTINGS = [(length, steps) for length in (0.1, 0.03, 0.3) for steps in (10, 3)]  # steps on each level


def trace(descend: Callable[..., Any], goal: float, seconds: float) -> Any:
    """The time and the energy at each step, until the goal is reached or time is up."""
    start, steps = time.process_time(), []

    def monitor(_: Any, value: float) -> bool:
        steps.append((time.process_time() - start, value))
        return value <= goal or steps[-1][0] > seconds

    descend(monitor=monitor)
    return np.array(steps)


def load(mesh: str) -> tuple[Any, Any]:
    if mesh.isdigit():
        return shapes.warty_body(int(mesh))
    lines = [line.split() for line in Path(mesh).read_text(errors="replace").splitlines()]
    triangles = [[int(word.partition("/")[0]) - 1 for word in line[1:]] for line in lines if line[:1] == ["f"]]
    return np.array([line[1:4] for line in lines if line[:1] == ["v"]], float), np.array(triangles)


class Problem:
    """Fair's first stage on a mesh, and the ways to minimise it. Each way returns its `trace`."""

    def __init__(self, mesh: str) -> None:
        points, triangles = load(mesh)
        self.points = points / np.sqrt(face_areas(points, triangles).sum())
        self.triangles = triangles.astype(np.int64)
        everywhere = np.ones(len(points), bool)
        shares = np.ones(len(triangles))
        self.energy = WillmoreEnergy(Region(self.points, self.triangles, shares, ~everywhere, everywhere, 0 * points))
        self.energy.anchor(self.points, 30)
        self.limit = self.energy.step_limit
        least = minimize(self.energy, self.points, self.moving(), Descent(tolerance=1e-6), step_limit=self.limit)
        self.goal = 1.01 * least.value
        self.ours = float(np.median([self.descend("LBFGS", self.moving, np.inf)[-1, 0] for _ in range(5)]))

    def laplacian(self, at: Any) -> Laplacian:
        return Laplacian(*cotangent_laplacian(at, self.triangles))

    def moving(self) -> BendingMetric:
        return BendingMetric(self.energy)

    def fixed(self, response: Filter) -> SobolevMetric:
        return SobolevMetric(self.laplacian(self.points), response, FILTER_LENGTH)

    def descend(self, method: str, new_metric: Callable[[], Any], seconds: float) -> Any:
        def run(**hooks: Any) -> None:
            minimize(self.energy, self.points, new_metric(), Descent(method, 10**9, 0), step_limit=self.limit, **hooks)

        return trace(run, self.goal, seconds)

    def cycle(self, method: str, seconds: float, length: float = FILTER_LENGTH, steps: int = 10) -> Any:
        run = partial(v_cycle, self.energy, self.points, self.laplacian, length, settings=Descent(method, steps))
        return trace(partial(run, step_limit=self.limit), self.goal, seconds)

    def ratio(self, steps: Any) -> str:
        seconds, value = steps[-1]
        return f"{'' if value <= self.goal else '> '}{seconds / self.ours:.1f}"


def race(mesh: str, plot: Path | None) -> int:
    problem = Problem(mesh)
    goal = problem.goal
    runs: dict[str, Callable[[float], Any]] = {
        "Fair: L-BFGS, moving H2": partial(problem.descend, "LBFGS", problem.moving),
        "CG, moving H2": partial(problem.descend, "CG", problem.moving),
        "Gradient, moving H2": partial(problem.descend, "GRADIENT", problem.moving),
        "L-BFGS, fixed H2": partial(problem.descend, "LBFGS", partial(problem.fixed, H2)),
        "L-BFGS, fixed H1": partial(problem.descend, "LBFGS", partial(problem.fixed, H1)),
        "CG, V-cycle": partial(problem.cycle, "CG"),
        "L-BFGS, unfiltered": partial(problem.descend, "LBFGS", lambda: None),
        "CG, unfiltered": partial(problem.descend, "CG", lambda: None),
        "Gradient, unfiltered": partial(problem.descend, "GRADIENT", lambda: None),
    }
    curves, missed = {}, False
    print(f"{'method':26}{'steps':>7}{'seconds':>9}{'over Fair':>11}{'energy / goal':>15}")
    for name, run in runs.items():
        steps = curves[name] = run(PATIENCE * problem.ours)
        seconds, value = steps[-1]
        print(f"{name:26}{len(steps):7}{seconds:9.2f}{problem.ratio(steps):>11}{value / goal:15.3f}", flush=True)
        missed |= "unfiltered" in name and value <= goal and seconds < LEAST_SPEEDUP * problem.ours
    if plot:
        draw_curves({name: steps / (1, goal) for name, steps in curves.items()}, "seconds", "energy / goal").save(plot)
    return int(missed)


def filters(mesh: str) -> int:
    """Each outer method with each way of filtering. The V-cycle gets the best of its settings."""
    problem = Problem(mesh)
    patience = FILTER_PATIENCE * problem.ours
    print(f"Time over Fair's\n{'':10}{'moving H2':>11}{'fixed H2':>11}{'V-cycle':>11}  its length and steps")
    missed = False
    for method in ("LBFGS", "CG", "GRADIENT"):
        moving = problem.descend(method, problem.moving, patience)
        fixed = problem.descend(method, partial(problem.fixed, H2), patience)
        cycles = {}
        seconds = patience
        for setting in CYCLE_SETTINGS:
            cycles[setting] = problem.cycle(method, seconds, *setting)
            seconds = min(seconds, cycles[setting][-1, 0])
        best = min(cycles, key=lambda each: (max(cycles[each][-1, 1], problem.goal), cycles[each][-1, 0]))
        ratios = "".join(f"{problem.ratio(steps):>11}" for steps in (moving, fixed, cycles[best]))
        print(f"{method:10}{ratios}  {best}", flush=True)
        missed |= cycles[best][-1, 1] <= problem.goal and cycles[best][-1, 0] < problem.ours
    return int(missed)


def sizes() -> int:
    fair_mesh(*shapes.warty_body(200))  # compiles
    for count in (720, 6000, 26_000, 153_000):
        mesh, start = shapes.warty_body(count), time.process_time()
        energy = fair_mesh(*mesh).faired.after / (4 * np.pi)
        print(f"{count:7,} triangles {time.process_time() - start:7.2f} s   energy {energy:.4f} of 4 pi", flush=True)
    points, quads = shapes.tube(16, 21, dent=0.3)
    for name in ("WILLMORE", "MEHLUM_TARROU"):
        start = time.process_time()
        spline = cage_spline(Polygons.from_faces(quads, len(points)), np.zeros(len(points), bool), True)
        fair_spline(points, spline, FairSettings(name))
        print(f"{len(quads):7,} patches   {time.process_time() - start:7.2f} s   {name}")
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", nargs="?", default="26000")
    parser.add_argument("--plot", type=Path, help="save the convergence plot here")
    parser.add_argument("--sizes", action="store_true")
    parser.add_argument("--filters", action="store_true")
    arguments = parser.parse_args()
    if arguments.filters:
        sys.exit(filters(arguments.mesh))
    sys.exit(sizes() if arguments.sizes else race(arguments.mesh, arguments.plot))
