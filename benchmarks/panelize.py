"""Panelize and nesting on the example roof: `python benchmarks/panelize.py [layouts | types | nesting ...]`.

Times are processor seconds, after a small run that loads the kernels. Exits with 1 if the types at 1 % of a side are
over a quarter of the panels, or if nesting does worse than shelves.
"""

import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the solver process

import numpy as np
from support import roofs

from meshwright.solvers.architecture.fabrication import nesting
from meshwright.solvers.architecture.fabrication.messages import Workshop
from meshwright.solvers.architecture.fabrication.outlines import flatten
from meshwright.solvers.architecture.panelize.gaps import measure_gaps
from meshwright.solvers.architecture.panelize.messages import PanelSettings
from meshwright.solvers.architecture.panelize.pipeline import Panels, panelize
from meshwright.solvers.architecture.planarize.messages import PlanarizeSettings
from meshwright.solvers.mesh.cutting import MarkedMesh
from meshwright.solvers.mesh.polygons import Polygons

PANELS = 700
KERF = 3.0


def run(shape: roofs.Mesh, settings: PanelSettings, boundary: str = "FREE") -> tuple[Panels, float]:
    triangles = Polygons.from_faces(shape[1], len(shape[0])).triangles
    started = time.process_time()
    surface = MarkedMesh(shape[0], triangles, np.zeros(triangles.shape, np.int8))
    return panelize(surface, settings, PlanarizeSettings(5e-3, boundary=boundary)), time.process_time() - started


def deviations(panels: Panels) -> str:
    gaps = 100 * measure_gaps(panels.mesh, panels.points, panels.design).sizes / panels.brief.side
    return f"{gaps.mean():.1f} | {gaps.max():.0f}"


def layouts() -> bool:
    print("| Surface | Layout | Panels | Split | Mean deviation, % of a side | Worst | Seconds |")
    for name, shape in (("Example roof", roofs.hall()), ("Saddle", roofs.grid(48, roofs.saddle))):
        for layout in ("AUTO", "CONJUGATE", "BORDER"):
            panels, seconds = run(shape, PanelSettings(1000, layout=layout), "FIXED")
            split = panels.copies * panels.chosen.split
            print(f"| {name} | `{layout}` | {len(panels.mesh):,} | {split} | {deviations(panels)} | {seconds:.1f} |")
    return True


def types() -> bool:
    print("| Tolerance, % of a side | Millimetres | Types | Mean deviation, % of a side | Worst | Seconds |")
    side = run(roofs.hall(), PanelSettings(PANELS))[0].brief.side
    shares = {}
    for percent in (0, 0.25, 0.5, 1, 2, 4):
        panels, seconds = run(roofs.hall(), PanelSettings(PANELS, type_tolerance=percent / 100 * side))
        count = panels.types.max() + 1
        shares[percent] = count / len(panels.mesh)
        tolerance = f"{percent:g} | {10 * percent * side:.0f}"
        print(f"| {tolerance} | {count} of {len(panels.mesh)} | {deviations(panels)} | {seconds:.1f} |")
    return shares[1] <= 0.25


def nests() -> bool:
    """The sheets are twice as long as wide, and just over twice as wide as the widest panel."""
    print("| Shape | Sheet, mm | Yield, % | On shelves | Seconds |")
    better = True
    for shape in ("QUADS", "TRIANGLES", "HEXAGONS"):
        panels = run(roofs.hall(), PanelSettings(PANELS, shape=shape))[0]
        outlines = flatten(panels.mesh, 1000 * panels.points, Workshop())
        width = 100 * np.ceil(2 * outlines.boxes()[1].imag.max() / 100)
        stock = complex(2 * width, width)
        blanks = [nesting.blank_of(rings, stock, None) for rings in outlines.rings()]
        started = time.process_time()
        ours = nesting.nest(blanks, stock, KERF).sheets.max() + 1
        seconds = time.process_time() - started
        shelved = nesting.on_shelves(blanks, stock, KERF).sheets.max() + 1
        full = 100 * outlines.areas().sum() / (stock.real * stock.imag)
        yields = f"{full / ours:.0f} | {full / shelved:.0f}"
        print(f"| {shape.title()} | {2 * width:.0f} by {width:.0f} | {yields} | {seconds:.1f} |")
        better &= ours <= shelved
    return better


if __name__ == "__main__":
    run(roofs.grid(8), PanelSettings(60))
    races = {"layouts": layouts, "types": types, "nesting": nests}
    outcomes = [races[name]() for name in sys.argv[1:] or races]
    sys.exit(not all(outcomes))
