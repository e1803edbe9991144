import numpy as np
import pytest
from judging import euler
from scipy.optimize import minimize
from support import shapes

from meshwright.solvers.core.progress import SILENT
from meshwright.solvers.mesh import topology
from meshwright.solvers.mesh.curvature import estimate_curvature
from meshwright.solvers.remesh.controls import Guidance, RemeshSettings
from meshwright.solvers.remesh.field.design import design_field
from meshwright.solvers.remesh.grid_map.chart import POWERS_OF_I, open_chart
from meshwright.solvers.remesh.grid_map.energy import MapEnergy
from meshwright.solvers.remesh.grid_map.untangle import face_derivatives, face_energies, untangle
from meshwright.solvers.remesh.layout.layouts import grid_maps
from meshwright.solvers.remesh.pipeline import quad_remesh
from meshwright.solvers.remesh.prepare.prepared import prepare
from meshwright.solvers.remesh.prepare.sizing import Spots
from meshwright.solvers.remesh.quads.branch_points import return_spare_turns
from meshwright.solvers.remesh.quads.extract import extract_quads
from meshwright.solvers.remesh.quads.quad_complex import QuadComplex, turned
from meshwright.solvers.remesh.quads.shaping import Movers, Shapes, descend, energy


def stages(mesh, count=400, sharp=None):
    prepared = prepare(*mesh, RemeshSettings(count, sharp_angle=sharp), Guidance())
    design = design_field(prepared.parts[0], prepared, Spots(), SILENT)
    chart = open_chart(
        design.working_mesh.surface, design.field, design.sectors.singular_vertices(design.field), design.links
    )
    return (
        design,
        chart,
        next(grid_maps(chart, design.working_mesh, design.sectors.energy.guided, count, prepared)),
    )


def uv_areas(uvs):
    corners = uvs.reshape(-1, 3)
    return ((corners[:, 1] - corners[:, 0]).conj() * (corners[:, 2] - corners[:, 0])).imag / 2


def differences(function, x, step=1e-6):
    shifts = step * np.eye(x.size).reshape(-1, *x.shape)
    return np.array([(function(x + shift) - function(x - shift)) / (2 * step) for shift in shifts]).reshape(x.shape)


def test_curvature_of_a_cylinder():
    mesh = shapes.parametric(lambda s, t: (np.cos(2 * np.pi * s), np.sin(2 * np.pi * s), 2 * t), 60, 20, (True, False))
    prepared = prepare(*mesh, RemeshSettings(), Guidance())
    surface = prepared.parts[0]
    curvature, axial = estimate_curvature(surface, 4), surface.angles_in_faces(np.array([0, 0, 1.0]))
    assert np.allclose(curvature.toward(axial), 0, atol=1e-6)
    assert np.allclose(curvature.toward(axial + np.pi / 2), prepared.unit_scale.diagonal, rtol=0.01)


@pytest.mark.parametrize("seed", [4, 6, 12])
def test_the_map_is_an_integer_grid_map_and_its_area_counts_the_quads(seed):
    mesh = shapes.random_blobs(seed)
    design, chart, uvs = stages(mesh)
    surface = chart.surface
    assert (4 - design.singularities().valences).sum() == 4 * euler(surface.triangles)
    shifts = uvs[surface.following[surface.twin]] - POWERS_OF_I[chart.turn] * uvs
    assert np.array_equal(shifts, np.round(shifts))
    pinned = uvs[chart.pinned[surface.tail]]
    assert np.array_equal(pinned, np.round(pinned))
    complex_ = extract_quads(chart, uvs)
    complex_.cancel_folds()
    assert len(complex_.centres) == pytest.approx(uv_areas(uvs).sum())


def test_extraction_survives_folds_and_centres_on_edges():
    _, chart, uvs = stages(shapes.sheet())
    surface, random = chart.surface, np.random.default_rng(1)
    inside = ~surface.on_border[surface.tail]
    # On odd quarters, many centres lie exactly on edges; the noise folds many faces.
    noise = (random.normal(size=(len(surface.points), 2)) @ [0.7, 0.7j])[surface.tail]
    rough = np.where(inside, (np.floor(2 * (uvs + noise).view(float)) / 2 + 0.25).view(complex), uvs)
    assert (uv_areas(rough) < 0).sum() > 50
    complex_ = extract_quads(chart, rough)
    assert complex_.mirrored.any()
    complex_.cancel_folds()
    quads = complex_.quads()
    assert len(quads) == 400 and topology.is_manifold(quads) and not len(topology.irregular_vertices(quads))


def complex_of(quads, twin):
    count = len(quads)
    return QuadComplex(
        twin, np.full(4 * count, -1), *(np.zeros((n * count, 3)) for n in (4, 1, 4, 1)), np.zeros(count, bool)
    )


@pytest.mark.parametrize("hand", [1, -1])
def test_a_turn_that_a_singularity_lost_is_given_back(hand):
    quads = quad_remesh(*shapes.random_blobs(1), RemeshSettings(600)).quads
    tails = quads.ravel()
    heads = topology.heads(quads)
    valences = np.bincount(tails)
    twin = topology.twins(quads)

    # Two neighbouring edges at a vertex of five, glued crosswise, leave it one quad and merge their far ends.
    first = np.flatnonzero((valences[tails] == 5) & (valences[heads] == 4))
    second = twin[turned(first, -1)]
    first, second = np.column_stack([first, second])[valences[heads[second]] == 4][::hand][0]
    faulty = twin.copy()
    faulty[[first, twin[second], second, twin[first]]] = twin[second], first, twin[first], second
    complex_ = complex_of(quads, faulty)
    assert {1, 8} <= set(np.bincount(complex_.quads().ravel()))

    return_spare_turns(complex_)
    assert np.array_equal(complex_.twin, twin)


def test_a_tube_two_quads_around_is_made_manifold():
    index = np.arange(8).reshape(4, 2)  # four rings of two quads
    twin = np.full((4, 2, 4), -1)
    twin[..., 1], twin[..., 3] = 4 * index[:, ::-1] + 3, 4 * index[:, ::-1] + 1
    twin[:-1, :, 2], twin[1:, :, 0] = 4 * index[1:], 4 * index[:-1] + 2
    tube = complex_of(index.ravel(), twin.ravel())
    assert not topology.is_manifold(tube.quads())
    tube.part_doubled_edges()
    assert topology.is_manifold(tube.quads()) and topology.shape(tube.quads()) == (1, 2, 0)


def test_a_doublet_becomes_one_quad_unless_it_is_spared():
    quads = np.array([[0, 1, 2, 4], [0, 4, 2, 3]])
    for spared, left in ((np.zeros((0, 3)), 1), (np.zeros((1, 3)), 2)):
        pair = complex_of(quads, topology.twins(quads))
        pair.remove_doublets(spared)
        assert len(pair.quads()) == left and topology.shape(pair.quads()) == (1, 1, 1)


def test_untangling_gradient_and_hessian():
    jacobians = np.random.default_rng(0).normal(size=(6, 4))
    gradients, hessians = face_derivatives(jacobians, 0.3)
    assert np.allclose(gradients, differences(lambda j: face_energies(j, 0.3).sum(), jacobians), rtol=1e-5)
    assert np.linalg.eigvalsh(hessians).min() > 0


def test_untangling_unfolds_a_folded_map():
    design, chart, _ = stages(shapes.sheet())
    grid = MapEnergy(chart, design.working_mesh, design.sectors.energy.guided)
    free = ~chart.reduction.integer
    folded = grid.relaxed + free * np.random.default_rng(0).normal(size=len(free)) * 0.6
    assert (uv_areas(chart.corner_uvs(folded)) < 0).sum() > 50
    assert uv_areas(chart.corner_uvs(untangle(grid.jacobian, folded, free, grid.areas, chart.surface))).min() > 0


def relaxation_problem(random, points):
    quads = np.array([[0, 1, 2, 3], [1, 4, 5, 2]])
    shapes = Shapes(quads, np.array([[0, 0, 1.0], [0, 1, 0]]), random.uniform(0.5, 2, (2, 4)), 0.3, 10.0)
    moves = np.eye(3) + 0.2 * random.normal(size=(4, 3, 3))
    movers = Movers(np.arange(1, 5), points[1:5], moves @ moves.transpose(0, 2, 1), points[:4], random.random(4))

    def value_and_gradient(shifts):
        gradient = np.zeros((4, 3))
        value = energy(shifts.reshape(4, 3), shapes, movers, points.copy(), np.zeros((6, 3)), gradient)
        return value, gradient.ravel()

    return shapes, movers, value_and_gradient


def test_relaxation_descends_to_where_scipy_finds_nothing_lower():
    random = np.random.default_rng(1)
    points = random.normal(size=(6, 3))
    shapes, movers, function = relaxation_problem(random, points)
    shifts = descend(shapes, movers, points.copy(), 3000)
    least = minimize(function, shifts.ravel(), jac=True).fun
    assert function(shifts)[0] == pytest.approx(least, rel=1e-3)
    assert least < function(0 * shifts)[0] / 2


def test_relaxation_gradient():
    random = np.random.default_rng(0)
    function = relaxation_problem(random, random.normal(size=(6, 3)))[2]
    shifts = 0.1 * random.normal(size=(4, 3))
    assert np.allclose(function(shifts)[1], differences(lambda each: function(each)[0], shifts).ravel(), atol=1e-5)
