"""Every constraint's Jacobian against finite differences. A new one needs a line in `TERMS`, or this fails."""

import importlib
import pkgutil

import numpy as np
import pytest
from support import roofs

from meshwright.solvers.architecture import constraints
from meshwright.solvers.architecture.constraints import (
    basic,
    curvature,
    deviation,
    equilibrium,
    gliding,
    guard,
    nets,
    panels,
    sizes,
)
from meshwright.solvers.architecture.shared.model import Model
from meshwright.solvers.architecture.shared.statics import Loads
from meshwright.solvers.architecture.shared.warp import face_warps, windows_of
from meshwright.solvers.architecture.solving.lines import line_fairness, regular_stars
from meshwright.solvers.mesh.polygons import Polygons
from meshwright.solvers.optimize.guided_projection import Term


def vectors(model, count):
    return model.variables.add("vectors", np.ones((count, 3)))


def stars(model):
    return nets.Stars(model, *regular_stars(model.mesh))


def edges(model):
    return np.ones(len(model.mesh.edges), bool)


TERMS = {
    basic.UnitLength: lambda m: basic.UnitLength(vectors(m, 4)),
    basic.StarAngles: lambda m: basic.StarAngles(m, *regular_stars(m.mesh), np.eye(4)),
    basic.Stencil: line_fairness,
    panels.Warp: lambda m: panels.Warp(m, windows_of(m.mesh).vertices),
    panels.Planar: lambda m: panels.Planar(m, vectors(m, len(m.mesh))),
    panels.Circular: panels.Circular,
    panels.Conical: lambda m: panels.Conical(m, ~m.mesh.on_border),
    panels.AngleBalance: lambda m: panels.AngleBalance(m, *regular_stars(m.mesh)),
    panels.TorsionFree: panels.TorsionFree,
    nets.Orthogonal: lambda m: nets.Orthogonal(m, np.array([f for f in m.mesh.faces() if len(f) == 4])),
    nets.Asymptotic: lambda m: nets.Asymptotic(stars(m)),
    nets.Geodesic: lambda m: nets.Geodesic(stars(m)),
    nets.Spherical: lambda m: nets.Spherical(stars(m), shared=True),
    curvature.MeanCurvature: lambda m: curvature.MeanCurvature(m, np.flatnonzero(~m.mesh.on_border), None),
    sizes.EdgeLengths: lambda m: sizes.EdgeLengths(m, edges(m), 0.5, 1.5),
    sizes.EqualLengths: lambda m: sizes.EqualLengths(m, edges(m)),
    sizes.AreaVectors: lambda m: sizes.AreaVectors(m, vectors(m, len(m.mesh))),
    sizes.PanelAreas: lambda m: sizes.PanelAreas(m, 0.5, 1.5),
    sizes.Volume: lambda m: sizes.Volume(m, 3.0),
    equilibrium.Equilibrium: lambda m: equilibrium.Equilibrium(m, m.mesh.on_border, Loads(1, 2), 1.0 * edges(m)),
    equilibrium.OneSign: lambda m: equilibrium.OneSign(m.variables.add("f", 1.0 * edges(m)), edges(m), -1, 1e-3),
    gliding.Glide: lambda m: gliding.Glide(m, np.arange(9), gliding.CurveTrack(m.start, m.mesh.edges)),
    deviation.Band: lambda m: deviation.Band(m, np.arange(9), gliding.Places(m.start[:9]), 0.1, 1e-3),
    guard.EdgeGuard: lambda m: guard.EdgeGuard(m, m.lengths, 0.97, 1.03),
    guard.FoldGuard: lambda m: guard.FoldGuard(m, 1.0, turning=True),
}


def mixed_model():
    """Quads, two triangles and a hexagon."""
    points, faces = roofs.grid(4)
    faces = [[0, 5, 6, 7, 2, 1], *faces[2:-1], faces[-1][:3], [faces[-1][i] for i in (0, 2, 3)]]
    return Model(Polygons.from_faces(faces, len(points)), points, np.zeros(len(points), bool))


def test_every_constraint_is_listed():
    modules = [
        importlib.import_module(f"{constraints.__name__}.{m.name}") for m in pkgutil.iter_modules(constraints.__path__)
    ]
    classes = {value for module in modules for value in vars(module).values() if isinstance(value, type)}
    assert {cls for cls in classes if issubclass(cls, Term) and "architecture" in cls.__module__} - {
        guard._Guard
    } == TERMS.keys()


@pytest.mark.parametrize("kind", TERMS, ids=lambda kind: kind.__name__)
def test_jacobian(kind):
    model = mixed_model()
    term, x = TERMS[kind](model), model.variables.x
    x[1:] += 0.05 * np.random.default_rng(0).normal(size=len(x) - 1)
    term.renew(x)
    rows = term.linearise(x)
    differences = np.array(
        [(term.values(x + step) - term.values(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))[1:]]
    )
    assert np.allclose(rows.values, term.values(x))
    assert np.abs(differences).max() > 0.01
    assert np.allclose(rows.jacobian(len(x)).toarray()[:, 1:], differences.T, atol=1e-6)
    starts, columns = term.couplings(x)
    declared = [set(row) for row in np.split(columns, starts[1:-1])]
    assert all(any(set(row) <= cover for cover in declared) for row in np.split(rows.columns, rows.starts[1:-1]))


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_warp_of_a_twisted_square(scale):
    points = scale * np.array([(1, 0, 0.02), (0, 1, 0), (-1, 0, 0.02), (0, -1, 0)])
    assert np.allclose(face_warps(Polygons.from_faces([range(4)], 4), points), [[0.01], [0.02 * scale]], atol=0)


def test_corners_in_mid_edge_do_not_hide_warp():
    quad = np.array([(1, 0, 0.02), (0, 1, 0), (-1, 0, 0.02), (0, -1, 0)])
    points = np.stack([quad, (quad + np.roll(quad, -1, axis=0)) / 2], axis=1).reshape(8, 3)
    assert face_warps(Polygons.from_faces([range(8)], 8), points)[0] == pytest.approx(0.01)


def test_stars_are_in_order_whatever_the_orientation():
    points, faces = roofs.grid(3, roofs.flat)
    vertices, around = regular_stars(Polygons.from_faces([f[:: 1 - 2 * (i % 2)] for i, f in enumerate(faces)], 16))
    assert len(vertices) == 4
    assert np.allclose(points[around[:, :2]] + points[around[:, 2:]], 2 * points[vertices, None])
