"""Oblique drawings, parts on hosts, and strokes that are left over."""

import numpy as np
import pytest
from support import sketches
from support.sketches import Subject, ball, box, camera, rod

from meshwright.solvers.core.progress import SILENT
from meshwright.solvers.sketch import jobs
from meshwright.solvers.sketch.drawing import Drawing
from meshwright.solvers.sketch.messages import (
    BeginDragRequest,
    DrawnLines,
    Insertion,
    Placement,
    PreviewRequest,
    ReleaseRequest,
    SnapRequest,
)
from meshwright.solvers.sketch.oblique import find_slant
from meshwright.solvers.sketch.primitive import Assembly

VIEW = np.eye(3)


def drawn(lines, view=VIEW, noise=0.002, **options):
    return DrawnLines(sketches.draw(lines, view, np.random.default_rng(0), noise), view, [], **options)


def build(lines, *placements):
    """The primitives, and the report of each."""
    primitives, relations, reports = [], [], []
    for index, placement in enumerate(placements):
        insertion = Insertion(Assembly(primitives, relations), index, np.radians(20), [])
        result = jobs.snap(SnapRequest(lines, placement, insertion), SILENT)
        primitives = [result.fitted[i].primitive if i in result.fitted else primitives[i] for i in range(index + 1)]
        relations += result.inferred
        reports.append(result.report)
    return primitives, reports


def sizes(primitive):
    return primitive.scale * primitive.shape.dimensions(primitive.x)


def oblique_box(width, height, slant, hidden=False):
    front = np.array([[0, 0, 0], [width, 0, 0], [width, height, 0], [0, height, 0]], float)
    back = front + np.append(slant, 0)
    behind = ((front[:, :2] > 0) == (np.array(slant) < 0)).all(axis=1).argmax()
    edges = [(front[i - 1], front[i]) for i in range(4)]
    edges += [(front[i], back[i]) for i in range(4) if hidden or i != behind]
    edges += [(back[i - 1], back[i]) for i in range(4) if hidden or behind not in (i, (i - 1) % 4)]
    return [np.linspace(*edge, 20) for edge in edges]


@pytest.mark.parametrize(
    ("width", "height", "slant", "hidden", "depth"),
    [
        (1, 1, (0.4, 0.4), False, 1),
        (1, 1, (0.707, 0.707), False, 1),
        (2, 1, (-0.52, 0.3), False, 1.2),
        (1, 1.5, (0.3, 0.4), True, 1),
        (1.5, 1, (0.3, -0.4), False, 1),
    ],
)
def test_an_oblique_box_comes_back_in_its_true_shape(width, height, slant, hidden, depth):
    centre = np.array([width + slant[0], height + slant[1], 0]) / 2
    placement = Placement("BOX", centre, np.eye(3), 1.1 * np.array([width, height, depth]))
    (found,), (report,) = build(drawn(oblique_box(width, height, slant, hidden)), placement)
    assert sizes(found) == pytest.approx([width, height, depth], rel=0.03)
    assert not report.notes
    assert ["oblique" in warning for warning in report.warnings] == [True]


def test_an_oblique_cylinder_comes_back_in_its_true_shape():
    circle = 0.5 * np.exp(1j * np.linspace(0, 2 * np.pi, 81))
    flat = [circle, 1 - 1j * circle[:41], np.linspace(0.5j, 1 + 0.5j, 20), np.linspace(-0.5j, 1 - 0.5j, 20)]
    lines = [np.c_[(line * np.exp(0.6j)).view(float).reshape(-1, 2), 0 * line.real] for line in flat]
    (found,), _ = build(drawn(lines), Placement("CYLINDER", np.array([0.4, 0.3, 0]), np.eye(3), np.array([1, 1, 1.7])))
    assert sizes(found) == pytest.approx([1, 2], rel=0.03)


def test_a_dragged_box_is_previewed_on_the_oblique_strokes():
    jobs.begin_drag(BeginDragRequest(drawn(oblique_box(1, 1, (0.4, 0.4))), []), SILENT)
    placement = Placement("BOX", np.array([0.6, 0.8, 0]), sketches.camera(35, 20), np.full(3, 0.8))
    for _ in range(8):
        preview = jobs.preview(PreviewRequest(placement), SILENT)
    assert np.ptp(preview.shown.reshape(-1, 3), axis=0)[:2] == pytest.approx(1.4, abs=0.03)
    result = jobs.release(ReleaseRequest(placement, Insertion(Assembly([], []), 0, None, [])), SILENT)
    assert sizes(result.fitted[0].primitive) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("view", [(10, 10), (20, 15), (45, 35), (70, 12), (0, 20), (0, 60)])
@pytest.mark.parametrize("solid", [box([0, 0, 0], [1, 1.3, 0.8]), rod([0, 0, 0], [0, 0, 1.5], 0.4)], ids=["box", "can"])
def test_orthographic_views_are_not_taken_for_oblique(solid, view):
    subject = Subject([solid], camera(*view))
    assert find_slant(Drawing(drawn(sketches.clean_lines(subject), subject.view).lines, subject.view)) is None


def test_strokes_that_a_primitive_leaves_unexplained_are_warned_of():
    lines = drawn(oblique_box(1, 1, (0.4, 0.4)), may_be_oblique=False)
    _, (report,) = build(lines, Placement("BOX", np.array([0.5, 0.5, 0]), np.eye(3), np.ones(3)))
    assert "unexplained" in report.warnings[0]


def as_placed(solid, view, depth=None):
    centre = solid.centre if depth is None else solid.centre + (depth - solid.centre @ view[:, 2]) * view[:, 2]
    return Placement(solid.kind, centre, solid.axes.T, solid.size)


@pytest.mark.parametrize("peg_first", [False, True])
@pytest.mark.parametrize("host", [ball([0, 0, 0], 1), rod([0, 0, -1], [0, 0, 1], 1)], ids=["ball", "drum"])
def test_a_slanted_peg_stays_outside_its_host(host, peg_first):
    """Both are dropped at one depth, as in a drag."""
    peg = rod([0.05, -1, 0.3], [0.6, -1.55, -0.15], 0.15)
    subject = Subject([host, peg], camera(0, 20))
    solids = subject.solids[::-1] if peg_first else subject.solids
    lines = drawn(sketches.clean_lines(subject), subject.view)
    primitives, reports = build(lines, *(as_placed(solid, subject.view, 0) for solid in solids))
    found_host, found_peg = primitives[::-1] if peg_first else primitives
    middle = np.mean([feature.centre for feature in found_host.features(np.eye(4))], axis=0)
    ends = np.array([feature.centre for feature in found_peg.features(np.eye(4))])
    assert ends - middle == pytest.approx(peg.spine[[0, -1]], abs=0.2)
    assert not reports[0].warnings + reports[1].warnings
    assert "belong to no primitive" in reports[0].notes[0]
