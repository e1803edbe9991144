"""The parts of Size Beams' search, on five roofs: `python benchmarks/beam_search.py [--long]`.

Exits with 1 unless the whole search is within 3 % of the best known mass after 60 analyses.
"""

import argparse
import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from support import structures

from meshwright.solvers.sizing.sections import built_in
from meshwright.solvers.sizing.size_beams import size_beams

ANALYSES = 60
LONG_ANALYSES = 1000
MOST_EXCESS = 3  # percent
METHODS = ("splitting", "evolution", "both")
BEST_KNOWN = {  # kg, by --long
    "Timber vault on its corners": 4053.0,
    "Steel vault": 3672.3,
    "Hall of triangles": 14948.0,
    "Dome of hexagons": 1774.5,
    "Barrel on two walls": 2491.3,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help=f"look for better masses, with {LONG_ANALYSES} analyses")
    analyses = LONG_ANALYSES if parser.parse_args().long else ANALYSES
    print(f"{'Percent over the best known (analyses)':40}{'best kg':>10}", *(f"{method:>14}" for method in METHODS))
    missed = False
    for name, problem in structures.problems().items():
        structure = structures.roof(problem.shape, problem.feet)
        cells = []
        for method in METHODS:
            found = size_beams(structure, built_in(problem.catalogue), problem.groups, False, analyses, method=method)
            excess = 100 * (found.best.mass / BEST_KNOWN[name] - 1)
            cells.append(f"{f'{excess:z.2f} ({found.analyses})':>14}")
            missed |= method == "both" and (excess > MOST_EXCESS or found.analyses > analyses)
        print(f"{name:40}{BEST_KNOWN[name]:10,.0f}", *cells, flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
