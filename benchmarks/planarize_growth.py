"""How Planarize's time and memory grow with the mesh: `python benchmarks/planarize_growth.py [FACES ...]`.

A finer mesh of one surface has less warp to begin with, so each size is asked for a fifth of its own. Exits with 1 if
time or memory grows faster than the number of faces to the power 1.2.
"""

import multiprocessing
import os
import resource
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the solver process

import numpy as np
from support import roofs

from meshwright.solvers.architecture.planarize.messages import PlanarizeSettings
from meshwright.solvers.architecture.planarize.solver import planarize
from meshwright.solvers.architecture.shared.warp import face_warps
from meshwright.solvers.mesh.polygons import Polygons

MOST_EXPONENT = 1.2


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def solve(count: int) -> tuple[int, float]:
    points, faces = roofs.grid(round(count**0.5))
    mesh = Polygons.from_faces(faces, len(points))
    tolerance, start = face_warps(mesh, points)[0].max() / 5, time.process_time()
    result = planarize(mesh, points, PlanarizeSettings(tolerance))
    seconds = time.process_time() - start
    if face_warps(mesh, result)[0].max() > tolerance:
        raise RuntimeError(f"{len(mesh)} faces missed the tolerance")
    return len(mesh), seconds


def measure(count: int) -> tuple[int, float, float]:
    solve(36)  # loads the kernels
    before = peak_megabytes()
    return *solve(count), peak_megabytes() - before


def main() -> int:
    rows = []
    print(f"{'faces':>8}{'seconds':>9}{'MB':>7}")
    for count in map(int, sys.argv[1:] or (2_000, 20_000, 200_000)):
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            rows.append(fresh.apply(measure, (count,)))
        print("{:8}{:9.2f}{:7.0f}".format(*rows[-1]), flush=True)
    faces, *costs = np.log(rows).T
    exponents = [np.polyfit(faces, cost, 1)[0] for cost in costs]
    print("time grows as faces^{:.2f}, memory as faces^{:.2f} (at most {})".format(*exponents, MOST_EXPONENT))
    return int(max(exponents) > MOST_EXPONENT)


if __name__ == "__main__":
    sys.exit(main())
