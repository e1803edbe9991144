"""Elasticity with and without filters: `python benchmarks/elastic.py`.

First the rest shape of a twisted, sagging bar of 3,400 cells, by each method, to within 0.1 % of the least energy.
Then thin limbs beside beam theory, and a swinging cantilever at ever longer steps. Times are processor seconds. Exits
with 1 unless each limb is within 20 % or warned of, and a filtered step of ten times the unfiltered limit is stable,
while an unfiltered one just beyond that limit is not.
"""

import math
import os
import sys
import time
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the solver process

import numpy as np
from scipy.spatial.transform import Rotation
from support import shapes

from meshwright.solvers.elasticity.body import Body
from meshwright.solvers.elasticity.dynamics import Stepper, UnstableError, filtered_stepper
from meshwright.solvers.elasticity.messages import Hold
from meshwright.solvers.elasticity.settings import ElasticSettings, MotionSettings
from meshwright.solvers.elasticity.statics import potential, rest_shape
from meshwright.solvers.optimize.sobolev.descent import Descent, minimize
from meshwright.solvers.optimize.sobolev.filters import H1, H2, SobolevMetric

PATIENCE = 8.0  # seconds for each method
QUARTER_TURN = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


def bar(thickness: float, frames: int, settings: ElasticSettings, twisted: bool = False) -> Body:
    points, quads = shapes.bar((2, thickness, thickness))
    holds = [Hold("Root", points[:, 0] == 0, np.tile(np.eye(4), (frames, 1, 1)))]
    holds += [Hold("Tip", points[:, 0] == 2, QUARTER_TURN[None])] * twisted
    return Body(points, shapes.triangulated(quads), holds, settings)


def statics() -> None:
    small = bar(0.2, 1, ElasticSettings(1e9))
    sag = (small.points - small.carried(rest_shape(small).nodes))[small.points[:, 0] == 2, 2].mean()
    print(f"A cantilever sags {sag / (1.5 * 9810 * 2**4 / (1e9 * 0.2**2)):.3f} times what beam theory says.")
    start, body = time.process_time(), bar(0.42, 1, ElasticSettings(resolution=42), twisted=True)
    nodes = rest_shape(body).nodes
    print(f"Elastic Deform on {len(body.grid.cells):,} cells: {time.process_time() - start:.2f} s")
    energy, laplacian, first = potential(body, body.gravity), body.energy.laplacian(), body.grid.nodes.copy()
    first[body.held] = body.held_places(0)
    goal = energy(nodes)[0] + 1e-3 * abs(energy(nodes)[0])
    for name, response in (("H1", H1), ("H2", H2), ("unfiltered", None)):
        for method in ("LBFGS", "CG", "GRADIENT"):
            start = time.process_time()

            def monitor(_: Any, value: float, start: float = start) -> bool:
                return value <= goal or time.process_time() - start > PATIENCE

            metric = (
                SobolevMetric(laplacian, response, 10.0 if response is H1 else 0.1, body.held) if response else None
            )
            result = minimize(energy, first, metric, Descent(method, 10**9, 0), pinned=body.held, monitor=monitor)
            seconds = f"{'' if result.value <= goal else '> '}{time.process_time() - start:.2f}"
            print(f"{method:9}{name:11}{result.iterations:6} steps{seconds:>9} s", flush=True)


def limbs() -> bool:
    """Limbs 0.5 long on a pinned block, at the default resolution, which gives cells of about 0.03."""
    print("a limb's width and height, the grid's turn, cells, and its sag over that of beam theory")
    aslant = Rotation.from_rotvec((0.5, 0.6, 0.3)).as_matrix()
    block, block_quads = shapes.bar((0.47, 0.5, 0.5), (4, 4, 4))
    truthful = True
    for width, height, axes in (
        (0.03, 0.03, None), (0.01, 0.01, None), (0.004, 0.004, None), (0.2, 0.005, None),
        (0.05, 0.05, aslant), (0.01, 0.01, aslant), (0.15, 0.01, aslant),
    ):  # fmt: skip
        limb, quads = shapes.bar((0.55, width, height), (44, 1, 1))
        points = np.concatenate([block - (0.47, 0, 0), limb + np.array([-0.05, 0.003, 0.016])])
        triangles = shapes.triangulated(np.concatenate([block_quads, quads + len(block)]))
        material = ElasticSettings(1.5 * 9810 * 0.5**4 / height**2 / 0.005)
        body = Body(points, triangles, [Hold("Root", points[:, 0] < 1e-6, np.eye(4)[None])], material, axes)
        ratio = (points - body.carried(rest_shape(body).nodes))[points[:, 0] > 0.499, 2].mean() / 0.005
        warned = bool(len(body.grid.unresolved))
        turn = "along" if axes is None else "aslant"
        print(f"{width:6}{height:7} {turn:7}{len(body.grid.cells):7,}{ratio:6.2f}{' warned' * warned}", flush=True)
        truthful &= warned or abs(ratio - 1) < 0.2
    return truthful


def dynamics() -> bool:
    duration, stable, plain_swing = 1.0, {}, math.nan
    material = ElasticSettings(2e7)
    limit = Stepper(body := bar(0.2, 1, material), MotionSettings()).stable_step() * body.time_unit
    print("step over the unfiltered limit, seconds to simulate one, time of the first swing over the unfiltered one's")
    for filtered, ratio in ((False, 0.9), (False, 1.1), (True, 3), (True, 10), (True, 30)):
        steps = math.ceil(0.004 / (ratio * limit))
        settings = MotionSettings(steps * ratio * limit)
        frames = round(duration / settings.frame_time)
        body, start = bar(0.2, frames, material), time.process_time()
        stepper = (
            filtered_stepper(body, settings, ratio * limit / body.time_unit) if filtered else Stepper(body, settings)
        )
        try:
            with np.errstate(all="ignore"):
                heights = stepper.run(body.grid.nodes, frames, steps)[:, -1, 2]
            swing = int(heights.argmin()) * settings.frame_time
            plain_swing = plain_swing if filtered else swing
            outcome = f"{time.process_time() - start:7.2f}{swing / plain_swing:7.2f}"
        except UnstableError:
            outcome = ""
        stable[ratio] = bool(outcome)
        print(f"{'filtered' if filtered else 'unfiltered':11}{ratio:5}{outcome or '  unstable'}", flush=True)
    return stable[0.9] and stable[10] and not stable[1.1]


if __name__ == "__main__":
    statics()
    sys.exit(not all([limbs(), dynamics()]))
