"""Fair a band of sizes only, with the paper's low-pass filter.

Fairing takes off everything below the feature size. Filtering its moves leaves out those that would take off the
finest detail, which then rides on the faired form.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..mesh.laplacian import cotangent_laplacian
from ..optimize.sobolev.filters import LOW_PASS, Laplacian, SobolevMetric
from .regions import degenerate


def without_detail(moves: Floats, points: Floats, triangles: Ints, detail_size: float) -> Floats:
    """The part of `moves` that is wider than `detail_size`. Vertices that do not move still do not."""
    stiffness, masses = cotangent_laplacian(points, triangles[~degenerate(points, triangles)])
    still = ~moves.any(axis=1) | (masses == 0)
    masses[masses == 0] = masses.mean()
    low_pass = SobolevMetric(Laplacian(stiffness, masses), LOW_PASS, detail_size / np.pi, still)
    once = low_pass.gradient(masses[:, None] * moves)
    twice = low_pass.gradient(masses[:, None] * once)
    thrice = low_pass.gradient(masses[:, None] * twice)
    # 3 h^2 - 2 h^3 halves the same wave as h does, but is far nearer to 0 on one side of it and to 1 on the other.
    return 3 * twice - 2 * thrice
