"""Fair beside unfiltered descent and the paper's V-cycle: `python benchmarks/fair.py [MESH] [--plot FILE.png]`.

All minimise the same energy, that of Fair's first stage, on a closed MESH: an OBJ file of triangles, or the number of
triangles for a generated shape (26,000, as in the paper's Fig. 4). The goal is within 1 % of the least value found.
Times are processor seconds. Exits with 1 if an unfiltered method gets there in less than 50 times Fair's time.
With `--sizes`, time the whole of Fair at the sizes of the paper's Table 1 instead.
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
from meshwright.solvers.optimize.sobolev.filters import H1, H2, Laplacian, SobolevMetric
from meshwright.solvers.optimize.sobolev.v_cycle import v_cycle

LEAST_SPEEDUP, PATIENCE = 50, 55  # A rival is stopped at PATIENCE times Fair's time.
FILTER_LENGTH = 0.1  # of the root of the area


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


def race(mesh: str, plot: Path | None) -> int:
    points, triangles = load(mesh)
    points, triangles = points / np.sqrt(face_areas(points, triangles).sum()), triangles.astype(np.int64)
    everywhere = np.ones(len(points), bool)
    energy = WillmoreEnergy(Region(points, triangles, np.ones(len(triangles)), ~everywhere, everywhere, 0 * points))
    energy.anchor(points, 30)

    def laplacian(at: Any) -> Laplacian:
        return Laplacian(*cotangent_laplacian(at, triangles))

    def descend(method: str, new_metric: Callable[[], Any], **hooks: Any) -> Any:
        return minimize(energy, points, new_metric(), Descent(method, 10**9, 0), step_limit=energy.step_limit, **hooks)

    moving = partial(BendingMetric, energy)
    runs: dict[str, Callable[..., Any]] = {
        "Fair: L-BFGS, moving H2": partial(descend, "LBFGS", moving),
        "CG, moving H2": partial(descend, "CG", moving),
        "Gradient, moving H2": partial(descend, "GRADIENT", moving),
        "L-BFGS, fixed H2": partial(descend, "LBFGS", lambda: SobolevMetric(laplacian(points), H2, FILTER_LENGTH)),
        "L-BFGS, fixed H1": partial(descend, "LBFGS", lambda: SobolevMetric(laplacian(points), H1, FILTER_LENGTH)),
        "CG, V-cycle": partial(
            v_cycle, energy, points, laplacian, FILTER_LENGTH, settings=Descent("CG", 10), step_limit=energy.step_limit
        ),
        "L-BFGS, unfiltered": partial(descend, "LBFGS", lambda: None),
        "CG, unfiltered": partial(descend, "CG", lambda: None),
        "Gradient, unfiltered": partial(descend, "GRADIENT", lambda: None),
    }
    goal = 1.01 * minimize(energy, points, moving(), Descent(tolerance=1e-6), step_limit=energy.step_limit).value
    ours = float(np.median([trace(runs["Fair: L-BFGS, moving H2"], goal, np.inf)[-1, 0] for _ in range(5)]))
    curves, missed = {}, False
    print(f"{'method':26}{'steps':>7}{'seconds':>9}{'over Fair':>11}{'energy / goal':>15}")
    for name, run in runs.items():
        steps = curves[name] = trace(run, goal, PATIENCE * ours)
        seconds, value = steps[-1]
        ratio = f"{'' if value <= goal else '> '}{seconds / ours:.1f}"
        print(f"{name:26}{len(steps):7}{seconds:9.2f}{ratio:>11}{value / goal:15.3f}", flush=True)
        missed |= "unfiltered" in name and value <= goal and seconds < LEAST_SPEEDUP * ours
    if plot:
        draw_curves({name: steps / (1, goal) for name, steps in curves.items()}, "seconds", "energy / goal").save(plot)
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
    arguments = parser.parse_args()
    sys.exit(sizes() if arguments.sizes else race(arguments.mesh, arguments.plot))
