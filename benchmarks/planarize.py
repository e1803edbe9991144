"""Planarize beside compas_shapeop and mpfp: `python benchmarks/planarize.py [MESH.obj ...]`.

Times are processor seconds of the solvers alone, setting up included. Exits with 1 if we are not 20 times faster than
each rival in the geometric mean, or miss the tolerance.
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the solver process
sys.path.append(str(Path(__file__).parents[1] / "scripts"))

import mpfp
import numpy as np
import roofs
from compas_shapeop.shapeop import Solver

from meshwright.solvers.architecture.planarize import PlanarizeSettings, planarize
from meshwright.solvers.architecture.warp import face_warps
from meshwright.solvers.mesh.closest import ClosestPoints
from meshwright.solvers.mesh.polygons import Polygons

TOLERANCE, LEAST_SPEEDUP = 1e-3, 20
SHAPEOP_ROUNDS, SHAPEOP_ITERATIONS = 50, 200


def run_meshwright(mesh: Polygons, points: Any) -> Any:
    return planarize(Polygons(mesh.corners, mesh.sizes, len(points)), points, PlanarizeSettings(TOLERANCE))


def run_shapeop(mesh: Polygons, points: Any) -> Any:
    """Its default weight on the planes and a weight of 1 on closeness, until it meets the tolerance."""
    solver = Solver()
    solver.points = points.tolist()
    for face in mesh.faces():
        if len(face) > 3:
            solver.add_plane_constraint(face, 1e5)
    solver.add_closeness_constraints(list(range(len(points))), 1.0)
    solver.init()
    for _ in range(SHAPEOP_ROUNDS):
        solver.solve(SHAPEOP_ITERATIONS)
        if face_warps(mesh, result := np.array(solver.points))[0].max() <= TOLERANCE:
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


def measure(tool: Callable[[Polygons, Any], Any], points: Any, faces: list[list[int]]) -> tuple[float, float, float]:
    """Seconds, the worst warp, and the vertices' mean distance from the surface over its size."""
    mesh, start = Polygons.from_faces(faces, len(points)), time.process_time()
    result = tool(mesh, points)
    seconds = time.process_time() - start
    gaps = np.linalg.norm(ClosestPoints(points, mesh.triangles)(result).points - result, axis=1)
    return seconds, face_warps(mesh, result)[0].max(), gaps.mean() / np.linalg.norm(np.ptp(points, axis=0))


def main() -> int:
    cases = {Path(name).stem: read_obj(Path(name)) for name in sys.argv[1:]} or {
        "vault": roofs.grid(32),
        "waves": roofs.grid(28, lambda u, v: 0.2 * np.sin(2.5 * u + 0.3 * v) + 0.35 * np.cos(1.5 * v)),
        "honeycomb": roofs.honeycomb(10),
    }
    measure(run_meshwright, *roofs.grid(6))  # loads the kernels
    tools = {"meshwright": run_meshwright, "compas_shapeop": run_shapeop, "mpfp": run_mpfp}
    seconds: dict[str, list[float]] = {name: [] for name in tools}
    passed = True
    print(f"{'mesh':16}{'faces':>6} {'tool':15}{'seconds':>9}{'warp %':>9}{'deviation %':>13}")
    for case, shape in cases.items():
        for name, tool in tools.items():
            taken, warp, deviation = measure(tool, *shape)
            seconds[name].append(taken)
            passed &= name != "meshwright" or warp <= TOLERANCE
            print(f"{case:16}{len(shape[1]):6} {name:15}{taken:9.2f}{100 * warp:9.3f}{100 * deviation:13.3f}", flush=True)
    for name in list(tools)[1:]:
        speedup = geometric_mean(seconds[name]) / geometric_mean(seconds["meshwright"])
        passed &= speedup >= LEAST_SPEEDUP
        print(f"{speedup:.0f} times as fast as {name} (at least {LEAST_SPEEDUP})")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
