"""The primitives' curves, derivatives and meshes."""

import collections
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support import sketches

from meshwright.solvers.optimize.augmented_lagrangian.derivatives import derivative_error
from meshwright.solvers.optimize.augmented_lagrangian.polynomials import System, variables
from meshwright.solvers.sketch.fitting import Fit
from meshwright.solvers.sketch.primitive import Primitive
from meshwright.solvers.sketch.relations import RELATIONS
from meshwright.solvers.sketch.shapes import SHAPES
from meshwright.solvers.sketch.shapes.base import Feature

EVERY_KIND = pytest.mark.parametrize("kind", SHAPES)


def example(kind, seed=0):
    shape, random = SHAPES[kind], np.random.default_rng(seed)
    x = shape.rough(np.array([0.1, 0.2, 0.3]), sketches.rotation([3, 1, 1], 65), np.array([0.2, 0.25, 0.8]))
    freedoms = shape.freedoms(x)
    return shape, shape.complete(shape.tidy(x + 0.4 * freedoms @ random.standard_normal(freedoms.shape[1])))


@EVERY_KIND
def test_the_fit_has_exact_derivatives(kind):
    shape, x = example(kind)
    outline, random = shape.outline(x, shape.fine, 0), np.random.default_rng(1)
    points = outline.points[::3] + 0.01 * random.standard_normal(outline.points[::3].shape)
    tips = np.array([[0, 2, 0.1, 0.1]] * (len(shape.feature_names) == 2)).reshape(-1, 4)
    weights, curves, smoothing = np.ones(len(points)), shape.fine.curve[::3], np.ones(len(shape.smoothers))
    primitive = Primitive(kind, np.eye(4), x, x, 0.005, points, points, weights, curves, tips, smoothing)
    assert derivative_error(Fit(primitive), x + 0.02 * random.standard_normal(len(x))) < 1e-7
    assert Primitive.from_plain(replace(primitive, name="Copy").to_plain()).x.tolist() == x.tolist()


@EVERY_KIND
def test_a_completed_primitive_meets_its_constraints(kind):
    shape, x = example(kind)
    system = System(shape.constraints(variables(shape.size)), shape.size)
    assert np.abs(system(x)[0]).max(initial=0) < 1e-12
    assert derivative_error(system, x) < 1e-8


@EVERY_KIND
def test_twins_look_the_same(kind):
    shape, x = example(kind)
    corners = [shape.corners(each, shape.outline(each, shape.coarse, 0)) for each in (x, *shape.twins(x)[:1])]
    assert len(corners) == 1 + (kind != "SPHERE")
    if kind != "SPHERE":
        assert cKDTree(corners[0]).query(corners[1])[0].max() < 1e-4  # a pipe's plane is fitted anew


@EVERY_KIND
@pytest.mark.parametrize("segments", [8, 12, 32])
def test_the_mesh_is_a_closed_surface_of_outward_quads(kind, segments):
    shape, x = example(kind)
    points, quads = shape.mesh(x, segments)
    edges = collections.Counter(zip(quads.ravel(), np.roll(quads, -1, axis=1).ravel(), strict=True))
    assert all(count == 1 and (b, a) in edges for (a, b), count in edges.items())
    assert len(points) - len(edges) // 2 + len(quads) == 2
    sides = np.roll(points[quads], -1, axis=1) - points[quads]
    turns = np.cross(np.roll(sides, 1, axis=1), sides)
    assert (np.einsum("fcx,fx->fc", turns, turns.sum(axis=1)) > 0).all()  # every quad is convex
    assert np.einsum("fx,fx->", points[quads].mean(axis=1), turns.sum(axis=1)) > 0


@pytest.mark.parametrize("kind", ["SPHERE", "CYLINDER", "CONE", "BOX"])
def test_the_outline_bounds_the_mesh(kind):
    shape, x = example(kind)
    outline = shape.outline(x, shape.fine, 0)
    drawn = outline.points[outline.shown & (shape.fine.beyond < 0)]
    directions = np.array([np.cos(np.arange(40)), np.sin(np.arange(40))])
    surface = shape.mesh(x, 256)[0][:, :2]
    assert (drawn @ directions).max(axis=0) == pytest.approx((surface @ directions).max(axis=0), abs=5e-3)


@EVERY_KIND
def test_normals_are_across_the_curves(kind):
    shape, x = example(kind)
    outline, (before, after) = shape.outline(x, shape.fine, 0), shape.fine.neighbours
    along = outline.points[after] - outline.points[before]
    inner = (after - before == 2) & outline.shown & (shape.fine.beyond < 0)
    cosines = (along * outline.normals).sum(axis=1)[inner] / np.linalg.norm(along[inner], axis=1)
    assert np.abs(cosines).max() < 0.05


@pytest.mark.parametrize("kind", RELATIONS)
def test_relations_have_exact_derivatives(kind):
    unknowns = variables(21).reshape(3, 7)
    features = [Feature(row[:3], row[3:6], row[6]) for row in unknowns[: len(RELATIONS[kind].needs)]]
    system = System(RELATIONS[kind].equations(*features), 21)
    assert derivative_error(system, np.random.default_rng(0).standard_normal(21)) < 1e-8
