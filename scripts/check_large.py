"""Run every tool on a large mesh, with integers as NumPy 1 has them on Windows: `check_large.py [TOOL ...]`.

A product of two 32-bit indices overflows from 46,341 on, so each case has more vertices or unknowns than that. The
imitation also refuses a product that only a still larger mesh would overflow, and names its line.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np
import psutil
from support import roofs, shapes

SIDE = 216  # quads along a roof, which then has 47,089 vertices
ARCHES = 1600  # of seven nodes each, and a node has up to six unknowns
_PATHS = ("filepath", "catalogue_file")


class Case(NamedTuple):
    tool: str
    mesh: Callable[[], Any]
    properties: dict[str, Any]
    is_right: Callable[[dict[str, Any]], bool]


def roof() -> Any:
    return roofs.grid(SIDE)


def dome() -> Any:
    """Its quads are flat."""
    return roofs.grid(SIDE, lambda u, v: 0.7 - 0.3 * u * u - 0.3 * v * v)


def arcade() -> Any:
    """Long and narrow, which is quick to solve. It rises toward one end, so that it buckles in one place."""
    along, across = np.meshgrid(np.arange(ARCHES), np.linspace(-1, 1, 7), indexing="ij")
    rise = 1 + 2 * np.exp(-along / 3)
    points = np.column_stack([2 * across.ravel(), along.ravel(), (rise * (1 - across**2)).ravel()])
    return points, shapes.grid_quads(ARCHES, 7)


def ball() -> Any:
    return shapes.spiral_sphere(100_000)


def bar() -> Any:
    return shapes.bar((2.0, 1.0, 1.0), (140, 70, 70))


PINNED = {"pin_group": "Border"}
CASES = (
    Case("quad_remesh", ball, {"target_quads": 50_000}, lambda report: abs(report["quads"] - 50_000) < 2500),
    Case("preview_field", ball, {"target_quads": 500}, lambda report: len(report["singularities"]) >= 8),
    Case("panelize", roof, {"target_quads": 300}, lambda report: report["worst_warp"] <= 0.5),
    Case("planarize", roof, {"tolerance": 0.2}, lambda report: report["faces_over"] == 0),
    Case("analyze", dome, {"tolerance": 0.1}, lambda report: report["faces_over"] == 0),
    Case("form_find", dome, {"use_planar": True, **PINNED}, lambda report: report["worst_warp"] <= 0.5),
    Case(
        "size_beams",
        arcade,
        {"catalogue_file": "one.csv", "evaluations": 1, "group_count": 1, **PINNED},
        lambda report: report["mass"] > 0,
    ),
    Case("export_fabrication", dome, {"filepath": "dome"}, lambda report: report["panels"] == SIDE**2),
    Case("fair", roof, {"feature_size": 0.5}, lambda report: report["energy"] <= report["energy_before"]),
    Case("unwrap", roof, {}, lambda report: report["stretch"] < 1.2),
    Case(
        "elastic_deform",
        bar,
        {"resolution": 40, "stiffness": 1e9, **PINNED},
        lambda report: 0 < report["largest_move"] < 0.1,
    ),
    Case("elastic_bake", bar, {"resolution": 8, "frame_end": 2, **PINNED}, lambda report: report["frames"] == 2),
)


def add(points: Any, faces: Any) -> None:
    """With the vertices at the ends of the x axis as the group Border."""
    bpy.ops.wm.read_homefile(use_empty=True)
    mesh = bpy.data.meshes.new("Large")
    mesh.from_pydata(points.tolist(), [], np.asarray(faces).tolist())
    obj = bpy.data.objects.new("Large", mesh)
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    x = np.abs(points[:, 0])
    obj.vertex_groups.new(name="Border").add(np.flatnonzero(x > x.max() - 1e-6).tolist(), 1, "REPLACE")


def cpu_seconds() -> float:
    own = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in (own, *own.children()))


def main() -> int:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    import narrow_integers

    narrow_integers.install()
    import meshwright
    from meshwright.addon.cli import installation

    meshwright.register()
    narrow_integers.install_in_solver_process()
    all_well = bool(sys.argv[1:]) or installation.check(print)  # The small cases reach code that the large ones do not.
    for case in (case for case in CASES if case.tool in (sys.argv[1:] or [case.tool])):
        add(*case.mesh())
        started = cpu_seconds()
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "one.csv").write_text("Name,Diameter (mm),Thickness (mm)\nTube,100,5\n")
            paths = {name: str(Path(folder, value)) for name, value in case.properties.items() if name in _PATHS}
            try:
                getattr(bpy.ops.meshwright, case.tool)(**case.properties | paths)
                is_well = case.is_right(meshwright.report(bpy.context.active_object) or {})
            except RuntimeError:  # Blender has printed it.
                is_well = False
        print(
            f"{'ok' if is_well else 'FAILED':8}{case.tool} on a large mesh, {cpu_seconds() - started:.1f} CPU seconds"
        )
        all_well &= is_well
    return int(not all_well)


if __name__ == "__main__":
    sys.exit(main())
