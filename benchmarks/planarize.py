"""Planarize beside compas_shapeop and mpfp: `python benchmarks/planarize.py [MESH.obj ...]`.

Times are processor seconds of the solvers alone, setting up included. ShapeOp has no stopping rule, so it is run
twice: until its faces are first flat enough, and until it is also within twice our distance of the surface. Exits
with 1 if we miss the tolerance, or are not 20 times as fast as each of those, in the geometric mean.
"""

import argparse
import os
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # one core each, as in the solver process

import mpfp
import numpy as np
from compas_shapeop.shapeop import Solver
from support import roofs

from meshwright.solvers.architecture.planarize.messages import PlanarizeSettings
from meshwright.solvers.architecture.planarize.solver import planarize
from meshwright.solvers.architecture.shared.warp import face_warps
from meshwright.solvers.mesh.closest import ClosestPoints
from meshwright.solvers.mesh.polygons import Polygons

TOLERANCE, LEAST_SPEEDUP = 1e-3, 20
SHAPEOP_ROUNDS, SHAPEOP_ITERATIONS = 50, 200
FIRST_FLAT, AS_NEAR = "compas_shapeop, flat", 2


def run_meshwright(mesh: Polygons, points: Any) -> Any:
    return planarize(Polygons(mesh.corners, mesh.sizes, len(points)), points, PlanarizeSettings(TOLERANCE))


def run_shapeop(mesh: Polygons, points: Any, most_deviation: float = np.inf) -> Any:
    """Its default weight on the planes and 1 on closeness, until it is flat and near enough, or for 10,000 steps."""
    solver = Solver()
    solver.points = points.tolist()
    for face in mesh.faces():
        if len(face) > 3:
            solver.add_plane_constraint(face, 1e5)
    solver.add_closeness_constraints(list(range(len(points))), 1.0)
    solver.init()
    for _ in range(SHAPEOP_ROUNDS):
        solver.solve(SHAPEOP_ITERATIONS)
        result = np.array(solver.points)
        if face_warps(mesh, result)[0].max() <= TOLERANCE and deviation(mesh, points, result) <= most_deviation:
            break
    return result


def run_mpfp(mesh: Polygons, points: Any) -> Any:
    """Its default settings. It has no tolerance to stop at."""
    settings = mpfp.MakePlanarSettings()
    settings.verbose = False
    return np.array(mpfp.make_planar_faces(points.tolist(), mesh.faces(), [], settings))


def read_obj(path: Path) -> roofs.Mesh:
    rows = [line.split() for line in path.read_text().splitlines()]
    points = np.array([row[1:4] for row in rows if row[:1] == ["v"]], float)
    return points, [[int(word.split("/")[0]) - 1 for word in row[1:]] for row in rows if row[:1] == ["f"]]


def deviation(mesh: Polygons, points: Any, result: Any) -> float:
    """The vertices' mean distance from the given surface, over its size."""
    gaps = np.linalg.norm(ClosestPoints(points, mesh.triangles)(result).points - result, axis=1)
    return gaps.mean() / np.linalg.norm(np.ptp(points, axis=0))


def measure(tool: Callable[[Polygons, Any], Any], points: Any, faces: list[list[int]]) -> tuple[float, float, float]:
    """Seconds, the worst warp, and the deviation."""
    mesh, start = Polygons.from_faces(faces, len(points)), time.process_time()
    result = tool(mesh, points)
    return time.process_time() - start, face_warps(mesh, result)[0].max(), deviation(mesh, points, result)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", nargs="*", type=Path, help="OBJ files (default: three generated roofs)")
    parser.add_argument("--skip-mpfp", action="store_true", help="it takes most of the time")
    options = parser.parse_args()
    cases = {path.stem: read_obj(path) for path in options.meshes} or {
        "vault": roofs.grid(32),
        "waves": roofs.grid(28, lambda u, v: 0.2 * np.sin(2.5 * u + 0.3 * v) + 0.35 * np.cos(1.5 * v)),
        "honeycomb": roofs.honeycomb(10),
    }
    measure(run_meshwright, *roofs.grid(6))  # loads the kernels
    speedups, passed = defaultdict(list), True
    print(f"{'mesh':16}{'faces':>6} {'tool':24}{'seconds':>9}{'warp %':>9}{'deviation %':>13}")
    for case, shape in cases.items():
        rows = {"meshwright": (ours := measure(run_meshwright, *shape))}
        rows[FIRST_FLAT] = measure(run_shapeop, *shape)
        rows["compas_shapeop, as near"] = measure(partial(run_shapeop, most_deviation=AS_NEAR * ours[2]), *shape)
        if not options.skip_mpfp:
            rows["mpfp"] = measure(run_mpfp, *shape)
        passed &= ours[1] <= TOLERANCE
        for name, (seconds, warp, gap) in rows.items():
            speedups[name].append(seconds / ours[0])
            print(f"{case:16}{len(shape[1]):6} {name:24}{seconds:9.2f}{100 * warp:9.3f}{100 * gap:13.3f}", flush=True)
    for name in list(speedups)[1:]:
        speedup = geometric_mean(speedups[name])
        passed &= speedup >= LEAST_SPEEDUP
        print(f"{speedup:4.0f} times as fast as {name}")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
