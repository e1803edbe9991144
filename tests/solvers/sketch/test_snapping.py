"""Recovering known models from drawings of them."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from support import sketches
from support.sketches import Subject, ball, box, camera, rod

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.sketch import assembly, snapping
from meshwright.solvers.sketch.drawing import Drawing
from meshwright.solvers.sketch.messages import Placement
from meshwright.solvers.sketch.primitive import Member, Relation
from meshwright.solvers.sketch.relations import RELATIONS, Wish, choose_features, violation


def drawing_of(subject, random, see_through=False, **hand):
    return Drawing(
        sketches.draw(sketches.clean_lines(subject, see_through), subject.view, random, **hand), subject.view
    )


def placement(solid, random):
    centre, axes, size = sketches.rough(solid, random)
    return Placement(solid.kind, centre, axes.T, size)


def rebuild(subject, angle=20, **hand):
    random, primitives, relations = np.random.default_rng(0), [], []
    drawing = drawing_of(subject, random, **hand)
    for index, solid in enumerate(subject.solids):
        primitives.append(
            replace(
                snapping.snap(drawing, placement(solid, random), drawing.strokes_under(primitives)), name=f"P{index}"
            )
        )
        primitives, inferred, warnings = assembly.add_primitive(primitives, relations, index, np.radians(angle))
        relations += inferred
        assert not warnings
    return primitives, relations


def check(subject, primitives, relations):
    sizes, angles = np.max([sketches.errors(*pair) for pair in zip(subject.solids, primitives, strict=True)], axis=0)
    assert sizes < 0.02
    assert angles < 2
    for relation in (*relations, *subject.relations):
        assert violation(relation, primitives) < 1e-8


@pytest.mark.parametrize("name", sketches.SUBJECTS)
def test_known_models_come_back(name):
    subject = sketches.SUBJECTS[name]()
    check(subject, *rebuild(subject))


@pytest.mark.parametrize("hand", [{"see_through": True}, {"scrappy": True, "noise": 0.002}], ids=str)
def test_other_ways_of_drawing(hand):
    check(sketches.telescope(), *rebuild(sketches.telescope(), **hand))


def test_a_side_view_has_no_tilt():
    subject = replace(sketches.lamp(), view=camera(0, 0))
    check(subject, *rebuild(subject))


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_units_do_not_matter(scale):
    subject = Subject(
        [rod(scale * np.array([5, 0, 0]), scale * np.array([5, 0, 1]), 0.4 * scale, 0.2 * scale)], camera(0, 20)
    )
    random = np.random.default_rng(0)
    drawing = drawing_of(subject, random)
    check(subject, [snapping.snap(drawing, placement(subject.solids[0], random), drawing.strokes_under([]))], [])


POST = rod([0, 0, 0], [0, 0, 1], 0.25)


@pytest.mark.parametrize(
    ("solids", "kinds"),
    [
        ([POST, rod([0, 0, 1], [0, 0, 1.6], 0.25, 0.5)], {"PARALLEL", "CONCENTRIC", "COPLANAR", "EQUAL_RADIUS"}),
        ([POST, ball([0, 0, 1 + np.sqrt(0.5**2 - 0.25**2)], 0.5)], {"ON_SPHERE"}),
        ([POST, rod([0, 0, 1.4], [0, 0, 1.9], 0.4)], {"PARALLEL", "COLLINEAR"}),
        ([box([0, 0, -0.2], [1.6, 1.2, 0.4]), rod([0.3, 0, 0], [0.3, 0, 0.8], 0.25)], {"PARALLEL", "COPLANAR"}),
        ([POST, rod([0.25, 0, 0.5], [1.1, 0, 0.5], 0.15)], {"ORTHOGONAL", "COPLANAR_AXES"}),
        ([ball([0, 0, 0], 0.5), ball([0, 0, 0.8], 0.4), ball([0, 0, 1.4], 0.3)], {"COLLINEAR"}),
        ([POST, rod([0.9, 0, 0], [1.6, 0, 0.8], 0.25)], set()),
    ],
)
def test_just_the_true_relations_are_inferred(solids, kinds):
    subject = Subject(solids, camera(20, 25))
    primitives, relations = rebuild(subject, noise=0.003)
    assert {relation.kind for relation in relations} == kinds
    check(subject, primitives, relations)


def test_relations_settle_the_depth():
    subject = sketches.stacked_boxes()
    centres = np.array([primitive.features(np.eye(4))[5].centre for primitive in rebuild(subject)[0]])
    tops = np.array([solid.centre + solid.axes[:, 2] * solid.size[2] / 2 for solid in subject.solids])
    assert centres - centres[0] == pytest.approx(tops - tops[0], abs=0.03)


def test_missing_hidden_lines_correct_a_wrong_tilt():
    subject, random = Subject([POST], camera(0, 12)), np.random.default_rng(0)
    drawing = drawing_of(subject, random)
    start = Placement("CYLINDER", POST.centre, (sketches.rotation([1, 0, 0], -20) @ POST.axes).T, POST.size)
    assert sketches.errors(POST, snapping.snap(drawing, start, drawing.strokes_under([])))[1] < 2


@pytest.mark.parametrize("pole_first", [False, True])
def test_a_pole_without_rims_takes_its_tilt_from_the_base(pole_first):
    base, pole = rod([0, 0, -0.2], [0, 0, 0], 0.6), rod([0, 0, 0], [0, 0, 1.2], 0.1)
    random, view, primitives = np.random.default_rng(0), camera(0, 35), []
    drawing = Drawing(sketches.draw([*base.curves(view), *pole.curves(view)[2:]], view, random, noise=0.002), view)
    for solid, tilt in [(base, 0), (pole, -30)][:: -1 if pole_first else 1]:
        start = Placement("CYLINDER", solid.centre, (sketches.rotation([1, 0, 0], tilt) @ solid.axes).T, solid.size)
        primitives.append(snapping.snap(drawing, start, drawing.strokes_under(primitives)))
    solved = assembly.add_primitive(primitives, [], 1, np.radians(20)).primitives
    assert sketches.errors(pole, solved[0 if pole_first else 1]) < (0.02, 2)


def test_silhouettes_alone_give_the_length():
    random, view = np.random.default_rng(0), camera(0, 0)
    drawing = Drawing(sketches.draw(POST.curves(view)[2:], view, random, noise=0.002), view)
    start = Placement("CYLINDER", POST.centre + 0.1, POST.axes.T, 0.8 * POST.size)
    assert sketches.errors(POST, snapping.snap(drawing, start, drawing.strokes_under([])))[0] < 0.02


@pytest.mark.parametrize("name", ["lamp", "stacked_boxes", "bent_pipe"])
def test_a_drag_arrives_at_the_right_strokes(name):
    subject, random = sketches.SUBJECTS[name](), np.random.default_rng(0)
    drawing, goal, shown = drawing_of(subject, random), placement(subject.solids[0], random), None
    for move, left in enumerate([3, 1, 0.5, 0.2, 0.1, 0, 0, 0, 0, 0]):
        here = goal._replace(centre=goal.centre + 2 * left * subject.view[:, 0])
        shown = snapping.preview(drawing, here, drawing.strokes_under([]), shown, move)
        assert move or shown is None
    assert sketches.errors(subject.solids[0], snapping.finish(drawing, shown, drawing.strokes_under([])))[0] < 0.02


@functools.cache
def loose_primitives():
    solids = [POST, rod([0.9, 0.2, 0.1], [1.4, 0.1, 0.9], 0.2), ball([-0.9, 0, 0.6], 0.45)]
    primitives, _ = rebuild(Subject(solids, camera(0, 20)), angle=0)
    return primitives


@pytest.mark.parametrize("kind", RELATIONS)
def test_each_relation_can_be_imposed(kind):
    primitives = loose_primitives()
    relation = choose_features(kind, primitives, [Wish(0), Wish(2 if kind.endswith("SPHERE") else 1)])
    solved = assembly.solve(primitives, [relation], [0]).primitives
    a, b, *c = (solved[index].features(np.eye(4))[feature] for index, feature in relation.members)
    gap = b.centre - a.centre
    rim = a.centre + a.radius * np.linalg.svd(a.normal[None])[2][1:]
    measures = {
        "PARALLEL": lambda: abs(a.normal @ b.normal) - 1,
        "ORTHOGONAL": lambda: a.normal @ b.normal,
        "CONCENTRIC": lambda: gap,
        "COPLANAR": lambda: (rim - b.centre) @ b.normal,
        "COLLINEAR": lambda: np.linalg.svd([gap, c[0].centre - a.centre])[1][1],
        "EQUAL_RADIUS": lambda: a.radius - b.radius,
        "ON_SPHERE": lambda: np.linalg.norm(rim - b.centre, axis=1) - b.radius,
        "AGAINST_SPHERE": lambda: np.hypot(np.linalg.norm(gap), a.radius) - b.radius,
        "COPLANAR_AXES": lambda: np.linalg.det([gap, a.normal, b.normal]),
    }
    assert violation(relation, primitives) > 1e-3
    assert measures[kind]() == pytest.approx(0, abs=1e-8)


def test_a_contradiction_names_its_relations_and_no_others():
    pair = (Member(0, 1), Member(1, 1))
    relations = [Relation("PARALLEL", pair), Relation("EQUAL_RADIUS", pair), Relation("ORTHOGONAL", pair)]
    with pytest.raises(InputError, match=r"other: Parallel \(P0 top, P1 top\); Orthogonal \(P0 top, P1 top\)\."):
        assembly.solve(loose_primitives(), relations, [0])


def test_relations_that_flatten_a_primitive_are_refused():
    relations = [Relation("CONCENTRIC", (Member(0, end), Member(2, 0))) for end in (0, 1)]
    with pytest.raises(InputError, match="unless P0 shrinks to nothing"):
        assembly.solve(loose_primitives(), relations, [0])
