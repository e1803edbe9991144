"""Joining strokes and guessing their roles."""

import numpy as np
import pytest

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.sketch.drawing import Drawing
from meshwright.solvers.sketch.messages import Mark


def line(start, end):
    return np.linspace([*start, 0], [*end, 0], 60)


def arc(start, end, aspect=0.35, centre=(0, 0)):
    angles = np.radians(np.linspace(start, end, 120))
    return np.c_[0.5 * np.cos(angles) + centre[0], 0.5 * aspect * np.sin(angles) + centre[1], 0 * angles]


def read(lines, noise=0.002, marks=()):
    random = np.random.default_rng(0)
    return Drawing([each + noise * random.standard_normal(each.shape) for each in lines], np.eye(3), marks)


CAN = [arc(0, 360, centre=(0, 1)), arc(180, 360), line((-0.5, 0), (-0.5, 1)), line((0.5, 0), (0.5, 1))]


@pytest.mark.parametrize("noise", [0.001, 0.005])
def test_noise_is_measured(noise):
    assert read(CAN, noise).noise == pytest.approx(noise / 1.35, rel=0.15)


@pytest.mark.parametrize(
    "lines",
    [
        [line((0, 0), (0.3, 0.3)), line((0.6, 0.6), (0.32, 0.32)), line((0.62, 0.62), (1, 1))],
        [line((0, 0), (0.6, 0.6)), line((0.4, 0.4), (1, 1)), line((0.2, 0.2), (0.5, 0.5))],
        [arc(0, 100), arc(104, 230), arc(210, 356)],
        [arc(0, 360), arc(30, 150)],
    ],
    ids=["broken line", "overdrawn line", "pieced ellipse", "overdrawn ellipse"],
)
def test_pieces_of_one_curve_are_joined(lines):
    assert len(read(lines).strokes) == 1


def test_curves_that_only_meet_stay_apart():
    drawing = read(CAN)
    assert drawing.is_silhouette.tolist() == [False, False, True, True]
    assert len(read([line((0, 0), (1, 1)), line((0, 0.04), (1, 1.04))]).strokes) == 2
    assert len(read([arc(0, 360), 0.97 * arc(0, 360)], noise=0.004).strokes) == 2


@pytest.mark.parametrize("dense", [True, False])
def test_a_stroke_is_cut_at_its_corners(dense):
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 0]], float)
    square = np.concatenate([line(corners[i, :2], corners[i + 1, :2]) for i in range(4)]) if dense else corners
    drawing = read([square])
    assert drawing.is_straight.tolist() == [True] * 4
    assert not drawing.is_silhouette.any()


def test_a_circle_is_a_silhouette_unless_marked():
    assert read([arc(0, 360, aspect=1)]).is_silhouette.all()
    marked = read([arc(0, 360, aspect=1)], marks=[Mark(np.array([0.5, 0, 7]), False), Mark(np.zeros(3), True)])
    assert (marked.is_silhouette.tolist(), marked.is_marked.tolist()) == ([False], [True])


def test_strokes_seen_edge_on_are_refused():
    with pytest.raises(InputError, match="edge-on"):
        Drawing(CAN, np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]))
