"""Quad Remesh beside QuadriFlow and Instant Meshes, on generated meshes or on a folder of files.

Prints a table and writes a gallery. Exits with 1 unless ours is always valid and twice as fast as QuadriFlow.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import bpy
import numpy as np
from remeshers import TOOLS, Mesh, measure, ours
from support import shapes
from support.picture import draw_mesh, save_sheet

import meshwright
from meshwright.addon.formats.kinds import FORMATS, FileConvention
from meshwright.addon.formats.reading import open_file
from meshwright.addon.scene.mesh_arrays import read_triangles

LEAST_SPEEDUP = 2
_SPAN = 100  # QuadriFlow refuses a mesh with an edge shorter than 0.0001, so all are made large


def generated() -> Iterator[tuple[str, Mesh, int, bool]]:
    yield "figure", shapes.creature(), 3000, False
    yield "handles", shapes.random_blobs(4, 0.05), 4000, False
    yield "ball and limb", shapes.ball_with_limb(), 1000, False
    yield "open canopy", shapes.canopy(), 1500, False
    yield "tower", shapes.tower(), 1500, True
    yield "CAD cylinder", shapes.cylinder(), 1500, True


def from_folder(folder: Path, count: int, sharp: bool) -> Iterator[tuple[str, Mesh, int, bool]]:
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower()[1:] in FORMATS):
        open_file(path, FileConvention(), [])
        parts = [read_triangles(bpy.context, obj) for obj in bpy.context.visible_objects if obj.type == "MESH"]
        yield path.stem, shapes.join(*parts), count, sharp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--quads", type=int, default=4000, help="the target for a folder's meshes")
    parser.add_argument("--sharp", action="store_true", help="keep the creases of a folder's meshes")
    parser.add_argument("--gallery", type=Path, default=Path("out/gallery.png"))
    options = parser.parse_args()
    meshwright.register()
    ours(shapes.sphere(), 100, False)  # so that no timed run starts the solver process
    print("| Mesh | Tool | Valid | Count off % | Folded | Irregular | Angle error | Strip", end=" ")
    print("| Mean dev. % | Max dev. % | Seconds |\n" + "|---" * 11 + "|")
    pictures, speedups, always_valid = [], [], True
    for name, mesh, count, sharp in (
        from_folder(options.folder, options.quads, options.sharp) if options.folder else generated()
    ):
        times, mesh = {}, (mesh[0] * (_SPAN / np.ptp(mesh[0], axis=0).max()), mesh[1])
        for tool, run in TOOLS.items():
            points, quads, seconds = run(mesh, count, sharp)
            if not (f := measure(mesh, points, quads, count)):
                print(f"| {name} | {tool} | no result |" + " |" * 8, flush=True)
                pictures.append(draw_mesh(mesh[0], mesh[1].tolist(), f"{tool}: no result", size=420))
            else:
                times[tool] = seconds
                print(
                    f"| {name} | {tool} | {'yes' if f['valid'] else 'no'} | {f['count_error']:.1f} | {f['folded']} | "
                    f"{f['irregular']} | {f['angle_error']:.1f} | {f['strip']:.1f} | {f['mean_deviation']:.3f} | "
                    f"{f['max_deviation']:.2f} | {seconds:.2f} |",
                    flush=True,
                )
                pictures.append(draw_mesh(points, quads.tolist(), tool, (25, 25), size=420))
            always_valid &= tool != "Meshwright" or bool(f and f["valid"] and not f["folded"])
        if {"Meshwright", "QuadriFlow"} <= times.keys():
            speedups.append(times["QuadriFlow"] / times["Meshwright"])
    if not speedups:
        sys.exit("There is no mesh that both Meshwright and QuadriFlow remeshed.")
    options.gallery.parent.mkdir(parents=True, exist_ok=True)
    save_sheet(pictures, options.gallery, len(TOOLS))
    print(f"\nSpeed over QuadriFlow, geometric mean: {geometric_mean(speedups):.1f}x. Gallery: {options.gallery}")
    sys.exit(not always_valid or geometric_mean(speedups) < LEAST_SPEEDUP)


if __name__ == "__main__":
    main()
