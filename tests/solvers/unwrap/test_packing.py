"""Packing islands by their shapes."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull, KDTree

from meshwright.solvers.unwrap.packing.pack import Outline, pack
from meshwright.solvers.unwrap.plane import area_and_diameter, hull, reaches_into

SQUARE = np.array([0, 1, 1 + 1j, 1j])


def outline(*loops):
    return Outline(np.concatenate(loops), np.concatenate([np.roll(loop, -1) for loop in loops]))


def placed(outlines, layout):
    moves = zip(outlines, layout.factors, layout.offsets, strict=True)
    return [Outline(factor * tails + offset, factor * heads + offset) for (tails, heads), factor, offset in moves]


def stars(count, seed):
    random = np.random.default_rng(seed)
    spokes = np.exp(2j * np.pi * np.arange(9) / 9)
    return [outline(random.uniform(0.3, 2) * random.uniform(0.4, 1, 9) * spokes + 5) for _ in range(count)]


def least_gap(outlines):
    dots = [np.linspace(*each, 80).ravel().view(float).reshape(-1, 2) for each in outlines]
    return min(KDTree(dots[i]).query(np.concatenate(dots[:i]))[0].min() for i in range(1, len(dots)))


@pytest.mark.parametrize("on_grid", [False, True])
def test_the_hull_is_qhulls(on_grid):
    rows = np.random.default_rng(0).normal(size=(200, 2)).round(0 if on_grid else 9)
    assert area_and_diameter(hull(rows @ (1, 1j)))[0] == pytest.approx(ConvexHull(rows).volume)


@pytest.mark.parametrize(("shift", "expected"), [(0, True), (0.5, True), (0.5 + 0.5j, True), (1, False), (2, False)])
def test_squares_that_only_touch_do_not_overlap(shift, expected):
    assert reaches_into(*outline(SQUARE), *outline(SQUARE + shift)) == expected


@pytest.mark.parametrize(("count", "gap"), [(2, 0.1), (12, 0.002), (40, 0.02)])
def test_islands_keep_the_gap_and_one_scale(count, gap):
    shapes = stars(count, count)
    layout = pack(shapes, gap)
    result = placed(shapes, layout)
    assert np.abs(layout.factors) == pytest.approx(abs(layout.factors[0]))
    assert gap <= least_gap(result) < 1.5 * gap + 0.004
    assert np.abs(np.concatenate([each.tails for each in result]).view(float) - 0.5).max() <= 0.5 - gap / 2
    assert not any(reaches_into(*a, *b) for a in result for b in result if a is not b)


def test_shapes_nest_in_holes():
    frame = outline(3 * SQUARE, (2 * SQUARE + 0.5 + 0.5j)[::-1])
    layout = pack([frame, outline(1.9 * SQUARE)], 0)
    assert abs(layout.factors[0]) > 0.98 / 3


@pytest.mark.parametrize("winding", [1, -1])
def test_fixed_islands_are_avoided_or_said_to_leave_no_room(winding):
    shapes = stars(5, 0)
    fixed = outline((0.6 * SQUARE - 0.1)[::winding])
    result = placed(shapes, pack(shapes, 0.01, [fixed]))
    assert least_gap([fixed, *result]) >= 0.01
    assert not any(reaches_into(*each, *outline(0.6 * SQUARE - 0.1)) for each in result)
    assert pack(shapes, 0.01, [outline(SQUARE[::winding])]).beside


def test_a_gap_that_leaves_no_room_is_narrowed():
    shapes = stars(30, 0)
    layout = pack(shapes, 0.25)
    assert layout.gap < 0.25
    assert least_gap(placed(shapes, layout)) >= layout.gap
