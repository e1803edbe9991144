"""Fair beside Blender's two smoothing modifiers on noisy meshes: `python benchmarks/fair_noise.py [FILE.obj ...]`.

Each vertex is moved at random, by 0.3 mean edges along its normal or by 0.12 along each axis (standard deviations).
Each tool gets its best setting for that mesh. The error is the root mean square distance of the vertices from the
clean mesh, in mean edges. Exits with 1 if a modifier comes nearer than Fair.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from support import shapes
from support.objects import add_object, mesh_of, shown_mesh

import meshwright
from meshwright.solvers.mesh.closest import ClosestPoints
from meshwright.solvers.mesh.geometry import norm
from meshwright.solvers.mesh.polygons import Polygons

FEATURE_SIZES = (1.5, 2, 3, 4)  # mean edges
MODIFIERS = {
    "SMOOTH": [{"iterations": 1, "factor": 0.25}] + [{"iterations": count, "factor": 0.5} for count in (1, 2, 3, 5, 8)],
    "LAPLACIANSMOOTH": [
        {"iterations": count, "lambda_factor": factor} for count, factor in ((1, 0.3), (1, 1), (1, 2.5), (3, 0.6))
    ],
}


def clear() -> None:
    for obj in list(bpy.data.objects):
        bpy.data.objects.remove(obj)


def made_by(add: Callable[[], Any]) -> Any:
    clear()
    add()
    return mesh_of(bpy.context.selected_objects[0])


def meshes(paths: list[str]) -> Iterator[tuple[str, Any]]:
    for path in paths:
        yield Path(path).stem, made_by(partial(bpy.ops.wm.obj_import, filepath=path, use_split_objects=False))
    if not paths:
        yield "box", shapes.bar((2, 2, 2), (16, 16, 16))
        yield "warty body", shapes.warty_body(6000)
        yield "torus", made_by(bpy.ops.mesh.primitive_torus_add)
        yield "Suzanne", made_by(bpy.ops.mesh.primitive_monkey_add)


def errors(points: Any, faces: Any, along_normals: bool) -> list[float]:
    """Those of the noisy mesh, of each modifier and of Fair."""
    polygons = Polygons.from_faces(faces, len(points))
    points = (points - points.mean(axis=0)) / polygons.edge_lengths(points).mean()
    noise = np.random.default_rng(1).normal(size=points.shape)
    noisy = points + (0.3 * noise[:, :1] * polygons.vertex_normals(points) if along_normals else 0.12 * noise)
    closest = ClosestPoints(points, polygons.triangles)

    def error(change: Callable[[Any], Any]) -> float:
        clear()
        change(add_object((noisy, faces)))
        result = shown_mesh(bpy.context.active_object)[0]
        return float(np.sqrt(np.mean(norm(closest(result).points - result) ** 2)))

    def modify(kind: str, values: dict[str, float], obj: Any) -> None:
        modifier = obj.modifiers.new(kind, kind)
        for name, value in values.items():
            setattr(modifier, name, value)

    def fair(size: float, _: Any) -> None:
        bpy.ops.meshwright.fair(feature_size=size)

    rivals = [min(error(partial(modify, kind, values)) for values in tried) for kind, tried in MODIFIERS.items()]
    return [error(lambda _: None), *rivals, min(error(partial(fair, size)) for size in FEATURE_SIZES)]


def main() -> int:
    meshwright.register()
    rows = ["| Mesh | Vertices | Noise | Noisy | Smooth | Laplacian Smooth | Fair |", "|---" * 7 + "|"]
    missed = False
    for name, (points, faces) in meshes(sys.argv[1:]):
        for kind, along_normals in (("normal", True), ("any way", False)):
            found = errors(points, faces, along_normals)
            rows.append(f"| {name} | {len(points):,} | {kind} | " + " | ".join(f"{x:.3f}" for x in found) + " |")
            missed |= found[-1] > min(found[1:-1])
    print("\n".join(rows))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
