"""Size Beams' forces and buckling factors beside PyNite's, on five sized roofs: `python benchmarks/beam_analysis.py`.

Each roof is compared under the combination that buckles it first. PyNite's beams are cubic, so each is cut in three to
let it buckle between the nodes as ours can. Exits with 1 if a force differs by 0.01 % or a factor by 1 %.
"""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from support import pynite_model, structures

from meshwright.solvers.sizing.sections import built_in
from meshwright.solvers.sizing.size_beams import size_beams

PIECES = 3
MOST_FORCE_ERROR = 1e-4
MOST_FACTOR_ERROR = 0.01


def error(ours: np.ndarray, theirs: list | np.ndarray) -> float:
    """The largest difference, over the largest value."""
    return float(np.abs(ours - theirs).max() / np.abs(theirs).max())


def main() -> int:
    print(f"{'':30}{'beams':>7}{'axial':>9}{'moment':>9}{'movement':>9}{'factor':>9}{'PyNite':>9}  combination")
    missed = False
    for name, problem in structures.problems().items():
        structure = structures.roof(problem.shape, problem.feet)
        frame = structure.frame
        points = problem.shape[0]
        catalogue = built_in(problem.catalogue)
        design = size_beams(structure, catalogue, problem.groups, evaluations=20).best
        response = design.analysis.response
        load = design.analysis.whole.load
        model = pynite_model.solved(frame, points, [catalogue[index] for index in design.sections], load, PIECES)

        starts = [model.members[f"B{beam}.0"] for beam in range(len(frame.beams))]
        moments = np.abs([[member.moment(axis, 0) for member in starts] for axis in ("Mz", "My")])
        errors = [
            error(response.axial[:, 0, load], [-member.axial(0) for member in starts]),
            error(np.abs(response.moments[:, :, 0, load]), moments),
            error(frame.displacements(response.unknowns)[..., load], pynite_model.at_nodes(model, "D", len(points))),
        ]
        ours = 1 / design.analysis.whole.severity
        theirs = pynite_model.critical_load_factor(model)
        differences = "".join(f"{each:9.0e}" for each in errors)
        combination = structure.combinations.names[load]
        print(f"{name:30}{len(starts):7}{differences}{ours:9.3f}{theirs:9.3f}  {combination}", flush=True)
        missed |= max(errors) > MOST_FORCE_ERROR or abs(ours / theirs - 1) > MOST_FACTOR_ERROR
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
