"""Size Beams on a roof of 2,112 beams in 6 groups: `python benchmarks/size_beams.py`. Exits with 1 above a minute."""

import sys
import time

import bpy
from support import roofs
from support.objects import add_object

import meshwright

MOST_SECONDS = 60


def main() -> int:
    meshwright.register()
    roof = add_object(roofs.grid(32, size=16), "Roof")
    start = time.perf_counter()
    bpy.ops.meshwright.size_beams(group_count=6)
    seconds = time.perf_counter() - start
    report = meshwright.report(roof)
    assert report is not None
    print(f"{len(roof.data.edges):,} beams, {report['analyses']} analyses, {seconds:.1f} s (at most {MOST_SECONDS})")
    print(f"{report['mass']:,.0f} kg, against {report['single_mass']:,.0f} kg of {report['single_section']}")
    print(f"Buckles at {report['critical_load_factor']:.2f} times {report['critical_combination']}")
    return int(seconds > MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
