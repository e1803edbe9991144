import numpy as np
import pytest
from support import roofs

from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.sizing.borders import resting_borders


def revolved(radii, heights, count=12):
    """Two rings, the first with the vertices below `count`."""
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    plan = np.outer(radii, turns).ravel()
    faces = [[i, (i + 1) % count, count + (i + 1) % count, count + i] for i in range(count)]
    return Polygons.from_faces(faces, 2 * count), np.column_stack([plan.real, plan.imag, np.repeat(heights, count)])


@pytest.mark.parametrize(
    ("radii", "heights"),
    [((9, 2), (0, 0)), ((9, 2), (0, 5)), ((9, 2), (0, -2)), ((4, 4), (0, 20)), ((4, 6), (0, 20))],
    ids=["floor", "dome", "hanging roof", "tower", "widening tower"],
)
def test_only_the_ring_that_stands_is_a_support(radii, heights):
    borders = resting_borders(*revolved(radii, heights))
    assert np.flatnonzero(borders.supports).tolist() == list(range(12))
    assert (borders.openings, borders.seam) == (1, None)


def test_panels_with_gaps_between_them_are_noticed():
    points, faces = roofs.grid(2)
    panels = points[faces]
    panels += 0.002 * (panels.mean(axis=1, keepdims=True) - panels)
    mesh = Polygons.from_faces(np.arange(16).reshape(4, 4), 16)
    assert resting_borders(mesh, panels.reshape(-1, 3)).seam is not None
