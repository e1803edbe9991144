import numpy as np
import pytest
from support import shapes

from meshwright.solvers.mesh import topology
from meshwright.solvers.remesh.finishing.patches import find_patches

MESHES = {
    "torus": (lambda: shapes.quad_torus(12, 8)[1], 1),
    "tube": (lambda: shapes.tube()[1], 1),
    "box": (lambda: shapes.bar()[1], 6),
    "rubble": (lambda: _terraces(), None),
}


def _terraces():
    heights = 1 + np.add.outer(np.arange(20) // 3, np.arange(20) // 2 % 3 + np.arange(20) // 4)
    return shapes.voxel_quads(np.arange(heights.max()) < heights[..., None])[1]


@pytest.mark.parametrize("name", MESHES)
def test_patches_are_few_and_each_is_a_disc(name):
    make, count = MESHES[name]
    quads = make()
    labels, borders = find_patches(quads, np.zeros(quads.shape, bool))
    assert labels.max() + 1 == count if count else 6 < labels.max() < 70
    opened = topology.fans(topology.twins(quads), 4, borders.ravel())
    assert {topology.shape(topology.compact(opened[faces])[1]) for faces in topology.members(labels)} == {(1, 1, 1)}
