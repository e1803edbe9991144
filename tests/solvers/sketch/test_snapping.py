"""Recovering known models from drawings of them."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from support import sketches
from support.sketches import Model, ball, box, camera, rod

from meshwright.solvers.core.errors import InputError
from meshwright.solvers.sketch import assembly, snapping
from meshwright.solvers.sketch.drawing import Drawing
from meshwright.solvers.sketch.primitive import Relation
from meshwright.solvers.sketch.relations import RELATIONS, choose_features, violation


def drawing_of(model, random, see_through=False, **hand):
    return Drawing(sketches.draw(sketches.clean_lines(model, see_through), model.view, random, **hand), model.view)


def placement(solid, random):
    centre, axes, size = sketches.rough(solid, random)
    return snapping.Placement(solid.kind, centre, axes.T, size)


def rebuild(model, angle=20, **hand):
    random, parts, relations = np.random.default_rng(0), [], []
    drawing = drawing_of(model, random, **hand)
    for index, solid in enumerate(model.solids):
        parts.append(
            replace(snapping.snap(drawing, placement(solid, random), drawing.strokes_under(parts)), name=f"P{index}")
        )
        parts, inferred, warnings = assembly.add_part(parts, relations, index, np.radians(angle))
        relations += inferred
        assert not warnings
    return parts, relations


def check(model, parts, relations):
    sizes, angles = np.max([sketches.errors(*pair) for pair in zip(model.solids, parts, strict=True)], axis=0)
    assert sizes < 0.02
    assert angles < 2
    for relation in (*relations, *(Relation(kind, tuple(members)) for kind, *members in model.relations)):
        assert violation(relation, parts) < 1e-8


@pytest.mark.parametrize("name", sketches.MODELS)
def test_known_models_come_back(name):
    model = sketches.MODELS[name]()
    check(model, *rebuild(model))


@pytest.mark.parametrize("hand", [{"see_through": True}, {"scrappy": True, "noise": 0.002}], ids=str)
def test_other_ways_of_drawing(hand):
    check(sketches.telescope(), *rebuild(sketches.telescope(), **hand))


def test_a_side_view_has_no_tilt():
    model = replace(sketches.lamp(), view=camera(0, 0))
    check(model, *rebuild(model))


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_units_do_not_matter(scale):
    model = Model(
        [rod(scale * np.array([5, 0, 0]), scale * np.array([5, 0, 1]), 0.4 * scale, 0.2 * scale)], camera(0, 20)
    )
    random = np.random.default_rng(0)
    drawing = drawing_of(model, random)
    check(model, [snapping.snap(drawing, placement(model.solids[0], random), drawing.strokes_under([]))], [])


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
    model = Model(solids, camera(20, 25))
    parts, relations = rebuild(model, noise=0.003)
    assert {relation.kind for relation in relations} == kinds
    check(model, parts, relations)


def test_relations_settle_the_depth():
    model = sketches.stacked_boxes()
    centres = np.array([part.features(np.eye(4))[5].centre for part in rebuild(model)[0]])
    tops = np.array([solid.centre + solid.axes[:, 2] * solid.size[2] / 2 for solid in model.solids])
    assert centres - centres[0] == pytest.approx(tops - tops[0], abs=0.03)


def test_missing_hidden_lines_correct_a_wrong_tilt():
    model, random = Model([POST], camera(0, 12)), np.random.default_rng(0)
    drawing = drawing_of(model, random)
    start = snapping.Placement("CYLINDER", POST.centre, (sketches.rotation([1, 0, 0], -20) @ POST.axes).T, POST.size)
    assert sketches.errors(POST, snapping.snap(drawing, start, drawing.strokes_under([])))[1] < 2


@pytest.mark.parametrize("pole_first", [False, True])
def test_a_pole_without_rims_takes_its_tilt_from_the_base(pole_first):
    base, pole = rod([0, 0, -0.2], [0, 0, 0], 0.6), rod([0, 0, 0], [0, 0, 1.2], 0.1)
    random, view, parts = np.random.default_rng(0), camera(0, 35), []
    drawing = Drawing(sketches.draw([*base.curves(view), *pole.curves(view)[2:]], view, random, noise=0.002), view)
    for solid, tilt in [(base, 0), (pole, -30)][:: -1 if pole_first else 1]:
        start = snapping.Placement(
            "CYLINDER", solid.centre, (sketches.rotation([1, 0, 0], tilt) @ solid.axes).T, solid.size
        )
        parts.append(snapping.snap(drawing, start, drawing.strokes_under(parts)))
    solved = assembly.add_part(parts, [], 1, np.radians(20)).parts
    assert sketches.errors(pole, solved[0 if pole_first else 1]) < (0.02, 2)


def test_silhouettes_alone_give_the_length():
    random, view = np.random.default_rng(0), camera(0, 0)
    drawing = Drawing(sketches.draw(POST.curves(view)[2:], view, random, noise=0.002), view)
    start = snapping.Placement("CYLINDER", POST.centre + 0.1, POST.axes.T, 0.8 * POST.size)
    assert sketches.errors(POST, snapping.snap(drawing, start, drawing.strokes_under([])))[0] < 0.02


@pytest.mark.parametrize("name", ["lamp", "stacked_boxes", "bent_pipe"])
def test_a_drag_arrives_at_the_right_strokes(name):
    model, random = sketches.MODELS[name](), np.random.default_rng(0)
    drawing, goal, shown = drawing_of(model, random), placement(model.solids[0], random), None
    for move, left in enumerate([3, 1, 0.5, 0.2, 0.1, 0, 0, 0, 0, 0]):
        here = goal._replace(centre=goal.centre + 2 * left * model.view[:, 0])
        shown = snapping.preview(drawing, here, drawing.strokes_under([]), shown, move)
        assert move or shown is None
    assert sketches.errors(model.solids[0], snapping.finish(drawing, shown, drawing.strokes_under([])))[0] < 0.02


@functools.cache
def loose_parts():
    solids = [POST, rod([0.9, 0.2, 0.1], [1.4, 0.1, 0.9], 0.2), ball([-0.9, 0, 0.6], 0.45)]
    parts, _ = rebuild(Model(solids, camera(0, 20)), angle=0)
    return parts


@pytest.mark.parametrize("kind", RELATIONS)
def test_each_relation_can_be_imposed(kind):
    parts = loose_parts()
    relation = choose_features(kind, parts, [(0, None), (2 if kind == "ON_SPHERE" else 1, None)])
    solved = assembly.solve(parts, [relation], [0]).parts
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
        "COPLANAR_AXES": lambda: np.linalg.det([gap, a.normal, b.normal]),
    }
    assert violation(relation, parts) > 1e-3
    assert measures[kind]() == pytest.approx(0, abs=1e-8)


def test_a_contradiction_names_its_relations_and_no_others():
    pair = ((0, 1), (1, 1))
    relations = [Relation("PARALLEL", pair), Relation("EQUAL_RADIUS", pair), Relation("ORTHOGONAL", pair)]
    with pytest.raises(InputError, match=r"other: Parallel \(P0 top, P1 top\); Orthogonal \(P0 top, P1 top\)\."):
        assembly.solve(loose_parts(), relations, [0])


def test_relations_that_flatten_a_part_are_refused():
    relations = [Relation("CONCENTRIC", ((0, end), (2, 0))) for end in (0, 1)]
    with pytest.raises(InputError, match="unless P0 shrinks to nothing"):
        assembly.solve(loose_parts(), relations, [0])
