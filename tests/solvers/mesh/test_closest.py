import numpy as np
import pytest
from mathutils import Vector
from mathutils.geometry import closest_point_on_tri

from meshwright.solvers.mesh.closest import ClosestPoints


@pytest.mark.parametrize("count", [1, 4, 5, 77])
@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_agrees_with_brute_force(count, scale):
    random = np.random.default_rng(count)
    corners, queries = random.normal(size=(count, 3, 3)), 2 * random.normal(size=(60, 3))
    expected = [min((closest_point_on_tri(q, *t) - Vector(q)).length for t in corners) for q in queries]
    tree = ClosestPoints(scale * corners.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))
    found = tree(scale * queries).points / scale
    assert np.allclose(np.linalg.norm(found - queries, axis=1), expected, atol=1e-5)


def test_labels_hold_a_query_to_its_own_segments():
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0.0]])
    tree = ClosestPoints(points, np.array([[0, 1], [2, 3]]), labels=np.array([7, 9]))
    found = tree(np.array([[0.5, 0.1, 0], [2, 0.1, 0]]), labels=np.array([9, 7]))
    assert np.allclose(found.points, [[0.5, 1, 0], [1, 0, 0]])
    assert found.elements.tolist() == [1, 0]


def test_facing_picks_the_side_of_a_thin_sheet():
    top = np.array([[0, 0, 0.01], [1, 0, 0.01], [0, 1, 0.01]])
    tree = ClosestPoints(np.vstack([top, top * [1, 1, -1]]), np.array([[0, 1, 2], [3, 5, 4]]))
    query, down = np.array([[0.2, 0.2, 0.02]]), np.array([[0, 0, -1.0]])
    assert tree(query).elements[0] == 0
    assert tree(query, facing=down, detour=0.1).elements[0] == 1
    assert tree(query, facing=down, detour=0.001).elements[0] == 0
